package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// This file holds the arithmetic of the Hermitian semidefinite cones, with U o V = (UV + VU)/2.
//
// The Nesterov-Todd scaling is a congruence R with R S R^H = R^-H Z R^-1 = Lambda, a diagonal matrix. From Cholesky
// factors S = Ls Ls^H and Z = Lz Lz^H, and a unitary Q that makes the rows of Q Lz^H Ls orthogonal, Lambda holds the
// norms of those rows and R = Lambda^(-1/2) Q Lz^H.
//
// After a step the same is done to the scaled S and Z, and the new congruence multiplies the old. Those matrices are
// well conditioned, so eigenvalues of S and Z far below the rounding of their entries stay accurate.

const (
	maxSweeps = 30
	// lastSweep is the squared cosine below which one more Jacobi sweep would change nothing that matters.
	lastSweep = 1e-10
	// bisections fixes the relative accuracy of a step length.
	bisections = 9
)

// matrixCones is the family of the semidefinite cones.
type matrixCones struct {
	*matrixLayout
	values           []float64       // all coefficients
	r, adjoint       []lanes.Complex // R and R^H of each pack
	quotient, buffer []float64       // cone vectors: what divides by Lambda o, and room for one more
	scratch          *matrixScratch
}

// matrixScratch is room for one thread's work on the largest pack.
type matrixScratch struct {
	a, b, c, d    []lanes.Complex
	packed, norms []float64
}

func newMatrixCones(m *matrixLayout, values []float64) *matrixCones {
	k, entries := m.largest, (m.rows.to-m.rows.from)/lanes.Width
	matrix := func() []lanes.Complex { return make([]lanes.Complex, k*k) }
	return &matrixCones{
		matrixLayout: m, values: values, r: make([]lanes.Complex, entries), adjoint: make([]lanes.Complex, entries),
		quotient: make([]float64, m.rows.to), buffer: make([]float64, m.rows.to),
		scratch: &matrixScratch{
			a: matrix(), b: matrix(), c: matrix(), d: matrix(),
			packed: make([]float64, k*k*lanes.Width), norms: make([]float64, k*lanes.Width),
		},
	}
}

func (c *matrixCones) multiply(rows, x []float64) {
	for i := range c.packs {
		p := &c.packs[i]
		p.pattern.Multiply(p.rows.of(rows), p.values.of(c.values), x)
	}
}

func (c *matrixCones) transpose(x, rows []float64) {
	for i := range c.packs {
		p := &c.packs[i]
		p.pattern.Transpose(x, p.values.of(c.values), p.rows.of(rows))
	}
}

// addCongruence adds r V r^H to out, both being packed.
func (s *matrixScratch) addCongruence(out, v []float64, r []lanes.Complex, k int) {
	lanes.Unpack(s.a, v, k)
	lanes.Product(s.b, r, s.a, k)
	lanes.AddPacked(out, s.b, r, k, k)
}

func (c *matrixCones) congruence(out, v []float64, r []lanes.Complex) {
	for i := range c.packs {
		p := &c.packs[i]
		clear(p.rows.of(out))
		c.scratch.addCongruence(p.rows.of(out), p.rows.of(v), r[p.matrix:], p.order)
	}
}

func (c *matrixCones) scalePrimal(out, s []float64) { c.congruence(out, s, c.r) }
func (c *matrixCones) unscaleDual(out, z []float64) { c.congruence(out, z, c.adjoint) }

func (c *matrixCones) multiplyScaled(rows, x []float64) {
	for i := range c.packs {
		p := &c.packs[i]
		v := p.rows.of(c.buffer)
		clear(v)
		p.pattern.Multiply(v, p.values.of(c.values), x)
		c.scratch.addCongruence(p.rows.of(rows), v, c.r[p.matrix:], p.order)
	}
}

func (c *matrixCones) transposeScaled(x, rows []float64) {
	c.unscaleDual(c.buffer, rows)
	c.transpose(x, c.buffer)
}

