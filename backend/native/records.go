package native

import "math"

// records are the best iterates of a solve, over all of its methods.
type records struct {
	best, strongest record  // of least merit, and of greatest bound
	bestBoundScore  float64 // minus the bound of the former
}

// record is the iterate with the lowest score so far, without its s.
type record struct {
	iterate
	score  float64
	method *method // nil if there is no iterate
	judged bool    // it has been offered as the optimum
}

func (r *records) forget() {
	r.best.forget()
	r.strongest.forget()
	r.bestBoundScore = math.Inf(1)
}

// keep offers the iterate that has just been measured.
func (r *records) keep(p *path) {
	g := &p.gauge
	if !(g.merit < r.best.score) {
		r.strongest.offer(p, -g.bound)
		return
	}
	// While both improve, the best iterate is the strongest too. It is kept apart only when they part.
	if -g.bound >= r.bestBoundScore && r.bestBoundScore < r.strongest.score {
		r.strongest.score, r.strongest.method = r.bestBoundScore, r.best.method
		r.strongest.iterate, r.best.iterate = r.best.iterate, r.strongest.iterate
	}
	r.best.offer(p, g.merit)
	r.bestBoundScore = -g.bound
}

func (r *record) forget() { r.score, r.method, r.judged = math.Inf(1), nil, false }

func (r *record) offer(p *path, score float64) {
	if score < r.score {
		r.score, r.method, r.judged = score, p.method, false
		copy(r.u, p.u)
		p.cones.copy(r.z, p.z)
		p.cones.copyAdmissions(&r.admitted)
	}
}
