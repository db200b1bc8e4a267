package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// smallLayout places the cones of one of the kernels' dimensions.
type smallLayout struct {
	kernel       *lanes.Cone
	pattern      lanes.Pattern
	rows, values span
	offsets      []int32 // in the factor, in the order of lanes.Cone.Gram; nil for cones in reserve
	pairs        int     // of columns, over all packs
	firstColumn  []int32 // by pack
	counts       []uint8 // of each cone's own columns
}

// byWidth returns the order of the cones by their number of variables, so that a pack has little padding.
func byWidth(cones []cone) []int32 {
	var next [lanes.MaxWidth + 2]int
	for i := range cones {
		next[len(cones[i].variables)+1]++
	}
	for width := range lanes.MaxWidth {
		next[width+1] += next[width]
	}
	order := make([]int32, len(cones))
	for i := range cones {
		at := &next[len(cones[i].variables)]
		order[*at] = int32(i)
		*at++
	}
	return order
}

func (l *layout) placeSmall(p *backend.Problem, m *smallLayout, kernel int, cones []cone) {
	const width = lanes.Width
	m.kernel = &lanes.Cones[kernel]
	d, order := m.kernel.Dimension, byWidth(cones)
	m.pattern = lanes.Pattern{Dimension: d, Widths: make([]int32, lanes.Round(len(cones))/width)}
	m.firstColumn, m.counts = make([]int32, len(m.pattern.Widths)), make([]uint8, lanes.Round(len(cones)))
	columns := 0
	for pack := range m.pattern.Widths {
		n := len(cones[order[min((pack+1)*width, len(cones))-1]].variables)
		m.pattern.Widths[pack], m.firstColumn[pack], columns, m.pairs = int32(n), int32(columns), columns+n, m.pairs+n*(n+1)/2
	}
	m.pattern.Index = make([]int32, columns*width)
	m.rows, m.values = l.claim(&m.pattern)

	for number, i := range order {
		c, pack, lane := &cones[i], number/width, number%width
		first := int(m.firstColumn[pack])
		m.counts[number] = uint8(len(c.variables))
		for a, j := range c.variables {
			m.pattern.Index[(first+a)*width+lane] = l.position[j]
		}
		for r := range int(c.end - c.first) {
			row := int(c.first) + r
			l.rowSlot[row-p.Cones.Zero] = int32(m.rows.from + (pack*d+r)*width + lane)
			for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
				l.slot[k] = int32(m.values.from + ((first+slices.Index(c.variables, int32(p.A.Column[k])))*d+r)*width + lane)
			}
		}
	}
}

// placeOffsets finds where in the factor the Hessian of some small cones goes.
func (l *layout) placeOffsets(m *smallLayout) {
	const width = lanes.Width
	m.offsets = make([]int32, m.pairs*width)
	offsets := m.offsets
	for pack, n := range m.pattern.Widths {
		for lane := range width {
			if count := int(m.counts[pack*width+lane]); count > 0 {
				l.placePairs(offsets[lane:], m.pattern.Index[int(m.firstColumn[pack])*width+lane:], count)
			}
		}
		offsets = offsets[n*(n+1)/2*width:]
	}
}

// placePairs does that for the cone in the first lane, which has so many columns.
func (l *layout) placePairs(offsets, index []int32, count int) {
	at := 0
	for a := range count {
		for b := range a + 1 {
			offsets[at], at = l.symbolic.OffsetAt(index[a*lanes.Width], index[b*lanes.Width]), at+lanes.Width
		}
	}
}

func (m *smallLayout) setIdentity(v []float64) {
	for at := m.rows.from; at < m.rows.to; at += m.kernel.Dimension * lanes.Width {
		for lane := range lanes.Width {
			v[at+lane] = 1
		}
	}
}
