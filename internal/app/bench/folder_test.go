package bench

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// stored returns a file of a benchmark in the first schema, which every release must read. Never change it.
func stored(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", "schema1", name))
	require.NoError(t, err)
	return string(text)
}

func TestFirstSchemaOpensWhole(t *testing.T) {
	f, err := Open(filepath.Join("testdata", "schema1"))
	require.NoError(t, err)
	copied := &Folder{Manifest: f.Manifest, Dir: t.TempDir()}
	require.NoError(t, copied.saveManifest())
	for _, run := range f.Runs {
		require.NoError(t, copied.add(run))
	}
	for _, name := range []string{manifestName, journalName} {
		text, err := os.ReadFile(filepath.Join(copied.Dir, name))
		require.NoError(t, err)
		for _, field := range strings.FieldsFunc(stored(t, name), func(r rune) bool { return strings.ContainsRune("{},\r\n", r) }) {
			assert.Contains(t, string(text), field, name)
		}
	}
	r := f.Results(1, nil)
	require.Len(t, r.Rows, 4)
	assert.Equal(t, []Status{"optimal", "optimal", "optimal", Unsupported}, []Status{r.Rows[0].Status, r.Rows[1].Status, r.Rows[2].Status, r.Rows[3].Status})
}

func TestDamageIsNamed(t *testing.T) {
	manifest, journal := stored(t, manifestName), stored(t, journalName)
	for want, files := range map[string][2]string{
		"bench.json: its schema 2 is from a later release": {strings.Replace(manifest, `"schema": 1`, `"schema": 2`, 1), journal},
		"bench.json: unexpected end":                       {manifest[:50], journal},
		"bench.json: it is not the manifest":               {"{}", journal},
		"runs.jsonl:2: the line is not a run":              {manifest, "\n" + journal[1:]},
		"runs.jsonl:1: the line is not a run":              {manifest, `{"solver":"a","status":"optimal"}` + "\n"},
	} {
		dir := filepath.Dir(write(t, manifestName, files[0]))
		require.NoError(t, os.WriteFile(filepath.Join(dir, journalName), []byte(files[1]), 0o666))
		_, err := Open(dir)
		assert.ErrorContains(t, err, want)
	}
}

func FuzzFolder(f *testing.F) {
	f.Add(stored(f, manifestName), stored(f, journalName))
	f.Fuzz(func(t *testing.T, manifest, journal string) {
		var folder Folder
		if folder.parseManifest([]byte(manifest)) != nil || folder.parseJournal([]byte(journal)) != nil {
			return
		}
		r := folder.Results(1, &folder)
		require.Equal(t, len(r.Rows), r.Baseline.Compared)
		require.Empty(t, r.Baseline.Changes)
	})
}
