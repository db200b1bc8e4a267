package main

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

func hermitianKernels() []*kernel {
	return []*kernel{unpack(), adjoint(), product(), packProduct(), cholesky(), sweep(), normalize(), clip()}
}

func unpack() *kernel {
	k := newMatrixKernel("Unpack", "sets m to the packed matrix a u + b v")
	m, u, v, a, b := k.matrix("m"), k.packed("u"), k.packed("v"), k.Scalar("a"), k.Scalar("b")
	next := func() vector {
		x := a.Times(value(u)).PlusTimes(b, value(v))
		u.Skip(1)
		v.Skip(1)
		return x
	}
	k.eachColumn(func(below integer) {
		number{next(), k.Number(0)}.store(m.At(0))
		down, right := m.Copy(), m.Copy()
		k.Repeat(below, func() {
			down.AdvanceBy(k.stride)
			right.Advance(entrySize)
			x := number{next(), next()}.times(k.Number(1 / math.Sqrt2))
			x.store(down.At(0))
			x.conjugate().store(right.At(0))
		})
		m.AdvanceBy(k.stride)
		m.Advance(entrySize)
	})
	return k.kernel
}

func adjoint() *kernel {
	k := newMatrixKernel("Adjoint", "sets out to the conjugate transpose of m")
	out, m := k.matrix("out"), k.matrix("m")
	k.Repeat(k.order, func() {
		down := m.Copy()
		k.Repeat(k.order, func() {
			loadNumber(down.At(0)).conjugate().store(out.At(0))
			out.Advance(entrySize)
			down.AdvanceBy(k.stride)
		})
		m.Advance(entrySize)
	})
	return k.kernel
}

func product() *kernel {
	k := newMatrixKernel("Product", "sets out = a b^H")
	out, a, b := k.matrix("out"), k.matrix("a"), k.matrix("b")
	k.Repeat(k.order, func() {
		row := b.Copy()
		k.Repeat(k.order, func() {
			k.inner(a, row, k.stride).store(out.At(0))
			out.Advance(entrySize)
			row.AdvanceBy(k.stride)
		})
		a.AdvanceBy(k.stride)
	})
	return k.kernel
}

func packProduct() *kernel {
	k := newMatrixKernel("PackProduct", "sets out = weight v + factor times the packed lower triangle of a b^H. Out may be v")
	out, v, a, b, weight, factor := k.packed("out"), k.packed("v"), k.matrix("a"), k.matrix("b"), k.Scalar("weight"), k.Scalar("factor")
	offDiagonal := factor.Times(k.Number(math.Sqrt2))
	put := func(x, factor vector) {
		out.Row(0).Store(weight.Times(value(v)).PlusTimes(factor, x))
		out.Skip(1)
		v.Skip(1)
	}
	k.eachColumn(func(below integer) {
		put(k.inner(a, b, k.stride).re, factor)
		a.AdvanceBy(k.stride)
		row := a.Copy()
		k.Repeat(below, func() {
			x := k.inner(row, b, k.stride)
			put(x.re, offDiagonal)
			put(x.im, offDiagonal)
			row.AdvanceBy(k.stride)
		})
		b.AdvanceBy(k.stride)
	})
	return k.kernel
}

func cholesky() *kernel {
	k := newMatrixKernel("cholesky", "is Cholesky. It returns the sum of the reciprocals of the diagonal of the factor")
	m, spread, before := k.matrix("m"), k.Accumulator("spread", simd.Sum), k.Constant(0)
	k.eachColumn(func(below integer) {
		pivot := m.Index(before).Load().Minus(k.inner(m, m, before).re).Sqrt()
		m.Index(before).Store(pivot)
		inverse := pivot.Inverse()
		spread.Add(inverse)
		row, right := m.Copy(), m.Plus(before)
		k.Repeat(below, func() {
			row.AdvanceBy(k.stride)
			right.Advance(entrySize)
			sum, x := k.inner(row, m, before), loadNumber(row.Index(before))
			number{x.re.Minus(sum.re), x.im.Minus(sum.im)}.times(inverse).store(row.Index(before))
			number{k.Number(0), k.Number(0)}.store(right.At(0))
		})
		m.AdvanceBy(k.stride)
		before.Add(entrySize)
	})
	return k.kernel
}

