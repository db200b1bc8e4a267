// Package powerflow finds the voltages and flows of a network whose injections are given. It optimises nothing.
//
// Buses play MATPOWER's roles. A reference bus holds its voltage and makes up the balance of its island, a PV bus holds
// its magnitude, and the injections at a PQ bus are fixed, those of its generators included. A reference or PV bus with
// no running generator is a PQ bus, and the first PV bus of an island replaces a missing reference. A DC line carries
// its stored flow and holds the magnitudes at both of its ends.
package powerflow

import (
	"context"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Method is a way to solve a power flow.
type Method string

// The methods. Sweep and Linear refuse a network that is not radial, with an error that names a loop.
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

const defaultTolerance = 1e-10

// Solve runs a power flow on net. The error means that it could not run. If it ran and found no solution, the Result
// says so and holds the closest point that it reached.
func Solve(ctx context.Context, net *network.Network, opts Options) (*Result, error) {
	if !(opts.Tolerance >= 0) || math.IsInf(opts.Tolerance, 1) {
		return nil, fmt.Errorf("the tolerance must be a positive number, and is %g", opts.Tolerance)
	}
	if opts.MaxIterations < 0 {
		return nil, fmt.Errorf("the iteration limit must be positive, and is %d", opts.MaxIterations)
	}
	if opts.Tolerance == 0 {
		opts.Tolerance = defaultTolerance
	}
	g, err := grid.New(net)
	if err != nil {
		return nil, err
	}
	p, err := newProblem(net, g, opts)
	if err != nil {
		return nil, err
	}
	switch opts.Method {
	case "", Newton:
		return p.solveWith(ctx, Newton, newNewton(p).solve)
	case Sweep, Linear:
		return p.solveRadial(ctx)
	default:
		return nil, fmt.Errorf("there is no power flow method %q", opts.Method)
	}
}

// A solver finds voltages for the problem's present roles and injections. It sets out from previous, or from a start of
// its own if that is nil. It returns the best voltages that it reached, and fails only if the context ends.
type solver func(ctx context.Context, previous []complex128) (v []complex128, iterations int, err error)

// solveWith runs a method on the AC equations, again and again while reactive limits change the buses' roles.
func (p *problem) solveWith(ctx context.Context, method Method, solve solver) (*Result, error) {
	var v []complex128
	mismatch, total := make([]complex128, len(p.buses)), 0
	for {
		next, iterations, err := solve(ctx, v)
		if err != nil {
			return nil, err
		}
		v, total = next, total+iterations
		p.mismatches(mismatch, v)
		if !p.opts.ReactiveLimits || !p.solved(mismatch) || !p.switchRoles(v, mismatch) {
			return p.result(method, v, mismatch, total), nil
		}
	}
}
