package dltest

import (
	"context"
	"flag"
	"maps"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	// leastLeak is the growth for each call that counts as a leak: a quarter of the smallest block that malloc gives.
	leastLeak = 8
	// uncached stops malloc from keeping freed blocks for each thread, which it would count as in use.
	uncached = "glibc.malloc.tcache_count=0"
)

var solves = flag.Int("solves", 200, "how many times a leak test repeats each kind of solve")

// Call is a way to use a solver. It gets a context of its own, and the function that ends it.
type Call func(ctx context.Context, cancel func()) error

// NoLeak repeats each call as often as the flag -solves says, and fails if it keeps goroutines, or memory of C or Go.
// It does so in a new process, which runs the whole of the top-level test t again.
func NoLeak(t *testing.T, calls map[string]Call) {
	t.Helper()
	if _, ok := heapInUse(); !ok {
		t.Skip("measuring the C heap needs cgo and glibc 2.33")
	}
	if os.Getenv("GLIBC_TUNABLES") != uncached {
		command := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$", "-solves="+strconv.Itoa(*solves))
		command.Env = append(os.Environ(), "GLIBC_TUNABLES="+uncached)
		output, err := command.CombinedOutput()
		if t.Logf("\n%s", output); err != nil || !strings.Contains(string(output), "--- PASS") {
			t.Errorf("the test did not pass in its own process: %v", err)
		}
		return
	}
	for _, name := range slices.Sorted(maps.Keys(calls)) {
		kept := growth(*solves, func() {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			if err := calls[name](ctx, cancel); err != nil {
				t.Fatal(err)
			}
		})
		t.Logf("%s: %d calls kept %d bytes of C's heap, %d of Go's and %d goroutines", name, *solves, kept.c, kept.heap, kept.goroutines)
		if kept.leaks(*solves) {
			t.Errorf("%s leaks", name)
		}
	}
}

// usage is what a process holds: bytes of C's heap and of Go's, and goroutines.
type usage struct{ c, heap, goroutines int64 }

func (u usage) leaks(calls int) bool {
	return max(u.c, u.heap) >= leastLeak*int64(calls) || u.goroutines > 0
}

// growth returns what the calls add to the usage. A leak shows every time, while pools fill and threads start only at
// first, so growth that looks like a leak is measured again.
func growth(calls int, call func()) (kept usage) {
	for range 8 {
		before := settledUsage()
		for range calls {
			call()
		}
		after := settledUsage()
		if kept = (usage{after.c - before.c, after.heap - before.heap, after.goroutines - before.goroutines}); !kept.leaks(calls) {
			break
		}
	}
	return kept
}

// settledUsage waits for the cleanups that follow a collection.
func settledUsage() usage {
	for last := int64(-1); ; time.Sleep(5 * time.Millisecond) {
		runtime.GC()
		inUse, _ := heapInUse()
		if inUse == last {
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			return usage{inUse, int64(memory.HeapAlloc), int64(runtime.NumGoroutine())}
		}
		last = inUse
	}
}
