package relax

// What the problem's own rows tell about the box. Ranges of terms are on the problem's base here.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// applyRows passes over the rows and back, so that a bound travels along a chain of them in either direction.
func (e *enclosure) applyRows() {
	rows, rangeOf, narrow := e.kept.rows, e.rangeOf, e.narrow
	for k := range rows {
		rows[k].Propagate(rangeOf, narrow)
	}
	for k := len(rows) - 2; k >= 0; k-- {
		if width := len(rows[k].Terms); width > 2 || width == 2 && rows[k].Terms[0].Index != rows[k].Terms[1].Index {
			rows[k].Propagate(rangeOf, narrow)
		}
	}
}

func (e *enclosure) rangeOf(t problem.Term) interval.Interval {
	switch q, unit := t.Quantity, e.m.Unit; {
	case q.OfUnit():
		return e.supplies[t.Index][q-problem.UnitP].Times(unit)
	case q == problem.W:
		return e.voltage[t.Index].Squared()
	case !q.OfBranch():
		return upTo(interval.Product(e.voltage[t.Index].High, e.voltage[t.Other].High))
	case q >= problem.FromCurrent:
		return upTo(unit * e.endCurrent(t.Index, q.End(), 0)).Squared()
	default:
		most := interval.Product(e.voltage[e.m.busAt(t.Index, q.End())].High, e.endCurrent(t.Index, q.End(), 0))
		return upTo(unit * min(most, e.m.grid.Branches[t.Index].Rate))
	}
}

func (e *enclosure) narrow(t problem.Term, to interval.Interval) {
	switch q, unit := t.Quantity, e.m.Unit; {
	case q.OfUnit():
		s := &e.supplies[t.Index][q-problem.UnitP]
		*s = s.Within(to.Times(1 / unit))
	case q == problem.W:
		e.voltage[t.Index] = e.voltage[t.Index].Within(to.Sqrt())
	case q == problem.FromCurrent || q == problem.ToCurrent:
		if ends := &e.branches[t.Index]; ends.pair != none {
			end, high := &ends.ends[q.End()], e.voltage[e.m.busAt(t.Index, q.End())].High
			e.capCurrent(ends.pair, (to.Sqrt().High/unit+interval.Product(end.a.most(), high))/abs(end.b))
		}
	}
}

// boundOverloads closes the range of each overload. Every point has a twin that is no dearer, in which an overload is no
// more than the flows that it covers, and the box holds that twin.
func (e *enclosure) boundOverloads() {
	p := e.m.Problem
	var most []float64
	cover := func(u int, flow float64) {
		if most == nil {
			most = make([]float64, len(p.Units))
		}
		most[u] = max(most[u], flow)
	}
	for _, d := range p.Discs {
		cover(d.Slack, math.Hypot(e.rangeOf(d.P.Of(d.Index, 1)).Largest(), e.rangeOf((d.P+1).Of(d.Index, 1)).Largest()))
	}
	for _, r := range e.kept.rows {
		if t := r.Terms; len(t) == 2 && t[1].Quantity == problem.UnitP && p.Units[t[1].Index].Kind == grid.Overload {
			cover(t[1].Index, e.rangeOf(t[0]).Largest())
		}
	}
	for u, flow := range most {
		if p.Units[u].Kind == grid.Overload {
			e.supplies[u][0] = e.supplies[u][0].Within(upTo(flow / e.m.Unit))
		}
	}
}
