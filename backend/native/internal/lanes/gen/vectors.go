package main

// vectorKernels returns the kernels on plain vectors.
func vectorKernels() []*kernel {
	return []*kernel{multiple(), combine(), combine3(), blend(), dot(), products(), largest(), defects(), costs(), times()}
}

func (k *kernel) value(name string) *node { return k.stream(name, 1).at(0) }

func multiple() *kernel {
	k := &kernel{name: "Scale", doc: "sets out = a x"}
	out := k.stream("out", 1)
	out.set(0, k.value("x").times(k.scalar("a")))
	return k
}

func combine() *kernel {
	k := &kernel{name: "Combine", doc: "sets out = a x + b y"}
	out, x, y := k.stream("out", 1), k.value("x"), k.value("y")
	out.set(0, x.times(k.scalar("a")).plusTimes(y, k.scalar("b")))
	return k
}

func combine3() *kernel {
	k := &kernel{name: "Combine3", doc: "sets out = a x + b y + c z"}
	out, x, y, z := k.stream("out", 1), k.value("x"), k.value("y"), k.value("z")
	out.set(0, x.times(k.scalar("a")).plusTimes(y, k.scalar("b")).plusTimes(z, k.scalar("c")))
	return k
}

func blend() *kernel {
	k := &kernel{name: "Blend", doc: "adds a x to out where mask is 1, and b x where it is 0"}
	out, x, mask := k.stream("out", 1), k.value("x"), k.value("mask")
	a, b := k.scalar("a"), k.scalar("b")
	out.set(0, out.at(0).plusTimes(x, b.minusTimes(b, mask).plusTimes(a, mask)))
	return k
}

func dot() *kernel {
	k := &kernel{name: "Dot", doc: "returns x'y"}
	k.result("xy", opSum, k.value("x").times(k.value("y")))
	return k
}

func products() *kernel {
	k := &kernel{name: "Products", doc: "returns x'y, x'z and y'z"}
	x, y, z := k.value("x"), k.value("y"), k.value("z")
	k.result("xy", opSum, x.times(y))
	k.result("xz", opSum, x.times(z))
	k.result("yz", opSum, y.times(z))
	return k
}

func largest() *kernel {
	k := &kernel{name: "Measure", doc: "returns the largest |r|, the sum of |r x|, and r'x"}
	r, x := k.value("r"), k.value("x")
	product := r.times(x)
	k.result("largest", opLargest, r.abs())
	k.result("effect", opSum, product.abs())
	k.result("inner", opSum, product)
	return k
}

func defects() *kernel {
	k := &kernel{name: "Defects", doc: "returns the largest |weight r| and r'x where mask is 1, and Measure where it is 0"}
	r, x := k.value("r"), k.value("x")
	inside := r.times(k.value("mask"))
	k.result("largestIn", opLargest, inside.times(k.value("weight")).abs())
	k.result("innerIn", opSum, inside.times(x))
	outside := r.minus(inside)
	product := outside.times(x)
	k.result("largestOut", opLargest, outside.abs())
	k.result("effectOut", opSum, product.abs())
	k.result("innerOut", opSum, product)
	return k
}

func costs() *kernel {
	k := &kernel{name: "Costs", doc: "sums, where mask is 1, |max r (u - x)| over u in [low, high], |c x| and c x"}
	r, x, mask := k.value("r"), k.value("x"), k.value("mask")
	r = r.times(mask)
	k.result("exposure", opSum, k.value("low").minus(x).times(r).atLeast(k.value("high").minus(x).times(r)).abs())
	product := k.value("c").times(mask).times(x)
	k.result("terms", opSum, product.abs())
	k.result("inner", opSum, product)
	return k
}

func times() *kernel {
	k := &kernel{name: "Times", doc: "sets out to the products of the entries of x and y"}
	out := k.stream("out", 1)
	out.set(0, k.value("x").times(k.value("y")))
	return k
}
