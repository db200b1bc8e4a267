package acopf

// The linear system of a step. With H the Hessian of the Lagrangian, J and C the Jacobians of g and c, a weight w for
// each row of c and a small give for each equation, it is
//
//	(H + shift I) dx + J' dy + C' dz = -rx
//	J dx - give dy                   = -ry
//	C dx - dz/w                      = -rz.
//
// Eliminating dz adds C' diag(w) C to H. No row of C reaches beyond one branch or one coupling, so what is left lives on
// the network's own graph, with four unknowns at a bus: its voltage and its prices. The weights span twenty orders of
// magnitude, so solutions are refined against the system as written above, in which they do not multiply anything.
//
// Package sparse takes scalar pivots in a fixed order, and H may have zeros on its diagonal, as it has at the end of a
// lossless branch. So the system is solved for u in dy = u + M dx. That congruence keeps the inertia and the pattern,
// and adds M'J + J'M to H. M pairs each angle with its real balance and each magnitude with its reactive one, which
// makes the addition a small multiple of the network's Laplacian. For a coupling, M is the coupling's own gradient.

import (
	"math"

	"github.com/coneflow/coneflow/internal/sparse"
)

// mixing is the entry of M for a balance. Pivots grow by its inverse, and weights leak into H by its square.
const mixing = 1e-3

// system holds the factors for one program.
type system struct {
	*program
	factors  *sparse.LDL
	position []int32 // by variable and then by equation: its place in permuted

	// Where the entries go in the factors. Those of products are the lower triangle of each row of C times itself, and
	// those of pairs join each balance to its partner in M.
	hessianAt, jacobianAt, productAt, diagonalAt, pairAt []int32
	mixed                                                []mixedEntry

	weight []float64 // by row
	shift  float64
	// give keeps the matrix nonsingular where equations are dependent. That of the balances is greater by softness.
	give, softness float64

	permuted []float64
	residual []float64 // by variable and equation
	change   []float64 // by row
}

// mixedEntry is a term of M'J + J'M: factor times an entry of the Jacobian.
type mixedEntry struct {
	at, source int32
	factor     float64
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
		program: p, factors: symbolic.NewLDL(1), position: make([]int32, order), diagonalAt: make([]int32, order),
		hessianAt: make([]int32, len(p.hessian.at)), jacobianAt: make([]int32, len(p.jacobian.at)),
		productAt: make([]int32, 0, 5*len(p.column)/2), pairAt: make([]int32, p.balances()),
		mixed: make([]mixedEntry, 0, len(p.jacobian.at)), weight: make([]float64, len(p.rows)),
		permuted: make([]float64, symbolic.Size()), residual: make([]float64, order), change: make([]float64, len(p.rows)),
	}
	offset := func(i, j int32) int32 { return int32(symbolic.Offset(int(i), int(j))) }
	first := int32(p.variables)
	for i := range int32(order) {
		s.position[i], s.diagonalAt[i] = int32(symbolic.Position(int(i))), offset(i, i)
	}
	for i := range int32(p.balances()) {
		s.pairAt[i] = offset(first+i, i)
	}
	for k, e := range p.hessian.at {
		s.hessianAt[k] = offset(e.row, e.column)
	}
	for k, e := range p.jacobian.at {
		s.jacobianAt[k] = offset(first+e.row, e.column)
		mix := func(variable int32, factor float64) {
			if variable == e.column {
				factor *= 2
			}
			s.mixed = append(s.mixed, mixedEntry{offset(variable, e.column), int32(k), factor})
		}
		if k < p.firstCoupled {
			mix(e.row, mixing)
			continue
		}
		from, to := p.coupledEntries(e.row)
		for j := from; j < to; j++ {
			mix(p.jacobian.at[j].column, p.jacobian.value[j])
		}
	}
	for k := range p.rows {
		columns := p.column[p.start[k]:p.start[k+1]]
		for a, i := range columns {
			for _, j := range columns[:a+1] {
				s.productAt = append(s.productAt, offset(i, j))
			}
		}
	}
	copy(s.weight[p.limits:], p.pinWeights)
	return s
}

