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
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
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
	first   Relaxation
	solvers []backend.Solver // those named, or else the best built-in one
	base    *formulate.Model // nil if there is no work to share
}

func newPrepared(opts Options) (*Prepared, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	p := &Prepared{opts: opts, first: opts.first(), solvers: slices.Clone(opts.Solvers)}
	if len(p.solvers) == 0 {
		p.solvers = Solvers()[:1]
	}
	return p, anyCanRun(p.solvers, backend.Cones{})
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
	if p.base, err = formulate.Build(base, opts.formulation(p.first)); err != nil {
		return nil, err
	}
	if err := anyCanRun(p.solvers, p.base.Problem.Cones); err != nil {
		return nil, err
	}
	for i, solver := range p.solvers {
		preparer, can := solver.(backend.Preparer)
		if !can || anyCanRun(p.solvers[i:i+1], p.base.Problem.Cones) != nil {
			continue
		}
		settings := backend.Options{Tolerance: opts.Tolerance, Threads: opts.Threads}
		if p.solvers[i], err = preparer.Prepare(ctx, p.base.Problem, settings); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Solve gives the answer that [Solve] gives for variant, within tolerance. It takes any network, and is faster on
// those that differ from the base only in their numbers. The answer does not depend on what else p has solved, and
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
	if p.opts.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.opts.TimeLimit)
		defer cancel()
	}
	return (&job{Prepared: p, net: variant, brief: brief}).run(ctx)
}
