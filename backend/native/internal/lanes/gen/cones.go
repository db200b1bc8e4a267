package main

import "fmt"

// This file holds the arithmetic of the cones of dimension d: the half line if d is 1, else s0 >= |s1|.
//
// With J = diag(1, -I), det v = v'Jv, and the Jordan product u o v = (u'v, u0 v1 + v0 u1), the Nesterov-Todd scaling of
// s and z is the symmetric matrix W with W z = s/W = lambda:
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

func coneKernels(d int) []*kernel {
	named := func(name string) *kernel { return &kernel{name: fmt.Sprint(name, d)} }
	return []*kernel{
		scale(named("scale"), d), divide(named("divide"), d), reach(named("reach"), d),
		correct(named("correct"), d), center(named("center"), d),
	}
}

func rootDeterminant(v vector) *node {
	return v[0].times(v[0]).minus(v[1:].dot(v[1:])).sqrt()
}

func scale(k *kernel, d int) *kernel {
	lambda, scaling := k.stream("lambda", d), k.stream("scaling", scalingRows(d))
	s, z := k.stream("s", d).all(), k.stream("z", d).all()
	if d == 1 {
		l := s[0].sqrt().times(z[0].sqrt())
		inverse := l.inverse()
		lambda.set(0, l)
		scaling.set(0, z[0].times(inverse), inverse)
		k.result("spread", opSum, inverse.times(inverse))
		return k
	}
	one, half := k.number(1), k.number(0.5)
	sNorm, zNorm := rootDeterminant(s), rootDeterminant(z)
	norm := sNorm.times(zNorm).sqrt()
	inverse := norm.inverse()
	squared := inverse.times(inverse)
	scaling.set(d+inverseEta, zNorm.times(inverse))
	scaling.set(d+inverseNorm, inverse)
	s, z = s.times(zNorm.times(squared)), z.times(sNorm.times(squared))
	gamma := half.plusTimes(half, s.dot(z)).sqrt()
	factor := half.over(gamma)
	w0 := s[0].plus(z[0]).times(factor)
	scaling.set(0, w0)
	for i := 1; i < d; i++ {
		scaling.set(i, s[i].minus(z[i]).times(factor))
	}
	scaling.set(d+inverseW0, one.plus(w0).inverse())
	scaling.set(d+inverseLambda, inverse.times(factor.plus(factor)))
	scaling.set(d+inverseUnit, one.plus(gamma).inverse())
	a, b := gamma.plus(z[0]), gamma.plus(s[0])
	lambda.set(0, gamma.times(norm))
	lambda.set(1, s[1:].times(a).plusTimes(b, z[1:]).times(norm.over(a.plus(b)))...)
	// The square roots make the result NaN for a point in the negative of the cone.
	k.result("spread", opSum, squared.times(gamma).plusTimes(k.number(0), s[0].atMost(z[0]).sqrt()))
	return k
}

func divide(k *kernel, d int) *kernel {
	out, scaling, v := k.stream("out", d), k.stream("scaling", scalingRows(d)), k.stream("v", d).all()
	if d == 1 {
		out.set(0, v[0].times(scaling.at(0)))
		return k
	}
	w := scaling.first(d)
	inner := w[1:].dot(v[1:])
	head := w[0].times(v[0]).minus(inner)
	tail := v[1:].minusTimes(v[0].minusTimes(inner, scaling.at(d+inverseW0)), w[1:])
	out.set(0, join(head, tail).times(scaling.at(d+inverseEta))...)
	return k
}

// reach finds the reciprocals of the longest steps from lambda along ds and dz, by mapping lambda to the identity.
func reach(k *kernel, d int) *kernel {
	lambda, scaling := k.stream("lambda", d), k.stream("scaling", scalingRows(d))
	for _, name := range []string{"ds", "dz"} {
		v := k.stream(name, d).all()
		if d == 1 {
			k.result(name+"Limit", opLargest, k.number(0).minusTimes(v[0], scaling.at(1)))
			continue
		}
		inverse := scaling.at(d + inverseNorm)
		unit := lambda.all().times(inverse)
		head := unit[0].times(v[0]).minus(unit[1:].dot(v[1:]))
		tail := v[1:].minusTimes(head.plus(v[0]).times(scaling.at(d+inverseUnit)), unit[1:])
		k.result(name+"Limit", opLargest, tail.dot(tail).sqrt().minus(head).times(inverse))
	}
	return k
}

func jordanProduct(u, v vector) vector {
	return join(u.dot(v), u[1:].times(v[0]).plusTimes(u[0], v[1:]))
}

// jordanQuotient returns the u with lambda o u = v.
func jordanQuotient(v, lambda vector, scaling *stream) vector {
	d := len(v)
	if d == 1 {
		return v.times(scaling.at(1))
	}
	inverse := scaling.at(d + inverseNorm)
	head := lambda[0].times(v[0]).minus(lambda[1:].dot(v[1:])).times(inverse).times(inverse)
	return join(head, v[1:].minusTimes(head, lambda[1:]).times(scaling.at(d+inverseLambda)))
}

func correct(k *kernel, d int) *kernel {
	out, lambdas, scaling := k.stream("out", d), k.stream("lambda", d), k.stream("scaling", scalingRows(d))
	product := jordanProduct(k.stream("ds", d).all(), k.stream("dz", d).all())
	target, weight := k.scalar("target"), k.scalar("weight")
	product = product.times(weight)
	product[0] = product[0].plus(target)
	lambda := lambdas.all()
	out.set(0, jordanQuotient(product, lambda, scaling).each(func(i int, x *node) *node { return x.minus(lambda[i]) })...)
	return k
}

func center(k *kernel, d int) *kernel {
	out, lambda, scaling := k.stream("out", d), k.stream("lambda", d), k.stream("scaling", scalingRows(d))
	ds, dz := k.stream("ds", d), k.stream("dz", d)
	primal, dual, low, high := k.scalar("primal"), k.scalar("dual"), k.scalar("low"), k.scalar("high")
	product := jordanProduct(lambda.all().plusTimes(primal, ds.all()), lambda.all().plusTimes(dual, dz.all()))
	pull := func(eigenvalue *node) *node {
		return eigenvalue.atLeast(low).atMost(high).minus(eigenvalue).atLeast(k.number(0).minus(high))
	}
	var change vector
	if d == 1 {
		change = vector{pull(product[0])}
	} else {
		norm, half := product[1:].dot(product[1:]).plus(k.number(1e-290)).sqrt(), k.number(0.5)
		up, down := pull(product[0].plus(norm)), pull(product[0].minus(norm))
		change = join(up.plus(down).times(half), product[1:].times(up.minus(down).times(half).over(norm)))
	}
	out.set(0, jordanQuotient(change, lambda.all(), scaling)...)
	return k
}
