package study

// A study of three-phase feeders has the same steps, but finds a local optimum first, since its relaxation is written around one.

import (
	"context"
	"errors"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/relax/phases"
	"github.com/coneflow/coneflow/internal/power/sqp"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/recovery"
)

// Feeders says which networks of a solve or a schedule are the outlines of three-phase feeders, and receives the outcome, which
// has the nodes. It travels in the context, so that package opf need export nothing for it.
type Feeders struct {
	ByOutline map[*network.Network]*problem.Feeder
	Outcome   *Outcome
}

type feedersKey struct{}

// WithFeeders returns a context for a solve or a schedule of the feeders.
func WithFeeders(ctx context.Context, f *Feeders) context.Context {
	return context.WithValue(ctx, feedersKey{}, f)
}

// FeedersOf returns the feeders of a context if net is the outline of one, and otherwise nil.
func FeedersOf(ctx context.Context, net *network.Network) *Feeders {
	if f, _ := ctx.Value(feedersKey{}).(*Feeders); f != nil && f.ByOutline[net] != nil {
		return f
	}
	return nil
}

// Local runs the local solver that suits a problem.
func Local(ctx context.Context, p *problem.Problem, start grid.Point, opts acopf.Options) (*acopf.Result, error) {
	if p.Feeders != nil {
		return sqp.Solve(ctx, p, start)
	}
	return acopf.Solve(ctx, p, start, opts)
}

// relaxFeeder sets s.Relaxed. It solves again for as long as the point breaks limits that the program left out.
func (s *run) relaxFeeder(ctx context.Context) error {
	s.Relaxed = &Relaxed{
		Program:  &relax.Program{Problem: s.problem, Relaxation: relax.BranchFlow, Conic: &backend.Problem{}},
		Solution: &backend.Solution{Solver: "none", Status: backend.Limit, Objective: math.NaN(), LowerBound: math.Inf(-1)},
	}
	centre, err := s.centre(ctx), ctx.Err()
	for iterations := 0; err == nil; err = ctx.Err() {
		end := s.begin(Formulating, relax.BranchFlow, &s.Seconds.Formulate)
		if s.feeder == nil {
			s.feeder, err = phases.New(ctx, s.problem, centre.Point, centre.Cost)
		}
		if err == nil {
			s.phased, err = s.feeder.Compile(math.Inf(1))
		}
		if end(); err != nil {
			break
		}
		if s.Relaxed, err = s.settle(ctx, &posed{program: s.phased.Program, conic: s.phased.Conic}); err != nil {
			return err
		}
		iterations += s.Relaxed.Iterations
		if s.Relaxed.Iterations = iterations; !s.Relaxed.NearOptimum() || !s.phased.Watch(s.Relaxed.X) {
			return nil
		}
	}
	if s.CutShort = ctx.Err() != nil && errors.Is(err, ctx.Err()); s.CutShort {
		return nil
	}
	return err
}

// centre returns the best power flow that is known, which need not be feasible, or the zero Point with a cost of 1.
func (s *run) centre(ctx context.Context) (found *acopf.Result) {
	defer s.begin(SolvingAC, relax.BranchFlow, &s.Seconds.AC)()
	if !s.opts.NoAC {
		var err error
		if found, err = s.local(ctx, grid.Point{}); err == nil {
			err = s.adopt(found)
		}
		if err != nil {
			s.NoAC = err.Error()
		}
	}
	if found == nil && ctx.Err() == nil {
		found = sqp.Flow(s.problem, grid.Point{})
	}
	if found == nil {
		return &acopf.Result{Cost: 1}
	}
	return found
}

// recoverFeeder reads the relaxed point. The relaxation is exact if the power flow at its outputs is feasible and meets the bound.
func (s *run) recoverFeeder(ctx context.Context) {
	r := s.Relaxed
	if !r.NearOptimum() {
		return
	}
	r.Phases = s.phased.Point(r.X, r.Z)
	at, none := r.Phases, recovery.BranchMeasure{Branch: -1}
	r.Point, r.Voltages, r.Binding = &formulate.Point{Units: at.S}, at.V, r.Program.Binding(r.X, r.Z)
	r.Measures = &recovery.Result{ConeGap: none, CycleError: none, InventedLoss: at.InventedLoss}
	r.Measures.ConeGap.Value, r.Measures.RankRatio.Value, r.Measures.RankRatio.Buses = at.Mismatch, at.RankRatio, nil
	for _, v := range at.V {
		r.Point.Buses = append(r.Point.Buses, formulate.BusPoint{W: arith.Norm(v)})
	}
	for _, flows := range at.Flows {
		r.Point.Branches = append(r.Point.Branches, formulate.BranchPoint{Sf: flows[0], St: flows[1]})
	}
	flow := sqp.Flow(s.problem, at.Point)
	if flow == nil {
		return
	}
	point, err := s.checked(flow.Point)
	if r.Exact = err == nil && s.meetsBound(point.Cost); !r.Exact || s.AC != nil && s.AC.Prices != nil && s.meetsBound(s.AC.Cost) {
		return
	}
	// The relaxation has prices only where a load is, and the local solver at every node.
	point.adoptMultipliers(r)
	s.AC = point
	if found, err := s.local(ctx, flow.Point); err == nil && found.Prices != nil && math.Abs(found.Cost-point.Cost) <= loosestExact*math.Abs(point.Cost) {
		point.Prices, point.Limits, point.Iterations, point.FromRelaxation = found.Prices, found.Limits, found.Iterations, false
	}
}
