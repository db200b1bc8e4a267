package radial

// The DistFlow equations of the line to a node, in the power R that arrives there, are
//
//	l = |R|^2 / v,    S = R + z l,    |n|^2 v_parent = v + 2 Re(conj(z) R) + |z|^2 l,
//	R = Shunt v - Injection + sum over the children of Gain S.
//
// A sweep replaces each l by its tangent plane at the present R/v, and solves what is left exactly. Going backward, it
// reduces the subtree of each node to the power that it draws, as a linear function of its parent's v. Going forward, it
// sets each v from the parent's. A node has one parameter for this: its v, or its reactive power if it holds its v.
//
// From R = 0 the plane is l = 0, so the first sweep is LinDistFlow. The later ones are Newton steps: they converge
// quadratically, buses that hold their voltage included, up to the point of voltage collapse.

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// State is a value for each node, or a rate of change of those values. S and R are 0 at the head.
type State struct {
	V    []float64
	S, R []complex128
}

// NewState returns a State of zeros.
func (t *Tree) NewState() State {
	n := len(t.Nodes)
	return State{make([]float64, n), make([]complex128, n), make([]complex128, n)}
}

// Set makes s equal to from + length * change.
func (s State) Set(from State, length float64, change State) {
	for j := range s.V {
		s.V[j] = from.V[j] + length*change.V[j]
		s.S[j], s.R[j] = from.S[j]+arith.Times(length, change.S[j]), from.R[j]+arith.Times(length, change.R[j])
	}
}

// Copy makes s equal to from.
func (s State) Copy(from State) {
	copy(s.V, from.V)
	copy(s.S, from.S)
	copy(s.R, from.R)
}

// Flows returns the powers that enter a branch at its from and to ends.
func (s State) Flows(b *Branch) (from, to complex128) {
	power := func(e *end) complex128 {
		return arith.Times(s.V[e.node], e.own) + e.sent*s.S[b.Node] + e.received*s.R[b.Node]
	}
	return power(&b.ends[0]), power(&b.ends[1])
}

// Currents returns the powers that enter a branch, each over the voltage magnitude at its end, and how fast those change
// along a slope.
func (s State) Currents(b *Branch, slope State) (at, change [2]complex128) {
	at[0], at[1] = s.Flows(b)
	change[0], change[1] = slope.Flows(b)
	for side, e := range b.ends {
		scale := 1 / math.Sqrt(s.V[e.node])
		at[side] = arith.Times(scale, at[side])
		change[side] = arith.Times(scale, change[side]) - arith.Times(slope.V[e.node]/(2*s.V[e.node]), at[side])
	}
	return at, change
}

// Flow is a power flow on a Tree, which it does not change.
type Flow struct {
	*Tree
	State
	// Added, if not nil, holds a real power for each node, of which Scale times is injected beyond the Tree's own.
	Added []float64
	Scale float64
	// Reactive is the reactive power that goes with each unit of that.
	Reactive float64
	// Folded says whether the Jacobian of the latest sweep had a negative determinant. It changes at voltage collapse.
	Folded bool

	change  State
	reduced []reduction
}

// reduction is a subtree as the backward sweep leaves it. With the parameter p = offset + gain dv_parent, the changes
// are dR = received[0] + p received[1], and likewise dS. Until its turn, received adds up what the children draw.
type reduction struct {
	received, sent [2]complex128
	offset, gain   float64
}

// NewFlow returns a Flow with no current and the voltages that go with that.
func (t *Tree) NewFlow() *Flow {
	f := &Flow{Tree: t, State: t.NewState(), change: t.NewState(), reduced: make([]reduction, len(t.Nodes))}
	for j := range t.Nodes {
		if node := &t.Nodes[j]; node.Held > 0 {
			f.V[j] = node.Held
		} else {
			f.V[j] = arith.Norm(node.Turns) * f.V[node.Parent]
		}
	}
	return f
}

// system chooses what a pair of sweeps solves for.
type system int

const (
	newtonStep   system = iota
	losslessStep        // with l = 0
	derivative          // with respect to Scale
)

func (f *Flow) injection(j int) complex128 {
	if f.Added == nil {
		return f.Nodes[j].Injection
	}
	return f.Nodes[j].Injection + arith.Times(f.Scale*f.Added[j], complex(1, f.Reactive))
}

func (f *Flow) backward(kind system) {
	clear(f.reduced)
	f.Folded = false
	for j := len(f.Nodes) - 1; j > 0; j-- {
		node, r := &f.Nodes[j], &f.reduced[j]
		z, turns, v, power := node.Z, arith.Norm(node.Turns), f.V[j], f.R[j]
		var g complex128
		if kind != losslessStep {
			g = arith.Times(1/v, power)
		}
		// At p = 0: dR, the power sent but for what dR adds, and how far the voltage drop is from holding.
		var base, sent complex128
		var miss float64
		if kind == derivative {
			base = r.received[0] - complex(f.Added[j], f.Reactive*f.Added[j])
		} else {
			l := arith.Dot(g, power)
			base, sent = r.received[0]+arith.Times(v, node.Shunt)-f.injection(j)-power, power+arith.Times(l, z)
			miss = (turns*f.V[node.Parent] - v) - (2*arith.Dot(z, power) + arith.Norm(z)*l)
		}
		slope, free := r.received[1]+node.Shunt, 1.0
		if node.Held > 0 {
			base, slope, free = complex(real(base), 0), 1i, 0
		}
		baseLoss, slopeLoss := 2*arith.Dot(g, base), 2*arith.Dot(g, slope)-free*arith.Norm(g)
		pivot := free + 2*arith.Dot(z, slope) + arith.Norm(z)*slopeLoss
		if pivot == 0 { // a held bus behind a pure resistance; the next sweep makes up for the change
			pivot = 1e-8 * cmplx.Abs(z)
		}
		f.Folded = f.Folded != (pivot < 0)
		reciprocal := 1 / pivot
		r.received = [2]complex128{base, slope}
		r.sent = [2]complex128{sent + base + arith.Times(baseLoss, z), slope + arith.Times(slopeLoss, z)}
		r.offset, r.gain = (miss-2*arith.Dot(z, base)-arith.Norm(z)*baseLoss)*reciprocal, turns*reciprocal

		parent := &f.reduced[node.Parent]
		parent.received[0] += node.Gain * (r.sent[0] + arith.Times(r.offset, r.sent[1]))
		parent.received[1] += node.Gain * arith.Times(r.gain, r.sent[1])
	}
}

