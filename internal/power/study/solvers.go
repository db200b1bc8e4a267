package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
)

// firstAvailable returns the first of the solvers that can run, or nil.
func firstAvailable(solvers []backend.Solver) backend.Solver {
	if at := slices.IndexFunc(solvers, func(s backend.Solver) bool { return s.Info().Available }); at >= 0 {
		return solvers[at]
	}
	return nil
}

// suitsCliques reports whether the first of the solvers that can run is likely to solve a semidefinite relaxation in the
// time that is predicted. SCS takes the cones, but as a first-order method seldom reaches the tolerance.
func suitsCliques(solvers []backend.Solver) bool {
	first := firstAvailable(solvers)
	return first == nil || first.Info().Semidefinite && first.Info().Name != "scs"
}

// CanRun returns nil if one of the solvers is installed and takes the cones, and otherwise why each cannot run.
func CanRun(solvers []backend.Solver, cones backend.Cones) error {
	var reasons []error
	for _, solver := range solvers {
		switch info := solver.Info(); {
		case !info.Available:
			reasons = append(reasons, fmt.Errorf("%s is not available: %s", info.Name, info.Reason))
		case cones.HasSemidefinite() && !info.Semidefinite:
			reasons = append(reasons, lacksCone(info.Name))
		default:
			return nil
		}
	}
	return errors.Join(reasons...)
}

// lacksCone is the error of the named solver for a semidefinite relaxation.
type lacksCone string

func (name lacksCone) Error() string {
	return string(name) + " has no semidefinite cone: choose the relaxation bfm or socp, or the solver native"
}

func (lacksCone) Unwrap() error { return errors.ErrUnsupported }

// withStandIns returns the solvers followed by the stand-ins, of which only the last is taken to have semidefinite cones:
// asking one would load its library.
func withStandIns(solvers, standIns []backend.Solver, cones backend.Cones) []backend.Solver {
	if len(standIns) > 0 && cones.HasSemidefinite() {
		standIns = standIns[len(standIns)-1:]
	}
	solvers, began := slices.Clip(solvers), time.Now()
	for _, solver := range standIns {
		solvers = append(solvers, standIn{solver, began})
	}
	return solvers
}

// standIn is a solver that nobody asked for by name. It gets a time in proportion to what has been spent so far, so
// that a hard problem does not turn a solve of seconds into one of hours.
type standIn struct {
	backend.Solver
	began time.Time
}

func (s standIn) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, min(time.Second+20*time.Since(s.began), time.Minute))
	defer cancel()
	return s.Solver.Solve(ctx, p, opts)
}
