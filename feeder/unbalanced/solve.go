package unbalanced

// Package opf solves a feeder as it does any case. This file gives it the feeder's equations, and puts its result in the
// feeder's names.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/opf"
)

// run is a solve or a schedule.
type run struct {
	cases   []*Case // by period
	feeders []*problem.Feeder
	studied study.Feeders
	began   time.Time
}

// Solve is [opf.Solve] for a feeder. It chooses the outputs of the devices and PV systems, and without costs minimises the loss.
// Regulators and capacitors stay where they settle without the devices. Of the relaxations it has only the branch-flow one.
func (c *Case) Solve(ctx context.Context, opts opf.Options) (*Result, error) {
	r := &run{cases: []*Case{c}, began: time.Now()}
	ctx, cancel, err := r.prepare(ctx, &opts)
	defer cancel()
	if err != nil {
		return nil, err
	}
	solved, err := opf.Solve(ctx, r.feeders[0].Outline, opts)
	if err != nil {
		return nil, err
	}
	result := r.result(*solved)
	for _, b := range solved.Blame {
		result.Blame = append(result.Blame, Blame{Limit: r.limit(0, b.Limit), Weight: b.Weight})
	}
	if ac := solved.AC; ac != nil {
		result.AC = &ACDispatch{ac.Objective, ac.MaxViolation, ac.Iterations, Dispatch{Point: new(r.point(0, 1, &ac.Point, false))}}
	}
	if solved.Relaxed != nil {
		result.Relaxed = &Dispatch{Point: new(r.point(0, 1, solved.Relaxed, true))}
	}
	return result, nil
}

// Schedule is [opf.Schedule] for a feeder. Each period's network is a changed Outline, and storage uses all the phases of its
// bus. In each period the controls are frozen where they settle without devices and storage.
func (c *Case) Schedule(ctx context.Context, periods []opf.Period, opts opf.ScheduleOptions) (*Result, error) {
	r, base, periods := &run{began: time.Now()}, c.Outline(), slices.Clone(periods)
	if err := problem.CheckSchedule(len(periods), len(c.feeder.Nodes)); err != nil {
		return nil, err
	}
	for t, p := range periods {
		variant, err := c.With(cmp.Or(p.Network, base))
		if err != nil {
			return nil, fmt.Errorf("period %s: %w", cmp.Or(p.ID, strconv.Itoa(t+1)), err)
		}
		r.cases = append(r.cases, variant)
	}
	ctx, cancel, err := r.prepare(ctx, &opts.Options)
	defer cancel()
	if err != nil {
		return nil, err
	}
	for t, f := range r.feeders {
		periods[t].Network, base.Warnings = f.Outline, warn(base.Warnings, f.Outline.Warnings...)
	}
	solved, err := opf.Schedule(ctx, base, periods, opts)
	if err != nil {
		return nil, err
	}
	result := r.result(solved.Result)
	result.Periods, result.Ramp = solved.Periods, solved.Ramp
	for _, b := range solved.Blame {
		t := slices.IndexFunc(solved.Periods, func(p opf.Period) bool { return p.ID == b.Period })
		result.Blame = append(result.Blame, Blame{r.limit(t, b.Limit), b.Weight, b.Period})
	}
	if ac := solved.AC; ac != nil {
		result.AC = &ACDispatch{ac.Objective, ac.MaxViolation, ac.Iterations, r.periods(ac.Periods, false)}
	}
	if solved.Relaxed != nil {
		result.Relaxed = new(r.periods(solved.Relaxed.Periods, true))
	}
	return result, nil
}

