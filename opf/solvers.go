package opf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/scs"
)

// builtIn lists the solvers, best first. The names stand here because asking a solver for its own loads its library.
var builtIn = []struct {
	name   string
	solver backend.Solver
}{{"native", native.Solver{}}, {"ecos", ecos.Solver{}}, {"scs", scs.Solver{}}}

// Solvers returns the solvers that come with coneflow, best first, whether or not their libraries are installed.
func Solvers() []backend.Solver {
	solvers := make([]backend.Solver, len(builtIn))
	for i, entry := range builtIn {
		solvers[i] = entry.solver
	}
	return solvers
}

// ParseSolvers returns the value of Options.Solvers for a list such as "ecos,native", and nil for "auto" or "". It loads
// no library.
func ParseSolvers(list string) ([]backend.Solver, error) {
	if list == "" || strings.EqualFold(list, "auto") {
		return nil, nil
	}
	names := make([]string, len(builtIn))
	for i, entry := range builtIn {
		names[i] = entry.name
	}
	var solvers []backend.Solver
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, strings.ToLower(strings.TrimSpace(name)))
		if i < 0 {
			return nil, fmt.Errorf("there is no solver %q: the solvers are %s", name, strings.Join(names, ", "))
		}
		solvers = append(solvers, builtIn[i].solver)
	}
	return solvers, nil
}

// suitsChordal reports whether the first of the named solvers that can run is likely to solve a chordal relaxation in
// the time that formulate predicts. SCS takes the cones, but as a first-order method seldom reaches the tolerance.
func suitsChordal(named []backend.Solver) bool {
	for _, solver := range named {
		if info := solver.Info(); info.Available {
			return info.Semidefinite && info.Name != "scs"
		}
	}
	return true
}

// anyCanRun returns nil if one of the solvers is installed and takes the cones, and otherwise why each cannot run.
func anyCanRun(solvers []backend.Solver, cones backend.Cones) error {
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

// withStandIns returns the best solver, followed by the other built-in ones that take the cones.
func withStandIns(best backend.Solver, cones backend.Cones) []backend.Solver {
	solvers, began := []backend.Solver{best}, time.Now()
	for _, entry := range builtIn[1:] {
		if entry.name != "ecos" || !cones.HasSemidefinite() {
			solvers = append(solvers, standIn{entry.solver, began})
		}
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
