package sparse

import (
	"sync"
	"sync/atomic"

	"github.com/coneflow/coneflow/internal/num/crew"
)

// team shares numbered tasks among workers. Each task may wait only for earlier ones. The caller's goroutine is a
// worker too, and does all the tasks itself if no other gets a processor.
type team struct {
	workers []*worker
	task    func(w *worker, number int)
	tasks   int
	next    atomic.Int32

	crew *crew.Crew
	step func(thread int) // these two are made once, so that a run allocates nothing
	idle func()

	cancel    func() bool
	cancelled atomic.Bool

	lock     sync.Mutex
	changed  sync.Cond
	sleepers atomic.Int32
}

// run returns when all tasks are done, or when they are cancelled and none is running.
func (t *team) run(tasks int, task func(*worker, int)) {
	t.tasks, t.task = tasks, task
	t.next.Store(0)
	t.crew.Run(len(t.workers), t.step, t.idle)
}

func (w *worker) takeTasks() {
	t := &w.team
	for !t.cancelled.Load() {
		number := int(t.next.Add(1)) - 1
		if number >= t.tasks {
			return
		}
		t.task(w, number)
	}
}

// advance adds to a counter that others may await.
func (t *team) advance(counter *atomic.Int32, amount int32) {
	counter.Add(amount)
	t.wake()
}

func (t *team) wake() {
	if t.sleepers.Load() > 0 {
		t.lock.Lock()
		t.changed.Broadcast()
		t.lock.Unlock()
	}
}

// sleep blocks until the next wake, unless ready.
func (t *team) sleep(ready func() bool) {
	t.lock.Lock()
	if t.sleepers.Add(1); !ready() {
		t.changed.Wait()
	}
	t.sleepers.Add(-1)
	t.lock.Unlock()
}

// await returns once a counter has reached a value, or false if the work is cancelled. It spins for about as long as
// waking a thread takes, and then gives up its processor, which the worker that it waits for may lack.
func (w *worker) await(counter *atomic.Int32, value int32) bool {
	const spins = 1 << 16
	for range spins {
		if counter.Load() >= value {
			return true
		}
	}
	t := &w.team
	for counter.Load() < value {
		if w.poll(); t.cancelled.Load() {
			return false
		}
		t.sleep(func() bool { return counter.Load() >= value || t.cancelled.Load() })
	}
	return true
}

// poll has the first worker ask whether to cancel.
func (w *worker) poll() {
	if t := &w.team; t.cancel != nil && w == t.workers[0] && !t.cancelled.Load() && t.cancel() {
		t.cancelled.Store(true)
		t.wake()
	}
}

// stopped accounts for some products of tiles, and reports whether the work is cancelled.
func (w *worker) stopped(products int) bool {
	const interval = 1 << 19
	if w.unchecked += products; w.unchecked >= interval {
		w.unchecked = 0
		w.team.wake() // the first worker may be asleep
		w.poll()
	}
	return w.team.cancelled.Load()
}
