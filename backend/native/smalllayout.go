package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/graph"
)

// smallLayout places the cones of one of the kernels' dimensions.
type smallLayout struct {
	kernel       *lanes.Cone
	pattern      lanes.Pattern
	rows, values span
	offsets      []int32 // in the factor, in the order of lanes.Cone.Gram
}

// placeSmall places the fixed cones, which are all small yet.
func (l *layout) placeSmall(p *backend.Problem) {
	kernels := make([]int32, len(l.fixed))
	for i, c := range l.fixed {
		kernels[i] = int32(c.kernel())
	}
	byKernel := graph.Group(kernels, len(l.small))
	for k := range l.small {
		l.small[k].kernel = &lanes.Cones[k]
		l.placeKernel(p, &l.small[k], byKernel.Of(k))
	}
}

func (l *layout) placeKernel(p *backend.Problem, m *smallLayout, members []int32) {
	const width = lanes.Width
	var room [lanes.MaxWidth]int32
	widths, places := make([]int32, len(members)), make([]int32, len(members))
	for k, i := range members {
		variables := l.fixed[i].variables(p, room[:0])
		widths[k], places[k] = int32(len(variables)), int32(l.size)
		for _, j := range variables {
			places[k] = min(places[k], l.position[j])
		}
	}
	order := inPackOrder(widths, places, l.size)
	d, columns, pairs := m.kernel.Dimension, 0, 0
	m.pattern = lanes.Pattern{Dimension: d, Widths: make([]int32, lanes.Round(len(members))/width)}
	for pack := range m.pattern.Widths {
		n := int(widths[order[min((pack+1)*width, len(order))-1]])
		m.pattern.Widths[pack], columns, pairs = int32(n), columns+n, pairs+n*(n+1)/2
	}
	m.pattern.Index, m.offsets = make([]int32, columns*width), make([]int32, pairs*width)
	m.rows, m.values = l.claim(&m.pattern)

	columns, pairs = 0, 0
	for number, k := range order {
		c, pack, lane := l.fixed[members[k]], number/width, number%width
		variables := c.variables(p, room[:0])
		l.placeColumns(m.pattern.Index[columns*width+lane:], m.offsets[pairs*width+lane:], variables)
		for row := c.first; row < c.end; row++ {
			r := int(row - c.first)
			l.rowSlot[int(row)-p.Cones.Zero] = int32(m.rows.from + (pack*d+r)*width + lane)
			for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
				l.slot[k] = int32(m.values.from + ((columns+slices.Index(variables, int32(p.A.Column[k])))*d+r)*width + lane)
			}
		}
		if n := int(m.pattern.Widths[pack]); lane == width-1 {
			columns, pairs = columns+n, pairs+n*(n+1)/2
		}
	}
}

// placeColumns sets the indices of the cone in the first lane of a pack, and the places of its Hessian in the factor.
func (l *layout) placeColumns(index, offsets, variables []int32) {
	at := 0
	for a, j := range variables {
		index[a*lanes.Width] = l.position[j]
		for b := range a {
			offsets[at], at = l.symbolic.OffsetAt(index[a*lanes.Width], index[b*lanes.Width]), at+lanes.Width
		}
		offsets[at], at = l.linear.diagonal[j], at+lanes.Width
	}
}

// setIdentity sets the first row of each pack of small cones to 1.
func setIdentity(packs []float64, dimension int) {
	for at := 0; at < len(packs); at += dimension * lanes.Width {
		*(*[lanes.Width]float64)(packs[at:]) = [lanes.Width]float64{1, 1, 1, 1}
	}
}
