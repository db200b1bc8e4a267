package opf

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/study"
)

// whyNoAC says in the case's own terms why the outcome has no AC point.
func (s *state) whyNoAC(o *study.Outcome, noAC bool) string {
	reason, final := reasonFor(o, noAC)
	if final {
		return reason
	}
	supplies := s.supplies()
	for _, cause := range []string{shortfall(supplies), surplus(supplies)} {
		if cause != "" {
			return cause + "; " + reason
		}
	}
	return reason
}

// reasonFor says why an outcome has no AC point, and whether that is all there is to say.
func reasonFor(o *study.Outcome, noAC bool) (reason string, final bool) {
	switch r := o.Relaxed; {
	case r.Program.InfeasibleReason != "":
		return r.Program.InfeasibleReason, true
	case r.Status == backend.Unbounded:
		return "the relaxation is unbounded: its cost falls without end, so some limit that it needs is infinite", true
	case r.Status == backend.Infeasible:
		return "no dispatch meets the load within the limits, even in the relaxation", false
	case o.Status == backend.Infeasible && o.NoAC != "":
		return "no dispatch meets the load within the limits, as the tightened relaxation proves; " + o.NoAC, false
	case o.Status == backend.Infeasible:
		return "no dispatch meets the load within the limits, as the tightened relaxation proves", false
	case o.CutShort:
		return "the solve was stopped before it found one", true
	case noAC && r.NearOptimum():
		return "the relaxation is not exact, and the local AC solve was not asked for", false
	case noAC:
		return "the relaxation was not solved, and the local AC solve was not asked for", false
	default:
		return o.NoAC, false
	}
}

// supply is the real load of an island and the range of its units' output, in MW.
type supply struct {
	load, least, most float64
	where             string
}

func (s *state) supplies() []supply {
	g := s.problem
	if slices.ContainsFunc(g.Units, func(u grid.Unit) bool { return u.Kind == grid.DCFrom || u.Kind == grid.Storage }) {
		return nil // these carry power between islands or periods
	}
	supplies := make([]supply, len(g.Islands))
	for i := range g.Buses {
		supplies[g.Buses[i].Island].load += real(g.Buses[i].Load) * g.Base
	}
	for u := range g.Units {
		if unit := &g.Units[u]; unit.Bus != grid.NoBus {
			island := &supplies[g.Buses[unit.Bus].Island]
			island.least, island.most = island.least+unit.Pmin*g.Base, island.most+unit.Pmax*g.Base
		}
	}
	for i := 0; i < len(supplies) && len(supplies) > 1; i++ {
		supplies[i].where = fmt.Sprintf(" in the island of bus %d", g.Buses[g.Islands[i].Reference].ID)
	}
	return supplies
}

// shortfall describes an island with more load than its generators can supply, or returns "".
func shortfall(supplies []supply) string {
	for _, island := range supplies {
		if island.load > island.most {
			return fmt.Sprintf("the load%s, %.6g MW, exceeds the running generators' capacity, %.6g MW", island.where, island.load, island.most)
		}
	}
	return ""
}

// surplus describes an island with less load than its generators must supply, or returns "". Only losses could take up
// the rest, which a relaxation can invent and a network cannot.
func surplus(supplies []supply) string {
	for _, island := range supplies {
		if island.load < island.least {
			return fmt.Sprintf("the load%s, %.6g MW, is under the running generators' minimum output, %.6g MW", island.where, island.load, island.least)
		}
	}
	return ""
}
