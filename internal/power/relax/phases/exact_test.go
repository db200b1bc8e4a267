package phases

import (
	"math/big"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

// exact is a complex number of 256 bits.
type exact struct{ re, im *big.Float }

func wide() *big.Float { return new(big.Float).SetPrec(256) }

func exactly(c complex128) exact {
	return exact{wide().SetFloat64(real(c)), wide().SetFloat64(imag(c))}
}

// plus returns a + c b.
func (a exact) plus(c complex128, b exact) exact {
	f := exactly(c)
	re := wide().Sub(wide().Mul(f.re, b.re), wide().Mul(f.im, b.im))
	im := wide().Add(wide().Mul(f.re, b.im), wide().Mul(f.im, b.re))
	return exact{re.Add(re, a.re), im.Add(im, a.im)}
}

func (a exact) rounded() complex128 {
	re, _ := a.re.Float64()
	im, _ := a.im.Float64()
	return complex(re, im)
}

func dot(f form, x []exact) exact {
	sum := exactly(0)
	for j, c := range f {
		if c != 0 {
			sum = sum.plus(c, x[j])
		}
	}
	return sum
}

// equations are a grid's, on the entries of a vector and then the series currents. They owe nothing to the tree.
type equations struct {
	*nodal.Grid
	entries []entry
	series  []int // by element
	inverse cmat.Matrix
}

func newEquations(g *nodal.Grid) *equations {
	q, n := &equations{Grid: g}, int32(len(g.Base))
	fixed := func(i int32) bool { return i < int32(len(g.Base)) && (i >= g.Ground || !g.Live[i]) }
	add := func(i, j int32, value complex128) {
		if !fixed(i) && value != 0 {
			q.entries = append(q.entries, entry{i, j, value})
		}
	}
	for _, e := range g.Elements {
		q.series = append(q.series, int(n))
		for r, row := range e.A {
			for s, z := range e.Z[r] {
				add(n+int32(r), n+int32(s), -z)
			}
			for _, a := range row {
				add(n+int32(r), e.Nodes[a.Conductor], complex(a.Value, 0))
				add(e.Nodes[a.Conductor], n+int32(r), complex(a.Value, 0))
			}
		}
		for r, row := range e.Shunt {
			for s, y := range row {
				add(e.Nodes[r], e.Nodes[s], y)
			}
		}
		n += int32(len(e.A))
	}
	matrix := cmat.New(int(n), int(n))
	for i := range n {
		if fixed(i) {
			q.entries = append(q.entries, entry{i, i, 1})
		}
	}
	for _, e := range q.entries {
		matrix[e.to][e.from] += e.value
	}
	q.inverse = cmat.Inverse(matrix)
	return q
}

// solve returns the solution for some currents of the ports, by refinement until its residual is below 1e-40.
func (q *equations) solve(ports []*port, currents []complex128) []exact {
	x := make([]exact, len(q.inverse))
	for i := range x {
		x[i] = exactly(0)
	}
	for range 40 {
		residual, rounded := make([]exact, len(x)), make([]complex128, len(x))
		for i := range residual {
			residual[i] = exactly(0)
		}
		for k, emf := range q.Net.Source.EMF {
			residual[int(q.Ground)+1+k] = exactly(-emf)
		}
		for k, p := range ports {
			if residual[p.from] = residual[p.from].plus(1, exactly(currents[k])); p.to != q.Ground {
				residual[p.to] = residual[p.to].plus(-1, exactly(currents[k]))
			}
		}
		for _, e := range q.entries {
			residual[e.to] = residual[e.to].plus(e.value, x[e.from])
		}
		for i, r := range residual {
			rounded[i] = r.rounded()
		}
		if cmat.Sum(rounded) < 1e-40 {
			return x
		}
		for i, row := range q.inverse {
			var step complex128
			for j, r := range rounded {
				step += row[j] * r
			}
			x[i] = x[i].plus(-1, exactly(step))
		}
	}
	return nil
}

// coordinates returns the x of each block, for some currents of the ports.
func (m *circuitModel) coordinates(currents []complex128) map[*block][]exact {
	times := func(a cmat.Matrix, x []exact) (y []exact) {
		for _, row := range a {
			y = append(y, dot(row, x))
		}
		return y
	}
	var of func(f *feed) []exact
	of = func(f *feed) (list []exact) {
		if p := f.port; p != nil {
			move, unit := exactly(currents[p.index]).plus(-1, exactly(p.j)), exactly(p.current()[1]).re
			return []exact{{wide().Quo(move.re, unit), wide().Quo(move.im, unit)}}
		}
		for _, part := range f.parts {
			list = append(list, of(part)...)
		}
		if f.basis != nil {
			return times(f.basis, list)
		}
		return list
	}
	vectors := map[*block][]exact{nil: {exactly(1)}}
	for _, b := range m.blocks {
		vectors[b] = append(append([]exact{exactly(1)}, times(b.thevenin, vectors[b.upper][1:])...), of(b.feed)...)
	}
	return vectors
}
