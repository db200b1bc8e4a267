package native

import (
	"sync"
	"sync/atomic"
)

// team shares numbered tasks among threads, without allocating. Tasks must not depend on which thread takes them.
type team struct {
	do      func(thread, task int)
	helpers []func()
	tasks   int
	next    atomic.Int64
	running sync.WaitGroup
}

func newTeam(threads int, do func(thread, task int)) *team {
	t := &team{do: do}
	for thread := 1; thread < threads; thread++ {
		t.helpers = append(t.helpers, func() {
			defer t.running.Done()
			t.work(thread)
		})
	}
	return t
}

// run does the tasks 0 to count-1, as thread 0 among the others.
func (t *team) run(count int) {
	t.tasks = count
	t.next.Store(0)
	t.running.Add(len(t.helpers))
	for _, help := range t.helpers {
		go help()
	}
	t.work(0)
	t.running.Wait()
}

func (t *team) work(thread int) {
	for task := int(t.next.Add(1)) - 1; task < t.tasks; task = int(t.next.Add(1)) - 1 {
		t.do(thread, task)
	}
}
