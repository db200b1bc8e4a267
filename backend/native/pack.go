package native

import (
	"math"
	"sync/atomic"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// This file holds the arithmetic of a pack of Hermitian semidefinite cones, with U o V = (UV + VU)/2. The methods that take
// the cones do their part of the operations of the same names in cones.go.
//
// The Nesterov-Todd scaling is a congruence R with R S R^H = R^-H Z R^-1 = Lambda, a diagonal matrix. From Cholesky
// factors S = Ls Ls^H and Z = Lz Lz^H, and a unitary Q that makes the rows of Q Lz^H Ls orthogonal, Lambda holds the
// norms of those rows and R = Lambda^(-1/2) Q Lz^H (Todd, Toh and Tutuncu, "On the Nesterov-Todd direction in semidefinite
// programming", 1998).
//
// After a step the same is done to the scaled S and Z, and the new congruence multiplies the old. Those matrices are
// well conditioned, so eigenvalues of S and Z far below the rounding of their entries stay accurate.

const (
	maxSweeps     = 30    // Jacobi's method converges quadratically, and takes under 10 unless it meets a NaN
	fullPrecision = 1e-22 // a squared cosine that one more sweep would take to rounding
)

// own returns the pack's rows of a cone vector.
func (p *packWork) own(v []float64) []float64 { return p.rows.of(v) }

// multiply sets out = a base + Nx.
func (p *packWork) multiply(out, base []float64, a float64, x []float64) {
	p.pattern.Multiply(out, base, a, p.values.of(p.all.values), x)
}

// congruence sets out = weight base + R V R^H, all being packed, for the pack's R among the given ones.
func (p *packWork) congruence(out, base []float64, weight float64, rs, v []float64) {
	k, r := p.order, p.matrix.of(rs)
	lanes.Unpack(k, p.a, v, v, 1, 0)
	lanes.Product(k, p.b, r, p.a)
	lanes.PackProduct(k, out, base, p.b, r, weight, 1)
}

// factor sets out to the Cholesky factor of a u + b v, both being packed, and reports whether it exists.
func (p *packWork) factor(out, u, v []float64, a, b float64) bool {
	lanes.Unpack(p.order, out, u, v, a, b)
	return lanes.Cholesky(p.order, out)
}

// product sets out = weight base + factor u o v, all being packed.
func (p *packWork) product(out, base []float64, weight float64, u, v []float64, factor float64) {
	k := p.order
	lanes.Unpack(k, p.a, u, u, 1, 0)
	lanes.Unpack(k, p.b, v, v, 1, 0)
	lanes.PackProduct(k, out, base, p.a, p.b, weight, factor/2)
	lanes.PackProduct(k, out, out, p.b, p.a, 1, factor/2)
}

func (p *packWork) measure(c *cones) {
	f := p.own(c.f)
	lanes.Combine(f, p.own(c.h), p.own(c.s), 1, -1)
	p.multiply(f, f, 1, c.op.in)
	p.congruence(p.own(c.scaledF), f, 0, p.all.r, f)
}

// condense leaves its rows in the buffer, for the transpose.
func (p *packWork) condense(c *cones) {
	lanes.Combine(p.packed, p.own(c.op.target.v), p.own(c.scaledF), c.op.target.factor, c.op.b)
	p.congruence(p.own(p.all.buffer), p.packed, 0, p.all.adjoint, p.packed)
}

func (p *packWork) expand(c *cones) {
	d, t := &c.op.direction, c.op.target
	p.multiply(p.packed, p.own(c.h), 0, d.u)
	p.congruence(p.own(d.s), p.own(c.scaledF), d.weight, p.all.r, p.packed)
	lanes.Combine(p.own(d.z), p.own(t.v), p.own(d.s), t.factor, -1)
	if c.op.a > 0 {
		p.reach(c)
	}
}

func (p *packWork) reach(c *cones) {
	p.cut(&p.all.cuts[0], p.own(c.lambda), p.own(c.op.direction.s), c.op.a)
	p.cut(&p.all.cuts[1], p.own(c.lambda), p.own(c.op.direction.z), c.op.a)
}

// cut raises the number of cuts to the least after which lambda + step direction is positive definite, by bisection.
func (p *packWork) cut(cuts *atomic.Int64, lambda, direction []float64, step float64) {
	inside := func(n int64) bool { return n >= mostCuts || p.factor(p.a, lambda, direction, 1, shorten(step, n)) }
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
	raise(cuts, tooFew+1)
}

func (p *packWork) correct(c *cones) {
	out, d := p.own(c.op.out), &c.op.direction
	p.product(out, p.own(c.identity), c.op.a, p.own(d.s), p.own(d.z), c.op.b)
	lanes.Times(out, out, p.own(p.all.quotient))
	lanes.Combine(out, out, p.own(c.lambda), 1, -1)
}

func (p *packWork) center(c *cones) {
	lambda, d, out, v := p.own(c.lambda), &c.op.direction, p.own(c.op.out), p.own(p.all.buffer)
	lanes.Combine(p.packed, lambda, p.own(d.s), 1, c.op.step.primal)
	lanes.Combine(v, lambda, p.own(d.z), 1, c.op.step.dual)
	p.product(v, lambda, 0, p.packed, v, 1)
	if p.clip(v, 0, p.own(c.identity), c.op.a, c.op.b, guideError) {
		lanes.Times(v, v, p.own(p.all.quotient))
		lanes.Combine(out, out, v, 1, 1)
	}
}

func (p *packWork) enter(c *cones) {
	p.clip(p.own(c.s), 1, p.own(c.identity), c.op.a, math.Inf(1), roughError)
}

// clip sets v to weight v plus the change that moves its eigenvalues into [low, high], lowering none by more than high. If none
// is below low, it leaves v and reports false. It finds the eigenvalues from the singular values of the Cholesky factor of v,
// shifted until it has one.
func (p *packWork) clip(v []float64, weight float64, identity []float64, low, high, precision float64) bool {
	shift, step := -low, 4*low
	for ; step > 0 && step < math.MaxFloat64 && !p.factor(p.a, v, identity, 1, shift); step *= 4 {
		shift += step
	}
	if shift == -low || !(step < math.MaxFloat64) {
		return false
	}
	// The rows of the rotated adjoint are the conjugated eigenvectors, each times the root of its eigenvalue.
	k := p.order
	lanes.Adjoint(k, p.b, p.a)
	p.diagonalize(p.b, nil, precision)
	lanes.Adjoint(k, p.c, p.b)
	lanes.Clip(k, p.b, p.norms, shift, low, high)
	lanes.Adjoint(k, p.d, p.b)
	lanes.PackProduct(k, v, v, p.c, p.d, weight, 1)
	return true
}

// diagonalize rotates the rows of a until they are orthogonal, and those of b alike, and sets their squared norms. The
// error that a sweep leaves is about the largest squared cosine that it met.
func (p *packWork) diagonalize(a, b []float64, precision float64) {
	for range maxSweeps {
		if !(lanes.Sweep(p.order, a, b, p.norms) > precision) {
			return
		}
	}
}

func (p *packWork) unscale(c *cones) {
	p.congruence(p.own(c.op.out), p.own(c.op.in), 0, p.all.adjoint, p.own(c.op.in))
}

func (p *packWork) move(c *cones) {
	d, by, s, z, change := &c.op.direction, c.op.step, p.own(c.s), p.own(c.z), p.packed
	lanes.Combine(change, p.own(c.f), p.own(c.h), d.weight, d.tau)
	p.multiply(change, change, 1, d.u)
	lanes.Combine(s, s, change, by.factor, by.factor*by.primal)
	p.congruence(change, change, 0, p.all.adjoint, p.own(d.z))
	lanes.Combine(z, z, change, by.factor, by.factor*by.dual)
	p.rescale(p.own(c.lambda), p.own(d.s), p.own(d.z), by)
	copy(p.own(d.z), change)
}

// scale is a step from 0, under the identity as the scaling.
func (p *packWork) scale(c *cones) {
	lanes.Unpack(p.order, p.matrix.of(p.all.adjoint), p.own(c.identity), p.own(c.identity), 1, 0)
	clear(p.own(c.lambda))
	p.rescale(p.own(c.lambda), p.own(c.s), p.own(c.z), step{primal: 1, dual: 1, factor: 1, precision: fullPrecision})
}

func (p *packWork) rescale(lambda, ds, dz []float64, by step) {
	k, r, adjoint := p.order, p.matrix.of(p.all.r), p.matrix.of(p.all.adjoint)
	if !p.factor(p.a, lambda, ds, by.factor, by.factor*by.primal) || !p.factor(p.b, lambda, dz, by.factor, by.factor*by.dual) {
		p.all.outside.Store(true)
		return
	}
	lanes.Adjoint(k, p.c, p.a)
	lanes.Adjoint(k, p.d, p.b)
	lanes.Product(k, p.a, p.d, p.c)
	lanes.Product(k, r, p.d, adjoint)
	p.diagonalize(p.a, r, by.precision)
	lanes.Normalize(k, lambda, p.own(p.all.quotient), r, p.norms)
	lanes.Adjoint(k, adjoint, r)
	lanes.Product(k, p.a, adjoint, adjoint)
	p.keepMetrics(p.a)
}
