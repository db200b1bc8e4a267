package relax

// A polynomial cost goes into P and c. A piecewise-linear cost, the largest of some lines, gets a variable e with
// scale e >= each line, and adds scale e to the objective. The scale is the steepest slope, so e is of the size of a
// power. Lines that are nowhere the largest within the output's limits are left out.

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// epigraph is a piecewise-linear cost: constant + scale times the largest of its lines.
type epigraph struct {
	column, output  int // the columns of e and of the output
	constant, scale float64
	lines           []grid.Line
}

func (e *epigraph) at(output float64) float64 {
	highest := math.Inf(-1)
	for _, l := range e.lines {
		highest = max(highest, interval.Product(l.Slope, output)+l.Intercept)
	}
	return highest
}

// over returns the range of e over one of its output.
func (e *epigraph) over(output interval.Interval) interval.Interval {
	all := interval.Point(math.Inf(-1))
	for _, l := range e.lines {
		values := output.Times(l.Slope).Plus(interval.Point(l.Intercept))
		all = interval.Interval{Low: max(all.Low, values.Low), High: max(all.High, values.High)}
	}
	return all
}

func (m *Program) cost(u, part int) *grid.Cost {
	if part == 0 {
		return &m.grid.Units[u].CostP
	}
	return &m.grid.Units[u].CostQ
}

// placeEpigraphs adds the variables that the costs of unit u need. A cost with one line left becomes a polynomial.
func (m *Program) placeEpigraphs(u int, limits *[2]output) {
	for part, q := range m.injections[u] {
		cost := m.cost(u, part)
		if q.column == none || len(cost.Lines) == 0 {
			continue
		}
		lines := upperEnvelope(cost.Lines, limits[part].Low, limits[part].High)
		if len(lines) == 1 {
			cost.Linear, cost.Constant, cost.Lines = cost.Linear+lines[0].Slope, cost.Constant+lines[0].Intercept, nil
			continue
		}
		e := epigraph{
			column: m.newVariable(q.column), output: q.column, lines: lines, constant: lines[0].Intercept,
			scale: max(-lines[0].Slope, lines[len(lines)-1].Slope),
		}
		for k, l := range lines {
			lines[k] = grid.Line{Slope: l.Slope / e.scale, Intercept: (l.Intercept - e.constant) / e.scale}
		}
		m.epigraphs = append(m.epigraphs, e)
	}
}

// upperEnvelope returns, by increasing slope, those lines that are the largest on some part of the range from low to high.
func upperEnvelope(all []grid.Line, low, high float64) []grid.Line {
	sorted := slices.SortedFunc(slices.Values(all), func(a, b grid.Line) int {
		return cmp.Or(cmp.Compare(a.Slope, b.Slope), cmp.Compare(b.Intercept, a.Intercept))
	})
	crossing := func(a, b grid.Line) float64 { return (a.Intercept - b.Intercept) / (b.Slope - a.Slope) }
	kept := sorted[:0]
	for _, l := range sorted {
		if n := len(kept); n > 0 && l.Slope-kept[n-1].Slope <= sameWithin*math.Abs(l.Slope) {
			if l.Intercept > kept[n-1].Intercept {
				kept[n-1] = l
			}
			continue
		}
		for n := len(kept); n > 1 && crossing(kept[n-1], l) <= crossing(kept[n-2], kept[n-1]); n-- {
			kept = kept[:n-1]
		}
		kept = append(kept, l)
	}
	for len(kept) > 1 && crossing(kept[0], kept[1]) <= low {
		kept = kept[1:]
	}
	for n := len(kept); n > 1 && crossing(kept[n-2], kept[n-1]) >= high; n-- {
		kept = kept[:n-1]
	}
	return kept
}

func (w *writer) writeEpigraphs() {
	for _, e := range w.m.epigraphs {
		for _, l := range e.lines {
			w.term(e.output, -l.Slope)
			w.term(e.column, 1)
			w.constant(-l.Intercept)
			w.size += math.Abs(e.constant) / e.scale
			w.end()
		}
	}
}

// writeObjective sets P, c and the offset, which it lowers by the rounding of its sum and of the costs of flows.
func (w *writer) writeObjective() {
	m, p := w.m, w.m.Conic
	p.C = make([]float64, m.variables)
	var offset interval.Sum
	constant := func(value, doubt float64) { offset.Add(interval.Around(value, doubt)) }
	constant(m.grid.Offset, float64(len(m.grid.Buses))*roundoff*math.Abs(m.grid.Offset))
	var curvature backend.Matrix
	for u := range m.injections {
		for part, q := range m.injections[u] {
			cost := m.cost(u, part)
			if q.column == none {
				m.pins[q.pin].slope = cost.Marginal(q.value)
				constant(cost.At(q.value), roundings*roundoff*math.Abs(cost.Marginal(q.value)*q.value))
				continue
			}
			if p.C[q.column] = cost.Linear; cost.Constant != 0 {
				constant(cost.Constant, 0)
			}
			if cost.Quadratic != 0 {
				curvature.Column, curvature.Value = append(curvature.Column, q.column), append(curvature.Value, 2*cost.Quadratic)
			}
		}
	}
	for _, e := range m.epigraphs {
		p.C[e.column] = e.scale
		constant(e.constant, 0)
	}
	for _, t := range m.Problem.Costs { // each is written as a row, and taken from there
		w.addTerm(t, m.Unit)
		for k := w.open; k < w.next; k++ {
			p.C[w.columns[k]] -= w.values[k]
		}
		for _, u := range w.uses {
			m.pins[u.pin].slope += u.coefficient
		}
		constant(w.sum, 2*w.error())
		w.abandon()
	}
	if p.Offset = offset.Total().Low; len(curvature.Column) == 0 {
		return
	}
	curvature.Start = make([]int, m.variables+1)
	for _, column := range curvature.Column {
		curvature.Start[column+1] = 1
	}
	for j := range m.variables {
		curvature.Start[j+1] += curvature.Start[j]
	}
	p.P = curvature
}
