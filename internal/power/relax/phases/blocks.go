package phases

// Each cone holds x x^H for a short vector x: the number 1, then coordinates of the voltage that the rest of the feeder
// gives the block, then those of the currents that flow on from it into ports and into lower blocks. Every voltage and
// current of its branches is linear in x, so the cone holds the matrices v, S and l of the branch-flow model. Branches with
// nothing between them share a cone.
//
// The coordinates are measured from a power flow, and each group of them is scaled to lie in the unit ball at every AC
// point. That gives the box of the certified bound, and keeps the common mode of an ungrounded secondary as well scaled
// as any other direction. If the groups x_g lie in unit balls, and s_g is the norm of H_g, then the sum of H_g x_g is the sum
// of H_g sqrt(S/s_g) y_g, with S the sum of s_g and y in one unit ball (Kurzhanski and Valyi, "Ellipsoidal Calculus for
// Estimation and Control", 1997). An orthonormal basis of the rows of that map gives the next group.

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// negligible is the share of a map below which a direction is given no coordinate, and counts as an error.
const negligible = 1e-14

// form is a voltage or a current, as a linear function of a block's x.
type form = []complex128

// phasor is a form, and the most by which it differs from the true voltage or current.
type phasor struct {
	form
	doubt float64
}

// add adds a multiple of q.
func (p *phasor) add(factor complex128, q phasor) {
	p.doubt += cmplx.Abs(factor)*(q.doubt+interval.Rounding*cmat.Sum(q.form)) + interval.Rounding*cmat.Sum(p.form)
	cmat.AddTo(p.form, factor, q.form)
}

// productDoubt bounds the error in the product of two phasors.
func productDoubt(p, q phasor) float64 {
	a, b := cmat.Sum(p.form), cmat.Sum(q.form)
	return a*q.doubt + (b+q.doubt)*p.doubt + interval.Rounding*a*b
}

// block is one cone.
type block struct {
	order int
	sizes []int // of the groups of coordinates after the 1
	first int   // its first variable
	// Its coordinates are thevenin times those of the upper block, and then those of the feed.
	upper    *block
	thevenin cmat.Matrix
	feed     *feed
	// power is the matrix of its losses, as a sum of its entries times those of x x^H.
	power cmat.Matrix
	terms int     // of that sum
	size  float64 // and their magnitudes
}

// feed is the currents that some ports draw from a cluster's nodes: centre + h x, in coordinates that are not yet in a block.
// It is a port, a branch to a lower cluster, the sum of two feeds, or a feed whose coordinates end in a block.
type feed struct {
	h      cmat.Matrix // by node, with the centre in column 0
	sizes  []int
	port   *port
	branch *cluster
	parts  []*feed
	basis  cmat.Matrix // if it ends a block: its coordinates, from those of its part
}

func (f *feed) width() int { return len(f.h[0]) - 1 }

// compress returns b and w such that wx is in the unit ball if each group of x is, and by row how far bwx can then be from hx.
func compress(h cmat.Matrix, sizes []int) (b, w cmat.Matrix, left []float64) {
	weights, total := make([]float64, 0, len(h[0])), 0.0
	for _, size := range sizes {
		norm := cmat.Norm(cmat.Columns(h, len(weights), len(weights)+size)...)
		weights, total = append(weights, slices.Repeat([]float64{norm}, size)...), total+norm
	}
	scaled := cmat.New(len(h), len(weights))
	for j, norm := range weights {
		for i := 0; i < len(h) && norm > 0; i++ {
			scaled[i][j] = h[i][j] * complex(math.Sqrt(total/norm), 0)
		}
	}
	b, w = cmat.Factor(scaled, negligible)
	// By Gershgorin's theorem, this bounds the squared norm of w, with the rounding here and in the weights.
	square := 1.0
	for _, row := range w {
		sum := 0.0
		for _, other := range w {
			sum += cmplx.Abs(cmat.Along(row, other)) + interval.Rounding*float64(len(row))
		}
		square = max(square, sum)
	}
	for _, row := range w {
		for j, norm := range weights {
			row[j] *= complex(math.Sqrt(norm/total/square), 0)
		}
	}
	for i, row := range b {
		rest := phasor{form: slices.Clone(h[i])}
		for k := range row {
			row[k] *= complex(math.Sqrt(square), 0)
			rest.add(-row[k], phasor{form: w[k]})
		}
		left = append(left, cmat.Sum(rest.form)+rest.doubt)
	}
	return b, w, left
}

