package native

// family is a set of cones whose arithmetic is done together. Its methods take whole cone vectors and points, and
// touch only its own rows of the former. With G the matrix of its rows, N is -G, so that s = h + Nx. With W its
// Nesterov-Todd scaling, lambda = W z = s/W', and a hat marks what is scaled like s or like z.
type family interface {
	// load follows a change of the coefficients.
	load()
	// multiply adds Nx to rows, and transpose adds N'rows to x.
	multiply(rows, x []float64)
	transpose(x, rows []float64)
	// multiplyScaled and transposeScaled do the same with N/W'. They are valid after addHessian.
	multiplyScaled(rows, x []float64)
	transposeScaled(x, rows []float64)
	// addHessian adds (N/W')'(N/W') to the factor's matrix.
	addHessian(matrix []float64)

	// shift moves s until each cone's least eigenvalue is at least about margin.
	shift(s []float64, margin float64)
	// scale sets W and lambda from s and z, and reports whether those lie inside the cones.
	scale(lambda, s, z []float64) bool
	// rescale is scale after a step, for which it may use the step in place of s and z.
	rescale(lambda, s, z []float64, step *step) bool
	// scalePrimal sets out = s/W', and unscaleDual sets out = z/W.
	scalePrimal(out, s []float64)
	unscaleDual(out, z []float64)

	// reach lowers primal and dual to the longest steps from lambda along the scaled ds and dz.
	reach(lambda, ds, dz []float64, primal, dual float64) (float64, float64)
	// correct solves lambda o (out + lambda) = target e + weight ds o dz.
	correct(out, lambda, ds, dz []float64, target, weight float64)
	// center solves lambda o out = a change that moves the product after the step into [low, high].
	center(out, lambda []float64, step *step, low, high float64)
}

// step leads to the scaled point factor (lambda + primal ds), factor (lambda + dual dz).
type step struct {
	ds, dz               []float64
	primal, dual, factor float64
	precision            float64 // the relative error that the new scaling may have
}
