// Package feeder studies radial networks: the DistFlow equations and their linear bounds, devices for volt/var control,
// and hosting capacity. A network with a loop is refused, with an error that names one. docs/using/feeders.md has the theory.
//
// The head of a feeder is its slack bus, and the other buses play the roles that package powerflow gives them.
package feeder

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
)

// Orientation is the direction of a Flow's lines.
type Orientation int

// The orientations.
const (
	Outward Orientation = iota // away from the head
	Inward                     // towards the head
)

// Flow is a state of a radial network in the variables of the DistFlow equations, in per unit:
//
//	at each bus     the sum of S over the lines from it = Injection + the sum of S - Z L over the lines to it
//	on each line    u - W[To] = 2 Re(conj(Z) S) - |Z|^2 L   and   u L = |S|^2,   with u = W[From] / Ratio^2.
type Flow struct {
	Orientation Orientation
	// Buses lists those that a head supplies, each after the next one towards its head.
	Buses []Bus
	// Lines has an entry for each of Buses that is no head, in their order.
	Lines []Line
}

// Bus is a bus in a Flow.
type Bus struct {
	ID int
	W  float64 // the square of the voltage magnitude
	// Injection is net of the load, of the shunts and of what circulates between parallel transformers.
	Injection complex128
}

// Line stands for all branches between two buses: an ideal transformer at From, and then an impedance.
type Line struct {
	From, To int // places in Flow.Buses
	Ratio    float64
	Z        complex128
	S        complex128 // the power that From sends
	L        float64    // the square of the current in Z
}

// ErrNoSolution is wrapped by the error for a feeder whose power flow has no solution that the sweep can find.
var ErrNoSolution = errors.New("the power flow has no solution")

// DistFlow solves the DistFlow equations of net at its own dispatch. The result points Outward.
func DistFlow(ctx context.Context, net *network.Network) (*Flow, error) {
	s, err := newStudy(ctx, net)
	if err != nil {
		return nil, err
	}
	f := &Flow{}
	for _, c := range s.circuits {
		if !c.solved {
			return nil, fmt.Errorf("on the feeder of bus %d %w", s.id(c, 0), ErrNoSolution)
		}
		first, state := len(f.Buses), c.base
		for j, node := range c.Nodes {
			f.Buses = append(f.Buses, Bus{ID: s.id(c, j), W: state.V[j], Injection: -state.R[j]})
			if j > 0 {
				f.Buses[first+node.Parent].Injection += state.S[j]
				f.Lines = append(f.Lines, Line{
					From: first + node.Parent, To: first + j, Ratio: 1 / cmplx.Abs(node.Turns), Z: node.Z,
					S: state.S[j], L: arith.Norm(state.R[j]) / state.V[j],
				})
			}
		}
	}
	return f, nil
}

// Reversed returns the same state with every line turned round. It is its own inverse.
func (f *Flow) Reversed() *Flow {
	r := &Flow{Orientation: Outward + Inward - f.Orientation, Buses: slices.Clone(f.Buses), Lines: make([]Line, len(f.Lines))}
	for k, l := range f.Lines {
		squared := l.Ratio * l.Ratio
		r.Lines[k] = Line{From: l.To, To: l.From, Ratio: 1 / l.Ratio, Z: arith.Times(squared, l.Z), S: arith.Times(l.L, l.Z) - l.S, L: l.L / squared}
	}
	return r
}

// Linear returns the solution of LinDistFlow, in which L is 0, for the orientation of f and its injections and voltages
// at the heads. Only the heads' injections differ from those of f: they no longer supply the losses.
func (f *Flow) Linear() *Flow {
	if f.Orientation == Inward {
		return f.Reversed().Linear().Reversed()
	}
	r := &Flow{Buses: slices.Clone(f.Buses), Lines: slices.Clone(f.Lines)}
	beyond, fed := make([]complex128, len(r.Buses)), make([]bool, len(r.Buses))
	for k := len(r.Lines) - 1; k >= 0; k-- {
		l := &r.Lines[k]
		l.S, l.L, fed[l.To] = beyond[l.To]-r.Buses[l.To].Injection, 0, true
		beyond[l.From] += l.S
	}
	for _, l := range r.Lines {
		if !fed[l.From] {
			r.Buses[l.From].Injection = beyond[l.From]
		}
		r.Buses[l.To].W = r.Buses[l.From].W/(l.Ratio*l.Ratio) - 2*arith.Dot(l.Z, l.S)
	}
	return r
}

// LinearBound returns [Flow.Linear] if that is sure to bound f, and otherwise an error that names the hypothesis which fails.
// No W of f is then higher than the linear one. Outward, neither part of any S is lower, and Inward neither is higher.
// The equation u L = |S|^2 is not needed, so the bounds hold for the points of a relaxation too.
func (f *Flow) LinearBound() (*Flow, error) {
	for _, l := range f.Lines {
		for k, value := range [...]float64{real(l.Z), imag(l.Z), l.L} {
			if value < 0 {
				return nil, fmt.Errorf("LinDistFlow gives no bounds, as the %s between buses %d and %d is negative",
					[...]string{"resistance", "reactance", "squared current"}[k], f.Buses[l.From].ID, f.Buses[l.To].ID)
			}
		}
	}
	return f.Linear(), nil
}

// Residuals returns the most by which f misses a linear equation of DistFlow, and the most by which it misses
// u L = |S|^2. The first is 0 for a solution of LinDistFlow, and both are for one of DistFlow.
func (f *Flow) Residuals() (linear, quadratic float64) {
	unbalanced := make([]complex128, len(f.Buses))
	for _, l := range f.Lines {
		unbalanced[l.From] += l.S
		unbalanced[l.To] -= l.S - arith.Times(l.L, l.Z)
		u := f.Buses[l.From].W / (l.Ratio * l.Ratio)
		drop, cone := u-f.Buses[l.To].W-2*arith.Dot(l.Z, l.S)+arith.Norm(l.Z)*l.L, u*l.L-arith.Norm(l.S)
		linear, quadratic = max(linear, drop, -drop), max(quadratic, cone, -cone)
	}
	for i, bus := range f.Buses {
		linear = max(linear, cmplx.Abs(unbalanced[i]-bus.Injection))
	}
	return linear, quadratic
}
