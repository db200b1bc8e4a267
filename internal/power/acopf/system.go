package acopf

// The linear system of a step. With H the Hessian of the Lagrangian, J and C the Jacobians of g and c, a weight w for
// each row of c, and a primal and a dual regularisation, it is
//
//	(H + primalReg I) dx + J' dy + C' dz = -rx
//	J dx - dualReg dy                    = -ry
//	C dx - dz/w                          = -rz.
//
// Eliminating dz adds C' diag(w) C to H. No row of C reaches beyond one branch or one coupling, so what is left lives on
// the network's own graph, with four unknowns at a bus: its voltage and its prices. The weights span twenty orders of
// magnitude, so solutions are refined against the system as written above, in which they do not multiply anything.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/sparse"
)

// system holds the factors for one program.
type system struct {
	*program
	layout
	factors  *sparse.LDL
	position []int32 // by variable and then by equation: its place in permuted

	weight    []float64 // by row
	primalReg float64
	// dualReg keeps the matrix nonsingular where equations are dependent. That of the balances is greater by elasticity.
	dualReg, elasticity float64

	blocks   []busBlock
	permuted []float64
	residual []float64 // by variable and equation
	change   []float64 // by row
}

// step is a solution of the system.
type step struct {
	xy   []float64 // dx and then dy
	x, y []float64
	z    []float64
}

func (p *program) newStep() step {
	xy := make([]float64, p.variables+p.equations)
	return step{xy, xy[:p.variables], xy[p.variables:], make([]float64, len(p.rows))}
}

func newSystem(p *program) *system {
	order, symbolic := p.variables+p.equations, p.analyze()
	s := &system{
		program: p, layout: p.layOut(symbolic), factors: symbolic.NewLDL(max(p.threads, 1)), position: make([]int32, order),
		weight: make([]float64, len(p.rows)), blocks: make([]busBlock, len(p.nodes)),
		permuted: make([]float64, symbolic.Size()), residual: make([]float64, order), change: make([]float64, len(p.rows)),
	}
	for i := range s.position {
		s.position[i] = int32(symbolic.Position(i))
	}
	for k := range p.pins {
		s.weight[p.limits+k] = p.pins[k].weight
	}
	return s
}

// factor factors the matrix. It returns by how many its negative eigenvalues exceed the equations: 0 at a minimum, more
// if H curves down along the equations, and less if the matrix is singular as far as rounding can tell.
func (s *system) factor() (excess int) {
	s.assemble()
	info := s.factors.Factor(sparse.FactorOptions{Indefinite: true})
	if info.NotFinite || info.Replaced > 0 {
		return -1
	}
	return info.Negative - s.equations
}

// substitute replaces xy by the solution of the condensed system, through the congruence of matrix.go.
func (s *system) substitute(xy []float64) {
	x, y := xy[:s.variables], xy[s.variables:]
	balances := y[:s.balances()]
	for i, v := range balances {
		x[i] += mixing * v
	}
	for k := range s.couplings {
		if c := &s.couplings[k]; c.mixed {
			addMultiple(x, c.gradient, y[len(balances)+k])
		}
	}
	clear(s.permuted)
	for i, at := range s.position {
		s.permuted[at] = xy[i]
	}
	s.factors.Solve(s.permuted)
	for i, at := range s.position {
		xy[i] = s.permuted[at]
	}
	for i := range balances {
		balances[i] += mixing * x[i]
	}
	for k := range s.couplings {
		if c := &s.couplings[k]; c.mixed {
			y[len(balances)+k] += dot(c.gradient, x)
		}
	}
}

// solve sets d to the solution for the given residuals.
func (s *system) solve(d *step, rx, ry, rz []float64) {
	for k, w := range s.weight {
		d.z[k] = w * rz[k]
	}
	copy(d.x, rx)
	copy(d.y, ry)
	s.addRowsTransposed(d.x, d.z)
	for i, v := range d.xy {
		d.xy[i] = -v
	}
	s.substitute(d.xy)
	s.multiplyRows(d.z, d.x)
	for k, w := range s.weight {
		d.z[k] = w * (d.z[k] + rz[k])
	}
}

// refine improves d until the first two blocks of the system hold to the given tolerances, or it stops gaining.
func (s *system) refine(d *step, rx, ry []float64, toleranceX, toleranceY float64) {
	const mostPasses = 4
	forX, forY := s.residual[:s.variables], s.residual[s.variables:]
	previous := math.Inf(1)
	for range mostPasses {
		for i, v := range d.x {
			forX[i] = rx[i] + s.primalReg*v
		}
		for i, v := range d.y {
			forY[i] = ry[i] - s.dualReg*v
		}
		if s.elasticity > 0 {
			for i, v := range d.y[:s.balances()] {
				forY[i] -= s.elasticity * v
			}
		}
		s.addHessian(forX, d.x)
		s.addJacobianTransposed(forX, d.y)
		s.addJacobian(forY, d.x)
		s.addRowsTransposed(forX, d.z)
		size := max(largest(forX)/toleranceX, largest(forY)/toleranceY)
		if !(size > 1 && size < previous/2) {
			return
		}
		previous = size
		s.substitute(s.residual)
		for i, v := range s.residual {
			d.xy[i] -= v
		}
		s.multiplyRows(s.change, forX)
		for k, w := range s.weight {
			d.z[k] -= w * s.change[k]
		}
	}
}
