package native

import (
	"sync/atomic"

	"github.com/coneflow/coneflow/internal/num/crew"
)

// team shares numbered tasks among threads, without allocating. Tasks must not depend on which thread takes them.
type team struct {
	crew    *crew.Crew
	threads int
	work    func(thread int)
	tasks   int
	next    atomic.Int64
}

func newTeam(c *crew.Crew, threads int, do func(thread, task int)) *team {
	t := &team{crew: c, threads: threads}
	t.work = func(thread int) {
		for task := int(t.next.Add(1)) - 1; task < t.tasks; task = int(t.next.Add(1)) - 1 {
			do(thread, task)
		}
	}
	return t
}

// run does the tasks 0 to count-1, as thread 0 among the others.
func (t *team) run(count int) {
	t.tasks = count
	t.next.Store(0)
	t.crew.Run(t.threads, t.work, nil)
}
