package main

import (
	"fmt"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// This file holds the arithmetic of the cones of dimension d: the half line if d is 1, else s0 >= |s1|. The fields of
// lanes.Cone say what each kernel does.
//
// With J = diag(1, -I), det v = v'Jv, and the Jordan product u o v = (u'v, u0 v1 + v0 u1), the Nesterov-Todd scaling of
// s and z is the symmetric matrix W with W z = s/W = lambda (Vandenberghe, "The CVXOPT linear and quadratic cone program
// solvers", 2010):
//
//	S = s/sqrt(det s)    Z = z/sqrt(det z)    gamma = sqrt((1 + S'Z)/2)    w = (S + JZ)/(2 gamma)
//	1/W = [w0, -w1'; -w1, I + w1 w1'/(1 + w0)]/eta                         eta = (det s/det z)^(1/4)
//
// A pack's scaling holds, for d = 1, 1/W and 1/lambda. Otherwise it holds w and then the rows named below.

const (
	inverseEta    = iota // 1/eta
	inverseW0            // 1/(1 + w0)
	inverseNorm          // 1/sqrt(det lambda)
	inverseLambda        // 1/lambda0
	inverseUnit          // 1/(1 + lambda0/sqrt(det lambda))
	scalingExtras
)

func scalingRows(d int) int {
	if d == 1 {
		return 2
	}
	return d + scalingExtras
}

// coneKernel is a kernel for one dimension.
type coneKernel struct {
	*streamKernel
	d       int
	scaling pointer
}

func coneKernels() (kernels []*kernel) {
	for _, d := range []int{1, 3, 4} {
		for _, c := range []struct {
			name  string
			write func(coneKernel) *kernel
		}{
			{"scale", scale}, {"divide", divide}, {"residual", residual}, {"gram", gram}, {"condense", condense},
			{"expand", expand}, {"reach", reach}, {"correct", correct}, {"center", center}, {"move", move},
		} {
			k := coneKernel{streamKernel: newStreamKernel(fmt.Sprint(c.name, d), fmt.Sprintf("is that kernel of the Cone of dimension %d", d)), d: d}
			k.scaling = k.stream("scaling", scalingRows(d))
			kernels = append(kernels, c.write(k))
		}
	}
	return append(kernels, depth(1), depth(3), depth(4))
}

func (k coneKernel) cones(name string) pointer { return k.stream(name, k.d) }
func (k coneKernel) get(p place) rows          { return load(p, k.d) }
func (k coneKernel) extra(row int) memory      { return k.scaling.Row(k.d + row) }

func rootDeterminant(v rows) vector { return v[0].Times(v[0]).Minus(v[1:].dot(v[1:])).Sqrt() }

// setScaling stores the scaling of s and z, and lambda. It returns a number that is finite and positive only if both lie
// inside the cone.
func (k coneKernel) setScaling(lambda place, s, z rows) vector {
	if k.d == 1 {
		l := s[0].Sqrt().Times(z[0].Sqrt())
		inverse := l.Inverse()
		lambda.Row(0).Store(l)
		rows{z[0].Times(inverse), inverse}.store(k.scaling)
		return inverse.Times(inverse)
	}
	one, half := k.Number(1), k.Number(0.5)
	sNorm, zNorm := rootDeterminant(s), rootDeterminant(z)
	norm := sNorm.Times(zNorm).Sqrt()
	inverse := norm.Inverse()
	squared := inverse.Times(inverse)
	k.extra(inverseEta).Store(zNorm.Times(inverse))
	k.extra(inverseNorm).Store(inverse)
	s, z = s.times(zNorm.Times(squared)), z.times(sNorm.Times(squared))
	gamma := half.PlusTimes(half, s.dot(z)).Sqrt()
	factor := half.Over(gamma)
	w0 := s[0].Plus(z[0]).Times(factor)
	join(w0, s[1:].minus(z[1:]).times(factor)).store(k.scaling)
	k.extra(inverseW0).Store(one.Plus(w0).Inverse())
	k.extra(inverseLambda).Store(inverse.Times(factor.Plus(factor)))
	k.extra(inverseUnit).Store(one.Plus(gamma).Inverse())
	a, b := gamma.Plus(z[0]), gamma.Plus(s[0])
	join(gamma.Times(norm), s[1:].times(a).plusTimes(b, z[1:]).times(norm.Over(a.Plus(b)))).store(lambda)
	// The square root makes the result NaN for a point in the negative of the cone.
	return squared.Times(gamma).PlusTimes(k.Number(0), s[0].AtMost(z[0]).Sqrt())
}

// overW returns v/W.
func (k coneKernel) overW(v rows) rows {
	w := k.get(k.scaling)
	if k.d == 1 {
		return v.times(w[0])
	}
	inner := w[1:].dot(v[1:])
	head := w[0].Times(v[0]).Minus(inner)
	tail := v[1:].minusTimes(v[0].MinusTimes(inner, k.extra(inverseW0).Load()), w[1:])
	return join(head, tail).times(k.extra(inverseEta).Load())
}

// limit returns the reciprocal of the longest step from lambda along v, by mapping lambda to the identity.
func (k coneKernel) limit(lambda place, v rows) vector {
	if k.d == 1 {
		return k.Number(0).MinusTimes(v[0], k.scaling.Row(1).Load())
	}
	inverse := k.extra(inverseNorm).Load()
	unit := k.get(lambda).times(inverse)
	head := unit[0].Times(v[0]).Minus(unit[1:].dot(v[1:]))
	tail := v[1:].minusTimes(head.Plus(v[0]).Times(k.extra(inverseUnit).Load()), unit[1:])
	return tail.dot(tail).Sqrt().Minus(head).Times(inverse)
}

func jordanProduct(u, v rows) rows { return join(u.dot(v), u[1:].times(v[0]).plusTimes(u[0], v[1:])) }

// jordanQuotient returns the u with lambda o u = v.
func (k coneKernel) jordanQuotient(v, lambda rows) rows {
	if k.d == 1 {
		return v.times(k.scaling.Row(1).Load())
	}
	inverse := k.extra(inverseNorm).Load()
	head := lambda[0].Times(v[0]).Minus(lambda[1:].dot(v[1:])).Times(inverse).Times(inverse)
	return join(head, v[1:].minusTimes(head, lambda[1:]).times(k.extra(inverseLambda).Load()))
}

func scale(k coneKernel) *kernel {
	lambda, s, z, spread := k.cones("lambda"), k.cones("s"), k.cones("z"), k.Accumulator("spread", simd.Sum)
	return k.eachPack(func() { spread.Add(k.setScaling(lambda, k.get(s), k.get(z))) })
}

func divide(k coneKernel) *kernel {
	out, v := k.cones("out"), k.cones("v")
	return k.eachPack(func() { k.overW(k.get(v)).store(out) })
}

func residual(k coneKernel) *kernel {
	e, fs, scaledF, u, h, s, zs := k.point("e"), k.cones("f"), k.cones("scaledF"), k.point("u"), k.cones("h"), k.cones("s"), k.cones("z")
	m, take := k.pattern(k.d), measurer(k.streamKernel)
	return k.eachPack(func() {
		f, z := k.get(h).minus(k.get(s)), k.get(zs)
		m.eachColumn(func() {
			m.multiply(f, u)
			m.transpose(e, z)
		})
		for r := range f {
			take(f[r], z[r])
		}
		f.store(fs)
		k.overW(f).store(scaledF)
	})
}

func depth(d int) *kernel {
	k := newStreamKernel(fmt.Sprint("depth", d), fmt.Sprintf("is that kernel of the Cone of dimension %d", d))
	h, out, floor, u := k.stream("h", d), k.stream("out", 1), k.stream("floor", 1), k.point("u")
	m, lack := k.patternOf(1, "len(h)/Width"), k.Accumulator("lack", simd.Largest)
	return k.eachPack(func() {
		s := load(h, d)
		for r := range s {
			m.eachColumn(func() { m.multiply(s[r:r+1], u) })
		}
		least := s[0]
		if d > 1 {
			least = least.Minus(s[1:].dot(s[1:]).Sqrt())
		}
		out.Row(0).Store(least)
		lack.Add(value(floor).Minus(least))
	})
}

func gram(k coneKernel) *kernel {
	matrix, room := k.point("matrix"), k.Rows("room", "float64", "MaxWidth*4*Width")
	offsets, m := k.indices("offsets"), k.pattern(k.d)
	return k.eachPack(func() {
		end := room.Copy()
		m.eachColumn(func() {
			column, earlier := k.overW(k.get(m.values)), room.Copy()
			column.store(end)
			end.Skip(k.d)
			k.Do(func() {
				offsets.add(matrix, column.dotAt(earlier))
				offsets.next()
				earlier.Skip(k.d)
			}, earlier.Compare(simd.Less, end.Int))
		})
	})
}

func condense(k coneKernel) *kernel {
	x, t, scaledF, a, b, m := k.point("x"), k.cones("t"), k.cones("scaledF"), k.Scalar("a"), k.Scalar("b"), k.pattern(k.d)
	return k.eachPack(func() {
		v := k.get(t).times(a)
		v.addProductAt(b, scaledF)
		v = k.overW(v)
		m.eachColumn(func() { m.transpose(x, v) })
	})
}

func expand(k coneKernel) *kernel {
	dss, dzs, dx, t, scaledF, lambda := k.cones("ds"), k.cones("dz"), k.point("dx"), k.cones("t"), k.cones("scaledF"), k.cones("lambda")
	a, weight, m := k.Scalar("a"), k.Scalar("weight"), k.pattern(k.d)
	primal, dual := k.Accumulator("primal", simd.Largest), k.Accumulator("dual", simd.Largest)
	return k.eachPack(func() {
		ds := zeros(k.kernel, k.d)
		m.eachColumn(func() { m.multiply(ds, dx) })
		ds = k.overW(ds)
		ds.addProductAt(weight, scaledF)
		ds.store(dss)
		dz := k.get(t).times(a).minus(ds)
		dz.store(dzs)
		primal.Add(k.limit(lambda, ds))
		dual.Add(k.limit(lambda, dz))
	})
}

func reach(k coneKernel) *kernel {
	lambda, ds, dz := k.cones("lambda"), k.cones("ds"), k.cones("dz")
	primal, dual := k.Accumulator("primal", simd.Largest), k.Accumulator("dual", simd.Largest)
	return k.eachPack(func() {
		primal.Add(k.limit(lambda, k.get(ds)))
		dual.Add(k.limit(lambda, k.get(dz)))
	})
}

func correct(k coneKernel) *kernel {
	out, lambdas, ds, dz, mu, weight := k.cones("out"), k.cones("lambda"), k.cones("ds"), k.cones("dz"), k.Scalar("mu"), k.Scalar("weight")
	return k.eachPack(func() {
		product := jordanProduct(k.get(ds), k.get(dz)).times(weight)
		product[0] = product[0].Plus(mu)
		lambda := k.get(lambdas)
		k.jordanQuotient(product, lambda).minus(lambda).store(out)
	})
}

func center(k coneKernel) *kernel {
	out, lambda, ds, dz := k.cones("out"), k.cones("lambda"), k.cones("ds"), k.cones("dz")
	primal, dual, mu := k.Scalar("primal"), k.Scalar("dual"), k.Scalar("mu")
	return k.eachPack(func() {
		s, z := k.get(lambda), k.get(lambda)
		s.addProductAt(primal, ds)
		z.addProductAt(dual, dz)
		k.jordanQuotient(k.pullTo(mu, jordanProduct(s, z)), k.get(lambda)).plus(k.get(out)).store(out)
	})
}

// pullTo returns the change that moves the eigenvalues of a product to mu, lowering none by more than mu.
func (k coneKernel) pullTo(mu vector, product rows) rows {
	pull := func(eigenvalue vector) vector { return mu.Minus(eigenvalue.AtMost(mu.Plus(mu))) }
	if k.d == 1 {
		return rows{pull(product[0])}
	}
	const tiny = 1e-290 // keeps the direction of a product on the axis defined
	norm, half := product[1:].dot(product[1:]).Plus(k.Number(tiny)).Sqrt(), k.Number(0.5)
	up, down := pull(product[0].Plus(norm)), pull(product[0].Minus(norm))
	return join(up.Plus(down).Times(half), product[1:].times(up.Minus(down).Times(half).Over(norm)))
}

func move(k coneKernel) *kernel {
	lambda, ss, zs, dzs, f, h, dx := k.cones("lambda"), k.cones("s"), k.cones("z"), k.cones("dz"), k.cones("f"), k.cones("h"), k.point("dx")
	weight, tau, primal, dual, factor := k.Scalar("weight"), k.Scalar("tau"), k.Scalar("primal"), k.Scalar("dual"), k.Scalar("factor")
	m, spread := k.pattern(k.d), k.Accumulator("spread", simd.Sum)
	return k.eachPack(func() {
		ds := k.get(f).times(weight)
		ds.addProductAt(tau, h)
		m.eachColumn(func() { m.multiply(ds, dx) })
		s := k.get(ss).plusTimes(primal, ds).times(factor)
		s.store(ss)
		dz := k.overW(k.get(dzs))
		dz.store(dzs)
		z := k.get(zs).plusTimes(dual, dz).times(factor)
		z.store(zs)
		spread.Add(k.setScaling(lambda, s, z))
	})
}
