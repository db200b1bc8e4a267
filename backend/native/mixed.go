package native

// mixedCones is the family of all cones of a problem that has matrix cones. Where an operation touches each family's rows
// alone, the small cones are one more task beside those of the matrix cones, so that no thread waits for them.
type mixedCones struct {
	*matrixCones
	small []family

	// The operation under way on the small cones, and its results.
	onSmall      func(c *mixedCones, f family, a *call)
	inside       bool
	primal, dual float64
	s, z         []float64
}

func newMixedCones(matrices *matrixCones, small []family) *mixedCones {
	c := &mixedCones{matrixCones: matrices, small: small}
	matrices.beside = func() {
		if c.onSmall == nil {
			return
		}
		for _, f := range c.small {
			c.onSmall(c, f, &matrices.call)
		}
		c.onSmall = nil
	}
	return c
}

func (c *mixedCones) multiply(rows, x []float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.multiply(a.out, a.in) }
	c.matrixCones.multiply(rows, x)
}

func (c *mixedCones) multiplyScaled(rows, x []float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.multiplyScaled(a.out, a.in) }
	c.matrixCones.multiplyScaled(rows, x)
}

func (c *mixedCones) transpose(x, rows []float64) {
	for _, f := range c.small {
		f.transpose(x, rows)
	}
	c.matrixCones.transpose(x, rows)
}

// transposeScaled lets the small cones add to x while the matrix cones unscale their rows.
func (c *mixedCones) transposeScaled(x, rows []float64) {
	c.s, c.onSmall = x, func(c *mixedCones, f family, a *call) { f.transposeScaled(c.s, a.in) }
	c.matrixCones.transposeScaled(x, rows)
}

func (c *mixedCones) addHessian(matrix []float64) {
	for _, f := range c.small {
		f.addHessian(matrix)
	}
	c.matrixCones.addHessian(matrix)
}

func (c *mixedCones) shift(s []float64, margin float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.shift(a.out, a.low) }
	c.matrixCones.shift(s, margin)
}

func (c *mixedCones) scale(lambda, s, z []float64) bool {
	c.scaleSmall(s, z)
	return c.matrixCones.scale(lambda, s, z) && c.inside
}

func (c *mixedCones) rescale(lambda, s, z []float64, st *step) bool {
	c.scaleSmall(s, z)
	return c.matrixCones.rescale(lambda, s, z, st) && c.inside
}

func (c *mixedCones) scaleSmall(s, z []float64) {
	c.s, c.z, c.inside = s, z, true
	c.onSmall = func(c *mixedCones, f family, a *call) { c.inside = f.scale(a.lambda, c.s, c.z) && c.inside }
}

func (c *mixedCones) scalePrimal(out, s []float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.scalePrimal(a.out, a.in) }
	c.matrixCones.scalePrimal(out, s)
}

func (c *mixedCones) unscaleDual(out, z []float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.unscaleDual(a.out, a.in) }
	c.matrixCones.unscaleDual(out, z)
}

func (c *mixedCones) reach(lambda, ds, dz []float64, primal, dual float64) (float64, float64) {
	c.primal, c.dual = primal, dual
	c.onSmall = func(c *mixedCones, f family, a *call) {
		c.primal, c.dual = f.reach(a.lambda, a.step.ds, a.step.dz, c.primal, c.dual)
	}
	primal, dual = c.matrixCones.reach(lambda, ds, dz, primal, dual)
	return min(primal, c.primal), min(dual, c.dual)
}

func (c *mixedCones) correct(out, lambda, ds, dz []float64, target, weight float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) {
		f.correct(a.out, a.lambda, a.step.ds, a.step.dz, a.target, a.weight)
	}
	c.matrixCones.correct(out, lambda, ds, dz, target, weight)
}

func (c *mixedCones) center(out, lambda []float64, st *step, low, high float64) {
	c.onSmall = func(_ *mixedCones, f family, a *call) { f.center(a.out, a.lambda, &a.step, a.low, a.high) }
	c.matrixCones.center(out, lambda, st, low, high)
}