// For rows x and y with g = x y^H and d = (|y|^2 - |x|^2)/2, the rotation is x, y = c (x - t g y), c (y + t conj(g) x)
// with t = 1/(d + sign(d) sqrt(d^2 + |g|^2)) and c = 1/sqrt(1 + t^2 |g|^2).
func sweep() *kernel {
	k := newMatrixKernel("Sweep", `is one sweep of the one-sided Jacobi method (Hestenes, 1958): it rotates each pair of rows of a to be orthogonal,
and those of b alike unless b is nil. It leaves the squared norms of the rows of a in norms, and returns the largest squared
cosine that it met between two rows`)
	a, b, norms := k.matrix("a"), k.Rows("b", "float64", "min(len(b), 1)*2*k*k*MatrixWidth"), k.list("norms")
	worst, row, norm := k.Accumulator("worst", simd.Largest), a.Copy(), norms.Copy()
	k.Repeat(k.order, func() {
		norm.Row(0).Store(k.inner(row, row, k.stride).re)
		norm.Skip(1)
		row.AdvanceBy(k.stride)
	})
	// Pairs with one sum of indices share no row, so their rotations overlap in the processor.
	total, end := k.Constant(1), k.order.Scaled(2).Offset(-2)
	k.While(total.Compare(simd.Less, end), func() {
		i, done := total.Offset(-1).Half(), k.NewLabel()
		j := total.Minus(i)
		k.Do(func() {
			first, second := i.Times(k.stride), j.Times(k.stride)
			x, y := a.Plus(first), a.Plus(second)
			g := k.inner(x, y, k.stride)
			c, s := k.rotation(g, norms.Index(i.Scaled(matrixWidth)), norms.Index(j.Scaled(matrixWidth)), worst)
			k.rotate(x, y, c, s)
			k.If(k.Len(b).Is(simd.Greater, 0), func() { k.rotate(b.Plus(first), b.Plus(second), c, s) }, nil)
			i.Add(-1)
			j.Add(1)
			k.JumpIf(i.Is(simd.Less, 0), done)
		}, j.Compare(simd.Less, k.order))
		k.Place(done)
		total.Add(1)
	})
	return k.kernel
}

// rotation returns c and c t g, and updates the squared norms.
func (k matrixKernel) rotation(g number, xNorm, yNorm memory, worst simd.Accumulator) (c vector, s number) {
	const tiny = 0x1p-900 // keeps the rotation of two orthogonal rows of one length defined
	x, y := xNorm.Load(), yNorm.Load()
	square, d := g.re.Times(g.re).PlusTimes(g.im, g.im), y.Minus(x).Times(k.Number(0.5))
	t := d.Plus(square.Plus(k.Number(tiny)).PlusTimes(d, d).Sqrt().TimesSignOf(d)).Inverse()
	moved := t.Times(square)
	c = k.Number(1).PlusTimes(moved, t).Sqrt().Inverse()
	worst.Add(square.Over(x.Times(y)))
	xNorm.Store(x.Minus(moved))
	yNorm.Store(y.Plus(moved))
	return c, g.times(c.Times(t))
}

func (k matrixKernel) rotate(xs, ys pointer, c vector, s number) {
	k.eachEntry(k.stride, func(at integer) {
		x, y := loadNumber(xs.Index(at)), loadNumber(ys.Index(at))
		number{
			c.Times(x.re).MinusTimes(s.re, y.re).PlusTimes(s.im, y.im), c.Times(x.im).MinusTimes(s.re, y.im).MinusTimes(s.im, y.re),
		}.store(xs.Index(at))
		y = y.times(c)
		y.addOuter(x, s)
		y.store(ys.Index(at))
	})
}

func normalize() *kernel {
	k := newMatrixKernel("Normalize", `takes the roots of the norms, which are the eigenvalues of a scaling. It sets the diagonal of the packed matrix
lambda to them, sets quotient to what divides by lambda in the Jordan product, and divides each row of r by the root of its own`)
	lambda, quotient, r, norms := k.packed("lambda"), k.packed("quotient"), k.matrix("r"), k.list("norms")
	norm := norms.Copy()
	k.Repeat(k.order, func() {
		eigenvalue := value(norm).Sqrt()
		norm.Row(0).Store(eigenvalue)
		k.scaleRow(r, eigenvalue.Sqrt().Inverse())
		norm.Skip(1)
		r.AdvanceBy(k.stride)
	})
	k.eachColumn(func(below integer) {
		own := value(norms)
		lambda.Row(0).Store(own)
		quotient.Row(0).Store(own.Inverse())
		lambda.Skip(1)
		quotient.Skip(1)
		norms.Skip(1)
		other := norms.Copy()
		k.Repeat(below, func() {
			q := k.Number(2).Over(own.Plus(value(other)))
			number{q, q}.store(quotient.At(0))
			lambda.Skip(2)
			quotient.Skip(2)
			other.Skip(1)
		})
	})
	return k.kernel
}

func clip() *kernel {
	k := newMatrixKernel("Clip", `takes each squared norm, less the shift, for an eigenvalue. It multiplies that row of m by the change that moves
it into [low, high] but lowers it by no more than high, over the squared norm`)
	m, norms, shift, low, high := k.matrix("m"), k.list("norms"), k.Scalar("shift"), k.Scalar("low"), k.Scalar("high")
	k.Repeat(k.order, func() {
		norm := value(norms)
		eigenvalue := norm.Minus(shift)
		k.scaleRow(m, eigenvalue.AtLeast(low).AtMost(high).Minus(eigenvalue).AtLeast(high.Negated()).Over(norm))
		norms.Skip(1)
		m.AdvanceBy(k.stride)
	})
	return k.kernel
}
