package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// worker solves a few scenarios at a time, in memory of its own.
type worker struct {
	*job
	prepared *opf.Prepared // nil for a feeder
	variants []variant     // one for each scenario under way
	details  details
}

func newWorker(j *job, prepared *opf.Prepared, together int) *worker {
	set, says := j.scenarios.(interface{ OnlyBuses() bool })
	return &worker{job: j, prepared: prepared, variants: slices.Repeat([]variant{{onlyBuses: says && set.OnlyBuses()}}, together)}
}

// solve records some scenarios, one after another until ctx ends. They share the time that they take together.
func (w *worker) solve(ctx context.Context, scenarios []int, out *recorder) (err error) {
	began, nets, ids := time.Now(), make([]*network.Network, len(scenarios)), make([]string, len(scenarios))
	for i, k := range scenarios {
		nets[i] = w.variants[i].copyOf(w.base)
		if ids[i], err = w.scenarios.Apply(k, nets[i]); err != nil {
			return errors.Join(w.solve(ctx, scenarios[:i], out), fmt.Errorf("scenario %d: %w", k+1, err))
		}
	}
	pending := w.start(ctx, nets)
	shared := time.Since(began).Seconds() / float64(len(scenarios))
	for i, net := range nets {
		began = time.Now()
		result, err := w.finish(ctx, net, pending[i])
		if ctx.Err() != nil {
			return nil //nolint:nilerr // What was cut short is no answer, and the next run does it again.
		}
		row := newRow(net, result, err)
		row.Scenario, row.ID, row.Seconds = scenarios[i]+1, ids[i], shared+time.Since(began).Seconds()
		if err := w.record(row, net, result, out); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) record(row Row, net *network.Network, result *opf.Result, out *recorder) error {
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

// start begins some solves together. After a panic it has begun none, so that each meets its own fate in finish.
func (w *worker) start(ctx context.Context, nets []*network.Network) (pending []*opf.Pending) {
	defer func() {
		if recover() != nil || pending == nil {
			pending = make([]*opf.Pending, len(nets))
		}
	}()
	if w.opts.Feeder != nil {
		return nil
	}
	return w.prepared.Start(ctx, nets, w.opts.Save == Tables{})
}

// finish ends a solve, or does all of it if pending is nil. It keeps a panic in one scenario from ending all the others.
func (w *worker) finish(ctx context.Context, net *network.Network, pending *opf.Pending) (result *opf.Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fmt.Errorf("internal error: %v", cause)
		}
	}()
	if w.opts.Feeder != nil {
		return w.solveFeeder(ctx, net)
	}
	if pending == nil {
		pending = w.prepared.Start(ctx, []*network.Network{net}, w.opts.Save == Tables{})[0]
	}
	return pending.Finish(ctx)
}

// variant makes deep copies of a network in the same memory each time. A scenario may replace any slice of a copy.
type variant struct {
	onlyBuses    bool // the copies share all else with the base
	own, copied  network.Network
	coefficients []float64
	points       []network.CostPoint
}

func (v *variant) copyOf(base *network.Network) *network.Network {
	previous := v.own
	v.own = *base
	v.own.Buses = append(previous.Buses[:0], base.Buses...)
	if v.copied = v.own; v.onlyBuses {
		return &v.copied
	}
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
