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
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

var errNoNetwork = errors.New("the network is nil")

// Solve solves net, which it does not change. When ctx ends or the time limit passes, it returns soon with what it has
// proved so far, the status Limit and no error.
func Solve(ctx context.Context, net *network.Network, opts Options) (*Result, error) {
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
}

func newPrepared(opts Options) (*Prepared, error) {
	solving, err := opts.solving()
	return &Prepared{opts, solving}, err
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
	stated, err := problem.New(base, opts.reading())
	if err != nil {
		return nil, err
	}
	if p.solving.Base, err = relax.Compile(stated, p.solving.First()); err != nil {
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
// those that differ from the base only in their numbers, or by an outage. The answer does not depend on what else p has solved, and
// neither it nor p refers to variant afterwards.
func (p *Prepared) Solve(ctx context.Context, variant *network.Network) (*Result, error) {
	return p.solveVariant(ctx, variant, false)
}

// SolveBrief is Solve for a caller who does not look at the relaxed point, and saves the time of fitting angles to it.
// Result.Relaxed holds only its binding limits, and Exactness.Loosest is empty. All else is the same.
func (p *Prepared) SolveBrief(ctx context.Context, variant *network.Network) (*Result, error) {
	return p.solveVariant(ctx, variant, true)
}

func (p *Prepared) solveVariant(ctx context.Context, variant *network.Network, brief bool) (*Result, error) {
	if variant == nil {
		return nil, errNoNetwork
	}
	ctx, cancel := p.opts.limited(ctx)
	defer cancel()
	began := time.Now()
	s, err := newState(variant, p.opts.reading())
	if err != nil {
		return nil, err
	}
	stating, solving := time.Since(began), p.solving
	solving.Brief, solving.Check = brief, s.check
	outcome, err := study.Solve(ctx, s.problem, solving)
	if err != nil {
		return nil, err
	}
	result := s.result(outcome, &p.opts, brief)
	result.Seconds.Formulate, result.Seconds.Total = result.Seconds.Formulate+stating.Seconds(), time.Since(began).Seconds()
	return result, nil
}
