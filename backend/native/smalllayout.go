package native

import (
	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// smallLayout places the cones of one of the kernels' dimensions.
type smallLayout struct {
	kernel       *lanes.Cone
	pattern      lanes.Pattern
	rows, values span
	offsets      []int32 // in the factor, in the order of lanes.Cone.Gram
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

func (l *layout) placeSmall(p *backend.Problem, kernel int, cones []cone) {
	const width = lanes.Width
	m := &l.small[kernel]
	m.kernel = &lanes.Cones[kernel]
	d, order := m.kernel.Dimension, byWidth(cones)
	m.pattern = lanes.Pattern{Dimension: d, Widths: make([]int32, lanes.Round(len(cones))/width)}
	columns, pairs := 0, 0
	for pack := range m.pattern.Widths {
		n := len(cones[order[min((pack+1)*width, len(cones))-1]].variables)
		m.pattern.Widths[pack], columns, pairs = int32(n), columns+n, pairs+n*(n+1)/2
	}
	m.pattern.Index, m.offsets = make([]int32, columns*width), make([]int32, pairs*width)
	m.rows, m.values = l.reserve(&m.pattern)

	local := make([]uint8, len(p.C))
	var offsets []int32
	columns, pairs = 0, 0
	for pack, packWidth := range m.pattern.Widths {
		for lane, i := range order[pack*width : min((pack+1)*width, len(cones))] {
			c := &cones[i]
			offsets = l.symbolic.AppendOffsets(offsets[:0], c.variables)
			next := offsets
			for b, j := range c.variables {
				local[j], m.pattern.Index[(columns+b)*width+lane] = uint8(b), l.position[j]
				for a := b; a < len(c.variables); a++ {
					m.offsets[(pairs+a*(a+1)/2+b)*width+lane], next = next[0], next[1:]
				}
			}
			for r := range int(c.end - c.first) {
				row := int(c.first) + r
				l.rowSlot[row-p.Cones.Zero] = int32(m.rows.from + (pack*d+r)*width + lane)
				for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
					l.slot[k] = int32(m.values.from + ((columns+int(local[p.A.Column[k]]))*d+r)*width + lane)
				}
			}
		}
		columns, pairs = columns+int(packWidth), pairs+int(packWidth*(packWidth+1)/2)
	}
}

func (m *smallLayout) setIdentity(v []float64) {
	for at := m.rows.from; at < m.rows.to; at += m.kernel.Dimension * lanes.Width {
		for lane := range lanes.Width {
			v[at+lane] = 1
		}
	}
}
