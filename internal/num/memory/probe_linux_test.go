package memory

import (
	"math"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func files(contents map[string]string) system {
	root := fstest.MapFS{}
	for name, content := range contents {
		root[name] = &fstest.MapFile{Data: []byte(content)}
	}
	return system{root}
}

func TestCgroups(t *testing.T) {
	require.EqualValues(t, 1000-700+150, files(map[string]string{
		"proc/self/cgroup":                  "0::/job/step\n",
		"sys/fs/cgroup/job/step/memory.max": "max\n",
		"sys/fs/cgroup/job/memory.max":      "1000\n",
		"sys/fs/cgroup/job/memory.current":  "700\n",
		"sys/fs/cgroup/job/memory.stat":     "anon 550\ninactive_file 100\nactive_file 50\n",
	}).cgroup().Bytes)
	require.EqualValues(t, 600, files(map[string]string{
		"proc/self/cgroup":                           "5:cpu:/other\n4:memory:/docker/unseen\n",
		"sys/fs/cgroup/memory/memory.limit_in_bytes": "1000\n",
		"sys/fs/cgroup/memory/memory.usage_in_bytes": "400\n",
	}).cgroup().Bytes)
	require.Equal(t, unlimited, files(nil).cgroup().least(files(nil).machine()))
	require.EqualValues(t, 2048, files(map[string]string{"proc/meminfo": "MemTotal: 9 kB\nMemAvailable: 2 kB\n"}).machine().Bytes)
}

func TestCheckSeesAResourceLimit(t *testing.T) {
	require.NoError(t, Check("a table", 1<<20))
	require.ErrorIs(t, Check("a table", math.MaxInt64/2), ErrInsufficient)

	var old unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_DATA, &old))
	require.NoError(t, unix.Setrlimit(unix.RLIMIT_DATA, &unix.Rlimit{Cur: min(old.Cur, 400<<20), Max: old.Max}))
	err := Check("a table", 500e6)
	require.NoError(t, unix.Setrlimit(unix.RLIMIT_DATA, &old))
	require.ErrorContains(t, err, "a table needs about 500 MB")
	require.ErrorContains(t, err, "ulimit -d")
}
