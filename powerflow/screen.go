package powerflow

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/coneflow/coneflow/network"
)

// ScreenOptions control Screen. The zero value is the default.
type ScreenOptions struct {
	// Flow holds the options of each power flow. Its method must be Newton.
	Flow Options
	// Emergency is the multiple of its rating that a branch may carry after an outage; 0 means 1.
	Emergency float64
	// Threads is how many outages are solved at once; 0 means one for each processor. The result does not depend on it.
	Threads int
	// Progress, if not nil, is told how many outages are done. It is called by one goroutine at a time.
	Progress func(done, total int)
}

// Screening is the state of a network after each outage of a list, in MW, MVA, p.u. and degrees.
type Screening struct {
	Schema int `json:"schema"`
	// Emergency is the percentage of its rating that a branch may carry after an outage.
	Emergency      float64 `json:"emergency"`
	ReactiveLimits bool    `json:"q_limits"`
	// Base is the state with no outage, judged by the normal ratings.
	Base Outcome `json:"base"`
	// Outages are in the order of the list.
	Outages  []Outcome `json:"outages"`
	Warnings []string  `json:"warnings"`
}

// Outcome is the state after one outage. What only a solution can tell is nil without one.
type Outcome struct {
	ID         string `json:"id"`
	Branches   []int  `json:"branch_out"`
	Generators []int  `json:"gen_out"`
	// Converged tells whether the equations hold at every bus that something feeds.
	Converged bool `json:"converged"`
	// LostBuses are cut off from the main part of their island, with the load LostLoad. An island that they form is solved
	// on its own if it has a generator, and IslandLoad is the part of LostLoad that such generators have the capacity for.
	LostBuses  int     `json:"lost_buses"`
	LostLoad   float64 `json:"lost_load"`
	IslandLoad float64 `json:"island_load"`
	// LostGeneration is what the generators that are taken out or cut off gave before.
	LostGeneration float64  `json:"lost_generation"`
	Loss           *float64 `json:"loss"`
	// MaxLoading is a percentage of the emergency rating, on the branch in row MaxLoadingBranch. It is nil if none is rated.
	MaxLoading       *float64 `json:"max_loading"`
	MaxLoadingBranch *int     `json:"max_loading_branch"`
	// MinVm and MaxVm leave out the buses that nothing feeds.
	MinVm    *float64 `json:"min_vm"`
	MinVmBus *int     `json:"min_vm_bus"`
	MaxVm    *float64 `json:"max_vm"`
	MaxVmBus *int     `json:"max_vm_bus"`
	// NewSlack is the bus that takes the place of a slack which the outage takes out or cuts off, or nil.
	NewSlack *int `json:"new_slack"`
	// SlackExcess is by how much the generators of slack buses, which make up every imbalance, are outside their real limits.
	SlackExcess *float64 `json:"slack_excess"`
	// Severity adds up what the outage makes worse. One point is 1% of a rating, 0.002 p.u. or a degree beyond a limit and
	// beyond where the value was before, or 0.1% of all load left without supply.
	Severity *float64 `json:"severity"`
	// Violations has the most severe first. Of those that the outage did not make worse it lists only the 20 largest, and
	// Unlisted counts the others.
	Violations []Violation `json:"violations"`
	Unlisted   int         `json:"unlisted"`
}

// Violation is a limit that a state breaks.
type Violation struct {
	Kind Limit `json:"kind"`
	// ID is the row of a branch, or the number of a bus.
	ID    int     `json:"id"`
	Value float64 `json:"value"`
	Limit float64 `json:"limit"`
	// Before is the value with no outage, or nil if that power flow has no solution. Existing tells that it broke the same limit.
	Before   *float64 `json:"before"`
	Existing bool     `json:"existing"`
	// Severity is its part of the Outcome's.
	Severity float64 `json:"severity"`
}

// Limit is a kind of limit.
type Limit string

// The limits that Screen checks.
const (
	Rating        Limit = "rating"  // MVA, at the end of a branch that carries more
	CurrentRating Limit = "current" // the same for a current, as the MVA that it carries at 1 p.u.
	AngleLimit    Limit = "angle"   // degrees across a branch
	MinVoltage    Limit = "vmin"    // p.u.
	MaxVoltage    Limit = "vmax"
)

