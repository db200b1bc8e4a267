package relax

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/power/problem"
)

// addExcess adds sign times the amount by which a row's terms exceed a limit. It returns the row's scale, for endLimit.
func (w *writer) addExcess(r *problem.Row, sign, limit float64) (scale float64) {
	factor := r.Factor()
	for _, t := range r.Terms {
		w.addTerm(t, sign*factor)
	}
	w.constant(-sign * factor * limit / w.m.Unit)
	return factor / w.m.Unit
}

func (w *writer) writeEquations() {
	for k := range w.kept.rows {
		r := &w.kept.rows[k]
		if r.Min != r.Max {
			continue
		}
		scale := w.addExcess(r, 1, r.Min)
		if w.dropIdentity() {
			continue
		}
		last := none
		if !w.empty() {
			last = w.columns[w.next-1]
		}
		if w.m.labels.follow(last); r.Upper != r.Lower && r.Upper != problem.None {
			w.nameRow(r.Upper, scale, true)
		}
		w.endLimit(r.Lower, scale)
	}
}

func (w *writer) writeInequalities() {
	side := func(r *problem.Row, sign, limit float64, name problem.Limit) {
		if r.Min == r.Max || math.IsInf(limit, 0) {
			return
		}
		if scale := w.addExcess(r, sign, limit); w.empty() && w.sum >= -negligible {
			w.abandon()
		} else {
			w.endLimit(name, scale)
		}
	}
	for k := range w.kept.rows {
		r := &w.kept.rows[k]
		side(r, 1, r.Min, r.Lower)
		side(r, -1, r.Max, r.Upper)
	}
	for u, s := range w.m.injections {
		unit := &w.m.grid.Units[u]
		if s[0].column == none && s[1].column == none && math.Hypot(s[0].value, s[1].value) > unit.Smax*(1+negligible)+negligible {
			w.contradict(problem.Limit{Kind: problem.Smax, Index: u},
				fmt.Sprintf("the fixed output of %v exceeds its limit of %.6g MVA", unit, unit.Smax*w.m.grid.Base))
		}
	}
}

// writeBound writes sign (q - limit) >= 0 if the limit is finite.
func (w *writer) writeBound(q quantity, sign, limit float64, name problem.Limit, scale float64) {
	if !math.IsInf(limit, 0) {
		w.add(q, sign)
		w.constant(-sign * limit)
		w.endLimit(name, scale)
	}
}

// writeVoltageLimits writes Vmin^2 <= w <= Vmax^2. The cone of any pair at the bus implies w >= 0.
func (w *writer) writeVoltageLimits() {
	for i, square := range w.m.squares {
		if square.column == none {
			continue
		}
		bus := &w.m.grid.Buses[i]
		if bus.Vmin > 0 || len(w.m.incident.Of(i)) == 0 || w.m.plan.EveryRow {
			w.writeBound(square, 1, bus.Vmin*bus.Vmin, problem.Limit{Kind: problem.Vmin, Index: i}, 2*bus.Vmin)
		}
		w.writeBound(square, -1, bus.Vmax*bus.Vmax, problem.Limit{Kind: problem.Vmax, Index: i}, 2*bus.Vmax)
	}
}

func (w *writer) writeOutputLimits() {
	for u := range w.kept.outputs {
		for part, o := range w.kept.outputs[u] {
			q, kind := w.m.injections[u][part], problem.Pmin+problem.Kind(2*part)
			if q.column != none && !o.implied[0] {
				w.writeBound(q, 1, o.Low, problem.Limit{Kind: kind, Index: u}, 1/w.m.Unit)
			}
			if q.column != none && !o.implied[1] {
				w.writeBound(q, -1, o.High, problem.Limit{Kind: kind + 1, Index: u}, 1/w.m.Unit)
			}
		}
	}
}

// writeDiscs writes the units' limits on apparent power, and the ratings that may be exceeded.
func (w *writer) writeDiscs() {
	write := func(q problem.Quantity, index int) {
		w.addTerm(q.Of(index, 1), 1)
		w.end()
		w.addTerm((q+1).Of(index, 1), 1)
		w.end()
		w.endCone(limitConeSize)
	}
	for u, s := range w.m.injections {
		if w.kept.hasDisc(u) && (s[0].column != none || s[1].column != none) {
			w.constant(w.m.grid.Units[u].Smax)
			w.endPowerLimit(problem.Smax, u)
			write(problem.UnitP, u)
		}
	}
	for _, d := range w.m.Problem.Discs {
		if !w.m.plan.EveryRow && d.P.OfBranch() && d.Radius >= w.kept.reach(d.P.Of(d.Index, 1)).High {
			continue
		}
		w.constant(d.Radius / w.m.Unit)
		w.add(w.m.injections[d.Slack][0], 1)
		w.endLimit(d.Limit, 1/w.m.Unit)
		write(d.P, d.Index)
	}
}

// writeCurrentCuts caps the squared current at each rated end. It is at most rate^2/w, and 1/w lies below its chord:
//
//	|I|^2 <= rate^2 (low + high - w) / (low high)      for low <= w <= high.
//
// The row is divided by 2 rate, which makes it a power.
func (w *writer) writeCurrentCuts() {
	if !w.m.plan.CurrentCuts {
		return
	}
	for _, r := range w.kept.ratings {
		square, rate := w.m.squareAt(r.branch, r.at), w.m.grid.Branches[r.branch].Rate
		v := w.voltageRange(w.m.busAt(r.branch, r.at))
		if v.Low < leastCutVoltage {
			continue
		}
		low, high := v.Low*v.Low, v.High*v.High
		w.addCurrent(r.branch, r.at, -0.5/rate)
		w.add(square, -0.5*rate/(low*high))
		w.constant(0.5 * rate * (1/low + 1/high))
		w.endPowerLimit(problem.CurrentCutFrom+problem.Kind(r.at), r.branch)
	}
}

// leastCutVoltage is the least lower limit of a voltage for which a cut that divides by it is worth its row.
const leastCutVoltage = 0.1
