// Package crew runs many short parallel steps on a few threads. Waking a thread can take as long as such a step, so a helper
// waits actively for about a millisecond after each, and only then ends. A crew needs no closing, and its steps allocate
// nothing.
package crew

import (
	"runtime"
	"sync/atomic"
	"time"
)

// The states of a helper.
const (
	absent  int32 = iota // it has no goroutine
	waiting              // its goroutine has been started, and has no step
	called
	working
)

const (
	linger = time.Millisecond
	spins  = 1 << 12 // between two looks at the clock, at which a thread also lets other goroutines run
	nap    = 50 * time.Microsecond
)

// Crew is the calling goroutine, as thread 0, and its helpers. It runs one step at a time.
type Crew struct {
	step    func(thread int)
	helpers []helper
}

type helper struct {
	state atomic.Int32
	serve func()   // made once, so that starting the goroutine allocates nothing
	_     [48]byte // keeps each state in a cache line of its own
}

// New returns a crew of up to the given number of threads, and no more than there are processors.
func New(threads int) *Crew {
	c := &Crew{helpers: make([]helper, max(min(threads, runtime.GOMAXPROCS(0))-1, 0))}
	for i := range c.helpers {
		c.helpers[i].serve = func() { c.serve(i + 1) }
	}
	return c
}

// Threads returns the size of the crew.
func (c *Crew) Threads() int { return 1 + len(c.helpers) }

// Run calls step on thread 0, and at most once on each other thread below the given number. A helper that comes after
// thread 0 has returned is not waited for, so the threads must take their tasks from a common supply. Run returns when all
// calls have. While it waits for long it calls idle, unless that is nil.
func (c *Crew) Run(threads int, step func(thread int), idle func()) {
	helpers := c.helpers[:min(threads, c.Threads())-1]
	c.step = step
	for i := range helpers {
		if h := &helpers[i]; h.state.Swap(called) == absent {
			go h.serve()
		}
	}
	step(0)
	for i := range helpers {
		h := &helpers[i]
		if h.state.CompareAndSwap(called, waiting) || h.leaves(working) {
			continue
		}
		for h.state.Load() == working {
			if idle != nil {
				idle()
			}
			time.Sleep(nap)
		}
	}
	c.step = nil
}

func (c *Crew) serve(thread int) {
	h := &c.helpers[thread-1]
	for h.leaves(waiting) || !h.state.CompareAndSwap(waiting, absent) {
		if h.state.CompareAndSwap(called, working) {
			c.step(thread)
			h.state.Store(waiting)
		}
	}
}

// leaves reports whether the helper leaves a state within the time that is worth waiting actively.
func (h *helper) leaves(state int32) bool {
	var began time.Time
	for {
		for range spins {
			if h.state.Load() != state {
				return true
			}
		}
		if began.IsZero() {
			began = time.Now()
		} else if time.Since(began) > linger {
			return false
		}
		runtime.Gosched()
	}
}
