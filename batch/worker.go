package batch

import (
	"context"
	"fmt"
	"time"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// worker solves one scenario after another, in memory of its own.
type worker struct {
	*job
	prepared *opf.Prepared
	variant  variant
	details  details
}

func newWorker(j *job, prepared *opf.Prepared) *worker { return &worker{job: j, prepared: prepared} }

// solve records scenario k, unless ctx ends first.
func (w *worker) solve(ctx context.Context, k int, out *recorder) error {
	began := time.Now()
	net := w.variant.copyOf(w.base)
	id, err := w.scenarios.Apply(k, net)
	if err != nil {
		return fmt.Errorf("scenario %d: %w", k+1, err)
	}
	result, err := w.attempt(ctx, net)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // What was cut short is no answer, and the next run does it again.
	}
	row := newRow(net, result, err)
	row.Scenario, row.ID, row.Seconds = k+1, id, time.Since(began).Seconds()
	if in := &w.details.inputs; w.folder.Manifest.Inputs {
		in.fill(row.Scenario, w.base, net)
		row.BranchOut, row.GenOut = in.outages("branch"), in.outages("generator")
	}
	if w.opts.Feeder != nil {
		w.details.fillFeeder(w.opts.Save, row.Scenario, net)
	} else {
		w.details.fill(w.opts.Save, row.Scenario, net, result)
	}
	return out.add(row, bindingLimits(result), &w.details)
}

// attempt keeps a panic in one scenario from ending all the others.
func (w *worker) attempt(ctx context.Context, net *network.Network) (result *opf.Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fmt.Errorf("internal error: %v", cause)
		}
	}()
	if w.opts.Feeder != nil {
		return w.solveFeeder(ctx, net)
	}
	if w.opts.Save == (Tables{}) {
		return w.prepared.SolveBrief(ctx, net)
	}
	return w.prepared.Solve(ctx, net)
}

// variant makes deep copies of a network in the same memory each time. A scenario may replace any slice of a copy.
type variant struct {
	own, copied  network.Network
	coefficients []float64
	points       []network.CostPoint
}

func (v *variant) copyOf(base *network.Network) *network.Network {
	previous := v.own
	v.own = *base
	v.own.Buses = append(previous.Buses[:0], base.Buses...)
	v.own.Generators = append(previous.Generators[:0], base.Generators...)
	v.own.Branches = append(previous.Branches[:0], base.Branches...)
	v.own.DCLines = append(previous.DCLines[:0], base.DCLines...)
	v.own.Warnings = append(previous.Warnings[:0], base.Warnings...)
	v.coefficients, v.points = v.coefficients[:0], v.points[:0]
	for i := range v.own.Generators {
		v.detach(&v.own.Generators[i].CostP)
		v.detach(&v.own.Generators[i].CostQ)
	}
	for i := range v.own.DCLines {
		v.detach(&v.own.DCLines[i].Cost)
	}
	v.copied = v.own
	return &v.copied
}

func (v *variant) detach(cost *network.Cost) {
	cost.Coefficients, cost.Points = carve(&v.coefficients, cost.Coefficients), carve(&v.points, cost.Points)
}

// carve copies values to the end of arena, and returns the copy.
func carve[T any](arena *[]T, values []T) []T {
	if len(values) == 0 {
		return nil
	}
	*arena = append(*arena, values...)
	end := len(*arena)
	return (*arena)[end-len(values) : end : end]
}
