package powerflow

// Newton's method on the unmet mismatches F(x). A step d = -inv(J) F(x) is halved until |inv(J) F(x + t d)| < |d|
// (Deuflhard, "Newton methods for nonlinear problems", 2004). Unlike a test on |F|, this one does not depend on the scale of
// the equations, so a tiny impedance does not shorten the steps.

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

const (
	shortestStep  = 1.0 / 256
	largestChange = 0.5 // of a magnitude in one step, as a fraction of it
	// lowVoltage, in p.u., is far below where a network runs, and about where the solutions past a collapse begin.
	lowVoltage = 0.75
)

// newton holds the Jacobian: a 2 by 2 block for each bus, and then one for each slot. A quantity that is held has the
// row and column of an identity matrix, so that a change of roles keeps the pattern.
type newton struct {
	*problem
	factors    *sparse.LU
	blocks     []blocklu.Block
	values     []float64
	step, next []float64
	trial      []complex128
}

// newNewton shares the analysis of the pattern with another solver of the same structure, unless that is nil.
func newNewton(p *problem, other *newton) *newton {
	size, blocks := len(p.buses), len(p.buses)+len(p.ends)
	n := &newton{
		problem: p, blocks: make([]blocklu.Block, blocks), values: make([]float64, 4*blocks),
		step: make([]float64, 2*size), next: make([]float64, 2*size), trial: make([]complex128, size),
	}
	if other != nil {
		n.factors = other.factors.Fresh()
		return n
	}
	rows, columns := make([]int32, 0, 4*blocks), make([]int32, 0, 4*blocks)
	block := func(i, j int32) {
		rows, columns = append(rows, 2*i, 2*i, 2*i+1, 2*i+1), append(columns, 2*j, 2*j+1, 2*j, 2*j+1)
	}
	for i := range int32(size) {
		block(i, i)
	}
	for i := range int32(size) {
		for _, e := range p.endsAt(i) {
			block(i, e.far)
		}
	}
	n.factors = sparse.NewLU(2*size, rows, columns)
	return n
}

// solve is a solver. It tries each start in turn until one converges. A change of roles can throw the iteration onto a
// solution of low voltage, so after one it goes on to look for a higher one.
func (n *newton) solve(ctx context.Context, previous []complex128) ([]complex128, int, error) {
	var best []complex128
	least, total := math.Inf(1), 0
	for _, start := range n.starts(previous) {
		v := start()
		excess, iterations, err := n.iterate(ctx, v)
		if err != nil {
			return nil, 0, err
		}
		if total += iterations; best == nil || least > 1 && excess < least || excess <= 1 && n.lowest(v) > n.lowest(best) {
			best, least = v, excess
		}
		if least <= 1 && (previous == nil || n.lowest(best) >= lowVoltage) {
			break
		}
	}
	return best, total, nil
}

// lowest returns the least magnitude of a bus that is not dead.
func (p *problem) lowest(v []complex128) float64 {
	least := math.Inf(1)
	for i := range v {
		if square := arith.Norm(v[i]); square < least && p.buses[i].role != dead {
			least = square
		}
	}
	return math.Sqrt(least)
}

// iterate moves v to a solution, or as near to one as it gets, and returns its excess there.
func (n *newton) iterate(ctx context.Context, v []complex128) (excess float64, iterations int, err error) {
	current := slices.Clone(v)
	for excess = n.evaluate(v); excess > 1 && iterations < n.opts.MaxIterations; iterations++ {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		now, moved := n.advance(current)
		if !moved {
			break
		}
		if now < excess || iterations == 0 {
			excess = now
			copy(v, current)
		}
	}
	return excess, iterations, nil
}

// advance takes one step from v, which was evaluated last, and returns the new excess, or false if no step helps.
func (n *newton) advance(v []complex128) (excess float64, moved bool) {
	for i := range int32(len(v)) {
		n.blocks[i] = n.differentiate(i, v, n.blocks[len(v)+int(n.links.Start[i]):])
	}
	if !n.factor(func(b *bus) bool { return b.role >= fixedVoltage }) {
		return 0, false
	}
	size, length := n.correction(n.step), 1.0
	for i := range v {
		length = min(length, largestChange/math.Abs(n.step[2*i+1]))
	}
	for ; length >= shortestStep; length /= 2 {
		for i := range v {
			n.trial[i] = v[i] * cmplx.Rect(1-length*n.step[2*i+1], -length*n.step[2*i])
		}
		if excess = n.evaluate(n.trial); excess <= 1 || n.correction(n.next) < size {
			copy(v, n.trial)
			return excess, true
		}
	}
	return 0, false
}

// correction sets d to inv(J) times the unmet mismatches, and returns the square of its length.
func (n *newton) correction(d []float64) float64 {
	for i, m := range n.unmet {
		d[2*i], d[2*i+1] = real(m), imag(m)
	}
	n.factors.Solve(d)
	for k := range n.groups {
		if target := n.groups[k].target; n.buses[target].held > 0 {
			d[2*target+1] = 0
		}
	}
	sum := 0.0
	for _, e := range d {
		sum += e * e
	}
	return sum
}

// factor takes what is held out of the blocks and factors them. It reports false if they are singular.
func (n *newton) factor(holdsMagnitude func(*bus) bool) bool {
	size := len(n.buses)
	free := func(i int32) (angle, magnitude float64) {
		switch b := &n.buses[i]; {
		case b.role >= slack:
			return 0, 0
		case holdsMagnitude(b):
			return 1, 0
		}
		return 1, 1
	}
	for i := range int32(size) {
		p, q := free(i)
		put := func(block int, far int32) {
			angle, magnitude := free(far)
			m, at := &n.blocks[block], n.values[4*block:][:4]
			at[0], at[1], at[2], at[3] = m.A*p*angle, m.B*p*magnitude, m.C*q*angle, m.D*q*magnitude
		}
		put(int(i), i)
		n.values[4*i] += 1 - p
		n.values[4*i+3] += 1 - q
		for slot := n.links.Start[i]; slot < n.links.Start[i+1]; slot++ {
			put(size+int(slot), n.ends[slot].far)
		}
	}
	return n.factors.Factor(n.values) == nil
}