// prepare freezes each case, within the time limit, and returns the context that solves them.
func (r *run) prepare(ctx context.Context, opts *opf.Options) (_ context.Context, cancel context.CancelFunc, err error) {
	if cancel = func() {}; opts.TimeLimit > 0 {
		ctx, cancel = context.WithTimeout(ctx, opts.TimeLimit)
	}
	switch {
	case opts.Relaxation != "" && opts.Relaxation != opf.Auto && opts.Relaxation != opf.BranchFlow:
		return ctx, cancel, fmt.Errorf("a three-phase feeder has only the relaxation bfm, and not %s", opts.Relaxation)
	case opts.Plain || opts.Lifted:
		return ctx, cancel, errors.New("a three-phase feeder has no plain relaxation, and gives no lifted point")
	case opts.FlowLimit == opf.Current:
		opts.FlowLimit = "" // which lets them be overloaded
	}
	r.studied.ByOutline = map[*network.Network]*problem.Feeder{}
	for _, c := range r.cases {
		f, err := c.freeze(ctx)
		if err != nil {
			return ctx, cancel, err
		}
		r.feeders, r.studied.ByOutline[f.Outline] = append(r.feeders, f), f
	}
	return study.WithFeeders(ctx, &r.studied), cancel, nil
}

// freeze stops the controls where they settle without the devices, and then frees the units that have a choice.
func (c *Case) freeze(ctx context.Context) (*problem.Feeder, error) {
	for _, b := range c.outline.Buses {
		if b.Vmin > b.Vmax || b.Vmax <= 0 || math.IsInf(b.Vmax, 1) {
			return nil, fmt.Errorf("bus %s has the voltage limits %g and %g, and they must be finite and rising", b.Name, b.Vmin, b.Vmax)
		}
	}
	frozen, err := c.settle(ctx, c.ownRows)
	if err != nil {
		return nil, err
	}
	f := &problem.Feeder{Grid: frozen.Grid, Outline: c.Outline(), Generators: make([][][2]int, 1+len(c.units)), Rating: c.ratings.of}
	if f.Outline.Warnings = frozen.warnings; !frozen.solved {
		f.Outline.Warnings = warn(frozen.warnings, "the file's own power flow has no solution, so its controls are frozen before they settle")
		frozen.V = frozen.Unloaded()
	}
	chosen := map[string]bool{}
	for k, l := range c.units {
		if g := &f.Outline.Generators[k+1]; g.InService && (k >= c.ownRows || g.Pmin != g.Pmax || g.Qmin != g.Qmax) {
			f.Generators[k+1], chosen[l.Name] = l.Branches, true
		}
	}
	f.Storage = make([][][2]int, len(f.Outline.Storage))
	for k, unit := range f.Outline.Storage {
		if unit.InService {
			if f.Storage[k], err = c.connect(c.busAt[unit.Bus], nil, ""); err != nil {
				return nil, fmt.Errorf("storage %d: %w", k+1, err)
			}
		}
	}
	f.Net.Loads = slices.DeleteFunc(f.Net.Loads, func(l multiphase.Load) bool { return l.Kind != multiphase.Demand && chosen[l.Name] })
	f.Ports = f.PortsOf(f.Net.Loads)
	f.Limits = c.limits(f.Grid, frozen.V, true)
	f.LimitPorts()
	return f, nil
}

// warn adds warnings that are new to a list, up to a number that a reader can take.
func warn(list []string, warnings ...string) []string {
	const most = 50
	for _, w := range warnings {
		if len(list) < most && !slices.Contains(list, w) {
			list = append(slices.Clip(list), w)
		}
	}
	return list
}

func (r *run) result(solved opf.Result) *Result {
	solved.AC, solved.Relaxed, solved.Blame, solved.FlowLimit = nil, nil, nil, opf.Current
	total := time.Since(r.began).Seconds()
	solved.Seconds.Formulate, solved.Seconds.Total = solved.Seconds.Formulate+total-solved.Seconds.Total, total
	return &Result{Result: solved, Blame: []Blame{}}
}

func (r *run) limit(t int, l opf.Limit) Limit {
	element, id := r.feeders[t].Identify(l.Element, l.ID)
	return Limit{l.Kind, element, id}
}