// Screen runs a full AC power flow after each outage, at the dispatch that net stores, and judges it by the network's
// ratings and its limits on voltages and angles. A power flow that finds no solution is an Outcome and no error.
func Screen(ctx context.Context, net *network.Network, outages []network.Outage, opts ScreenOptions) (*Screening, error) {
	switch {
	case !(opts.Emergency >= 0) || math.IsInf(opts.Emergency, 1):
		return nil, fmt.Errorf("the emergency rating must be a positive multiple of the normal one, and is %g", opts.Emergency)
	case opts.Threads < 0:
		return nil, fmt.Errorf("the number of threads must not be negative, and is %d", opts.Threads)
	}
	base, err := NewBase(ctx, net, opts.Flow)
	if err != nil {
		return nil, err
	}
	for _, outage := range outages {
		if err := outage.Check(net); err != nil {
			return nil, err
		}
	}
	emergency := cmp.Or(opts.Emergency, 1)
	before := base.state()
	s := &Screening{
		Schema: schema, Emergency: math.Round(1e11*emergency) / 1e9, ReactiveLimits: opts.Flow.ReactiveLimits,
		Base:    newJudge(base, 1).judgeBase(before),
		Outages: make([]Outcome, len(outages)), Warnings: slices.Clone(base.result.Warnings),
	}
	if !before.solved {
		s.Warnings = append(s.Warnings, "the power flow has no solution even with no outage, so each outage starts afresh, which is slow")
	}
	if len(net.Constraints) > 0 {
		s.Warnings = append(s.Warnings, "the case's own constraints are not checked: only ratings, voltages and angles are")
	}
	if err := newJudge(base, emergency).screen(ctx, outages, s.Outages, opts); err != nil {
		return nil, err
	}
	return s, nil
}

func (b *Base) state() state {
	return state{problem: b.problem, v: b.v, solved: b.factors != nil, whole: true}
}

// screen shares out the outages.
func (j *judge) screen(ctx context.Context, outages []network.Outage, outcomes []Outcome, opts ScreenOptions) error {
	var (
		next     atomic.Int64
		progress sync.Mutex
		done     int
	)
	threads := min(cmp.Or(opts.Threads, math.MaxInt), runtime.GOMAXPROCS(0), len(outages))
	group, ctx := errgroup.WithContext(ctx)
	for range threads {
		group.Go(func() error {
			w := newWorker(j.base)
			for k := int(next.Add(1)) - 1; k < len(outages); k = int(next.Add(1)) - 1 {
				var err error
				if outcomes[k], err = j.outcome(ctx, w, outages[k]); err != nil {
					return fmt.Errorf("after outage %q: %w", outages[k].ID, err)
				}
				if opts.Progress != nil {
					progress.Lock()
					done++
					opts.Progress(done, len(outages))
					progress.Unlock()
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// outcome solves one outage. If that fails with islands cut off, which a small generator may be left to carry, it switches
// those off and solves the rest.
func (j *judge) outcome(ctx context.Context, w *worker, outage network.Outage) (Outcome, error) {
	o := Outcome{ID: outage.ID, Branches: append([]int{}, outage.Branches...), Generators: append([]int{}, outage.Generators...)}
	s, err := w.solve(ctx, outage, nil)
	if err != nil {
		return o, err
	}
	if stranded := j.findLosses(&o, s); !s.solved && len(stranded) > 0 {
		outage.Generators = append(stranded, outage.Generators...)
		if s, err = w.solve(ctx, outage, nil); err != nil {
			return o, err
		}
		o.IslandLoad = 0
	}
	j.judge(&o, s)
	return o, nil
}

// Ranking returns the indices of the outages from the most severe: first those with no solution, then by Severity, and then
// by SlackExcess, the load that is cut off and the highest loading.
func (s *Screening) Ranking() []int {
	or := func(x *float64, without float64) float64 {
		if x == nil {
			return without
		}
		return *x
	}
	order := make([]int, len(s.Outages))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := &s.Outages[j], &s.Outages[i]
		return cmp.Or(cmp.Compare(or(a.Severity, math.Inf(1)), or(b.Severity, math.Inf(1))),
			cmp.Compare(or(a.SlackExcess, 0), or(b.SlackExcess, 0)), cmp.Compare(a.LostLoad, b.LostLoad), cmp.Compare(or(a.MaxLoading, 0), or(b.MaxLoading, 0)))
	})
	return order
}
