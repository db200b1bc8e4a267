// Package scs binds SCS, a first-order solver for cone programs with a quadratic objective:
//
//	minimise   x'Px/2 + c'x             maximise   -x'Px/2 - b'y
//	subject to Ax + s = b, s in K       subject to Px + c + A'y = 0, y in K*
//
// [Solve] takes that form and reports what SCS says. A [Workspace] keeps the factorisation, for new values of b and c
// and for warm starts. [Solver] is the same library as a [backend.Solver].
//
// The C library is loaded on first use, which needs Linux and cgo. It is the file that CONEFLOW_SCS_LIB names, or else
// the one from `make libs`, or else the system's libscsdir.so. Builds of 3.2 in double precision work, with 32-bit or
// 64-bit indices. If the library uses OpenBLAS, loading it sets that to one thread.
//
// Everything here is safe for use from many goroutines. SCS installs no signal handler, and sees only private copies
// of its input.
package scs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
)

// Problem is a cone program with len(C) variables and len(B) rows.
type Problem struct {
	P     backend.Matrix // upper triangle of a positive semidefinite matrix; the zero value is no quadratic term
	C     []float64
	A     backend.Matrix
	B     []float64
	Cones Cones
}

// Cones lists the cones of K, which take the rows in the order of these fields.
type Cones struct {
	Zero        int // rows with s = 0
	Nonnegative int // rows with s >= 0
	// BoxLower and BoxUpper, if not empty, make one cone of one row more than their length:
	// s[0] BoxLower <= s[1:] <= s[0] BoxUpper, with s[0] >= 0. Entries may be infinite.
	BoxLower, BoxUpper []float64
	// SecondOrder holds the dimension of each cone s[0] >= |s[1:]|.
	SecondOrder []int
	// PSD holds the order k of each real positive semidefinite matrix. It takes k(k+1)/2 rows: the lower triangle by
	// columns, with the entries off the diagonal multiplied by sqrt(2).
	PSD []int
	// Exponential counts triples with s[1] exp(s[0]/s[1]) <= s[2] and s[1] > 0, or limits of such. DualExponential
	// counts triples in the dual of that cone.
	Exponential, DualExponential int
	// Power holds an exponent a from -1 to 1 for each triple with s[0]^a s[1]^(1-a) >= |s[2]|. A negative one stands
	// for the dual of the cone of -a.
	Power []float64
}

// Point is a primal point X, its slack S and a dual point Y, of the lengths of C, B and B.
type Point struct{ X, Y, S []float64 }

// Result is what SCS found, in its own words. Nothing here has been checked.
type Result struct {
	Status Status
	// With the status Infeasible, Y is the certificate; with Unbounded, X and S are. What does not exist is nil, and
	// SCS keeps nothing of a solve that was interrupted. To stop early and keep the point, use Settings.TimeLimit.
	Point
	Message                        string // the status as SCS words it, which says if a limit was reached
	Iterations                     int
	PrimalObjective, DualObjective float64
	PrimalResidual, DualResidual   float64
	Gap                            float64
	Scale                          float64 // the last value of Settings.Scale
	ScaleUpdates                   int
	AcceptedSteps, RejectedSteps   int // of the acceleration
	SetupTime, SolveTime           time.Duration
}

// Status is an exit code of SCS.
type Status int

// The statuses. Those that end in Inaccurate are the best guess of SCS at an iteration or time limit, however far from
// the truth.
const (
	Solved               Status = 1
	SolvedInaccurate     Status = 2
	Unbounded            Status = -1
	Infeasible           Status = -2
	Indeterminate        Status = -3
	Failed               Status = -4
	Interrupted          Status = -5 // the context ended
	UnboundedInaccurate  Status = -6
	InfeasibleInaccurate Status = -7
)

var statusNames = map[Status]string{
	Solved: "solved", Unbounded: "unbounded", Infeasible: "infeasible",
	SolvedInaccurate: "solved (inaccurate)", UnboundedInaccurate: "unbounded (inaccurate)", InfeasibleInaccurate: "infeasible (inaccurate)",
	Indeterminate: "indeterminate", Failed: "failed", Interrupted: "interrupted",
}

func (s Status) String() string {
	if name, ok := statusNames[s]; ok {
		return name
	}
	return fmt.Sprintf("exit code %d", int(s))
}

// Solve solves p, which it does not change. When ctx ends it returns the status Interrupted and no error. An error
// means that it could not run: p or the settings are malformed, or the library is missing.
func Solve(ctx context.Context, p *Problem, settings Settings) (*Result, error) {
	return solveFrom(ctx, p, settings, nil)
}

func solveFrom(ctx context.Context, p *Problem, settings Settings, start *Point) (*Result, error) {
	w, err := NewWorkspace(ctx, p, settings)
	if err != nil && errors.Is(err, ctx.Err()) {
		return interrupted(), nil
	}
	if err != nil {
		return nil, err
	}
	defer w.Close()
	return w.Solve(ctx, start)
}

func interrupted() *Result {
	nan := math.NaN()
	return &Result{
		Status: Interrupted, Message: Interrupted.String(),
		PrimalObjective: nan, DualObjective: nan, PrimalResidual: nan, DualResidual: nan, Gap: nan,
	}
}

// validate is thorough because a crash in C ends the process.
func (p *Problem) validate() error {
	c := p.Cones
	if min(c.Exponential, c.DualExponential) < 0 || max(c.Exponential, c.DualExponential) > len(p.B) {
		return fmt.Errorf("there are %d and %d exponential cones in %d rows", c.Exponential, c.DualExponential, len(p.B))
	}
	if len(c.BoxLower) != len(c.BoxUpper) {
		return fmt.Errorf("the box cone has %d lower and %d upper limits", len(c.BoxLower), len(c.BoxUpper))
	}
	for i, low := range c.BoxLower {
		if !(low <= c.BoxUpper[i]) || math.IsInf(low, 1) || math.IsInf(c.BoxUpper[i], -1) {
			return fmt.Errorf("side %d of the box cone is empty: %g to %g", i, low, c.BoxUpper[i])
		}
	}
	for i, a := range c.Power {
		if !(math.Abs(a) <= 1) {
			return fmt.Errorf("power cone %d has the exponent %g, which is not from -1 to 1", i, a)
		}
	}
	// Only their sizes matter to the rest of the check.
	sizes := slices.Concat(c.SecondOrder, slices.Repeat([]int{3}, c.triples()))
	if len(c.BoxLower) > 0 {
		sizes = append(sizes, len(c.BoxLower)+1)
	}
	shape := backend.Problem{P: p.P, C: p.C, A: p.A, B: p.B, Cones: backend.Cones{
		Zero: c.Zero, Nonnegative: c.Nonnegative, SecondOrder: sizes, PSD: c.PSD,
	}}
	return shape.Validate()
}

// triples counts the exponential and power cones.
func (c Cones) triples() int { return c.Exponential + c.DualExponential + len(c.Power) }