func (r *run) limits(t int, given []opf.Limit) []Limit {
	list := []Limit{}
	for _, l := range given {
		list = append(list, r.limit(t, l))
	}
	return list
}

func (r *run) priced(t int, given []opf.Binding) []Binding {
	if given == nil {
		return nil
	}
	list, f := []Binding{}, r.feeders[t]
	for _, b := range given {
		if b.Element == network.BranchElement {
			b.Price *= f.Outline.Branches[b.ID-1].CurrentA / f.Rating(f.Elements[b.ID].Rating)
		}
		list = append(list, Binding{r.limit(t, b.Limit), b.Price})
	}
	return list
}

// point adds the nodes to the point of period t's outline.
func (r *run) point(t int, hours float64, outline *opf.Point, relaxed bool) Point {
	c, f, o := r.cases[t], r.feeders[t], r.studied.Outcome
	first, outputs := t*int(f.Ground), map[int]complex128{}
	for _, g := range outline.Generators {
		if g.Row == 1 || f.Generators[g.Row-1] != nil {
			outputs[g.Row] = complex(g.Pg, g.Qg)
		}
	}
	p := Point{Binding: r.priced(t, outline.Binding), Constraints: outline.Constraints, Duals: r.priced(t, outline.Duals)}
	var prices []complex128
	if relaxed {
		p.State, prices = c.state(f.Grid, o.Relaxed.Voltages[first:], outputs), o.Relaxed.Prices()
		p.Loss, p.Branches = o.Relaxed.Phases.Losses[t], []Branch{}
	} else {
		p.State, prices = c.state(f.Grid, o.AC.V[first:], outputs), o.AC.Prices
	}
	for k := range p.Branches {
		p.Branches[k].Overload = outline.Branches[p.Branches[k].Row-1].Overload
	}
	shed := make([]float64, f.Ground+1)
	for _, l := range f.Net.Loads {
		for _, ends := range l.Branches {
			if bus := outline.Buses[l.Bus].Shed; bus > 0 && l.Kind == multiphase.Demand {
				nodes := slices.DeleteFunc([]int{ends[0], ends[1]}, func(i int) bool { return i == multiphase.Ground || f.Net.Nodes[i].Phase > 3 })
				for _, i := range nodes {
					shed[i] += bus * l.P / f.Outline.Buses[l.Bus].Pd / float64(len(l.Branches)*len(nodes))
				}
			}
		}
	}
	for k, i := range nodeOrder(f.Grid) {
		if p.Nodes[k].Shed = shed[i]; prices != nil {
			p.Nodes[k].PriceP, p.Nodes[k].PriceQ = arith.IfFinite(real(prices[first+int(i)])/hours), arith.IfFinite(imag(prices[first+int(i)])/hours)
		}
	}
	if s := outline.Shortage; s != nil {
		p.Shortage = &Shortage{s.Shed, r.limits(t, s.Limits), s.Cause}
	}
	if s := outline.Curtailment; s != nil {
		p.Curtailment = &Curtailment{s.Curtailed, r.limits(t, s.Limits), s.Cause}
	}
	return p
}

func (r *run) periods(outlines []opf.PeriodPoint, relaxed bool) (d Dispatch) {
	for t := range outlines {
		p, c := &outlines[t], r.cases[t]
		period := Period{p.ID, p.Hours, p.Objective, p.Load, r.point(t, p.Hours, &p.Point, relaxed), []Storage{}}
		if r.studied.Outcome.Relaxed.Program.Problem.Objective == grid.MinLoss {
			period.Objective += period.Loss
		}
		for _, s := range p.Storage {
			period.Storage = append(period.Storage, Storage{s.Row, c.feeder.Buses[c.busAt[s.Bus]].Name, s.Charge, s.Discharge, s.Q, s.Energy})
		}
		d.Periods = append(d.Periods, period)
	}
	return d
}
