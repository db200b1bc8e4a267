package nodal

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Port is a branch of a load or a device, through which a current flows from one node to another of its bus, or to ground.
type Port struct {
	From, To int32
	S        complex128 // the power that it draws at KV
	KV       float64
	P, Q     *multiphase.Curve // nil for constant power
	Owner    int               // the index of its load or device
}

// PortsOf returns the branches of loads that the source reaches.
func (g *Grid) PortsOf(loads []multiphase.Load) []Port {
	var ports []Port
	for k := range loads {
		l := &loads[k]
		for _, ends := range l.Branches {
			from, to := g.Index(ends[0]), g.Index(ends[1])
			if from == g.Ground {
				from, to = to, from
			}
			if from != to && (g.Live[from] || to != g.Ground && g.Live[to]) {
				ports = append(ports, Port{from, to, arith.Times(1/float64(len(l.Branches)), complex(l.P, l.Q)), l.KV, &l.CurveP, &l.CurveQ, k})
			}
		}
	}
	return ports
}

// Power returns what the port draws with u kV across it, and the derivative of that.
func (p *Port) Power(u float64) (s, slope complex128) {
	if p.P == nil {
		return p.S, 0
	}
	f, df := p.P.At(u / p.KV)
	h, dh := p.Q.At(u / p.KV)
	return complex(real(p.S)*f, imag(p.S)*h), complex(real(p.S)*df/p.KV, imag(p.S)*dh/p.KV)
}

// Across returns the port's voltage.
func (p *Port) Across(v []complex128) complex128 { return v[p.From] - v[p.To] }

// tiny is a squared voltage that stands in for 0, at which an admittance is still defined.
const tiny = 1e-60

// Current returns the current through the port.
func (p *Port) Current(v []complex128) complex128 {
	u := p.Across(v)
	square := arith.Norm(u) + tiny
	s, _ := p.Power(math.Sqrt(square))
	return arith.Times(1/square, cmplx.Conj(s)) * u
}

// Derivative returns a and b, such that the current changes by a dU + b conj(dU).
func (p *Port) Derivative(v []complex128) (a, b complex128) {
	u := p.Across(v)
	square := arith.Norm(u) + tiny
	size := math.Sqrt(square)
	s, slope := p.Power(size)
	a = arith.Times(0.5/size, cmplx.Conj(slope))
	return a, (a - arith.Times(1/square, cmplx.Conj(s))) * arith.Times(1/square, u*u)
}

// Flow solves the power flow of a grid with some ports. Flows of one grid may run side by side.
type Flow struct {
	*Grid
	Ports      []Port
	V          []complex128
	Iterations int
	// Tolerance is the largest last step of a solution, in per unit.
	Tolerance float64
	// LU holds the factors of the last matrix, and Factored says that it was a Jacobian.
	LU       *blocklu.LU
	Factored bool

	step, drops, series []complex128
}

// NewFlow returns a flow with the grid's own loads, and all nodes at 0.
func (g *Grid) NewFlow() *Flow {
	// Rounding moves the common mode of an ungrounded secondary by up to about 1e-10.
	f := &Flow{Grid: g, Ports: append([]Port(nil), g.Ports...), V: g.NewVector(), Tolerance: 1e-9, LU: g.pattern.New(), step: g.NewVector()}
	copy(f.V[g.Ground+1:], g.Net.Source.EMF)
	return f
}

// NewVector returns a vector of zeros.
func (g *Grid) NewVector() []complex128 { return make([]complex128, len(g.Base)) }

// Vector returns one with the given voltages of the nodes, in per unit.
func (g *Grid) Vector(perUnit []complex128) []complex128 {
	v := g.NewVector()
	for i, x := range perUnit[:g.Ground] {
		v[i] = complex(real(x)*g.Base[i], imag(x)*g.Base[i])
	}
	copy(v[g.Ground+1:], g.Net.Source.EMF)
	return v
}

// PerUnit undoes Vector.
func (g *Grid) PerUnit(v []complex128) []complex128 {
	perUnit := make([]complex128, g.Ground)
	for i, x := range v[:g.Ground] {
		perUnit[i] = complex(real(x)/g.Base[i], imag(x)/g.Base[i])
	}
	return perUnit
}

// Polar returns a voltage as it is reported and checked, in p.u. and degrees.
func Polar(v complex128) (vm, va float64) {
	if v == 0 {
		return 0, 0
	}
	return cmplx.Abs(v), cmplx.Phase(v) * 180 / math.Pi
}

// Draw sets out to the currents that the elements draw from the nodes at the voltages v.
func (f *Flow) Draw(v, out []complex128) {
	if f.drops == nil {
		f.drops, f.series = make([]complex128, f.linear.series), make([]complex128, f.linear.series)
	}
	drops, series := f.drops, f.series
	clear(drops)
	clear(series)
	clear(out)
	for _, e := range f.a {
		drops[e.row] += arith.Times(e.value, v[e.column])
	}
	for _, e := range f.y {
		series[e.row] += e.value * drops[e.column]
	}
	for _, e := range f.a {
		out[e.column] += arith.Times(e.value, series[e.row])
	}
	for _, e := range f.shunt {
		out[e.row] += e.value * v[e.column]
	}
}

