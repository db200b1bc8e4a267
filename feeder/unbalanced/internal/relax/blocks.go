package relax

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

	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/cmat"
)

const (
	// allowance is the error that a row is taken to have, as a share of the sizes of its terms. The worst on random feeders is about 1e-11.
	allowance = 1e-9
	// negligible is the share of a map below which a direction is rounding, and is given no coordinate.
	negligible = 1e-13
)

// form is a voltage or a current, as a linear function of a block's x.
type form = []complex128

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

// compress returns b and w with h = bw, such that wx is in the unit ball if each group of x is.
func compress(h cmat.Matrix, sizes []int) (b, w cmat.Matrix) {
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
	for _, row := range w {
		for j, norm := range weights {
			row[j] *= complex(math.Sqrt(norm/total), 0)
		}
	}
	return b, w
}

// ended returns a feed with fewer coordinates than f, or f if there is none.
func ended(f *feed) *feed {
	b, w := compress(cmat.Columns(f.h, 1, f.width()+1), f.sizes)
	if len(w) >= f.width() {
		return f
	}
	end := &feed{h: make(cmat.Matrix, len(f.h)), sizes: []int{len(w)}, parts: []*feed{f}, basis: append(cmat.Matrix{}, w...)}
	for i, row := range f.h {
		end.h[i] = append([]complex128{row[0]}, b[i]...)
	}
	return end
}

// sum joins two feeds of a cluster. It first ends a block in either if the two have more coordinates than two more than the
// cluster's nodes, past which a larger cone costs more than another one.
func sum(a, b *feed) *feed {
	if a == nil {
		return b
	}
	for range 2 {
		if a, b = b, a; a.width()+b.width() > len(a.h)+1 && a.width() > 0 && b.width() > 0 {
			a = ended(a)
		}
	}
	f := &feed{h: make(cmat.Matrix, len(a.h)), sizes: slices.Concat(a.sizes, b.sizes), parts: []*feed{a, b}}
	for i := range f.h {
		f.h[i] = slices.Concat(a.h[i], b.h[i][1:])
		f.h[i][0] += b.h[i][0]
	}
	return f
}

// view is a cluster's y and then its parent's voltages, in one block.
type view struct {
	*block
	forms cmat.Matrix
}

// gather returns the feed of a cluster's branch, as its parent sees it.
func (m *periodModel) gather(c *cluster) *feed {
	var all *feed
	for _, child := range c.children {
		all = sum(all, m.gather(child))
	}
	for _, p := range m.portsAt[c] {
		f := &feed{h: cmat.New(len(c.nodes), 2), sizes: []int{1}, port: p}
		if copy(f.h[m.place[p.from]], p.current()); p.to != m.Ground {
			cmat.AddTo(f.h[m.place[p.to]], -1, p.current())
		}
		all = sum(all, f)
	}
	if all == nil {
		all = &feed{h: cmat.New(len(c.nodes), 1)}
	}
	return &feed{h: cmat.Product(c.toParent, all.h), sizes: all.sizes, branch: c, parts: []*feed{all}}
}

// spread gives all that lies in a feed its forms. The voltages of the feed's cluster are v, and its coordinates start at
// that place in the block.
func (m *periodModel) spread(f *feed, b *block, start int, v cmat.Matrix) {
	switch {
	case f.port != nil:
		across, current := slices.Clone(v[m.place[f.port.from]]), make(form, b.order)
		if f.port.to != m.Ground {
			cmat.AddTo(across, -1, v[m.place[f.port.to]])
		}
		current[0], current[start] = f.port.current()[0], f.port.current()[1]
		m.sockets[f.port.index] = socket{block: b, voltage: across, current: current, coordinate: start}
	case f.branch != nil:
		c := f.branch
		y := cmat.Product(c.fromParent, v)
		for i, row := range cmat.Product(c.fromPorts, f.parts[0].h) {
			y[i][0] += row[0]
			cmat.AddTo(y[i][start:], 1, row[1:])
		}
		m.views[c] = view{b, append(y, v...)}
		m.spread(f.parts[0], b, start, y[:len(c.nodes)])
	case f.basis != nil:
		m.descend(f, b, start, v)
	default:
		for _, part := range f.parts {
			m.spread(part, b, start, v)
			start += part.width()
		}
	}
}

