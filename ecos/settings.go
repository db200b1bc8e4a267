package ecos

import (
	"fmt"
	"io"
	"math"
)

// Settings are all those of ECOS. A zero field keeps the library's default. Each comment gives the name in C and that
// default.
type Settings struct {
	FeasibilityTolerance float64 // feastol, 1e-8
	AbsoluteTolerance    float64 // abstol, 1e-8: on the gap
	RelativeTolerance    float64 // reltol, 1e-8: on the gap

	// The reduced tolerances decide the statuses that begin with Almost.
	ReducedFeasibilityTolerance float64 // feastol_inacc, 1e-4
	ReducedAbsoluteTolerance    float64 // abstol_inacc, 5e-5
	ReducedRelativeTolerance    float64 // reltol_inacc, 5e-5

	MaxIterations   int     // maxit, 100
	StepFraction    float64 // gamma, 0.99: of the way to the boundary of the cone; below 1
	PivotThreshold  float64 // eps, 1e-13: a pivot below this is replaced
	Regularization  float64 // delta, 2e-7: what replaces it
	RefinementSteps int     // nitref, 9: the most steps of iterative refinement; negative for none

	// The line search for exponential cones.
	MaxBacktracks   int     // max_bk_iter, 90
	BacktrackFactor float64 // bk_scale, 0.8; below 1
	Centrality      float64 // centrality, 1

	// Log, if not nil, turns verbose on and receives the output. A build that was not made for R prints to standard
	// output instead.
	Log io.Writer
	// Progress, if not nil, is called on the solving goroutine after each iteration. During that call,
	// and only then, point returns a copy of the iterate. To stop the solve, end its context.
	Progress func(statistics Statistics, point func() Point)
}

func (s Settings) validate() error {
	for _, setting := range []struct {
		name         string
		value, limit float64
	}{
		{"FeasibilityTolerance", s.FeasibilityTolerance, math.Inf(1)},
		{"AbsoluteTolerance", s.AbsoluteTolerance, math.Inf(1)},
		{"RelativeTolerance", s.RelativeTolerance, math.Inf(1)},
		{"ReducedFeasibilityTolerance", s.ReducedFeasibilityTolerance, math.Inf(1)},
		{"ReducedAbsoluteTolerance", s.ReducedAbsoluteTolerance, math.Inf(1)},
		{"ReducedRelativeTolerance", s.ReducedRelativeTolerance, math.Inf(1)},
		{"MaxIterations", float64(s.MaxIterations), math.Inf(1)},
		{"StepFraction", s.StepFraction, 1},
		{"PivotThreshold", s.PivotThreshold, math.Inf(1)},
		{"Regularization", s.Regularization, math.Inf(1)},
		{"MaxBacktracks", float64(s.MaxBacktracks), math.Inf(1)},
		{"BacktrackFactor", s.BacktrackFactor, 1},
		{"Centrality", s.Centrality, math.Inf(1)},
	} {
		if !(setting.value >= 0 && setting.value < setting.limit) {
			return fmt.Errorf("the setting %s is %g; it must be at least 0 and below %g", setting.name, setting.value, setting.limit)
		}
	}
	return nil
}
