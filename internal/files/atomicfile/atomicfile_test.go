package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func writing(text string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, _ = io.WriteString(w, text)
		return result
	}
}

func assertHolds(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, want, string(got))
}

func TestAFailureLeavesTheOldFileAndNoOther(t *testing.T) {
	folder, fault := t.TempDir(), errors.New("fault")
	path := filepath.Join(folder, "case.m")
	require.NoError(t, Write(path, writing("old", nil)))
	require.ErrorIs(t, Write(path, writing(string(make([]byte, 1<<17)), fault)), fault)
	assertHolds(t, path, "old")
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}

func TestLinksAndPermissionsAreKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has neither for ordinary users")
	}
	folder := t.TempDir()
	path, link := filepath.Join(folder, "case.m"), filepath.Join(folder, "link.m")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o600))
	require.NoError(t, os.Symlink(path, link))
	require.NoError(t, Write(link, writing("new", nil)))
	assertHolds(t, path, "new")
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())
}

func TestErrorsNameTheFileThatWasAskedFor(t *testing.T) {
	folder := t.TempDir()
	require.EqualError(t, Write(folder, writing("", nil)), "cannot write "+folder+": it is a folder")
	err := Write(filepath.Join(folder, "absent", "case.m"), writing("", nil))
	require.ErrorIs(t, err, os.ErrNotExist)
	assert.NotContains(t, err.Error(), ".tmp-")
}
