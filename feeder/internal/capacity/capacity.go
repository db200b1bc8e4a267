// Package capacity runs a hosting study, of a balanced feeder or of a three-phase one. They differ in the power flow that a
// search raises, and in the names L of their limits.
package capacity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
)

// Condition is the case or one of its scenarios, with nothing added. A search returns the least injection that meets a limit,
// or the ceiling if that is less.
type Condition[L any] interface {
	// Broken returns a limit that leaves some site no capacity, or nil, and whether that is for want of a power flow.
	Broken() (limit *L, unsolved bool)
	// Searcher returns a search of one site, for one goroutine. It also counts its power flows.
	Searcher() func(ctx context.Context, site int, ceiling float64) (scale float64, met L, flows int)
	// Raise is the search for a multiple of an injection at each site.
	Raise(ctx context.Context, pattern []float64, ceiling float64) (scale float64, met L)
}

// Finding is where a search ended, in which condition. Its Scale is +Inf if it met no limit.
type Finding[L any] struct {
	Scale    float64
	Limit    L
	Index    int
	Scenario *string // nil for the case
}

// Words returns those for a kind of limit that has no place.
func Words(kind string) string {
	return cmp.Or(map[string]string{"export": "export limit", "collapse": "voltage collapse", "no_supply": "no supply"}[kind], "none")
}

// Options are those of a study that both kinds have.
type Options struct {
	Scenarios   scenario.Set
	PowerFactor float64
	ExportLimit *float64
	Threads     int
	Progress    func(done, total int)
}

// Study is one run.
type Study[L any, C Condition[L]] struct {
	// Count is that of the conditions, and Reactive the reactive power that goes with each MW.
	Count    int
	Reactive float64
	// Sites has the worst finding of each, and Flows counts the power flows that they took.
	Sites    []Finding[L]
	Flows    atomic.Int64
	Warnings []string
	// Troubled counts the conditions that break a limit with nothing added, and Unsolved says that one has no power flow.
	Troubled int
	Unsolved bool

	opts     Options
	base     *network.Network
	build    func(ctx context.Context, variant *network.Network) (C, error)
	searches atomic.Int64
}

// New checks the options. Build makes the condition of base, or of a variant of it.
func New[L any, C Condition[L]](base *network.Network, opts Options, build func(context.Context, *network.Network) (C, error)) (*Study[L, C], error) {
	factor := cmp.Or(opts.PowerFactor, 1)
	s := &Study[L, C]{Count: 1, Reactive: math.Sqrt(1-factor*factor) / factor, opts: opts, base: base, build: build}
	if opts.Scenarios != nil {
		s.Count = opts.Scenarios.Len()
	}
	switch limit := opts.ExportLimit; {
	case opts.Threads < 0:
		return nil, errors.New("the number of threads cannot be negative")
	case !(math.Abs(factor) <= 1):
		return nil, fmt.Errorf("the power factor is %g, and must be between -1 and 1", factor)
	case limit != nil && !(*limit >= 0 && arith.Finite(*limit)):
		return nil, fmt.Errorf("the export limit is %g MW, and must be finite and not negative", *limit)
	case s.Count == 0:
		return nil, errors.New("there are no scenarios")
	}
	return s, nil
}

// Warn adds the warnings that are new.
func (s *Study[L, C]) Warn(warnings ...string) {
	for _, w := range warnings {
		if !slices.Contains(s.Warnings, w) {
			s.Warnings = append(s.Warnings, w)
		}
	}
}

// Condition returns condition k, and the id of its scenario.
func (s *Study[L, C]) Condition(ctx context.Context, k int) (c C, id *string, err error) {
	net := s.base
	if s.opts.Scenarios != nil {
		net, id = net.Clone(), new("")
		if *id, err = s.opts.Scenarios.Apply(k, net); err != nil {
			return c, id, err
		}
		for _, row := range FollowLimits(s.base, net) {
			s.Warn(fmt.Sprintf("a scenario changes the limits of generator %d to no effect: hosting keeps its stored output, which is within them; "+
				"pg:%[1]d sets that", row))
		}
	}
	if c, err = s.build(ctx, net); err != nil {
		err = fmt.Errorf("%s%w", InScenario(id), err)
	}
	return c, id, err
}

// InScenario starts a sentence about one, and is "" for the case.
func InScenario(id *string) string {
	if id == nil {
		return ""
	}
	return "in scenario " + *id + ", "
}

// Search sets the Sites, of a feeder with so many buses. Warnings gives those of a condition.
func (s *Study[L, C]) Search(ctx context.Context, sites, buses int, warnings func(C) []string) error {
	const most = 20 // of the warnings that later scenarios add
	s.Sites = slices.Repeat([]Finding[L]{{Scale: math.Inf(1)}}, sites)
	var trouble Finding[L] // the first
	for k := range s.Count {
		c, id, err := s.Condition(ctx, k)
		if err != nil {
			return err
		}
		for _, w := range warnings(c) {
			if k == 0 || len(s.Warnings) < most {
				s.Warn(w)
			}
		}
		if broken, unsolved := c.Broken(); broken != nil {
			if s.Troubled++; s.Troubled == 1 || unsolved && !s.Unsolved {
				trouble = Finding[L]{Limit: *broken, Scenario: id}
			}
			s.Unsolved = s.Unsolved || unsolved
		}
		s.searchSites(ctx, c, Finding[L]{Index: k, Scenario: id}, buses)
	}
	if s.Troubled > 0 {
		what := fmt.Sprintf("%s (%v), so its feeder hosts nothing", advice.AlreadyBroken, trouble.Limit)
		if s.Unsolved {
			what = "the power flow has no solution before anything is added, so its feeder hosts nothing"
		}
		if s.Troubled > 1 {
			what += fmt.Sprintf(" (%d scenarios in all leave nothing)", s.Troubled)
		}
		s.Warn(InScenario(trouble.Scenario) + what)
	}
	return ctx.Err()
}

// searchSites lowers each site's capacity to what it is in c. A search need only go as far as the capacity so far.
func (s *Study[L, C]) searchSites(ctx context.Context, c C, in Finding[L], buses int) {
	const workPerThread = 5000 // buses times searches
	var next atomic.Int64
	work := func() {
		search := c.Searcher()
		for n := int(next.Add(1)) - 1; n < len(s.Sites) && ctx.Err() == nil; n = int(next.Add(1)) - 1 {
			if ceiling := s.Sites[n].Scale; ceiling > 0 {
				scale, met, flows := search(ctx, n, ceiling)
				if s.Flows.Add(int64(flows)); scale < ceiling {
					s.Sites[n] = Finding[L]{scale, met, in.Index, in.Scenario}
				}
			}
			if done := s.searches.Add(1); s.opts.Progress != nil {
				s.opts.Progress(int(done), s.Count*len(s.Sites))
			}
		}
	}
	var group sync.WaitGroup
	for range min(cmp.Or(s.opts.Threads, runtime.GOMAXPROCS(0))-1, len(s.Sites)-1, len(s.Sites)*buses/workPerThread) {
		group.Go(work)
	}
	work()
	group.Wait()
}
