// Package ecos binds ECOS, an interior-point solver for linear, second-order and exponential cones:
//
//	minimise   c'x                      maximise   -b'y - h'z
//	subject to Ax = b                   subject to c + A'y + G'z = 0
//	           Gx + s = h, s in K                  z in K*
//
// [Solve] takes that form and reports what ECOS says. [Solver] is the same library as a [backend.Solver].
//
// The C library is loaded on first use, which needs Linux and cgo. It is the file that CONEFLOW_ECOS_LIB names, or else
// the one from `make libs`, or else the system's libecos.so. Builds with 32-bit and 64-bit indices both work.
//
// Everything here is safe for use from many goroutines. ECOS installs no signal handler, and sees only private copies
// of its input.
package ecos

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/footprint"
)

// Problem is a cone program with len(C) variables. Either kind of constraint may be absent.
type Problem struct {
	C     []float64
	A     backend.Matrix // len(B) rows
	B     []float64
	G     backend.Matrix // len(H) rows
	H     []float64
	Cones Cones
}

// Cones lists the cones of K, which take the rows of G in the order of these fields.
type Cones struct {
	Nonnegative int   // rows with s >= 0
	SecondOrder []int // the dimension of each cone s[0] >= |s[1:]|
	Exponential int   // triples with s[2] exp(s[0]/s[2]) <= s[1] and s[2] > 0, or limits of such
}

// Point is a primal point X, its slack S and a dual point Y and Z, of the lengths of C, H, B and H.
type Point struct{ X, Y, Z, S []float64 }

// Result is what ECOS found, in its own words. Nothing here has been checked.
type Result struct {
	Status Status
	// With the status Infeasible, Y and Z are the certificate; with Unbounded, X and S are. All are nil if the solve
	// was interrupted before it began.
	Point
	Statistics
	SetupTime, SolveTime time.Duration
}

// Statistics describe one iterate, as ECOS measures it.
type Statistics struct {
	Iterations                     int
	PrimalObjective, DualObjective float64
	PrimalResidual, DualResidual   float64
	Gap, RelativeGap               float64 // the second is NaN where the objectives enclose zero
}

// Status is an exit code of ECOS.
type Status int

// The statuses. Those that begin with Almost meet only the reduced tolerances.
const (
	Optimal          Status = 0
	Infeasible       Status = 1
	Unbounded        Status = 2
	AlmostOptimal    Status = 10
	AlmostInfeasible Status = 11
	AlmostUnbounded  Status = 12
	IterationLimit   Status = -1
	NumericalTrouble Status = -2
	OutsideCone      Status = -3
	Interrupted      Status = -4 // the context ended
	Fatal            Status = -7
)

var statusNames = map[Status]string{
	Optimal: "optimal", Infeasible: "infeasible", Unbounded: "unbounded",
	AlmostOptimal: "almost optimal", AlmostInfeasible: "almost infeasible", AlmostUnbounded: "almost unbounded",
	IterationLimit: "iteration limit", NumericalTrouble: "numerical trouble", OutsideCone: "outside the cone",
	Interrupted: "interrupted", Fatal: "fatal",
}

func (s Status) String() string {
	if name, ok := statusNames[s]; ok {
		return name
	}
	return fmt.Sprintf("exit code %d", int(s))
}

// library is a loaded ECOS.
type library struct {
	version, path string
	solve         func(ctx context.Context, p *Problem, settings Settings) (*Result, error) // p is valid
}

var load = sync.OnceValues(open)

// Solve solves p, which it does not change. When ctx ends it returns the best iterate so far, with the status
// Interrupted and no error. An error means that it could not run: p or the settings are malformed, or the library is
// missing.
func Solve(ctx context.Context, p *Problem, settings Settings) (*Result, error) {
	if err := errors.Join(p.validate(), settings.validate()); err != nil {
		return nil, err
	}
	lib, err := load()
	if err != nil {
		return nil, fmt.Errorf("ECOS is not available: %w", err)
	}
	err = footprint.Check(ctx, "ECOS", len(p.C), backend.Matrix{}, p.A, p.G)
	if ctx.Err() != nil {
		return &Result{Status: Interrupted}, nil //nolint:nilerr // the end of the context is a status
	}
	if err != nil {
		return nil, err
	}
	return lib.solve(ctx, p, settings)
}

// validate is thorough because a crash in C ends the process.
func (p *Problem) validate() error {
	if p.Cones.Exponential < 0 || p.Cones.Exponential > len(p.H) {
		return fmt.Errorf("there are %d exponential cones in %d rows", p.Cones.Exponential, len(p.H))
	}
	equalities := backend.Problem{C: p.C, A: p.A, B: p.B, Cones: backend.Cones{Zero: len(p.B)}}
	if err := equalities.Validate(); err != nil {
		return err
	}
	inequalities := backend.Problem{C: p.C, A: p.G, B: p.H, Cones: backend.Cones{
		Nonnegative: p.Cones.Nonnegative,
		SecondOrder: slices.Concat(p.Cones.SecondOrder, slices.Repeat([]int{3}, p.Cones.Exponential)),
	}}
	if err := inequalities.Validate(); err != nil {
		return fmt.Errorf("with G for A and h for b: %w", err)
	}
	return nil
}
