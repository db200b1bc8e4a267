package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

// vectorKernels returns the kernels on plain vectors and on sparse matrices.
func vectorKernels() []*kernel {
	return []*kernel{multiple(), combine(), combine3(), blend(), times(), dot(), products(), largest(), residuals(), costs(), multiply(), transpose(), symmetric()}
}

func value(p pointer) vector { return p.Row(0).Load() }

func multiple() *kernel {
	k := newStreamKernel("Scale", "sets out = a x")
	out, x, a := k.stream("out", 1), k.stream("x", 1), k.Scalar("a")
	return k.eachPack(func() { out.Row(0).Store(a.Times(value(x))) })
}

func combine() *kernel {
	k := newStreamKernel("Combine", "sets out = a x + b y")
	out, x, y, a, b := k.stream("out", 1), k.stream("x", 1), k.stream("y", 1), k.Scalar("a"), k.Scalar("b")
	return k.eachPack(func() { out.Row(0).Store(a.Times(value(x)).PlusTimes(b, value(y))) })
}

func combine3() *kernel {
	k := newStreamKernel("Combine3", "sets out = a x + b y + c z")
	out, x, y, z := k.stream("out", 1), k.stream("x", 1), k.stream("y", 1), k.stream("z", 1)
	a, b, c := k.Scalar("a"), k.Scalar("b"), k.Scalar("c")
	return k.eachPack(func() { out.Row(0).Store(a.Times(value(x)).PlusTimes(b, value(y)).PlusTimes(c, value(z))) })
}

func blend() *kernel {
	k := newStreamKernel("Blend", "adds a x to out where mask is 1, and b x where it is 0")
	out, x, masks, a, b := k.stream("out", 1), k.stream("x", 1), k.stream("mask", 1), k.Scalar("a"), k.Scalar("b")
	return k.eachPack(func() {
		mask := value(masks)
		out.Row(0).Store(value(out).PlusTimes(b.MinusTimes(b, mask).PlusTimes(a, mask), value(x)))
	})
}

func times() *kernel {
	k := newStreamKernel("Times", "sets out to the products of the entries of x and y")
	out, x, y := k.stream("out", 1), k.stream("x", 1), k.stream("y", 1)
	return k.eachPack(func() { out.Row(0).Store(value(x).Times(value(y))) })
}

func dot() *kernel {
	k := newStreamKernel("Dot", "returns x'y")
	x, y, xy := k.stream("x", 1), k.stream("y", 1), k.Accumulator("xy", simd.Sum)
	return k.eachPack(func() { xy.Add(value(x).Times(value(y))) })
}

func products() *kernel {
	k := newStreamKernel("Products", "returns x'y, x'z and y'z")
	xs, ys, zs := k.stream("x", 1), k.stream("y", 1), k.stream("z", 1)
	xy, xz, yz := k.Accumulator("xy", simd.Sum), k.Accumulator("xz", simd.Sum), k.Accumulator("yz", simd.Sum)
	return k.eachPack(func() {
		x, y, z := value(xs), value(ys), value(zs)
		xy.Add(x.Times(y))
		xz.Add(x.Times(z))
		yz.Add(y.Times(z))
	})
}

// measurer declares the results of Measure, and returns the function that takes in one more row.
func measurer(k *streamKernel) func(r, x vector) {
	return takeResidual(k.Accumulator("largest", simd.Largest), k.Accumulator("effect", simd.Sum), k.Accumulator("inner", simd.Sum))
}

func takeResidual(largest, effect, inner simd.Accumulator) func(r, x vector) {
	return func(r, x vector) {
		product := r.Times(x)
		largest.Add(r.Abs())
		effect.Add(product.Abs())
		inner.Add(product)
	}
}

func largest() *kernel {
	k := newStreamKernel("Measure", "returns the largest |r|, the sum of |r x|, and r'x")
	r, x, take := k.stream("r", 1), k.stream("x", 1), measurer(k)
	return k.eachPack(func() { take(value(r), value(x)) })
}

func residuals() *kernel {
	k := newStreamKernel("MeasureApart", "returns the largest |weight r| and r'x where mask is 1, and Measure where it is 0")
	rs, xs, mask, weight := k.stream("r", 1), k.stream("x", 1), k.stream("mask", 1), k.stream("weight", 1)
	largestIn, innerIn, take := k.Accumulator("largestIn", simd.Largest), k.Accumulator("innerIn", simd.Sum), measurer(k)
	return k.eachPack(func() {
		r, x := value(rs), value(xs)
		inside := r.Times(value(mask))
		largestIn.Add(inside.Times(value(weight)).Abs())
		innerIn.Add(inside.Times(x))
		take(r.Minus(inside), x)
	})
}

// exposureOf returns |max r (u - x)| over u in [low, high].
func exposureOf(r, x vector, low, high pointer) vector {
	return value(low).Minus(x).Times(r).AtLeast(value(high).Minus(x).Times(r)).Abs()
}

func costs() *kernel {
	k := newStreamKernel("Costs", "sums, where mask is 1, |max r (u - x)| over u in [low, high], |c x| and c x")
	rs, xs, masks := k.stream("r", 1), k.stream("x", 1), k.stream("mask", 1)
	low, high, c := k.stream("low", 1), k.stream("high", 1), k.stream("c", 1)
	exposure, terms, inner := k.Accumulator("exposure", simd.Sum), k.Accumulator("terms", simd.Sum), k.Accumulator("inner", simd.Sum)
	return k.eachPack(func() {
		x, mask := value(xs), value(masks)
		r, product := mask.Times(value(rs)), mask.Times(value(c)).Times(x)
		exposure.Add(exposureOf(r, x, low, high))
		terms.Add(product.Abs())
		inner.Add(product)
	})
}

func multiply() *kernel {
	k := newStreamKernel("multiply", "is Pattern.Multiply")
	out, base, a, x, m := k.stream("out", 1), k.stream("base", 1), k.Scalar("a"), k.Slice("x", "float64", ""), k.pattern(1)
	return k.eachPack(func() {
		sum := load(base, 1).times(a)
		m.eachColumn(func() { m.multiply(sum, x) })
		sum.store(out)
	})
}

func transpose() *kernel {
	k := newStreamKernel("transpose", "is Pattern.Transpose")
	x, in, m := k.Slice("x", "float64", ""), k.stream("in", 1), k.pattern(1)
	return k.eachPack(func() {
		v := load(in, 1)
		m.eachColumn(func() { m.transpose(x, v) })
	})
}

func symmetric() *kernel {
	k := newStreamKernel("symmetric", "is Pattern.AddSymmetric")
	out, x, own := k.point("out"), k.point("x"), k.indices("own")
	m := k.patternOf(1, "len(own)/Width")
	k.CountDown(k.Len(own.pointer).Half().Half(), func() {
		y, sum := rows{own.gather(x)}, zeros(k.kernel, 1)
		m.eachColumn(func() {
			m.multiply(sum, x)
			m.transpose(out, y)
		})
		own.add(out, sum[0])
		own.next()
	})
	return k.kernel
}
