package nodal

import (
	"math"
	"math/cmplx"
	"strconv"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Limit keeps the magnitude of a voltage or a current from Low to High, in per unit of Base.
type Limit struct {
	// It is on the voltage between two nodes if Element is negative, and otherwise on the current into that element's conductor.
	From, To           int32
	Element, Conductor int
	Base, Low, High    float64
	weights            []weight
}

type weight struct {
	node  int32
	value complex128
}

// Of returns the voltage or the current, in per unit. It is linear in v.
func (l *Limit) Of(v []complex128) (sum complex128) {
	for _, w := range l.weights {
		sum += w.value * v[w.node]
	}
	return sum
}

// Size returns its magnitude.
func (l *Limit) Size(v []complex128) float64 { return math.Sqrt(arith.Norm(l.Of(v))) }

// AddGradient adds factor times the gradient of Size to out.
func (l *Limit) AddGradient(factor float64, v, out []complex128) {
	unit := arith.Times(factor/(l.Size(v)+tiny), l.Of(v))
	for _, w := range l.weights {
		out[w.node] += cmplx.Conj(w.value) * unit
	}
}

// VoltageLimit returns a limit on the voltage between a node and another, or ground.
func (g *Grid) VoltageLimit(from, to int32, base, low, high float64) Limit {
	l := Limit{From: from, To: to, Element: -1, Base: base, Low: low, High: high, weights: []weight{{from, complex(1/base, 0)}}}
	if to != g.Ground {
		l.weights = append(l.weights, weight{to, complex(-1/base, 0)})
	}
	return l
}

// Name returns that of a limit's element, of its node, or of its two nodes, such as 646.2.3.
func (g *Grid) Name(l *Limit) string {
	switch {
	case l.Element >= 0:
		return g.Elements[l.Element].Name
	case l.To == g.Ground:
		return g.Net.NodeName(int(l.From))
	default:
		return g.Net.NodeName(int(l.From)) + "." + strconv.Itoa(g.Net.Nodes[l.To].Phase)
	}
}

// CurrentLimits returns a limit for each conductor that has the chosen rating.
func (g *Grid) CurrentLimits(choose func(multiphase.Rating) float64) []Limit {
	var limits []Limit
	for k := range g.Elements {
		e := &g.Elements[k]
		base := choose(e.Rating) / 1000
		for conductor := 0; conductor < e.Rated && base > 0; conductor++ {
			if node := e.Nodes[conductor]; node < g.Ground && g.Live[node] {
				limits = append(limits, Limit{From: node, Element: k, Conductor: conductor, Base: base, High: 1, weights: e.weights(conductor, 1/base)})
			}
		}
	}
	return limits
}

// weights returns a multiple of the element's row of admittances for a conductor.
func (e *Element) weights(conductor int, factor float64) []weight {
	row := make([]weight, len(e.Nodes))
	for j, node := range e.Nodes {
		if row[j].node = node; e.Shunt != nil {
			row[j].value = arith.Times(factor, e.Shunt[conductor][j])
		}
	}
	for r, entries := range e.A {
		for _, a := range entries {
			for c := 0; c < len(e.A) && a.Conductor == conductor; c++ {
				for _, b := range e.A[c] {
					row[b.Conductor].value += arith.Times(factor*a.Value*b.Value, e.Y[r][c])
				}
			}
		}
	}
	return row
}

// AddLossGradient adds factor times the gradient of Loss to out. The loss is a quadratic form, so this is linear in v:
// the admittance matrix is symmetric, and its real part counts twice.
func (g *Grid) AddLossGradient(factor float64, v, out []complex128) {
	var drops []complex128
	for k := range g.Elements {
		e := &g.Elements[k]
		if !e.Branch {
			continue
		}
		drops = append(drops[:0], make([]complex128, len(e.A))...)
		for r, row := range e.A {
			for _, a := range row {
				drops[r] += arith.Times(a.Value, v[e.Nodes[a.Conductor]])
			}
		}
		for r, row := range e.A {
			var sum complex128
			for c, drop := range drops {
				sum += arith.Times(2*factor*real(e.Y[r][c]), drop)
			}
			for _, a := range row {
				out[e.Nodes[a.Conductor]] += arith.Times(a.Value, sum)
			}
		}
		for i, row := range e.Shunt {
			for j, y := range row {
				out[e.Nodes[i]] += arith.Times(2*factor*real(y), v[e.Nodes[j]])
			}
		}
	}
}

// Response sets out to the change in V for each unit of changes in the powers that some ports draw. The factors must be
// those of the Jacobian.
func (f *Flow) Response(ports []Port, changes, out []complex128) {
	clear(out)
	for k := range ports {
		p := &ports[k]
		current := cmplx.Conj(changes[k] / p.Across(f.V))
		out[p.From] -= current
		out[p.To] += current
	}
	f.LU.Solve(out)
	clear(out[f.Ground:])
}
