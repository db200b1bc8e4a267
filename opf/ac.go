package opf

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/verify"
)

// operatingPoint is an ACPoint that verified has made.
type operatingPoint struct {
	ACPoint
	makeshift bool // feasible, but no optimum of any kind, and so without prices
}

// solveAC runs the local AC solver from the relaxation's point, unless that is exact, and keeps the cheaper point.
func (j *job) solveAC(ctx context.Context, r *relaxed) {
	if r.exact || r.refuted() || j.opts.NoAC {
		return
	}
	if ctx.Err() != nil {
		j.cutShort = true
		return
	}
	defer j.begin(SolvingAC, r.model.Relaxation, &j.seconds.AC)()
	var start grid.Point
	if j.restart != nil {
		start = *j.restart
	} else if r.point != nil && r.nearOptimum() {
		start = grid.Point{V: r.voltages, S: r.point.Units}
	}
	point, warnings, err := j.localOptimum(ctx, start)
	switch {
	case err != nil:
		j.noAC, j.cutShort = err.Error(), j.cutShort || ctx.Err() != nil
		if j.ac != nil && j.ac.makeshift {
			j.warnf("the AC point is only the feasible point nearest to the relaxed one, and has no prices: %v", err)
		}
	case j.ac == nil || j.ac.makeshift || point.Objective < j.ac.Objective:
		j.ac = point
		j.warn(warnings...)
	}
}

func (j *job) localOptimum(ctx context.Context, start grid.Point) (*operatingPoint, []string, error) {
	found, err := acopf.Solve(ctx, j.grid, start, acopf.Options{})
	if err != nil {
		return nil, nil, err
	}
	point, err := j.verified(found.Point)
	if err != nil {
		return nil, nil, err
	}
	for i := range found.Prices {
		found.Prices[i] /= complex(j.grid.Base, 0)
	}
	j.setPrices(point.Buses, found.Prices)
	point.Iterations, point.Binding = found.Iterations, j.bindingAC(found.Limits)
	return point, found.Warnings, nil
}

// verified writes a point in the case's units, and returns it only if those very numbers pass the separate check. It is
// the one source of an AC point.
func (j *job) verified(at grid.Point) (*operatingPoint, error) {
	point := j.acPoint(at)
	claim := verify.Point{
		Buses: make([]verify.Bus, len(point.Buses)), Generators: make([]verify.Generator, len(point.Generators)),
		Branches: make([]verify.Branch, len(point.Branches)), DCLines: make([]verify.DCLine, len(point.DCLines)),
	}
	for i, b := range point.Buses {
		claim.Buses[i] = verify.Bus{ID: b.ID, Vm: b.Vm, Va: b.Va}
	}
	for i, g := range point.Generators {
		claim.Generators[i] = verify.Generator{Row: g.Row, Pg: g.Pg, Qg: g.Qg}
	}
	for i, b := range point.Branches {
		claim.Branches[i] = verify.Branch{Row: b.Row, Pf: b.Pf, Qf: b.Qf, Pt: b.Pt, Qt: b.Qt}
	}
	for i, d := range point.DCLines {
		claim.DCLines[i] = verify.DCLine{Row: d.Row, Pf: d.Pf, Pt: d.Pt, Qf: d.Qf, Qt: d.Qt}
	}
	report := verify.Check(j.net, claim, verify.Options{Loss: j.opts.Objective == MinLoss, FreeLoadQ: j.opts.FreeLoadQ})
	if !report.Feasible() {
		return nil, fmt.Errorf("the point that the AC solver found fails verification: %v", report)
	}
	if !arith.Finite(report.Cost) {
		return nil, errors.New("the point that the AC solver found has no finite cost")
	}
	return &operatingPoint{ACPoint: ACPoint{Objective: report.Cost, MaxViolation: report.Violation, Point: point}}, nil
}

// checkBound warns if the verified point undercuts the certified bound by more than its own violations can be worth.
func (j *job) checkBound(r *relaxed) {
	if j.ac.Objective >= r.LowerBound {
		return
	}
	worth := 1e-9 * math.Abs(j.ac.Objective)
	for _, z := range r.Z {
		worth += verify.Tolerance * math.Abs(z)
	}
	if r.LowerBound-j.ac.Objective > worth {
		j.warnf("the verified AC point costs %.10g, less than the certified bound %.10g: this is a fault in coneflow, "+
			"so trust neither figure, and please report the case", j.ac.Objective, r.LowerBound)
	}
}
