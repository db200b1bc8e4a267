package backend

import "context"

// Solver solves cone programs. It is safe for use from many goroutines. This interface never gains a method.
type Solver interface {
	// Info describes the solver, loading its library first if it has one.
	Info() Info
	// Solve returns the best point that it reached. When ctx ends it stops soon and returns that point with the claim
	// Limit and no error. An error means that it could not run: a malformed problem, a missing library, or a cone that
	// it lacks (which wraps [errors.ErrUnsupported]).
	Solve(ctx context.Context, p *Problem, opts Options) (*Answer, error)
}

// Preparer is a Solver that can reuse work among problems that resemble each other.
type Preparer interface {
	// Prepare studies base and returns a Solver that accepts any problem, and is faster on those with the cones and
	// the sparsity pattern of base. What it returns for a problem does not depend on what else it has solved.
	Prepare(ctx context.Context, base *Problem, opts Options) (Solver, error)
}

// Batcher is a Solver that is faster on several like problems at once than on each in turn.
type Batcher interface {
	// BatchSize returns how many problems SolveAll should be given at a time. It takes any number.
	BatchSize() int
	// SolveAll returns an answer for each of the problems, which must be valid, or nil for one that it leaves to Solve. No
	// answer depends on the other problems, nor on their number or order. It is fastest on problems that share
	// the slices in which they do not differ.
	SolveAll(ctx context.Context, problems []*Problem, opts Options) []*Answer
}

// Info describes a solver.
type Info struct {
	Name         string
	Available    bool
	Version      string
	Path         string // of its library, if it has one
	Reason       string // why it is not available, and how to get it
	Semidefinite bool   // it takes PSD and Hermitian cones
}

// DefaultTolerance is the tolerance when Options gives none.
const DefaultTolerance = 1e-6

// Options control a solve. The zero value is the default. A time limit is the deadline of the context.
type Options struct {
	// Tolerance is the most that any of the [Residuals] may be in an Optimal solution. Solvers aim well below it.
	Tolerance float64
	// MaxIterations is 0 for the solver's own limit.
	MaxIterations int
	// Threads is 0 for as many as there are processors.
	Threads int
	// Progress, if not nil, is called on the solving goroutine after each iteration, by solvers that can.
	Progress func(Progress)

	// Cutoff and AbsoluteGap are for a caller who wants only the certified bound. Either ends the solve early with the
	// status Sufficient: Cutoff, if not nil, once the bound is at least that value, and AbsoluteGap, if positive, once the
	// bound is within that distance of the objective.
	Cutoff      *float64
	AbsoluteGap float64
}

// wantsBoundOnly reports whether the solve may end early on its bound.
func (o Options) wantsBoundOnly() bool { return o.Cutoff != nil || o.AbsoluteGap > 0 }

// EffectiveTolerance returns Tolerance, or the default if that is 0.
func (o Options) EffectiveTolerance() float64 {
	if o.Tolerance > 0 {
		return o.Tolerance
	}
	return DefaultTolerance
}

// Progress is a solver's own view of one iteration. It proves nothing.
type Progress struct {
	Iteration                      int
	PrimalObjective, DualObjective float64
	Residuals                      Residuals
}

// Status says what the mathematics found.
type Status string

// The statuses.
const (
	Optimal    Status = "optimal"    // every residual is within the tolerance
	Inaccurate Status = "inaccurate" // near an optimum, but not within the tolerance
	Infeasible Status = "infeasible" // Z proves that no point is feasible
	Unbounded  Status = "unbounded"  // X is a direction along which the objective falls without end
	Limit      Status = "limit"      // stopped by the context or the iteration limit
	Failed     Status = "failed"     // no useful point
	Sufficient Status = "sufficient" // not an optimum, but the bound meets the Cutoff or the AbsoluteGap of the Options
)

// Answer is what a solver returns, in the problem's own scaling.
type Answer struct {
	// Claim is the solver's own word. It tells [Assess] how to read X and Z, and is never believed.
	Claim Status
	// X is the primal point, or the direction if Claim is Unbounded. It is nil if there is none.
	X []float64
	// Z is the dual point, or the certificate if Claim is Infeasible: A'z = 0 and b'z < 0. It is nil if there is none.
	Z          []float64
	Iterations int
	// Settings records, for people, how the solver was set up.
	Settings string
	// BoundZ, if not nil, is another dual point, which may prove a better bound than Z. A solver that stalls has often
	// passed one.
	BoundZ []float64
}

// Residuals measure a primal and a dual point on the unscaled problem. Each is relative; see [Assess].
type Residuals struct {
	Primal float64 // how far b - Ax lies outside the cones
	Dual   float64 // how far Px + c + A'z is from zero, with z moved into the dual cone
	Gap    float64 // between the objective and the certified bound, or the dual objective if the box is too open
}

// Solution is an Answer as [Assess] judged it.
type Solution struct {
	Solver string
	Status Status
	// X and Z are as in the Answer, and may share its memory. Z is moved into the dual cone.
	X, Z []float64
	// Objective is the value at X, or NaN if X is no point.
	Objective float64
	// LowerBound is proved, whatever the status, for every feasible point in the problem's box, rounding allowed for.
	// It is -Inf if nothing is proved, and +Inf if the status is Infeasible.
	LowerBound float64
	Residuals  Residuals
	Iterations int
	Settings   string
	// Warnings tell of the solvers that were tried and passed over.
	Warnings []string
}
