package ledger

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type item struct {
	Key   int      `parquet:"key"`
	Value *float64 `parquet:"value"`
	Text  string   `parquet:"text,dict"`
}

var items = []item{{1, new(0.0), "a"}, {3, nil, ""}, {5, new(-2.5), "a"}}

func begin(t testing.TB, dir string, shard Shard) *Writer[item] {
	t.Helper()
	w, err := Create[item](dir, shard)
	require.NoError(t, err)
	t.Cleanup(w.Discard)
	require.NoError(t, w.Add(items))
	return w
}

func committed(t testing.TB, dir string, p Part) (path string) {
	t.Helper()
	require.NoError(t, begin(t, dir, p.Shard).Commit(p.First, "note"))
	return filepath.Join(dir, p.Name())
}

func TestShardsOverlapWhenTheyShareAPosition(t *testing.T) {
	var shards []Shard
	for count := 1; count <= 9; count++ {
		for index := range count {
			shards = append(shards, Shard{index, count})
		}
	}
	for _, a := range shards {
		for _, b := range shards {
			shared := false
			for k := range a.Count * b.Count {
				shared = shared || k%a.Count == a.Index && k%b.Count == b.Index
			}
			require.Equal(t, shared, a.Overlaps(b), "%v and %v", a, b)
		}
	}
}

func TestPartIsAbsentUntilCommitted(t *testing.T) {
	dir, part := t.TempDir(), Part{1, Shard{0, 2}}
	w := begin(t, dir, part.Shard)
	parts, err := Parts(dir)
	require.NoError(t, err)
	assert.Empty(t, parts)

	require.NoError(t, w.Commit(1, "note"))
	parts, err = Parts(dir)
	require.NoError(t, err)
	assert.Equal(t, []Part{part}, parts)
	rows, note, err := Read[item](filepath.Join(dir, part.Name()), 3)
	require.NoError(t, err)
	assert.Equal(t, items, rows)
	assert.Equal(t, "note", note)
}

func TestSweepTouchesOnlyItsOwnShard(t *testing.T) {
	dir, even, odd := t.TempDir(), Shard{0, 2}, Shard{1, 2}
	kept, rejected, others := Part{1, even}, Part{7, Shard{2, 4}}, Part{2, odd}
	for _, p := range []Part{kept, rejected, others} {
		committed(t, dir, p)
	}
	require.NoError(t, begin(t, dir, even).file.Close())
	running := filepath.Base(begin(t, dir, odd).file.Name())
	require.NoError(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600))

	require.NoError(t, Sweep(dir, even, func(p Part) bool { return p == kept }))
	names, err := list(dir)
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{kept.Name(), others.Name(), running, "notes.txt"}, names)
}

func TestLockKeepsOutShardsThatOverlap(t *testing.T) {
	dir := t.TempDir()
	release, err := Lock(t.Context(), dir, Shard{1, 2})
	require.NoError(t, err)
	for _, rival := range []Shard{{1, 2}, {0, 1}, {3, 4}, {0, 3}} {
		_, err := Lock(t.Context(), dir, rival)
		require.ErrorContains(t, err, "another run is writing shard 1/2", rival)
	}
	beside, err := Lock(t.Context(), dir, Shard{2, 4})
	require.NoError(t, err)
	beside()
	release()
	release, err = Lock(t.Context(), dir, Shard{0, 1})
	require.NoError(t, err)
	release()
}

func TestDamageToAnyByteIsFound(t *testing.T) {
	path := committed(t, t.TempDir(), Part{1, Shard{0, 1}})
	whole, err := os.ReadFile(path)
	require.NoError(t, err)
	for at := range whole {
		damaged := slices.Clone(whole)
		damaged[at] ^= 0x10
		require.NoError(t, os.WriteFile(path, damaged, 0o600))
		_, _, err := Read[item](path, 100)
		require.ErrorContains(t, err, "is damaged", "byte %d of %d", at, len(whole))
	}
}

func FuzzRead(f *testing.F) {
	whole, err := os.ReadFile(committed(f, f.TempDir(), Part{1, Shard{0, 1}}))
	require.NoError(f, err)
	f.Add(whole)
	f.Add(whole[:len(whole)/2])
	f.Fuzz(func(t *testing.T, content []byte) {
		path := filepath.Join(t.TempDir(), "part")
		require.NoError(t, os.WriteFile(path, content, 0o600))
		if rows, _, err := Read[item](path, 100); err != nil {
			require.ErrorContains(t, err, "is damaged")
		} else {
			require.Equal(t, items, rows)
		}
	})
}
