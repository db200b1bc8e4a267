package formulate

// A polynomial cost goes into P and c. A piecewise-linear cost, the largest of some lines, gets a variable e with
// scale e >= each line, and adds scale e to the objective. The scale is the steepest slope, so e is of the size of a
// power. Lines that are nowhere the largest within the output's limits are left out.

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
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
		highest = max(highest, product(l.Slope, output)+l.Intercept)
	}
	return highest
}

func (b *builder) cost(u, part int) *grid.Cost {
	if part == 0 {
		return &b.grid.Units[u].CostP
	}
	return &b.grid.Units[u].CostQ
}

// placeEpigraphs adds the variables that the costs of unit u need. A cost with one line left becomes a polynomial.
func (b *builder) placeEpigraphs(u int) {
	for part, q := range b.injections[u] {
		cost := b.cost(u, part)
		if q.column == none || len(cost.Lines) == 0 {
			continue
		}
		lines := envelope(cost.Lines, b.outputs[u][part].low, b.outputs[u][part].high)
		if len(lines) == 1 {
			cost.Linear, cost.Constant, cost.Lines = cost.Linear+lines[0].Slope, cost.Constant+lines[0].Intercept, nil
			continue
		}
		e := epigraph{
			column: b.newVariable(q.column), output: q.column, lines: lines, constant: lines[0].Intercept,
			scale: max(-lines[0].Slope, lines[len(lines)-1].Slope),
		}
		for k, l := range lines {
			lines[k] = grid.Line{Slope: l.Slope / e.scale, Intercept: (l.Intercept - e.constant) / e.scale}
		}
		b.epigraphs = append(b.epigraphs, e)
	}
}

// envelope returns, by increasing slope, those lines that are the largest on some part of the range from low to high.
func envelope(all []grid.Line, low, high float64) []grid.Line {
	sorted := slices.SortedFunc(slices.Values(all), func(a, b grid.Line) int {
		return cmp.Or(cmp.Compare(a.Slope, b.Slope), cmp.Compare(b.Intercept, a.Intercept))
	})
	crossing := func(a, b grid.Line) float64 { return (a.Intercept - b.Intercept) / (b.Slope - a.Slope) }
	kept := sorted[:0]
	for _, l := range sorted {
		if n := len(kept); n > 0 && l.Slope-kept[n-1].Slope <= sameWithin*math.Abs(l.Slope) {
			kept[n-1].Intercept = max(kept[n-1].Intercept, l.Intercept)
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

func (b *builder) writeEpigraphs() {
	for _, e := range b.epigraphs {
		for _, l := range e.lines {
			b.term(e.output, -l.Slope)
			b.term(e.column, 1)
			b.constant(-l.Intercept)
			b.end()
		}
	}
}

func (b *builder) writeObjective() {
	p := b.Problem
	p.C = make([]float64, b.variables)
	var curvature backend.Matrix
	for u := range b.injections {
		for part, q := range b.injections[u] {
			cost := b.cost(u, part)
			if q.column == none {
				p.Offset += cost.At(q.value)
				continue
			}
			p.C[q.column], p.Offset = cost.Linear, p.Offset+cost.Constant
			if cost.Quadratic != 0 {
				curvature.Column, curvature.Value = append(curvature.Column, q.column), append(curvature.Value, 2*cost.Quadratic)
			}
		}
	}
	for _, e := range b.epigraphs {
		p.C[e.column], p.Offset = e.scale, p.Offset+e.constant
	}
	if len(curvature.Column) == 0 {
		return
	}
	curvature.Start = make([]int, b.variables+1)
	for _, column := range curvature.Column {
		curvature.Start[column+1] = 1
	}
	for j := range b.variables {
		curvature.Start[j+1] += curvature.Start[j]
	}
	p.P = curvature
}