// factor sets out to the Cholesky factor of a u + b v, both being packed, and reports whether it exists.
func (s *matrixScratch) factor(out []lanes.Complex, u, v []float64, a, b float64, k int) bool {
	sum := s.packed[:len(u)]
	lanes.Combine(sum, u, v, a, b)
	lanes.Unpack(out, sum, k)
	return lanes.Cholesky(out, k)
}

func (c *matrixCones) shift(s []float64, margin float64) {
	for i := range c.packs {
		p := &c.packs[i]
		add := func(amount float64) {
			for j := range p.order {
				for lane := range lanes.Width {
					p.diagonal(s, j)[lane] += amount
				}
			}
		}
		v, amount := p.rows.of(s), margin/2
		for add(amount); !c.scratch.factor(c.scratch.a, v, v, 1, 0, p.order) && amount < math.MaxFloat64; amount *= 2 {
			add(amount)
		}
		add(amount)
	}
}

func (c *matrixCones) scale(lambda, s, z []float64) bool {
	clear(c.adjoint)
	clear(c.rows.of(lambda))
	for i := range c.packs {
		p := &c.packs[i]
		for j := range p.order {
			c.adjoint[p.matrix+j*p.order+j].Re = [lanes.Width]float64{1, 1, 1, 1}
		}
	}
	return c.rescale(lambda, s, z, &step{ds: s, dz: z, primal: 1, dual: 1, factor: 1})
}

func (c *matrixCones) rescale(lambda, _, _ []float64, st *step) bool {
	for i := range c.packs {
		if !c.rescalePack(&c.packs[i], c.scratch, lambda, st) {
			return false
		}
	}
	return true
}

func (c *matrixCones) rescalePack(p *matrixPack, s *matrixScratch, lambda []float64, st *step) bool {
	k, r, adjoint := p.order, c.r[p.matrix:], c.adjoint[p.matrix:]
	if !s.factor(s.a, p.rows.of(lambda), p.rows.of(st.ds), st.factor, st.factor*st.primal, k) ||
		!s.factor(s.b, p.rows.of(lambda), p.rows.of(st.dz), st.factor, st.factor*st.dual, k) {
		return false
	}
	lanes.Adjoint(s.c, s.a, k)
	lanes.Adjoint(s.d, s.b, k)
	lanes.Product(s.a, s.d, s.c, k)
	lanes.Product(r, s.d, adjoint, k)
	values := s.diagonalize(s.a, r, k)
	for j := range k {
		var factor [lanes.Width]float64
		for lane, v := range values[j*lanes.Width:][:lanes.Width] {
			p.diagonal(lambda, j)[lane], factor[lane] = v, 1/math.Sqrt(v)
		}
		scaleRow(r[j*k:(j+1)*k], &factor)
	}
	lanes.Adjoint(adjoint, r, k)
	quotient := p.rows.of(c.quotient)
	for j := range k {
		for i := j; i < k; i++ {
			for lane := range lanes.Width {
				quotient[lane] = 2 / (values[i*lanes.Width+lane] + values[j*lanes.Width+lane])
			}
			if i > j {
				*(*[lanes.Width]float64)(quotient[lanes.Width:]), quotient = [lanes.Width]float64(quotient), quotient[lanes.Width:]
			}
			quotient = quotient[lanes.Width:]
		}
	}
	return true
}

// diagonalize rotates the rows of a until they are orthogonal, and those of b alike, and returns their norms.
func (s *matrixScratch) diagonalize(a, b []lanes.Complex, k int) []float64 {
	norms := s.norms[:k*lanes.Width]
	for range maxSweeps {
		if !(lanes.Sweep(a, b, norms, k) > lastSweep) {
			break
		}
	}
	for i, v := range norms {
		norms[i] = math.Sqrt(v)
	}
	return norms
}

func scaleRow(row []lanes.Complex, factor *[lanes.Width]float64) {
	for n := range row {
		for lane, f := range factor {
			row[n].Re[lane] *= f
			row[n].Im[lane] *= f
		}
	}
}

