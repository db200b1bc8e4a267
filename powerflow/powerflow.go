// Package powerflow finds the voltages and flows of a network whose injections are given. It optimises nothing.
//
// Buses play MATPOWER's roles. A reference bus holds its voltage and makes up the balance of its island, a PV bus holds
// its magnitude, and the injections at a PQ bus are fixed, those of its generators included. A reference or PV bus with
// no running generator is a PQ bus, and the first PV bus of an island replaces a missing reference. A DC line carries
// its stored flow and holds the magnitudes at both of its ends. Generators may hold another bus than their own, loads may
// follow the voltage, and buses that a branch of no impedance connects have one voltage.
//
// Solve runs one power flow. Screen runs one after each outage of a list, and a Base after any outage that is asked for.
package powerflow

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// Method is a way to solve a power flow.
type Method string

// The methods. Sweep and Linear refuse a network that is not radial, with an error that names a loop, and one with a
// generator that holds another bus than its own.
const (
	// Newton is Newton's method in polar coordinates, for any network. It is the default.
	Newton Method = "newton"
	// Sweep solves the DistFlow equations by backward and forward sweeps, in time linear in the size of the network.
	Sweep Method = "sweep"
	// Linear solves LinDistFlow, which leaves out the losses in the lines. Its result is an approximation.
	Linear Method = "linear"
)

// Options control Solve. The zero value is the default.
type Options struct {
	Method Method
	// ReactiveLimits lets a PV bus hold its voltage only while its generators stay within their reactive limits.
	// A reference bus always holds its voltage, and a warning tells if that takes it past its limits.
	ReactiveLimits bool
	// FlatStart ignores the voltages that the case stores.
	FlatStart bool
	// Tolerance bounds the mismatch at every bus, in per unit; 0 means 1e-10. At the ends of a tiny impedance z it is
	// raised to what floating point can resolve, about 1e-15/|z|.
	Tolerance float64
	// MaxIterations bounds the iterations from each start; 0 means 30.
	MaxIterations int
}

const (
	defaultTolerance  = 1e-10
	defaultIterations = 30
)

// withDefaults returns the options that o stands for.
func (o Options) withDefaults() (Options, error) {
	switch {
	case !(o.Tolerance >= 0) || math.IsInf(o.Tolerance, 1):
		return o, fmt.Errorf("the tolerance must be a positive number, and is %g", o.Tolerance)
	case o.MaxIterations < 0:
		return o, fmt.Errorf("the iteration limit must be positive, and is %d", o.MaxIterations)
	case !slices.Contains([]Method{"", Newton, Sweep, Linear}, o.Method):
		return o, fmt.Errorf("there is no power flow method %q", o.Method)
	}
	o.Method, o.Tolerance = cmp.Or(o.Method, Newton), cmp.Or(o.Tolerance, defaultTolerance)
	o.MaxIterations = cmp.Or(o.MaxIterations, defaultIterations)
	return o, nil
}

// Solve runs a power flow on net. The error means that it could not run. If it ran and found no solution, the Result
// says so and holds the closest point that it reached.
func Solve(ctx context.Context, net *network.Network, opts Options) (*Result, error) {
	p, err := newProblem(net, opts)
	if err != nil {
		return nil, err
	}
	if p.opts.Method != Newton {
		return p.solveRadial(ctx)
	}
	v, iterations, err := p.settle(ctx, newNewton(p, nil).solve)
	if err != nil {
		return nil, err
	}
	return p.result(v, iterations), nil
}
