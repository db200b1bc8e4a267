package acopf

// The condensed matrix of system.go, and where its entries lie in the factors.
//
// Package sparse takes scalar pivots in a fixed order, and H may have zeros on its diagonal, as it has at the end of a
// lossless branch. So the matrix is that for u in dy = u + M dx. That congruence keeps the inertia and the pattern,
// and adds M'J + J'M to H. M pairs each angle with its real balance and each magnitude with its reactive one, which
// makes the addition a small multiple of the network's Laplacian. For a linear coupling of few variables, M is its own
// gradient. For any other it is 0, since the addition would be dense.

import (
	"slices"

	"github.com/coneflow/coneflow/internal/num/sparse"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// mixing is the entry of M for a balance. Pivots grow by its inverse, and weights leak into H by its square.
const mixing = 1e-3

// layout holds offsets into the values of the factors.
type layout struct {
	diagonalAt []int32 // by variable and then by equation
	busAt      []busOffsets
	lineAt     []lineOffsets
	unitAt     []int32 // between the two outputs
	productAt  []int32 // for each of the other rows, the lower triangle of its gradient times itself
	slopeAt    []int32 // for each coupling, its gradient
	constant   []entry // what the outputs put into J and into M'J + J'M
}

type busOffsets struct {
	between int32    // angle and magnitude
	own     [4]int32 // see blockOffsets
}

type lineOffsets struct {
	voltages [4]int32    // the from bus's against the to bus's
	balances [2][4]int32 // each end's against the voltage of the other
}

type entry struct {
	at    int32
	value float64
}

// busBlock gathers the entries that belong to one bus.
type busBlock struct {
	symmetric
	byAngle, byMagnitude complex128
}

// analyze orders the unknowns. Those of a bus are eliminated together, as are those of a unit, and the multiplier of a
// coupling waits for its variables.
func (p *program) analyze() *sparse.Symbolic {
	order, first := p.variables+p.equations, int32(p.variables)
	elements := len(p.lines) + len(p.problem.Units)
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
	// Rows between two real outputs, such as ramps, leave those as the separators between copies of a network. With their
	// reactive outputs eliminated apart, and early, the separators are half as wide.
	isReal := func(t term) bool {
		return t.variable >= p.output(0) && t.variable < p.output(len(p.problem.Units)) && t.variable%2 == 0
	}
	for _, terms := range p.others {
		if len(terms) == 2 && isReal(terms[0]) && isReal(terms[1]) {
			s.Block[terms[0].variable+1], s.Block[terms[1].variable+1] = -1, -1
		}
	}
	for _, v := range p.values {
		s.Block[v.variable] = -1
	}
	for i := range int32(p.equations) {
		s.Negative[first+i], s.Block[first+i] = true, -1
		if int(i) < p.balances() {
			s.Block[first+i] = i / 2
		}
	}
	// Blocks that share an element are joined in full, so one index stands for each.
	join := func(terms []term, indices ...int32) {
		for _, t := range terms {
			s.Index = append(s.Index, int32(t.variable))
		}
		s.Index = append(s.Index, indices...)
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	for k := range p.lines {
		join(nil, p.lines[k].from, p.lines[k].to)
	}
	for i := range p.problem.Units {
		own, bus := int32(p.output(i)), p.problem.Units[i].Bus
		switch apart := s.Block[own] != s.Block[own+1]; {
		case bus != grid.NoBus && apart:
			join(nil, int32(angle(bus)), own, own+1)
		case bus != grid.NoBus:
			join(nil, int32(angle(bus)), own)
		case apart:
			join(nil, own, own+1)
		}
	}
	for k := range p.couplings {
		c, multiplier := &p.couplings[k], first+int32(p.balances()+k)
		if c.mixed {
			join(c.gradient, multiplier)
			continue
		}
		for n := range c.gradient {
			join(c.gradient[n:n+1], multiplier)
		}
	}
	for _, terms := range p.others {
		if slices.ContainsFunc(terms, func(t term) bool { return s.Block[t.variable] != s.Block[terms[0].variable] }) {
			join(terms)
		}
	}
	return sparse.Analyze(s, sparse.Options{Waiting: sparse.WaitAlways})
}

func (p *program) layOut(symbolic *sparse.Symbolic) layout {
	first := p.variables
	offset := func(i, j int) int32 { return int32(symbolic.Offset(i, j)) }
	// blockOffsets are those of two rows against two columns, by columns.
	blockOffsets := func(i, j int) [4]int32 {
		return [4]int32{offset(i, j), offset(i+1, j), offset(i, j+1), offset(i+1, j+1)}
	}
	l := layout{
		diagonalAt: make([]int32, p.variables+p.equations), busAt: make([]busOffsets, len(p.nodes)),
		lineAt: make([]lineOffsets, len(p.lines)), unitAt: make([]int32, len(p.problem.Units)),
		constant: make([]entry, 0, 4*len(p.problem.Units)),
	}
	for i := range l.diagonalAt {
		l.diagonalAt[i] = offset(i, i)
	}
	for i := range l.busAt {
		l.busAt[i] = busOffsets{offset(angle(i), magnitude(i)), blockOffsets(first+2*i, angle(i))}
	}
	for k := range l.lineAt {
		from, to := int(p.lines[k].from), int(p.lines[k].to)
		l.lineAt[k] = lineOffsets{blockOffsets(from, to), [2][4]int32{blockOffsets(first+from, to), blockOffsets(first+to, from)}}
	}
	for i := range l.unitAt {
		l.unitAt[i] = offset(p.output(i), p.output(i)+1)
		for side := 0; side < 2 && p.problem.Units[i].Bus != grid.NoBus; side++ {
			balance, output := 2*p.problem.Units[i].Bus+side, p.output(i)+side
			l.constant = append(l.constant, entry{offset(first+balance, output), -1}, entry{offset(balance, output), -mixing})
		}
	}
	for k := range p.couplings {
		c := &p.couplings[k]
		for a, t := range c.gradient {
			l.slopeAt = append(l.slopeAt, offset(first+p.balances()+k, t.variable))
			for n := 0; c.mixed && n <= a; n++ {
				u := c.gradient[n]
				l.constant = append(l.constant, entry{offset(t.variable, u.variable), 2 * t.coefficient * u.coefficient})
			}
		}
	}
	for _, terms := range p.others {
		for a, t := range terms {
			for _, u := range terms[:a+1] {
				l.productAt = append(l.productAt, offset(t.variable, u.variable))
			}
		}
	}
	return l
}

// assemble writes the matrix into the values of the factors.
func (s *system) assemble() {
	values := s.factors.Values
	clear(values)
	for _, at := range s.diagonalAt[:s.variables] {
		values[at] = s.primalReg
	}
	for _, at := range s.diagonalAt[s.variables+s.balances():] {
		values[at] = -s.dualReg
	}
	s.assembleLines(values)
	s.assembleBuses(values)
	for i, h := range s.unitCurvature {
		values[s.diagonalAt[s.output(i)]] += h.first
		values[s.unitAt[i]] += h.between
		values[s.diagonalAt[s.output(i)+1]] += h.second
	}
	for _, e := range s.constant {
		values[e.at] += e.value
	}
	for k, w := range s.weight[len(s.onLines):][:len(s.bounds)] {
		values[s.diagonalAt[s.bounds[k].variable]] += w
	}
	next := 0
	for k := range s.couplings {
		for _, t := range s.couplings[k].gradient {
			values[s.slopeAt[next]] += t.coefficient
			next++
		}
	}
	next = 0
	for k, w := range s.weight[s.firstOther():] {
		for a, t := range s.others[k] {
			for _, u := range s.others[k][:a+1] {
				values[s.productAt[next]] += w * t.coefficient * u.coefficient
				next++
			}
		}
	}
}

// assembleLines writes what lies between buses, and leaves the rest in the buses' blocks.
func (s *system) assembleLines(values []float64) {
	for i := range s.blocks {
		s.blocks[i] = busBlock{symmetric: symmetric{second: s.nodes[i].curvature}, byMagnitude: s.nodes[i].slope}
	}
	rating, limit := 0, 2*s.ratedLines // both kinds of row are in the order of their lines
	for k := range s.lines {
		l, at := &s.lines[k], &s.lineAt[k]
		h := l.curvature
		for ; rating < 2*s.ratedLines && int(s.onLines[rating].line) == k; rating++ {
			r, w := &s.onLines[rating], s.weight[rating]
			d, f := w*r.d, w*r.f
			h = curvature{h.dd + d*r.d, h.df + d*r.f, h.dt + d*r.t, h.ff + f*r.f, h.ft + f*r.t, h.tt + w*r.t*r.t}
		}
		for ; limit < len(s.onLines) && int(s.onLines[limit].line) == k; limit++ {
			h.dd += s.weight[limit]
		}
		from, to, sf, st := &s.blocks[l.from/2], &s.blocks[l.to/2], &l.slope[0], &l.slope[1]
		from.first, from.between, from.second = from.first+h.dd, from.between+h.df, from.second+h.ff
		from.byAngle, from.byMagnitude = from.byAngle+sf[0], from.byMagnitude+sf[1]
		to.first, to.between, to.second = to.first+h.dd, to.between-h.dt, to.second+h.tt
		to.byAngle, to.byMagnitude = to.byAngle-st[0], to.byMagnitude+st[2]
		addBlock(values, &at.balances[0], -sf[0], sf[2])
		addBlock(values, &at.balances[1], st[0], st[1])
		addBlock(values, &at.voltages,
			complex(mixing*real(st[0]-sf[0])-h.dd, mixing*(real(st[1])-imag(sf[0]))-h.df),
			complex(mixing*(real(sf[2])+imag(st[0]))+h.dt, mixing*imag(sf[2]+st[1])+h.ft))
	}
}

func (s *system) assembleBuses(values []float64) {
	dualReg := s.dualReg + s.elasticity
	for i := range s.blocks {
		b, at := &s.blocks[i], &s.busAt[i]
		values[s.diagonalAt[angle(i)]] += b.first + mixing*(2*real(b.byAngle)-dualReg*mixing)
		values[at.between] += b.between + mixing*(imag(b.byAngle)+real(b.byMagnitude))
		values[s.diagonalAt[magnitude(i)]] += b.second + mixing*(2*imag(b.byMagnitude)-dualReg*mixing)
		addBlock(values, &at.own, b.byAngle-complex(dualReg*mixing, 0), b.byMagnitude-complex(0, dualReg*mixing))
		values[s.diagonalAt[s.variables+2*i]], values[s.diagonalAt[s.variables+2*i+1]] = -dualReg, -dualReg
	}
}

// addBlock adds two columns of two entries.
func addBlock(values []float64, at *[4]int32, first, second complex128) {
	values[at[0]] += real(first)
	values[at[1]] += imag(first)
	values[at[2]] += real(second)
	values[at[3]] += imag(second)
}