func (c *matrixCones) reach(lambda, ds, dz []float64, primal, dual float64) (float64, float64) {
	for i := range c.packs {
		p := &c.packs[i]
		primal = c.scratch.reach(p.rows.of(lambda), p.rows.of(ds), primal, p.order)
		dual = c.scratch.reach(p.rows.of(lambda), p.rows.of(dz), dual, p.order)
	}
	return primal, dual
}

// reach returns the step if lambda + step direction is positive definite, and otherwise a slightly shorter one than
// the longest that is.
func (s *matrixScratch) reach(lambda, direction []float64, step float64, k int) float64 {
	inside := func(step float64) bool { return s.factor(s.a, lambda, direction, 1, step, k) }
	if step == 0 || inside(step) {
		return step
	}
	for step /= 2; !inside(step); step /= 2 {
		if step < 1e-12 {
			return 0
		}
	}
	for i, change := 0, step/2; i < bisections; i, change = i+1, change/2 {
		if inside(step + change) {
			step += change
		}
	}
	return step
}

// product sets out = weight u o v, all being packed.
func (s *matrixScratch) product(out, u, v []float64, weight float64, k int) {
	lanes.Unpack(s.a, u, k)
	lanes.Unpack(s.b, v, k)
	clear(out)
	lanes.AddPacked(out, s.a, s.b, k, k)
	lanes.AddPacked(out, s.b, s.a, k, k)
	lanes.Combine(out, out, out, weight/2, 0)
}

func (c *matrixCones) correct(out, lambda, ds, dz []float64, target, weight float64) {
	for i := range c.packs {
		p := &c.packs[i]
		v := p.rows.of(out)
		c.scratch.product(v, p.rows.of(ds), p.rows.of(dz), weight, p.order)
		for j := range p.order {
			for lane := range lanes.Width {
				p.diagonal(out, j)[lane] += target
			}
		}
		lanes.Times(v, v, p.rows.of(c.quotient))
		lanes.Combine(v, v, p.rows.of(lambda), 1, -1)
	}
}

func (c *matrixCones) center(out, lambda []float64, st *step, low, high float64) {
	for i := range c.packs {
		c.centerPack(&c.packs[i], c.scratch, out, lambda, st, low, high)
	}
}

// centerPack raises the eigenvalues of the product that lie below low. It finds them as the singular values of the
// Cholesky factor of the product, shifted until it has one.
func (c *matrixCones) centerPack(p *matrixPack, s *matrixScratch, out, lambda []float64, st *step, low, high float64) {
	k, v, trial := p.order, p.rows.of(out), p.rows.of(c.buffer)
	lanes.Combine(v, p.rows.of(lambda), p.rows.of(st.ds), 1, st.primal)
	lanes.Combine(trial, p.rows.of(lambda), p.rows.of(st.dz), 1, st.dual)
	s.product(trial, v, trial, 1, k)
	clear(v)
	for j := range k {
		*p.diagonal(out, j) = [lanes.Width]float64{1, 1, 1, 1}
	}
	shift := -low
	for step := 4 * low; !s.factor(s.a, trial, v, 1, shift, k); shift, step = shift+step, 4*step {
		if !(step < math.MaxFloat64) {
			clear(v)
			return
		}
	}
	clear(v)
	if shift == -low {
		return
	}
	// The rows of the rotated adjoint are the conjugated eigenvectors, each times the root of its eigenvalue.
	lanes.Adjoint(s.b, s.a, k)
	roots := s.diagonalize(s.b, s.a, k)
	lanes.Adjoint(s.c, s.b, k)
	for j := range k {
		var factor [lanes.Width]float64
		for lane, root := range roots[j*lanes.Width:][:lanes.Width] {
			eigenvalue := root*root - shift
			factor[lane] = max(min(max(eigenvalue, low), high)-eigenvalue, -high) / (root * root)
		}
		scaleRow(s.b[j*k:(j+1)*k], &factor)
	}
	lanes.Adjoint(s.d, s.b, k)
	lanes.AddPacked(v, s.c, s.d, k, k)
	lanes.Times(v, v, p.rows.of(c.quotient))
}
