package powerflow

// Newton's method on the mismatches F(x), where x holds each bus's angle and the logarithm of its magnitude. The power
// that enters one end of a branch is S = conj(own) |V|^2 + X, with X = V conj(mutual W) and W the far voltage, so
//
//	dS = (2 conj(own) |V|^2 + X) dlog|V| + X dlog|W| + jX (dangle V - dangle W).
//
// A step d = -inv(J) F(x) is halved until |inv(J) F(x + t d)| < |d|. Unlike a test on |F|, this one does not depend on
// the scale of the equations, so a tiny impedance does not shorten the steps.

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/sparse"
)

const (
	newtonIterations = 30
	shortestStep     = 1.0 / 256
	largestChange    = 0.5 // of a magnitude in one step, as a fraction of it
)

// newton holds the Jacobian: a 2 by 2 block for each bus, and then two for each branch. A quantity that is held has the
// row and column of an identity matrix, so that a change of roles keeps the pattern.
type newton struct {
	*problem
	factors         *sparse.LU
	rows, columns   []int32
	values          []float64
	step, next      []float64
	trial, mismatch []complex128
}

func newNewton(p *problem) *newton {
	g, size := p.grid, len(p.buses)
	entries := 4*size + 8*len(g.Branches)
	n := &newton{
		problem: p, rows: make([]int32, 0, entries), columns: make([]int32, 0, entries), values: make([]float64, entries),
		step: make([]float64, 2*size), next: make([]float64, 2*size),
		trial: make([]complex128, size), mismatch: make([]complex128, size),
	}
	block := func(i, j int) {
		for k := range 4 {
			n.rows, n.columns = append(n.rows, int32(2*i+k%2)), append(n.columns, int32(2*j+k/2))
		}
	}
	for i := range size {
		block(i, i)
	}
	for k := range g.Branches {
		block(g.Branches[k].From, g.Branches[k].To)
		block(g.Branches[k].To, g.Branches[k].From)
	}
	n.factors = sparse.NewLU(2*size, n.rows, n.columns)
	return n
}

// solve is a solver. It tries each start in turn until one converges.
func (n *newton) solve(ctx context.Context, previous []complex128) ([]complex128, int, error) {
	var best []complex128
	least, total := math.Inf(1), 0
	for _, start := range n.starts(previous) {
		v := start()
		excess, iterations, err := n.iterate(ctx, v)
		if err != nil {
			return nil, 0, err
		}
		if total += iterations; best == nil || excess < least {
			best, least = v, excess
		}
		if least <= 1 {
			break
		}
	}
	return best, total, nil
}

// iterate moves v to a solution, or as near to one as it gets, and returns its excess there.
func (n *newton) iterate(ctx context.Context, v []complex128) (excess float64, iterations int, err error) {
	most := n.opts.MaxIterations
	if most == 0 {
		most = newtonIterations
	}
	n.mismatches(n.mismatch, v)
	current := slices.Clone(v)
	for excess = n.excess(n.mismatch); excess > 1 && iterations < most; iterations++ {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		if !n.advance(current) {
			break
		}
		if now := n.excess(n.mismatch); now < excess || iterations == 0 {
			excess = now
			copy(v, current)
		}
	}
	return excess, iterations, nil
}

// advance takes one step from v, whose mismatch is known, and leaves the new one. It reports false if no step helps.
func (n *newton) advance(v []complex128) bool {
	n.differentiate(v)
	if !n.factor() {
		return false
	}
	size, length := n.correction(n.step), 1.0
	for i := range v {
		length = min(length, largestChange/math.Abs(n.step[2*i+1]))
	}
	for ; length >= shortestStep; length /= 2 {
		for i := range v {
			n.trial[i] = v[i] * cmplx.Rect(1-length*n.step[2*i+1], -length*n.step[2*i])
		}
		n.mismatches(n.mismatch, n.trial)
		if n.solved(n.mismatch) || n.correction(n.next) < size {
			copy(v, n.trial)
			return true
		}
	}
	return false
}

// correction sets d to inv(J) times the present mismatch, and returns the square of its length.
func (n *newton) correction(d []float64) float64 {
	for i := range n.buses {
		var m complex128
		if b := &n.buses[i]; b.role != dead {
			m = b.unmet(n.mismatch[i])
		}
		d[2*i], d[2*i+1] = real(m), imag(m)
	}
	n.factors.Solve(d)
	sum := 0.0
	for _, e := range d {
		sum += e * e
	}
	return sum
}

// held reports whether an unknown, and with it the equation of the same number, is out of the system.
func (n *newton) held(unknown int32) bool {
	r := n.buses[unknown/2].role
	return r >= slack || r == fixedVoltage && unknown%2 == 1
}

func (n *newton) differentiate(v []complex128) {
	g := n.grid
	clear(n.values)
	end := func(near, far, block int, own, mutual complex128) {
		x := v[near] * cmplx.Conj(mutual*v[far])
		n.add(near, 1i*x, 2*v[near]*cmplx.Conj(own*v[near])+x)
		n.add(block, -1i*x, x)
	}
	for i := range v {
		n.add(i, 0, 2*v[i]*cmplx.Conj(g.Buses[i].Shunt*v[i]))
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		ff, ft, tf, tt := b.Admittances()
		end(b.From, b.To, len(v)+2*k, ff, ft)
		end(b.To, b.From, len(v)+2*k+1, tt, tf)
	}
}

// add adds to a block of the Jacobian the derivatives of a power.
func (n *newton) add(block int, byAngle, byMagnitude complex128) {
	at := n.values[4*block:][:4]
	at[0], at[1] = at[0]+real(byAngle), at[1]+imag(byAngle)
	at[2], at[3] = at[2]+real(byMagnitude), at[3]+imag(byMagnitude)
}

// factor takes what is held out of the Jacobian and factors it. It reports false if it is singular.
func (n *newton) factor() bool {
	for k, row := range n.rows {
		if n.held(row) || n.held(n.columns[k]) {
			n.values[k] = 0
			if k < 4*len(n.buses) && row == n.columns[k] {
				n.values[k] = 1
			}
		}
	}
	return n.factors.Factor(n.values) == nil
}
