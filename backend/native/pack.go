package native

import (
	"math"
	"sync/atomic"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// This file holds the arithmetic of a pack of Hermitian semidefinite cones, with U o V = (UV + VU)/2.
//
// The Nesterov-Todd scaling is a congruence R with R S R^H = R^-H Z R^-1 = Lambda, a diagonal matrix. From Cholesky
// factors S = Ls Ls^H and Z = Lz Lz^H, and a unitary Q that makes the rows of Q Lz^H Ls orthogonal, Lambda holds the
// norms of those rows and R = Lambda^(-1/2) Q Lz^H.
//
// After a step the same is done to the scaled S and Z, and the new congruence multiplies the old. Those matrices are
// well conditioned, so eigenvalues of S and Z far below the rounding of their entries stay accurate.

const maxSweeps = 30

func (c *matrixCones) multiplyPack(p *matrixPack, _ *matrixScratch) {
	p.pattern.Multiply(p.rows.of(c.call.out), p.values.of(c.values), c.call.in)
}

// addCongruence adds r V r^H to out, both being packed.
func (s *matrixScratch) addCongruence(out, v []float64, r []lanes.Complex, k int) {
	lanes.Unpack(s.a, v, k)
	lanes.Product(s.b, r, s.a, k)
	lanes.AddPacked(out, s.b, r, k, k)
}

func (c *matrixCones) congruencePack(p *matrixPack, s *matrixScratch) {
	out := p.rows.of(c.call.out)
	clear(out)
	s.addCongruence(out, p.rows.of(c.call.in), c.call.r[p.matrix:], p.order)
}

func (c *matrixCones) multiplyScaledPack(p *matrixPack, s *matrixScratch) {
	v := s.packed[:p.rows.to-p.rows.from]
	clear(v)
	p.pattern.Multiply(v, p.values.of(c.values), c.call.in)
	s.addCongruence(p.rows.of(c.call.out), v, c.r[p.matrix:], p.order)
}

// factor sets out to the Cholesky factor of a u + b v, both being packed, and reports whether it exists.
func (s *matrixScratch) factor(out []lanes.Complex, u, v []float64, a, b float64, k int) bool {
	sum := s.packed[:len(u)]
	lanes.Combine(sum, u, v, a, b)
	lanes.Unpack(out, sum, k)
	return lanes.Cholesky(out, k)
}

// addIdentity adds a multiple of the identity to the pack's part of v.
func (p *matrixPack) addIdentity(v []float64, amount float64) {
	for j := range p.order {
		for lane := range lanes.Width {
			p.diagonal(v, j)[lane] += amount
		}
	}
}

func (c *matrixCones) shiftPack(p *matrixPack, s *matrixScratch) {
	v := p.rows.of(c.call.out)
	if s.clip(p, c.buffer, v, c.call.low, math.Inf(1)) {
		lanes.Combine(v, v, p.rows.of(c.buffer), 1, 1)
	}
}

func (c *matrixCones) rescalePack(p *matrixPack, s *matrixScratch) {
	lambda, st := c.call.lambda, &c.call.step
	k, r, adjoint := p.order, c.r[p.matrix:], c.adjoint[p.matrix:]
	if !s.factor(s.a, p.rows.of(lambda), p.rows.of(st.ds), st.factor, st.factor*st.primal, k) ||
		!s.factor(s.b, p.rows.of(lambda), p.rows.of(st.dz), st.factor, st.factor*st.dual, k) {
		c.failed.Store(true)
		return
	}
	lanes.Adjoint(s.c, s.a, k)
	lanes.Adjoint(s.d, s.b, k)
	lanes.Product(s.a, s.d, s.c, k)
	lanes.Product(r, s.d, adjoint, k)
	values := s.diagonalize(s.a, r, k, st.precision)
	for j := range k {
		var factor [lanes.Width]float64
		for lane, v := range values[j*lanes.Width:][:lanes.Width] {
			p.diagonal(lambda, j)[lane], factor[lane] = v, 1/math.Sqrt(v)
		}
		scaleRow(r[j*k:(j+1)*k], &factor)
	}
	lanes.Adjoint(adjoint, r, k)
	lanes.Product(c.metric[p.matrix:], adjoint, adjoint, k)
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
}

// diagonalize rotates the rows of a until they are orthogonal, and those of b alike, and returns their norms. The
// error that a sweep leaves is about the largest squared cosine that it met.
func (s *matrixScratch) diagonalize(a, b []lanes.Complex, k int, precision float64) []float64 {
	norms := s.norms[:k*lanes.Width]
	for range maxSweeps {
		if !(lanes.Sweep(a, b, norms, k) > precision) {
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

func (c *matrixCones) reachPack(p *matrixPack, s *matrixScratch) {
	lambda, st := p.rows.of(c.call.lambda), &c.call.step
	s.cut(&c.cuts[0], lambda, p.rows.of(st.ds), st.primal, p.order)
	s.cut(&c.cuts[1], lambda, p.rows.of(st.dz), st.dual, p.order)
}

// cut raises the number of cuts to the least after which lambda + step direction is positive definite.
func (s *matrixScratch) cut(cuts *atomic.Int64, lambda, direction []float64, step float64, k int) {
	inside := func(n int64) bool { return n >= mostCuts || s.factor(s.a, lambda, direction, 1, shorten(step, n), k) }
	tooFew := cuts.Load()
	if inside(tooFew) {
		return
	}
	stride := int64(cutsPerHalving / 8)
	for ; !inside(tooFew + stride); stride *= 2 {
		tooFew += stride
	}
	for stride /= 2; stride > 0; stride /= 2 {
		if !inside(tooFew + stride) {
			tooFew += stride
		}
	}
	for seen := cuts.Load(); seen <= tooFew && !cuts.CompareAndSwap(seen, tooFew+1); {
		seen = cuts.Load()
	}
}

// product sets out = weight u o v, all being packed.
func (s *matrixScratch) product(out, u, v []float64, weight float64, k int) {
	lanes.Unpack(s.a, u, k)
	lanes.Unpack(s.b, v, k)
	clear(out)
	lanes.AddPacked(out, s.a, s.b, k, k)
	lanes.AddPacked(out, s.b, s.a, k, k)
	lanes.Scale(out, out, weight/2)
}

func (c *matrixCones) correctPack(p *matrixPack, s *matrixScratch) {
	v := p.rows.of(c.call.out)
	s.product(v, p.rows.of(c.call.step.ds), p.rows.of(c.call.step.dz), c.call.weight, p.order)
	p.addIdentity(c.call.out, c.call.target)
	lanes.Times(v, v, p.rows.of(c.quotient))
	lanes.Combine(v, v, p.rows.of(c.call.lambda), 1, -1)
}

func (c *matrixCones) centerPack(p *matrixPack, s *matrixScratch) {
	lambda, st, v, trial := p.rows.of(c.call.lambda), &c.call.step, p.rows.of(c.call.out), p.rows.of(c.buffer)
	lanes.Combine(v, lambda, p.rows.of(st.ds), 1, st.primal)
	lanes.Combine(trial, lambda, p.rows.of(st.dz), 1, st.dual)
	s.product(trial, v, trial, 1, p.order)
	if s.clip(p, c.call.out, trial, c.call.low, c.call.high) {
		lanes.Times(v, v, p.rows.of(c.quotient))
	}
}

// clip sets the pack's part of out to the change that moves the eigenvalues of m into [low, high], lowering none by
// more than high. If none is below low, it sets 0 and reports false. It finds the eigenvalues from the singular values
// of the Cholesky factor of m, shifted until it has one.
func (s *matrixScratch) clip(p *matrixPack, out, m []float64, low, high float64) bool {
	k, v := p.order, p.rows.of(out)
	clear(v)
	p.addIdentity(out, 1)
	shift, step := -low, 4*low
	for ; step > 0 && step < math.MaxFloat64 && !s.factor(s.a, m, v, 1, shift, k); step *= 4 {
		shift += step
	}
	clear(v)
	if shift == -low || !(step < math.MaxFloat64) {
		return false
	}
	// The rows of the rotated adjoint are the conjugated eigenvectors, each times the root of its eigenvalue.
	lanes.Adjoint(s.b, s.a, k)
	roots := s.diagonalize(s.b, s.a, k, roughError)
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
	return true
}
