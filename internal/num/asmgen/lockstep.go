package main

import (
	"fmt"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// This file holds an iteration on four like problems, one in each lane, with the arithmetic of cones.go. Package lockstep
// says what each kernel does.

func newLockstepKernel(name, doc string) *streamKernel {
	k := newStreamKernel(name, doc)
	k.lockstep = true
	return k
}

// each declares a number for each lane.
func (k *streamKernel) each(name string) vector { return value(k.Rows(name, "float64", "Width")) }

// lockstepCone is a kernel on the cones of one dimension. A cone's work is its scaling, lambda, f and t.
type lockstepCone struct {
	coneKernel
	lambda, f, t memory
}

// iterate declares the cones' s, z and ds.
func (k lockstepCone) iterate() (s, z, ds memory) {
	p := k.stream("iterate", 3*k.d)
	return p.Row(0), p.Row(k.d), p.Row(2 * k.d)
}

func lockstepKernels() []*kernel {
	kernels := []*kernel{lockstepRows("equations", true), lockstepRows("quadratic", false), lockstepMove(), lockstepBlend(), lockstepSums(), lockstepCosts()}
	for _, d := range []int{1, 3, 4} {
		for _, c := range []struct {
			name  string
			write func(lockstepCone) *kernel
		}{
			{"enter", lockstepCone.enter}, {"advance", lockstepCone.advance}, {"gram", func(k lockstepCone) *kernel { return gram(k.coneKernel) }},
			{"predict", lockstepCone.predict}, {"correct", lockstepCone.correct}, {"center", lockstepCone.center}, {"expand", lockstepCone.expand},
		} {
			k := coneKernel{streamKernel: newLockstepKernel(fmt.Sprint(c.name, d), fmt.Sprintf("is that method of Cones of dimension %d", d)), d: d}
			k.scaling = k.stream("work", scalingRows(d)+3*d)
			lambda := k.scaling.Row(scalingRows(d))
			kernels = append(kernels, c.write(lockstepCone{k, lambda, lambda.Row(d), lambda.Row(2 * d)}))
		}
	}
	return kernels
}

func (k lockstepCone) enter() *kernel {
	s, _, _ := k.iterate()
	u, m := k.point("u"), k.pattern(k.d)
	return k.eachPack(func() {
		f := k.get(k.f).minus(k.get(s))
		m.eachColumn(func() { m.multiply(f, u) })
		f.store(k.f)
	})
}

func (k lockstepCone) advance() *kernel {
	ss, zs, ds := k.iterate()
	e, side, primal, dual, m := k.point("e"), k.point("side"), k.each("primal"), k.each("dual"), k.pattern(k.d)
	gap, take := k.PerLane("gap", simd.Sum), laneMeasurer(k.streamKernel)
	return k.eachPack(func() {
		s, z, f := k.get(ss), k.get(zs), k.get(k.f)
		s.addProductAt(primal, ds)
		z.addProductAt(dual, k.t)
		f = f.minusTimes(primal, f)
		s.store(ss)
		z.store(zs)
		f.store(k.f)
		for r := range f {
			take(f[r], z[r])
		}
		k.setScaling(k.lambda, s, z)
		lambda := k.get(k.lambda)
		gap.AddDot(lambda, lambda)
		v := k.overW(k.overW(k.get(k.f)).plus(lambda))
		z = k.get(zs)
		m.eachColumn(func() {
			m.transpose(e, z)
			m.transpose(side, v)
		})
	})
}

// direction returns the unscaled ds for dx.
func (k lockstepCone) direction(m pattern, dx pointer) rows {
	ds := k.get(k.f)
	m.eachColumn(func() { m.multiply(ds, dx) })
	return ds
}

// limiter declares the reciprocals of the longest steps, and returns the function that takes in a scaled ds and dz.
func (k lockstepCone) limiter() func(ds, dz rows) {
	primal, dual := k.PerLane("primal", simd.Largest), k.PerLane("dual", simd.Largest)
	return func(ds, dz rows) {
		primal.Add(k.limit(k.lambda, ds))
		dual.Add(k.limit(k.lambda, dz))
	}
}

func (k lockstepCone) predict() *kernel {
	dx, m, limit := k.point("dx"), k.pattern(k.d), k.limiter()
	slope, curvature := k.PerLane("slope", simd.Sum), k.PerLane("curvature", simd.Sum)
	return k.eachPack(func() {
		ds, lambda := k.overW(k.direction(m, dx)), k.get(k.lambda)
		slope.AddDot(lambda, ds)
		dz := zeros(k.kernel, k.d).minus(lambda.plus(ds))
		product := jordanProduct(ds, dz)
		product.store(k.t)
		curvature.Add(product[0])
		limit(ds, dz)
	})
}

func (k lockstepCone) correct() *kernel {
	side, mu, weight, m := k.point("side"), k.each("mu"), k.each("weight"), k.pattern(k.d)
	return k.eachPack(func() {
		product, lambda := k.get(k.t).times(weight), k.get(k.lambda)
		product[0] = product[0].Plus(mu)
		change := k.jordanQuotient(product, lambda)
		change.minus(lambda).store(k.t)
		change = k.overW(change)
		m.eachColumn(func() { m.transpose(side, change) })
	})
}

func (k lockstepCone) center() *kernel {
	dx, side, m := k.point("dx"), k.point("side"), k.pattern(k.d)
	primal, dual, mu := k.each("primal"), k.each("dual"), k.each("mu")
	return k.eachPack(func() {
		again := m.copy()
		ds := k.overW(k.direction(m, dx))
		z := k.get(k.lambda).plusTimes(dual, k.get(k.t).minus(ds))
		product := jordanProduct(k.get(k.lambda).plusTimes(primal, ds), z)
		change := k.jordanQuotient(k.pullTo(mu, product), k.get(k.lambda))
		change.plus(k.get(k.t)).store(k.t)
		change = k.overW(change)
		again.eachColumn(func() { again.transpose(side, change) })
	})
}

func (k lockstepCone) expand() *kernel {
	_, _, dss := k.iterate()
	dx, m, limit := k.point("dx"), k.pattern(k.d), k.limiter()
	return k.eachPack(func() {
		ds := k.direction(m, dx)
		ds.store(dss)
		ds = k.overW(ds)
		dz := k.get(k.t).minus(ds)
		k.overW(dz).store(k.t)
		limit(ds, dz)
	})
}

// laneMeasurer is measurer with a result for each lane.
func laneMeasurer(k *streamKernel) func(r, x vector) {
	return takeResidual(k.PerLane("largest", simd.Largest), k.PerLane("worth", simd.Sum), k.PerLane("inner", simd.Sum))
}

func lockstepRows(name string, mirrored bool) *kernel {
	k := newLockstepKernel(name, "serves a method of Matrix")
	own, ownE, e, u, matrix := k.stream("own", 1), k.stream("ownE", 1), k.point("e"), k.point("u"), k.point("matrix")
	offsets, m := k.indices("offsets"), k.pattern(1)
	form := k.PerLane("form", simd.Sum)
	return k.eachPack(func() {
		x, sum := value(own), k.Number(0).Copy()
		m.eachColumn(func() {
			v, column := value(m.values), m.index.At(0).Int()
			if sum.AddProduct(v, u.Index(column).Load()); mirrored {
				e.Index(column).Store(e.Index(column).Load().MinusTimes(v, x))
			}
			matrix.Index(offsets.At(0).Int()).Store(v)
			offsets.next()
		})
		ownE.Row(0).Store(value(ownE).Minus(sum))
		form.Add(sum.Times(x))
	})
}

func lockstepMove() *kernel {
	k := newLockstepKernel("Move", "adds length times du to u, and then sets du to 0 and e to the constant")
	u, du, e, constant, length := k.stream("u", 1), k.stream("du", 1), k.stream("e", 1), k.stream("constant", 1), k.each("length")
	return k.eachPack(func() {
		u.Row(0).Store(value(u).PlusTimes(length, value(du)))
		du.Row(0).Store(k.Number(0))
		e.Row(0).Store(value(constant))
	})
}

func lockstepBlend() *kernel {
	k := newLockstepKernel("AddMultiple", "adds to each lane of out its share of v, which has one lane")
	out, v, share := k.stream("out", 1), k.Slice("v", "float64", "len(out)/Width"), k.each("share")
	return k.eachPack(func() {
		out.Row(0).Store(value(out).PlusTimes(share, v.At(0).Broadcast()))
		v.Advance(1)
	})
}

// finishSide ends the measure of a row of e, and leaves the right side of the predictor in both e and side.
func finishSide(e, side pointer) {
	v := value(e).Minus(value(side))
	e.Row(0).Store(v)
	side.Row(0).Store(v)
}

func lockstepSums() *kernel {
	k := newLockstepKernel("MeasureRows", "takes in the largest |e|, the sum of |e y| and e'y, and then sets e and side to e - side")
	e, side, y, take := k.stream("e", 1), k.stream("side", 1), k.stream("y", 1), laneMeasurer(k)
	return k.eachPack(func() {
		take(value(e), value(y))
		finishSide(e, side)
	})
}

func lockstepCosts() *kernel {
	k := newLockstepKernel("MeasureVariables", "takes in the largest |weight e|, e'x, the sum of |max e (u - x)| over u in [low, high], "+
		"the sum of\n|c x|, and c'x, and then sets e and side to e - side. The weights hold for all lanes")
	e, side, xs, c, low, high := k.stream("e", 1), k.stream("side", 1), k.stream("x", 1), k.stream("c", 1), k.stream("low", 1), k.stream("high", 1)
	weight := k.Slice("weight", "float64", "len(e)/Width")
	largest, inner, exposure := k.PerLane("largest", simd.Largest), k.PerLane("inner", simd.Sum), k.PerLane("exposure", simd.Sum)
	terms, cost := k.PerLane("terms", simd.Sum), k.PerLane("cost", simd.Sum)
	return k.eachPack(func() {
		r, x := value(e), value(xs)
		largest.Add(r.Times(weight.At(0).Broadcast()).Abs())
		inner.Add(r.Times(x))
		exposure.Add(exposureOf(r, x, low, high))
		product := x.Times(value(c))
		terms.Add(product.Abs())
		cost.Add(product)
		finishSide(e, side)
		weight.Advance(1)
	})
}
