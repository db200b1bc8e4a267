package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// smallLayout places the cones of one of the kernels' dimensions.
type smallLayout struct {
	kernel       *lanes.Cone
	pattern      lanes.Pattern
	rows, values span
	offsets      []int32 // in the factor, in the order of lanes.Pattern.Gram
}

// byWidth returns the order of the cones by their number of variables, so that a pack has little padding.
func byWidth(cones []cone) []int32 {
	var next [maxWidth + 2]int
	for i := range cones {
		next[len(cones[i].variables)+1]++
	}
	for width := range maxWidth {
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

// smallCones is the family of half lines, or of second-order cones of one dimension.
type smallCones struct {
	*smallLayout
	plain, scaled []float64 // the values of N and of N/W
	scaling       []float64
}

func newSmallCones(m *smallLayout, values []float64) *smallCones {
	return &smallCones{
		smallLayout: m, plain: m.values.of(values), scaled: make([]float64, m.pattern.Entries()),
		scaling: make([]float64, len(m.pattern.Widths)*m.kernel.ScalingRows*lanes.Width),
	}
}

func (c *smallCones) load() {}

func (c *smallCones) multiply(rows, x []float64)  { c.pattern.Multiply(c.rows.of(rows), c.plain, x) }
func (c *smallCones) transpose(x, rows []float64) { c.pattern.Transpose(x, c.plain, c.rows.of(rows)) }

func (c *smallCones) multiplyScaled(rows, x []float64) {
	c.pattern.Multiply(c.rows.of(rows), c.scaled, x)
}

func (c *smallCones) transposeScaled(x, rows []float64) {
	c.pattern.Transpose(x, c.scaled, c.rows.of(rows))
}

func (c *smallCones) addHessian(matrix []float64) {
	c.pattern.Gram(matrix, c.scaled, c.plain, c.scaling, c.offsets, c.kernel)
}

func (c *smallCones) shift(s []float64, margin float64) {
	size := c.kernel.Dimension * lanes.Width
	for pack := c.rows.of(s); len(pack) > 0; pack = pack[size:] {
		for lane := range lanes.Width {
			sum := 0.0
			for at := lanes.Width + lane; at < size; at += lanes.Width {
				sum += pack[at] * pack[at]
			}
			pack[lane] = max(pack[lane], math.Sqrt(sum)+margin)
		}
	}
}

func (c *smallCones) scale(lambda, s, z []float64) bool {
	spread := c.kernel.Scale(c.rows.of(lambda), c.scaling, c.rows.of(s), c.rows.of(z))
	return spread > 0 && spread <= math.MaxFloat64
}

func (c *smallCones) rescale(lambda, s, z []float64, _ *step) bool { return c.scale(lambda, s, z) }

func (c *smallCones) scalePrimal(out, s []float64) {
	c.kernel.Divide(c.rows.of(out), c.scaling, c.rows.of(s))
}

func (c *smallCones) unscaleDual(out, z []float64) { c.scalePrimal(out, z) }

func (c *smallCones) reach(lambda, ds, dz []float64, primal, dual float64) (float64, float64) {
	primalLimit, dualLimit := c.kernel.Reach(c.rows.of(lambda), c.scaling, c.rows.of(ds), c.rows.of(dz))
	return min(primal, 1/math.Abs(primalLimit)), min(dual, 1/math.Abs(dualLimit))
}

func (c *smallCones) correct(out, lambda, ds, dz []float64, target, weight float64) {
	c.kernel.Correct(c.rows.of(out), c.rows.of(lambda), c.scaling, c.rows.of(ds), c.rows.of(dz), target, weight)
}

func (c *smallCones) center(out, lambda []float64, s *step, low, high float64) {
	c.kernel.Center(c.rows.of(out), c.rows.of(lambda), c.scaling, c.rows.of(s.ds), c.rows.of(s.dz), s.primal, s.dual, low, high)
}
