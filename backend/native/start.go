package native

import "github.com/coneflow/coneflow/backend/native/internal/lanes"

// start sets the iterate to the guess or 0, with s moved into the cones and z on the central path. It reports whether
// the numbers allowed that.
func (w *workspace) start() bool {
	clear(w.u)
	for j, x := range w.job.problem.Guess {
		w.u[w.position[j]] = x / w.scaling.column[j]
	}
	copy(w.s, w.h)
	for _, f := range w.families {
		f.multiply(w.s, w.u)
		f.shift(w.s, startMargin)
	}
	return w.centerDual(startMu)
}

// centerDual sets z so that all products s o z are mu, and reports whether s lies inside the cones.
func (w *workspace) centerDual(mu float64) bool {
	for _, f := range w.families {
		if !f.scale(w.lambda, w.s, w.identity) {
			return false
		}
		f.correct(w.spare, w.lambda, w.identity, w.identity, mu, 0)
	}
	lanes.Combine(w.spare, w.spare, w.lambda, 1, 1)
	for _, f := range w.families {
		f.unscaleDual(w.z, w.spare)
	}
	w.kappa = mu
	return w.resume()
}

// resume sets the scaling of an iterate that no step led to, and reports whether it lies inside the cones.
func (w *workspace) resume() bool {
	for _, f := range w.families {
		if !f.scale(w.lambda, w.s, w.z) {
			return false
		}
	}
	return true
}
