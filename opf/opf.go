// Package opf solves optimal power flow. [Solve] answers three questions about a network: what is the least that
// operating it can cost (a proven lower bound, from a convex relaxation), how to operate it (a verified AC point), and how
// far apart the two are.
//
// An error means that the solve could not run. What the mathematics found, infeasibility included, is the Status of the
// [Result].
package opf

import (
	"context"
	"errors"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

var errNoNetwork = errors.New("the network is nil")

// Solve solves net, which it does not change. When ctx ends or the time limit passes, it returns soon with what it has
// proved so far, the status Limit and no error.
func Solve(ctx context.Context, net *network.Network, opts Options) (*Result, error) {
	opts.feeders = study.FeedersOf(ctx, net)
	p, err := newPrepared(opts)
	if err != nil {
		return nil, err
	}
	return p.Solve(ctx, net)
}

// Prepared solves networks that resemble one base network. It is safe for use from many goroutines.
type Prepared struct {
	opts    Options
	solving study.Options
	base    *state // nil for a single solve
}

func newPrepared(opts Options) (*Prepared, error) {
	solving, err := opts.solving()
	return &Prepared{opts: opts, solving: solving}, err
}

// Prepare does the work that solves of base and of its variants can share. It is an error if base cannot be formulated
// or no solver can run, but not if base is infeasible.
func Prepare(ctx context.Context, base *network.Network, opts Options) (*Prepared, error) {
	if base == nil {
		return nil, errNoNetwork
	}
	p, err := newPrepared(opts)
	if err != nil {
		return nil, err
	}
	if p.base, err = newState(base.Clone(), opts.reading()); err != nil {
		return nil, err
	}
	plan := p.solving.First()
	plan.Variable = p.base.problem.Variable() && opts.TargetGap == 0 // a tightening starts from the box
	if p.solving.Base, err = relax.Compile(p.base.problem, plan); err != nil {
		return nil, err
	}
	conic, solvers := p.solving.Base.Conic, p.solving.Solvers
	if err := study.CanRun(solvers, conic.Cones); err != nil {
		return nil, err
	}
	for i, solver := range solvers {
		preparer, can := solver.(backend.Preparer)
		if !can || study.CanRun(solvers[i:i+1], conic.Cones) != nil {
			continue
		}
		if solvers[i], err = preparer.Prepare(ctx, conic, backend.Options{Tolerance: opts.Tolerance, Threads: opts.Threads}); err != nil {
			return nil, err
		}
		p.solving.Prepared = p.solving.Prepared || i == 0
	}
	return p, nil
}

// Solve gives the answer that [Solve] gives for variant, within tolerance. It takes any network, and is faster on
// those that differ from the base only in their numbers, or by an outage, and fastest if only loads and quadratic costs differ. The
// answer does not depend on what else p has solved, and neither it nor p refers to variant afterwards.
func (p *Prepared) Solve(ctx context.Context, variant *network.Network) (*Result, error) {
	return p.begin(variant, whole).Finish(ctx)
}

// SolveBrief is Solve for a caller who does not look at the relaxed point, and saves the time of fitting angles to it.
// Result.Relaxed holds only its binding limits unless Options.Duals is set, and Exactness.Loosest is empty. All else is the same.
func (p *Prepared) SolveBrief(ctx context.Context, variant *network.Network) (*Result, error) {
	return p.begin(variant, withoutPoint).Finish(ctx)
}

// busesTogether bounds the memory of the solves that are under way at once, of which each may hold 6 kB for a bus.
const busesTogether = 1 << 16

// Together returns how many variants [Prepared.Start] should be given at a time.
func (p *Prepared) Together() int {
	if p.opts.TimeLimit > 0 {
		return 1
	}
	return max(min(p.solving.Together(), busesTogether/max(len(p.solving.Base.Problem.Buses), 1)), 1)
}

// Start begins to solve several variants, and solves their relaxations at once where that is faster and no time limit
// holds. A variant must not change until its solve is finished. No result depends on the other variants.
//
// Brief is for a caller who does not look at the relaxed point. Result.Relaxed then holds only its binding limits,
// Exactness is nil and Blame is empty. All else is the same. The options Duals and Lifted overrule it.
func (p *Prepared) Start(ctx context.Context, variants []*network.Network, brief bool) []*Pending {
	all, studies := make([]*Pending, len(variants)), make([]*study.Study, 0, len(variants))
	wanted := whole
	if brief && !p.opts.Duals && !p.opts.Lifted {
		wanted = withoutDiagnosis
	}
	for k, variant := range variants {
		if all[k] = p.begin(variant, wanted); all[k].err == nil {
			studies = append(studies, all[k].study)
		}
	}
	if began := time.Now(); p.opts.TimeLimit == 0 {
		study.SolveTogether(ctx, studies)
		for _, pending := range all {
			pending.spent += time.Since(began) / time.Duration(len(all))
		}
	}
	return all
}

// Pending is a solve that has begun.
type Pending struct {
	opts           *Options
	detail         detail
	state          *state
	study          *study.Study
	stating, spent time.Duration
	err            error
}

func (p *Prepared) begin(variant *network.Network, d detail) *Pending {
	if variant == nil {
		return &Pending{err: errNoNetwork}
	}
	pending, began := &Pending{opts: &p.opts, detail: d}, time.Now()
	if pending.state, pending.err = p.stateOf(variant); pending.err != nil {
		return pending
	}
	solving := p.solving
	solving.Brief, solving.NoPoint, solving.Check, pending.stating = d >= withoutPoint, d >= withoutDiagnosis, pending.state.check, time.Since(began)
	pending.study, pending.err = study.Begin(pending.state.problem, solving)
	pending.spent = time.Since(began)
	return pending
}

func (p *Prepared) stateOf(variant *network.Network) (*state, error) {
	if p.base != nil {
		if varied := p.base.problem.Vary(variant); varied != nil {
			return &state{variant, varied, p.base.opts, p.base.places}, nil
		}
	}
	return newState(variant, p.opts.reading())
}

var errFinished = errors.New("the solve is finished already")

// Finish does the rest of the solve, once, and returns what [Prepared.Solve] would.
func (p *Pending) Finish(ctx context.Context) (*Result, error) {
	own := *p
	if *p = (Pending{err: errFinished}); own.err != nil {
		return nil, own.err
	}
	began := time.Now().Add(-own.spent)
	if own.opts.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(own.opts.TimeLimit))
		defer cancel()
	}
	outcome, err := own.study.Finish(ctx)
	if err != nil {
		return nil, err
	}
	result := own.state.result(outcome, own.opts, own.detail)
	result.Seconds.Formulate, result.Seconds.Total = result.Seconds.Formulate+own.stating.Seconds(), time.Since(began).Seconds()
	return result, nil
}
