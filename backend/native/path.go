package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// iterate is a primal-dual point of the scaled problem.
type iterate struct {
	u     []float64 // a point: x and y
	s, z  []float64
	kappa float64 // of the homogeneous embedding, whose tau is kept at 1
}

func (it *iterate) clone() iterate {
	return iterate{u: slices.Clone(it.u), s: slices.Clone(it.s), z: slices.Clone(it.z)}
}

// path follows the central path of one problem. This file starts it, gauge.go measures an iterate, and step.go moves on.
type path struct {
	problem   *scaledProblem
	cones     *cones
	newton    *newtonSystem
	tolerance float64
	cancelled func() bool

	iterate // its s and z are those of the cones
	e       []float64
	gauge   gauge

	method                 *method
	careful                bool // every direction is refined, and not only the last
	current, trial, radial direction
	target                 []float64 // of the corrector
}

func newPath(l *layout, memory *arena, threads int, cancelled func() bool) *path {
	p, factor := &path{problem: newScaledProblem(l, memory), cancelled: cancelled}, l.symbolic.NewLDL(threads)
	p.cones = newCones(p.problem, memory, factor.Crew(), cancelled)
	p.s, p.z = p.cones.s, p.cones.z
	memory.take(l.size, &p.u, &p.e, &p.current.u, &p.trial.u)
	memory.take(l.rows, &p.target, &p.current.s, &p.current.z, &p.trial.s, &p.trial.z)
	p.newton = &newtonSystem{problem: p.problem, cones: p.cones, e: p.e, factor: factor, cancelled: cancelled}
	p.newton.refiner.allocate(l, memory)
	return p
}

func (p *path) load(source *backend.Problem, scale *scaling, tolerance float64) {
	p.problem.load(source, scale)
	p.cones.load()
	p.tolerance = tolerance
}

// begin follows the path by a method from here on.
func (p *path) begin(m *method) { p.method, p.careful, p.newton.growth = m, false, diagonalGrowth }

// The functions that start the path report whether the numbers allowed it.

// start sets the iterate to the guess or 0, with s moved into the cones and z on the central path.
func (p *path) start() bool {
	q := p.problem
	clear(p.u)
	for j, x := range q.source.Guess {
		p.u[q.position[j]] = x / q.scaling.column[j]
	}
	p.cones.enter(p.u, p.e, startMargin)
	return p.centerDual(startMu)
}

func (p *path) centerDual(mu float64) bool {
	p.kappa = mu
	return p.cones.centerDual(mu, p.target)
}

func (p *path) startAt(it *iterate) bool {
	copy(p.u, it.u)
	copy(p.s, it.s)
	copy(p.z, it.z)
	p.kappa = 0
	return p.cones.scale()
}

// A warm start is an earlier solution, moved part of the way back to the cold start so that other limits can bind (Skajaa,
// Andersen and Ye, "Warmstarting the homogeneous and self-dual interior point method for linear and conic quadratic
// problems", 2013).

// retreat returns the warm start that the iterate gives, or nil if there is none.
func (p *path) retreat() *iterate {
	it := p.clone()
	if !p.start() {
		return nil
	}
	lanes.Combine(it.u, it.u, p.u, 1-coldShare, coldShare)
	lanes.Combine(it.s, it.s, p.s, 1-coldShare, coldShare)
	lanes.Combine(it.z, it.z, p.z, 1-coldShare, coldShare)
	return &it
}

// startNear takes a warm start from the solution of a problem that may have had another scaling and objective.
func (p *path) startNear(old *solution) bool {
	if !p.start() {
		return false
	}
	q, it := p.problem, &p.trial
	from, to, n, zero := old.scaling, q.scaling, len(q.source.C), q.source.Cones.Zero
	copy(it.u, old.u)
	copy(it.s, old.s)
	copy(it.z, old.z)
	for j, at := range q.position[:n] {
		it.u[at] *= from.column[j] / to.column[j]
	}
	cost := to.cost / from.cost
	for i, at := range q.position[n:] {
		it.u[at] *= cost * from.row[i] / to.row[i]
	}
	for i, at := range q.rowSlot {
		ratio := to.row[zero+i] / from.row[zero+i]
		it.s[at] *= ratio
		it.z[at] *= cost / ratio
	}
	lanes.Combine(p.s, it.s, p.s, 1-coldShare, coldShare)
	lanes.Combine(p.u, it.u, p.u, 1-coldShare, coldShare)
	if !slices.Equal(old.objective, q.source.C) { // the multipliers of another objective say nothing
		lanes.Times(p.u, p.u, q.primal)
		return p.centerDual(coldShare * startMu)
	}
	lanes.Combine(p.z, it.z, p.z, 1-coldShare, coldShare)
	return p.cones.scale()
}
