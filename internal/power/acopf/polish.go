package acopf

// Each step of Polish is the shortest that meets the linearised equations and the rows that are held: the pins, the
// limits that are broken, and those that the last step pressed against. That is the system of system.go with H = I.

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

const (
	polishSteps     = 15
	polishTolerance = 0.1  // as a multiple of the primal tolerances
	heldWeight      = 1e10 // of a limit that is held, per square of its gradient
	farthest        = 0.1  // a step in a voltage that is longer than this is no polish
	slightStep      = 1e-5 // one that is shorter is not worth another factorization
	mostReleases    = 3    // of held limits in a step
)

// Polish moves a nearly feasible point onto the network equations, as little as it can and within the limits. The error
// is the context's, or a *Failure if there is no feasible point close by.
func Polish(ctx context.Context, stated *problem.Problem, start grid.Point) (grid.Point, error) {
	if len(stated.Buses) == 0 { // everything is switched off
		return start, nil
	}
	if !usable(stated.Grid, start) {
		return grid.Point{}, &Failure{Reason: "the point to polish has a voltage of 0, or a value that is missing"}
	}
	start.V = aligned(stated.Grid, start.V)
	p := newProgram(stated, start.V, 0)
	at := p.newIterate()
	p.place(at.x, start)
	var projection *projector // made when first needed: an accurate relaxation needs no step
	var best []float64
	least := float64(primalAllowance)
	for steps := 0; ; steps++ {
		if err := ctx.Err(); err != nil {
			return grid.Point{}, err
		}
		p.evaluate(at.x, at.g, at.c)
		violation := p.infeasibility(at)
		if violation <= least {
			best, least = append(best[:0], at.x...), violation
		}
		if violation > polishTolerance && steps < polishSteps {
			if projection == nil {
				projection = newProjector(p)
			}
			if projection.move(at) {
				continue
			}
		}
		if best == nil {
			return grid.Point{}, &Failure{Reason: "no feasible point lies close by: the last one tried " + p.worstViolation(at), Iterations: steps}
		}
		return p.point(best), nil
	}
}

// projector takes the steps of Polish.
type projector struct {
	*system
	step  step
	zeros []float64
}

func newProjector(p *program) *projector {
	j := &projector{newSystem(p), p.newStep(), make([]float64, p.variables)}
	j.primalReg, j.dualReg = 1, leastDualReg
	return j
}

// move takes one step from an iterate whose values are known. It reports false if it has no short one.
func (j *projector) move(at *iterate) bool {
	j.differentiate(at.x, at.c)
	for k := range j.limits {
		j.weight[k] = 0
		if at.c[k] > 0 || j.step.z[k] > 0 {
			j.weight[k] = heldWeight / max(1, j.squaredSlope(k))
		}
	}
	for releases := 0; ; releases++ {
		if !j.project(at) {
			return false
		}
		if releases == mostReleases || largest(j.step.x[:j.balances()]) <= slightStep || !j.release() {
			break
		}
	}
	if !(largest(j.step.x[:j.balances()]) <= farthest) {
		return false
	}
	for i, v := range j.step.x {
		at.x[i] += v
	}
	return true
}

// project finds the step for the limits that are held, and reports whether there is one.
func (j *projector) project(at *iterate) bool {
	for j.factor() != 0 {
		if j.dualReg *= 1000; j.dualReg > 1e-6 {
			return false
		}
	}
	j.solve(&j.step, j.zeros, at.g, at.c)
	j.refine(&j.step, j.zeros, at.g, 1, polishTolerance*primalTolerance/10)
	return true
}

// release lets go of the held limit that the step pulls at most, and reports whether there is one. Held limits that nearly
// depend on each other meet far away, although a shorter step would clear them all.
func (j *projector) release() bool {
	hardest, pull := 0, 0.0
	for k := range j.limits {
		if z := j.step.z[k] * math.Sqrt(j.squaredSlope(k)); j.weight[k] > 0 && z < pull {
			hardest, pull = k, z
		}
	}
	if pull < 0 {
		j.weight[hardest] = 0
	}
	return pull < 0
}
