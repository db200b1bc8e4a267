package native

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// iterate is a primal-dual point of the scaled problem.
type iterate struct {
	u        []float64 // a point: x and y
	s, z     []float64
	kappa    float64    // of the homogeneous embedding, whose tau is kept at 1
	admitted admissions // not kept for the path's own, since the reserves have them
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

func newPath(l *layout, threads int, cancelled func() bool) *path {
	p, factor := &path{problem: newScaledProblem(l), cancelled: cancelled}, l.symbolic.NewLDL(threads)
	p.cones = newCones(p.problem, factor.Crew(), cancelled)
	p.s, p.z = p.cones.s, p.cones.z
	allocate(l.size, &p.u, &p.e, &p.current.u, &p.trial.u)
	allocate(l.rows, &p.target, &p.current.s, &p.current.z, &p.trial.s, &p.trial.z)
	p.newton = &newtonSystem{problem: p.problem, cones: p.cones, e: p.e, factor: factor, cancelled: cancelled}
	p.newton.refiner.allocate(l)
	return p
}

func (p *path) load(source *backend.Problem, scale *scaling, tolerance float64) {
	p.problem.load(source, scale)
	p.cones.load()
	p.tolerance = tolerance
}

// begin follows the path by a method from here on.
func (p *path) begin(m *method) {
	p.method, p.careful, p.newton.exacting, p.newton.growth, p.newton.refiner.trust = m, false, false, diagonalGrowth, 0
}

// centring is the close one only while limits are held, so that the methods that follow a stall keep the usual.
func (p *path) centring() *centring {
	if p.method.holds && p.cones.matrices == nil && p.problem.source.Guess != nil {
		return &closeCentring
	}
	return &usualCentring
}

// The functions that start the path report whether the numbers allowed it.

// start sets the iterate to the guess or 0, with s moved into the cones and z on the central path.
func (p *path) start(m *method) bool {
	p.method = m
	if p.guess(); m.holds {
		p.cones.admitWithin(nearShare, p.u, startMu)
	} else {
		p.cones.admitWithin(math.Inf(1), p.u, startMu)
	}
	return p.enter()
}

// guess sets u to the guess or 0, and puts all cones in reserve that may be.
func (p *path) guess() {
	q := p.problem
	clear(p.u)
	for j, x := range q.source.Guess {
		p.u[q.position[j]] = x / q.scaling.column[j]
	}
	for _, r := range p.cones.reserves {
		r.reset(p.u)
	}
}

func (p *path) enter() bool {
	p.cones.enter(p.u, p.e, p.centring().margin)
	return p.centerDual(startMu)
}

func (p *path) centerDual(mu float64) bool {
	p.kappa = mu
	return p.cones.centerDual(mu, p.target)
}

// view returns a point and multipliers of the path as an iterate.
func (p *path) view(u, z []float64) *iterate {
	it := &iterate{u: u, z: z}
	p.cones.copyAdmissions(&it.admitted)
	return it
}

// clone returns a copy of the iterate.
func (p *path) clone() *iterate {
	it := p.view(slices.Clone(p.u), make([]float64, len(p.z)))
	it.s = make([]float64, len(p.s))
	p.cones.copy(it.s, p.s)
	p.cones.copy(it.z, p.z)
	return it
}

// startAt takes over a clone, with the cones that it had admitted.
func (p *path) startAt(it *iterate) bool {
	p.guess()
	copy(p.u, it.u)
	p.cones.admitAs(it, startMu)
	p.cones.copy(p.s, it.s)
	p.cones.copy(p.z, it.z)
	p.cones.admitWithin(nearShare, p.u, coldShare*startMu)
	p.kappa = 0
	return p.cones.scale()
}

// startBetween moves an earlier solution part of the way back to the cold start, so that other limits can bind (Skajaa,
// Andersen and Ye, "Warmstarting the homogeneous and self-dual interior point method for linear and conic quadratic
// problems", 2013). If its z is nil, the multipliers start on the central path.
func (p *path) startBetween(old *iterate) bool {
	p.method = &warmMethod
	p.guess()
	p.cones.admitWithin(nearShare, old.u, startMu)
	if !p.enter() {
		return false
	}
	lanes.Combine(p.u, p.u, old.u, coldShare, 1-coldShare)
	p.cones.blend(p.s, coldShare, old.s, &old.admitted)
	if old.z == nil {
		lanes.Times(p.u, p.u, p.problem.primal)
		return p.centerDual(coldShare*startMu) && p.admit()
	}
	p.cones.blend(p.z, coldShare, old.z, &old.admitted)
	return p.cones.scale() && p.admit()
}

// startNear is startBetween for the solution of a problem that may have had another scaling and objective.
func (p *path) startNear(old *solution) bool {
	q, it := p.problem, iterate{u: p.trial.u, s: p.trial.s, z: p.trial.z, admitted: old.admitted}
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
	q.eachRow(&it, zero, func(row, at int) {
		ratio := to.row[row] / from.row[row]
		it.s[at] *= ratio
		it.z[at] *= cost / ratio
	})
	if !slices.Equal(old.objective, q.source.C) {
		it.z = nil // the multipliers of another objective say nothing
	}
	return p.startBetween(&it)
}