// Mismatch returns the sum of the currents that leave each node. The next step overwrites it.
func (f *Flow) Mismatch() []complex128 {
	f.Draw(f.V, f.step)
	for k := range f.Ports {
		p := &f.Ports[k]
		i := p.Current(f.V)
		f.step[p.From] += i
		f.step[p.To] -= i
	}
	return f.step[:f.Ground]
}

// Factor factors the elements' matrix, with the current of each port changing by a dU + b conj(dU).
func (f *Flow) Factor(derivative func(p *Port) (a, b complex128)) {
	entries := f.LU.Entries
	copy(entries, f.jacobian)
	for k := range f.Ports {
		p := &f.Ports[k]
		block := blocklu.Map(derivative(p))
		if entries[f.LU.Place(p.From, p.From)].Add(1, block); p.To != f.Ground {
			entries[f.LU.Place(p.To, p.To)].Add(1, block)
			entries[f.LU.Place(p.From, p.To)].Add(-1, block)
			entries[f.LU.Place(p.To, p.From)].Add(-1, block)
		}
	}
	f.LU.Factor()
	f.Factored = false
}

// Linearise factors the Jacobian at V.
func (f *Flow) Linearise() {
	f.Factor(func(p *Port) (a, b complex128) { return p.Derivative(f.V) })
	f.Factored = true
}

// Advance takes one step with the factors at hand, and returns its length in per unit.
func (f *Flow) Advance() float64 {
	step := f.Mismatch()
	f.LU.Solve(step)
	f.Iterations++
	for i, d := range step {
		f.V[i] -= d
	}
	return f.Longest(step)
}

// Longest returns the largest of some changes in the nodes' voltages, in per unit, or NaN if any is.
func (g *Grid) Longest(changes []complex128) float64 {
	longest, sum := 0.0, 0.0
	for i, d := range changes[:g.Ground] {
		square := arith.Norm(d)
		if sum += square; square > longest*g.Base[i]*g.Base[i] {
			longest = square / (g.Base[i] * g.Base[i])
		}
	}
	return math.Sqrt(longest + 0*sum)
}

// Newton solves from V by Newton's method, and keeps a Jacobian for as long as it serves. It reports success.
func (f *Flow) Newton() bool {
	const (
		most     = 30
		slow     = 0.1 // a step over the one before, above which new factors cost less than more steps
		diverged = 2   // a step in per unit
	)
	last := math.Inf(1)
	for range most {
		if !f.Factored {
			f.Linearise()
		}
		step := f.Advance()
		if step <= f.Tolerance {
			return true
		}
		if f.Factored = step <= slow*last; !(step < diverged) {
			break
		}
		last = step
	}
	f.Factored = false
	return false
}

// Solve finds the power flow with no use of V. It starts with each load as its nominal admittance. Where Newton's method
// fails from there, as it may at the corners of loads' curves, it corrects the loads' currents with that first matrix,
// which is slower and surer.
func (f *Flow) Solve() bool {
	start := func() {
		clear(f.V[:f.Ground])
		f.Factor(func(p *Port) (a, b complex128) {
			if p.P == nil || real(p.S) < 0 {
				return 0, 0
			}
			return arith.Times(1/(p.KV*p.KV), cmplx.Conj(p.S)), 0
		})
		f.Advance()
		f.Advance()
	}
	if start(); f.Newton() {
		return true
	}
	start()
	for range 500 {
		if step := f.Advance(); !(step > f.Tolerance/10) {
			return step >= 0
		}
	}
	return false
}

// Unloaded returns the voltages with no load.
func (g *Grid) Unloaded() []complex128 {
	f := g.NewFlow()
	f.Ports = nil
	f.Linearise()
	f.Advance()
	f.Advance()
	return f.V
}

// Loss returns the real power that lines and transformers take.
func (g *Grid) Loss(v []complex128) float64 {
	loss := 0.0
	var currents []complex128
	for k := range g.Elements {
		e := &g.Elements[k]
		if !e.Branch {
			continue
		}
		currents = e.Currents(v, currents)
		for t := range len(e.Terminals) - 1 {
			loss += real(e.Power(t, v, currents))
		}
	}
	return loss
}

// Supply returns the power that the source gives at its terminal.
func (g *Grid) Supply(v []complex128) complex128 {
	source := &g.Elements[0]
	return -source.Power(1, v, source.Currents(v, nil))
}

// Taken returns the power that some ports and all elements but the source take. At a solution that is the Supply, but it keeps its
// digits where the source is so stiff that the last ones of the voltages decide its current.
func (g *Grid) Taken(ports []Port, v []complex128) (sum complex128) {
	var currents []complex128
	for k := range g.Elements[1:] {
		e := &g.Elements[k+1]
		currents = e.Currents(v, currents)
		for t := range len(e.Terminals) - 1 {
			sum += e.Power(t, v, currents)
		}
	}
	for k := range ports {
		sum += ports[k].Across(v) * cmplx.Conj(ports[k].Current(v))
	}
	return sum
}

// Polish takes one more step from a solution, after which what is left of the mismatch is rounding.
func (f *Flow) Polish() {
	f.Linearise()
	f.Advance()
}