// analyze orders the unknowns. Those of a bus are eliminated together, as are those of a unit, and the multiplier of a
// coupling waits for its variables.
func (p *program) analyze() *sparse.Symbolic {
	order, first := p.variables+p.equations, int32(p.variables)
	elements := len(p.lines) + len(p.grid.Units)
	s := sparse.Structure{
		N: order, Negative: make([]bool, order), Block: make([]int32, order),
		Start: make([]int32, 1, elements+1), Index: make([]int32, 0, 2*elements),
	}
	for i := range first {
		s.Block[i] = i / 2
	}
	for _, e := range p.epigraphs {
		s.Block[e.variable] = s.Block[e.output]
	}
	for i := range int32(p.equations) {
		s.Negative[first+i], s.Block[first+i] = true, -1
		if int(i) < p.balances() {
			s.Block[first+i] = i / 2
		}
	}
	// Blocks that share an element are joined in full, so one index stands for each.
	join := func(indices ...int32) {
		s.Index = append(s.Index, indices...)
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	for k := range p.lines {
		join(2*p.lines[k].from, 2*p.lines[k].to)
	}
	for i := range p.grid.Units {
		join(int32(angle(p.grid.Units[i].Bus)), int32(p.output(i)))
	}
	for equation := int32(p.balances()); int(equation) < p.equations; equation++ {
		from, to := p.coupledEntries(equation)
		for _, e := range p.jacobian.at[from:to] {
			s.Index = append(s.Index, e.column)
		}
		join(first + equation)
	}
	for k := range p.rows {
		if p.rows[k].kind == Coupling {
			join(p.column[p.start[k]:p.start[k+1]]...)
		}
	}
	return sparse.Analyze(s, sparse.Options{Waiting: sparse.WaitAlways})
}

// factor factors the matrix. It returns by how many its negative eigenvalues exceed the equations: 0 at a minimum, more
// if H curves down along the equations, and less if the matrix is singular as far as rounding can tell.
func (s *system) factor() (excess int) {
	values := s.factors.Values
	clear(values)
	for _, at := range s.diagonalAt[:s.variables] {
		values[at] = s.shift
	}
	for _, at := range s.diagonalAt[s.variables:] {
		values[at] = -s.give
	}
	if s.softness > 0 || s.give > leastGive {
		give := s.give + s.softness
		for i, at := range s.pairAt {
			values[s.diagonalAt[s.variables+i]] = -give
			values[at] = -give * mixing
			values[s.diagonalAt[i]] -= give * mixing * mixing
		}
	}
	for k, v := range s.hessian.value {
		values[s.hessianAt[k]] += v
	}
	for k, v := range s.jacobian.value {
		values[s.jacobianAt[k]] += v
	}
	for _, e := range s.mixed {
		values[e.at] += e.factor * s.jacobian.value[e.source]
	}
	next := 0
	for k, w := range s.weight {
		slopes := s.slope[s.start[k]:s.start[k+1]]
		for a, first := range slopes {
			first *= w
			for _, second := range slopes[:a+1] {
				values[s.productAt[next]] += first * second
				next++
			}
		}
	}
	info := s.factors.Factor(sparse.FactorOptions{Indefinite: true})
	if info.NotFinite || info.Replaced > 0 {
		return -1
	}
	return info.Negative - s.equations
}

// substitute replaces xy by the solution of the condensed system.
func (s *system) substitute(xy []float64) {
	x, y := xy[:s.variables], xy[s.variables:]
	balances, coupled, slopes := y[:s.balances()], s.jacobian.at[s.firstCoupled:], s.jacobian.value[s.firstCoupled:]
	for i, v := range balances {
		x[i] += mixing * v
	}
	for k, e := range coupled {
		x[e.column] += slopes[k] * y[e.row]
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
	for k, e := range coupled {
		y[e.row] += slopes[k] * x[e.column]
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
	s.multiplyRows(d.z, d.x, 0)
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
			forX[i] = rx[i] + s.shift*v
		}
		for i, v := range d.y {
			forY[i] = ry[i] - s.give*v
		}
		if s.softness > 0 {
			for i, v := range d.y[:s.balances()] {
				forY[i] -= s.softness * v
			}
		}
		s.hessian.addSymmetricProduct(forX, d.x)
		s.jacobian.addTransposedProduct(forX, d.y)
		s.jacobian.addProduct(forY, d.x)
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
		s.multiplyRows(s.change, forX, 0)
		for k, w := range s.weight {
			d.z[k] -= w * s.change[k]
		}
	}
}

// multiplyRows sets the entries of product from first on to those of C x.
func (p *program) multiplyRows(product, x []float64, first int) {
	at, slope := int(p.start[first]), p.slope[:len(p.column)]
	for k, end := range p.start[first+1:] {
		sum := 0.0
		for ; at < int(end); at++ {
			sum += slope[at] * x[p.column[at]]
		}
		product[first+k] = sum
	}
}

// addRowsTransposed adds C' z to sum.
func (p *program) addRowsTransposed(sum, z []float64) {
	at, slope := 0, p.slope[:len(p.column)]
	for k, end := range p.start[1:] {
		for factor := z[k]; at < int(end); at++ {
			sum[p.column[at]] += slope[at] * factor
		}
	}
}

// squaredSlope returns the square of the length of a row's gradient.
func (p *program) squaredSlope(row int) float64 {
	sum := 0.0
	for _, v := range p.slope[p.start[row]:p.start[row+1]] {
		sum += v * v
	}
	return sum
}
