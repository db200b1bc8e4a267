package opf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

// whyNoAC says why there is no AC schedule, and in which period the trouble lies.
func (s *schedule) whyNoAC(ctx context.Context, o *study.Outcome, proof []blamed) string {
	reason, final := reasonFor(o, s.opts.NoAC)
	if final {
		return reason
	}
	for t, own := range s.states {
		if cause := cmp.Or(shortfall(own.supplies()), surplus(own.supplies())); cause != "" {
			return fmt.Sprintf("in %s %s; %s", s.label(t), cause, reason)
		}
	}
	if len(proof) == 0 || o.Proof != nil && o.NoAC != "" { // the local solver has named the period
		return reason
	}
	// A solver's proof uses every limit that can help it, so one that has a ramp does not show that the ramp is at fault.
	var tried []int
	for _, b := range proof {
		if slices.Contains(tried, b.Copy) {
			continue
		}
		if tried = append(tried, b.Copy); s.failsAlone(ctx, b.Copy) {
			return fmt.Sprintf("%s; %s is infeasible even on its own", reason, s.label(b.Copy))
		}
	}
	coupling := func(b blamed) bool {
		return b.Kind == problem.RampUp || b.Kind == problem.RampDown || b.Element == network.StorageElement
	}
	if at := slices.IndexFunc(proof, coupling); at >= 0 {
		b := proof[at]
		return fmt.Sprintf("%s; the proof rests on the %s of %s %d in %s", reason, b.Kind.Phrase(), b.Element, b.ID, s.label(b.Copy))
	}
	return fmt.Sprintf("%s; the proof rests most on %s", reason, s.label(proof[0].Copy))
}

// failsAlone reports whether a relaxation proves period t infeasible with no ramps, and with no limit on the
// energy that storage gives or takes.
func (s *schedule) failsAlone(ctx context.Context, t int) bool {
	solving, err := s.opts.solving()
	if err != nil {
		return false
	}
	solving.NoAC, solving.Brief, solving.TargetGap, solving.Progress = true, true, 0, nil
	solving.Check = func(grid.Point) (study.Verdict, error) { return study.Verdict{}, errors.ErrUnsupported }
	alone, err := study.Solve(ctx, s.states[t].problem, solving)
	return err == nil && alone.Status == backend.Infeasible
}