// forward sets the changes of V and R. S gets its new value, or its derivative.
func (f *Flow) forward(change State) {
	for j := 1; j < len(f.Nodes); j++ {
		node, r := &f.Nodes[j], &f.reduced[j]
		p := r.offset + r.gain*change.V[node.Parent]
		change.R[j], change.S[j] = r.received[0]+arith.Times(p, r.received[1]), r.sent[0]+arith.Times(p, r.sent[1])
		if change.V[j] = p; node.Held > 0 {
			change.V[j] = 0
		}
	}
}

// Sweep makes one backward and one forward sweep. It returns the total power by which the equations are then missed,
// rounding apart. That is +Inf if the step had to be cut short to keep the voltages positive, and NaN if there was none.
func (f *Flow) Sweep() float64 {
	f.backward(newtonStep)
	f.forward(f.change)
	length := 1.0
	for j, dv := range f.change.V {
		if most := 0.75 * f.V[j]; !(-dv*length <= most) {
			length = most / -dv
		}
	}
	if !(length > 0) {
		return math.NaN()
	}
	missed := 0.0
	for j := 1; j < len(f.Nodes); j++ {
		z, before := f.Nodes[j].Z, arith.Times(1/f.V[j], f.R[j])
		f.V[j] += length * f.change.V[j]
		f.R[j] += arith.Times(length, f.change.R[j])
		g := arith.Times(1/f.V[j], f.R[j])
		f.S[j] = f.R[j] + arith.Times(arith.Dot(g, f.R[j]), z)
		missed += (math.Abs(real(z)) + math.Abs(imag(z))) * f.V[j] * arith.Norm(g-before) // l less its tangent plane
	}
	if length < 1 {
		return math.Inf(1)
	}
	return missed
}

// Solve sweeps until the equations hold, and reports whether they came to.
func (f *Flow) Solve() bool {
	const tolerance, mostSweeps, mostCut = 1e-13, 40, 4
	cut := 0
	for range mostSweeps {
		missed := f.Sweep()
		if math.IsInf(missed, 1) {
			cut++
		}
		if !(missed > tolerance) || cut > mostCut {
			return missed <= tolerance
		}
	}
	return false
}

// Differentiate sets slope to the derivative of a solved Flow with respect to Scale.
func (f *Flow) Differentiate(slope State) {
	f.backward(derivative)
	f.forward(slope)
}

// SolveLinear solves LinDistFlow, and reports whether it has one solution. Some of its v may be negative.
func (f *Flow) SolveLinear() bool {
	// The first pass solves the equations. The others remove its rounding, and change nothing unless they are singular.
	for range 4 {
		f.backward(losslessStep)
		f.forward(f.change)
		f.Set(f.State, 1, f.change)
		copy(f.S, f.R)
		moved := 0.0
		for j, dv := range f.change.V {
			moved = max(moved, dv*dv, arith.Norm(f.change.R[j]*f.Nodes[j].Z))
		}
		if moved <= 1e-24 {
			return !slices.ContainsFunc(f.R, cmplx.IsInf)
		}
	}
	return false
}

// Supplied returns, by node, the power that the bus gives to its lines and shunts beyond its given injection. In a
// solution that is what the head supplies, the reactive power of a held bus, and otherwise 0.
func (f *Flow) Supplied() []complex128 {
	supplied := make([]complex128, len(f.Nodes))
	for j := range f.Nodes {
		node := &f.Nodes[j]
		supplied[j] += arith.Times(f.V[j], node.Shunt) - f.injection(j) - f.R[j]
		if j > 0 {
			supplied[node.Parent] += node.Gain * f.S[j]
		}
	}
	return supplied
}

// Voltages sets the voltage of each of the tree's buses in v by Ohm's law, from the head's, which the caller has set.
// They drive just the flows S, however small an impedance is.
func (f *Flow) Voltages(v []complex128) {
	for j := 1; j < len(f.Nodes); j++ {
		node := &f.Nodes[j]
		u := node.Turns * v[f.Nodes[node.Parent].Bus]
		v[node.Bus] = u - node.Z*arith.Times(1/arith.Norm(u), cmplx.Conj(f.S[j])*u)
	}
}

// LinearVoltages is Voltages for LinDistFlow. The magnitudes are those of V, or 0, and the angle across a line is that
// of v + z conj(R), as it is in a true solution.
func (f *Flow) LinearVoltages(v []complex128) {
	angles := make([]float64, len(f.Nodes))
	angles[0] = cmplx.Phase(v[f.Nodes[0].Bus])
	for j := 1; j < len(f.Nodes); j++ {
		node := &f.Nodes[j]
		angles[j] = angles[node.Parent] + cmplx.Phase(node.Turns*(complex(f.V[j], 0)+cmplx.Conj(node.Z)*f.R[j]))
		v[node.Bus] = cmplx.Rect(math.Sqrt(max(f.V[j], 0)), angles[j])
	}
}