// descend makes the block below the end of a feed, and has the two agree on the products of what they share.
func (m *periodModel) descend(f *feed, upper *block, start int, v cmat.Matrix) {
	inner, others := f.parts[0], cmat.New(len(v), upper.order-1)
	for i, row := range v {
		copy(others[i], row[1:])
		clear(others[i][start-1:][:f.width()])
	}
	thevenin, basis := compress(others, upper.sizes)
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
	}
	for k, row := range f.basis {
		shared = append(shared, [2]form{unitForm(upper.order, start+k), append(make(form, own), row...)})
		for i := range below {
			cmat.AddTo(below[i][own:], v[i][start+k], row)
		}
	}
	for i, a := range shared {
		for j, b := range shared[:i+1] {
			re, im := upper.product(a[0], b[0])
			lowRe, lowIm := lower.product(a[1], b[1])
			// These rows define the coordinates, so their only error is that of their own products.
			const products = 1e-14
			re, im = re.Plus(-1, lowRe), im.Plus(-1, lowIm)
			re.Rounding, im.Rounding = re.Rounding*products/allowance, im.Rounding*products/allowance
			if i > 0 {
				m.Zero(re)
			}
			if j < i {
				m.Zero(im)
			}
		}
	}
	m.spread(inner, lower, own, below)
}

func unitForm(order, k int) form {
	f := make(form, order)
	f[k] = 1
	return f
}

// newBlock adds a cone. Its variables are its entries by rows, up to the diagonal and without the first, which is 1.
func (m *periodModel) newBlock(sizes []int) *block {
	b := &block{order: 1, sizes: sizes}
	for _, size := range sizes {
		b.order += size
	}
	const edge = 1 + 1e-6 // of the unit ball, with room for rounding in the coordinates
	for i := 1; i < b.order; i++ {
		for range 2 * i {
			m.NewVariable(-edge, edge)
		}
		b.first = m.NewVariable(0, edge) + 2 - (i+1)*(i+1)
	}
	if b.power, m.blocks = cmat.New(b.order, b.order), append(m.blocks, b); b.order > 1 {
		m.Semidefinite(b.order, func(i, j int) (re, im program.Affine) {
			if i == 0 {
				return program.Affine{Constant: 1}, im
			}
			at := b.first - 1 + i*i + 2*j
			return program.Affine{Terms: []program.Term{{Variable: at, Coefficient: 1}}}, program.Affine{Terms: []program.Term{{Variable: at + 1, Coefficient: 1}}}
		})
	}
	return b
}

// product returns the real and the imaginary part of (fx) conj(gx).
func (b *block) product(f, g form) (re, im program.Affine) {
	return b.weighted(func(i, j int) complex128 { return f[i] * cmplx.Conj(g[j]) })
}

// square returns |fx|^2.
func (b *block) square(f form) program.Affine {
	re, _ := b.product(f, f)
	return re
}

// weighted returns the two parts of the sum of weight(i, j) x[i] conj(x[j]).
func (b *block) weighted(weight func(i, j int) complex128) (re, im program.Affine) {
	re.Constant, im.Constant = real(weight(0, 0)), imag(weight(0, 0))
	size, at := math.Abs(re.Constant)+math.Abs(im.Constant), b.first
	add := func(c complex128) {
		if real(c) != 0 {
			re.Terms = append(re.Terms, program.Term{Variable: at, Coefficient: real(c)})
		}
		if imag(c) != 0 {
			im.Terms = append(im.Terms, program.Term{Variable: at, Coefficient: imag(c)})
		}
		size, at = size+math.Abs(real(c))+math.Abs(imag(c)), at+1
	}
	for i := 1; i < b.order; i++ {
		for j := range i {
			below, above := weight(i, j), weight(j, i)
			add(below + above)
			add(1i * (below - above))
		}
		add(weight(i, i))
	}
	re.Rounding, im.Rounding = allowance*size, allowance*size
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

// reach returns the most by which a form can differ from its centre.
func (b *block) reach(f form) (sum float64) {
	f = f[1:]
	for _, size := range b.sizes {
		sum, f = sum+cmat.Norm(f[:size]), f[size:]
	}
	return sum * (1 + 1e-6)
}
