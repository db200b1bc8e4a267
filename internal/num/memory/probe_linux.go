package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func probe() Room {
	root := system{os.DirFS("/")}
	return root.machine().least(root.cgroup()).
		least(root.resource(unix.RLIMIT_AS, "VmSize:", "under the limit on address space (ulimit -v)")).
		least(root.resource(unix.RLIMIT_DATA, "VmData:", "under the limit on data (ulimit -d)"))
}

// system is the root of a Linux file system.
type system struct{ fs.FS }

// number returns the number that follows a key in a file, or that starts the file if the key is empty.
func (s system) number(file, key string) (value int64, found bool) {
	content, err := fs.ReadFile(s, file)
	words, at := strings.Fields(string(content)), 0
	if key != "" {
		at = slices.Index(words, key) + 1
	}
	if err != nil || key != "" && at == 0 || at >= len(words) {
		return 0, false
	}
	value, err = strconv.ParseInt(words[at], 10, 64)
	return value, err == nil
}

// machine leaves out swap, since a factorization that lives there does not end.
func (s system) machine() Room {
	if kB, found := s.number("proc/meminfo", "MemAvailable:"); found {
		return Room{kB << 10, "on this machine"}
	}
	return unlimited
}

// controller names the files of one version of cgroups.
type controller struct{ mount, limit, usage, cachePrefix string }

var (
	version1 = controller{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
	version2 = controller{"sys/fs/cgroup", "memory.max", "memory.current", ""}
)

// cgroup looks at the process's group and all above it. A container may see only the top of that path.
func (s system) cgroup() Room {
	room := unlimited
	content, _ := fs.ReadFile(s, "proc/self/cgroup") // without it there is no limit to find
	for line := range strings.Lines(string(content)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		names, group, _ := strings.Cut(rest, ":")
		c := version2
		if slices.Contains(strings.Split(names, ","), "memory") {
			c = version1
		} else if names != "" {
			continue
		}
		for group = path.Clean("/" + group); group != "/"; group = path.Dir(group) {
			room = room.least(s.roomIn(c, c.mount+group))
		}
		room = room.least(s.roomIn(c, c.mount))
	}
	return room
}

// roomIn counts cached files as free, since the kernel drops them first.
func (s system) roomIn(c controller, dir string) Room {
	limit, found := s.number(path.Join(dir, c.limit), "")
	if !found {
		return unlimited
	}
	used, _ := s.number(path.Join(dir, c.usage), "")
	for _, key := range []string{"active_file", "inactive_file"} {
		cached, _ := s.number(path.Join(dir, "memory.stat"), c.cachePrefix+key)
		used -= cached
	}
	return Room{limit - max(used, 0), "under the memory limit of the container or job (cgroup)"}
}

func (s system) resource(resource int, usage, name string) Room {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil || limit.Cur >= math.MaxInt64 {
		return unlimited
	}
	// Go maps its heap in arenas of 64 MiB, and a new thread may take as much again from the C library.
	const reserve = 128 << 20
	kB, _ := s.number("proc/self/status", usage)
	return Room{int64(limit.Cur) - kB<<10 + idleHeap() - reserve, name}
}

// idleHeap returns the address space that Go has mapped and holds nothing in.
func idleHeap() int64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(min(stats.HeapIdle, math.MaxInt64))
}
