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
		r.strongest.offer(&p.iterate, -g.bound, p.method)
		return
	}
	// While both improve, the best iterate is the strongest too. It is copied only when they part.
	if -g.bound >= r.bestBoundScore {
		r.strongest.offer(&r.best.iterate, r.bestBoundScore, r.best.method)
	}
	r.best.offer(&p.iterate, g.merit, p.method)
	r.bestBoundScore = -g.bound
}

func (r *record) forget() { r.score, r.method, r.judged = math.Inf(1), nil, false }

func (r *record) offer(it *iterate, score float64, m *method) {
	if score < r.score {
		r.score, r.method, r.judged = score, m, false
		copy(r.u, it.u)
		copy(r.z, it.z)
	}
}
