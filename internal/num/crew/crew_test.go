package crew

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func crewOf(t *testing.T, threads int) *Crew {
	was := runtime.GOMAXPROCS(threads)
	t.Cleanup(func() { runtime.GOMAXPROCS(was) })
	c := New(threads + 1)
	require.Equal(t, threads, c.Threads())
	return c
}

func TestEveryTaskIsDoneOnceBeforeRunReturns(t *testing.T) {
	c := crewOf(t, 4)
	for round := range 3000 {
		var next atomic.Int32
		var done [16]int
		var calls [4]int
		threads := 1 + round%4
		c.Run(threads, func(thread int) {
			calls[thread]++
			for task := next.Add(1) - 1; int(task) < len(done); task = next.Add(1) - 1 {
				done[task]++
			}
		}, nil)
		for _, count := range done {
			require.Equal(t, 1, count)
		}
		for thread, count := range calls {
			require.LessOrEqual(t, count, min(1, max(threads-thread, 0)))
		}
		if round%500 == 0 {
			time.Sleep(3 * linger)
		}
	}
}

func TestALongStepIsAwaitedAndHelpersThenEnd(t *testing.T) {
	c := crewOf(t, 2)
	began, release := make(chan struct{}), make(chan struct{})
	idled, finished := false, false
	c.Run(2, func(thread int) {
		if thread == 0 {
			<-began
			return
		}
		close(began)
		<-release
		finished = true
	}, func() {
		if !idled {
			idled = true
			close(release)
		}
	})
	require.True(t, finished)
	require.Eventually(t, func() bool { return c.helpers[0].state.Load() == absent }, time.Minute, linger)
}