// ended returns a feed of a cluster with fewer coordinates than f, or f if there is none.
func (m *circuitModel) ended(c *cluster, f *feed) *feed {
	b, w, left := compress(cmat.Columns(f.h, 1, f.width()+1), f.sizes)
	if len(w) >= f.width() {
		return f
	}
	end := &feed{h: make(cmat.Matrix, len(f.h)), sizes: []int{len(w)}, parts: []*feed{f}, basis: append(cmat.Matrix{}, w...)}
	for i, row := range f.h {
		end.h[i] = append([]complex128{row[0]}, b[i]...)
		m.ledger[c.nodes[i]].h.added += left[i]
	}
	return end
}

// sum joins two feeds of a cluster. It first ends a block in either if the two have more coordinates than two more than the
// cluster's nodes, past which a larger cone costs more than another one.
func (m *circuitModel) sum(c *cluster, a, b *feed) *feed {
	if a == nil {
		return b
	}
	for range 2 {
		if a, b = b, a; a.width()+b.width() > len(a.h)+1 && a.width() > 0 && b.width() > 0 {
			a = m.ended(c, a)
		}
	}
	f := &feed{h: make(cmat.Matrix, len(a.h)), sizes: slices.Concat(a.sizes, b.sizes), parts: []*feed{a, b}}
	for i := range f.h {
		f.h[i] = slices.Concat(a.h[i], b.h[i][1:])
		f.h[i][0] += b.h[i][0]
		m.ledger[c.nodes[i]].h.added += roundoff * cmat.Sum(f.h[i][:1])
	}
	return f
}

// view is a cluster's y and then its parent's voltages, in one block.
type view struct {
	*block
	forms  cmat.Matrix
	doubts []float64
}

func (v *view) row(i int) phasor { return phasor{v.forms[i], v.doubts[i]} }

// gather returns the feed of a cluster's branch, as its parent sees it.
func (m *circuitModel) gather(c *cluster) *feed {
	var all *feed
	for _, child := range c.children {
		all = m.sum(c, all, m.gather(child))
	}
	for _, p := range m.portsAt[c] {
		f := &feed{h: cmat.New(len(c.nodes), 2), sizes: []int{1}, port: p}
		if copy(f.h[m.place[p.from]], p.current()); p.to != m.Ground {
			cmat.AddTo(f.h[m.place[p.to]], -1, p.current())
		}
		all = m.sum(c, all, f)
	}
	if all == nil {
		all = &feed{h: cmat.New(len(c.nodes), 1)}
	}
	for i, node := range c.nodes {
		m.ledger[node].h.size = cmat.Sum(all.h[i])
	}
	return &feed{h: cmat.Product(c.toParent, all.h), sizes: all.sizes, branch: c, parts: []*feed{all}}
}

// spread gives all that lies in a feed its forms. The voltages of the feed's cluster c are v, and its coordinates start at
// that place in the block.
func (m *circuitModel) spread(c *cluster, f *feed, b *block, start int, v cmat.Matrix) {
	switch {
	case f.port != nil:
		across, current := slices.Clone(v[m.place[f.port.from]]), make(form, b.order)
		if f.port.to != m.Ground {
			cmat.AddTo(across, -1, v[m.place[f.port.to]])
		}
		current[0], current[start] = f.port.current()[0], f.port.current()[1]
		m.sockets[f.port.index] = socket{block: b, voltage: phasor{form: across}, current: phasor{form: current}, coordinate: start}
	case f.branch != nil:
		c := f.branch
		y := cmat.Product(c.fromParent, v)
		for i, row := range cmat.Product(c.fromPorts, f.parts[0].h) {
			y[i][0] += row[0]
			cmat.AddTo(y[i][start:], 1, row[1:])
		}
		for i, node := range c.parent.nodes {
			m.ledger[node].v.size = max(m.ledger[node].v.size, cmat.Sum(v[i]))
		}
		for i, node := range c.nodes {
			m.ledger[node].v.size = cmat.Sum(y[i])
		}
		m.views[c] = &view{block: b, forms: append(y, v...)}
		m.spread(c, f.parts[0], b, start, y[:len(c.nodes)])
	case f.basis != nil:
		m.split(c, f, b, start, v)
	default:
		for _, part := range f.parts {
			m.spread(c, part, b, start, v)
			start += part.width()
		}
	}
}

