package nodal

import (
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Element is a linear multiport. With w the voltages of its conductors, its series currents c have Zc = Aw, and the
// currents into its conductors are A'c + Shunt w. Taking the differences Aw first keeps a switch's current accurate.
type Element struct {
	Name  string
	Nodes []int32
	// Terminals[t] is the first conductor of terminal t, and the last entry is the number of conductors.
	Terminals []int
	A         [][]Entry // by series current
	Z, Y      cmat.Matrix
	Shunt     cmat.Matrix // may be nil
	Rating    multiphase.Rating
	Rated     int     // how many of the first conductors have that rating
	Length    float64 // in km
	// Branch says that the power it takes is a loss, as that of the source's impedance and of a shunt is not.
	Branch bool
}

// Entry is a coefficient of a conductor's voltage.
type Entry struct {
	Conductor int
	Value     float64
}

// Currents returns the current into each conductor, in the memory of out.
func (e *Element) Currents(v, out []complex128) []complex128 {
	out = append(out[:0], make([]complex128, len(e.Nodes))...)
	for k, row := range e.A {
		var drop complex128
		for _, a := range row {
			drop += arith.Times(a.Value, v[e.Nodes[a.Conductor]])
		}
		for r, other := range e.A {
			c := e.Y[r][k] * drop
			for _, a := range other {
				out[a.Conductor] += arith.Times(a.Value, c)
			}
		}
	}
	for i, row := range e.Shunt {
		for j, y := range row {
			out[i] += y * v[e.Nodes[j]]
		}
	}
	return out
}

// Power returns the power into a terminal, given the element's currents.
func (e *Element) Power(terminal int, v, currents []complex128) complex128 {
	var s complex128
	for k := e.Terminals[terminal]; k < e.Terminals[terminal+1]; k++ {
		s += v[e.Nodes[k]] * cmplx.Conj(currents[k])
	}
	return s
}

// Flows returns the power into the first terminal, and into all the others together.
func (e *Element) Flows(v []complex128) (near, far complex128) {
	currents := e.Currents(v, nil)
	for t := 1; t < len(e.Terminals)-1; t++ {
		far += e.Power(t, v, currents)
	}
	return e.Power(0, v, currents), far
}

// between returns an element with the impedance z from each of the first nodes to its twin among the second.
func between(name string, from, to []int32, z cmat.Matrix) Element {
	n := len(from)
	e := Element{Name: name, Nodes: slices.Concat(from, to), Terminals: []int{0, n, 2 * n}, Z: z}
	for k := range z {
		e.A = append(e.A, []Entry{{k, 1}, {n + k, -1}})
	}
	return e
}

func (g *Grid) line(l *multiphase.Line) Element {
	e, n := between(l.Name, g.indices(l.From), g.indices(l.To), l.Z), len(l.From)
	e.Rating, e.Rated, e.Length = l.Rating, 2*n, l.Length
	e.Branch = l.Z == nil || len(g.BusesOf(&e)) > 1
	if l.Y != nil {
		e.Shunt = cmat.New(2*n, 2*n)
		for i, row := range l.Y {
			if copy(e.Shunt[i], row); l.Z != nil {
				copy(e.Shunt[n+i][n:], row)
			}
		}
	}
	return e
}

func (g *Grid) capacitor(c *multiphase.Capacitor) Element {
	e, n := between(c.Name, g.indices(c.From), g.indices(c.To), nil), len(c.From)
	if e.Shunt = cmat.New(2*n, 2*n); c.On {
		for k := range n {
			addAcross(e.Shunt, k, n+k, c.Y)
		}
	}
	return e
}

func addAcross(m cmat.Matrix, i, j int, y complex128) {
	m[i][i] += y
	m[j][j] += y
	m[i][j] -= y
	m[j][i] -= y
}

// transformer has a series current for each phase and each winding after the first. It flows by the difference between
// that coil's voltage and the first's, each over its own turns.
func (g *Grid) transformer(t *multiphase.Transformer) Element {
	phases, others := len(t.Windings[0].Coils), len(t.Windings)-1
	e := Element{Name: t.Name, Branch: true, Terminals: []int{0}, Rating: t.Rating, Rated: phases, Z: cmat.New(phases*others, phases*others)}
	for _, w := range t.Windings {
		e.Nodes = append(e.Nodes, g.indices(w.Nodes)...)
		e.Terminals = append(e.Terminals, len(e.Nodes))
	}
	coil := func(winding, phase int) (from, to int, ratio float64) {
		w := &t.Windings[winding]
		return e.Terminals[winding] + w.Coils[phase][0], e.Terminals[winding] + w.Coils[phase][1], 1 / (w.KV * w.Tap)
	}
	e.Shunt = cmat.New(len(e.Nodes), len(e.Nodes))
	for phase := range phases {
		a, b, first := coil(0, phase)
		for k := range others {
			c, d, ratio := coil(k+1, phase)
			e.A = append(e.A, []Entry{{a, first}, {b, -first}, {c, -ratio}, {d, ratio}})
			cmat.AddTo(e.Z[phase*others+k][phase*others:], complex(1/t.MVA, 0), t.Z[k])
			if k == 0 {
				addAcross(e.Shunt, c, d, arith.Times(t.MVA*ratio*ratio, t.Magnetising))
			}
		}
	}
	for k, w := range t.Windings {
		for i, y := range w.Y {
			e.Shunt[e.Terminals[k]+i][e.Terminals[k]+i] += y
		}
	}
	return e
}