// split makes the block below the end of a feed, and has the two agree on the products of what they share.
func (m *circuitModel) split(c *cluster, f *feed, upper *block, start int, v cmat.Matrix) {
	inner, others := f.parts[0], cmat.New(len(v), upper.order-1)
	for i, row := range v {
		copy(others[i], row[1:])
		clear(others[i][start-1:][:f.width()])
	}
	thevenin, basis, left := compress(others, upper.sizes)
	lower := m.newBlock(append([]int{len(basis)}, inner.sizes...))
	lower.upper, lower.thevenin, lower.feed = upper, basis, inner
	own := 1 + len(basis)
	shared := [][2]form{{unitForm(upper.order, 0), unitForm(lower.order, 0)}}
	for k, row := range basis {
		shared = append(shared, [2]form{append(form{0}, row...), unitForm(lower.order, 1+k)})
	}
	below := cmat.New(len(v), lower.order)
	for i, row := range below {
		row[0] = v[i][0]
		copy(row[1:], thevenin[i])
		m.ledger[c.nodes[i]].v.added += left[i] + interval.Rounding*float64(lower.order)*cmat.Sum(v[i][start:][:f.width()])*float64(len(f.basis))
	}
	for k, row := range f.basis {
		shared = append(shared, [2]form{unitForm(upper.order, start+k), append(make(form, own), row...)})
		for i := range below {
			cmat.AddTo(below[i][own:], v[i][start+k], row)
		}
	}
	for i, a := range shared {
		for j, b := range shared[:i+1] {
			// These rows define the coordinates, so their only error is that of their own products.
			re, im := upper.product(phasor{form: a[0]}, phasor{form: b[0]})
			lowRe, lowIm := lower.product(phasor{form: a[1]}, phasor{form: b[1]})
			if i > 0 {
				m.Zero(re.Plus(-1, lowRe))
			}
			if j < i {
				m.Zero(im.Plus(-1, lowIm))
			}
		}
	}
	m.spread(c, inner, lower, own, below)
}

func unitForm(order, k int) form {
	f := make(form, order)
	f[k] = 1
	return f
}

// newBlock adds a cone.
func (m *circuitModel) newBlock(sizes []int) *block {
	b := &block{order: 1, sizes: sizes}
	for _, size := range sizes {
		b.order += size
	}
	b.first, b.power, m.blocks = m.NewCone(b.order), cmat.New(b.order, b.order), append(m.blocks, b)
	return b
}

// product returns the real and the imaginary part of p conj(q).
func (b *block) product(p, q phasor) (re, im relax.Affine) {
	re, im = b.weighted(func(i, j int) complex128 { return p.form[i] * cmplx.Conj(q.form[j]) })
	re.Rounding = productDoubt(p, q)
	im.Rounding = re.Rounding
	return re, im
}

// square returns |p|^2.
func (b *block) square(p phasor) relax.Affine {
	re, _ := b.product(p, p)
	return re
}

// weighted returns the two parts of the sum of weight(i, j) x[i] conj(x[j]).
func (b *block) weighted(weight func(i, j int) complex128) (re, im relax.Affine) {
	re.Constant, im.Constant = real(weight(0, 0)), imag(weight(0, 0))
	at := b.first
	add := func(c complex128) {
		if real(c) != 0 {
			re.Terms = append(re.Terms, relax.Term{Variable: at, Coefficient: real(c)})
		}
		if imag(c) != 0 {
			im.Terms = append(im.Terms, relax.Term{Variable: at, Coefficient: imag(c)})
		}
		at++
	}
	for i := 1; i < b.order; i++ {
		for j := range i {
			below, above := weight(i, j), weight(j, i)
			add(below + above)
			add(1i * (below - above))
		}
		add(weight(i, i))
	}
	return re, im
}

// mean returns the value of a form at the first column of the block's matrix, which is x itself if that has rank one.
func (b *block) mean(f form, x []float64) complex128 {
	sum := f[0]
	for i := 1; i < b.order; i++ {
		sum += f[i] * complex(x[b.first-1+i*i], x[b.first+i*i])
	}
	return sum
}

// span returns the range of a phasor's magnitude.
func (b *block) span(p phasor) interval.Interval {
	reach, f := p.doubt, p.form[1:]
	for _, size := range b.sizes {
		reach, f = reach+cmat.Norm(f[:size]), f[size:]
	}
	return interval.Around(cmplx.Abs(p.form[0]), reach*safety)
}
