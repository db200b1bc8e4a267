package opf

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// whyNoAC says in the case's own terms why the result has no AC point.
func (j *job) whyNoAC(r *relaxed) string {
	var reason string
	switch {
	case r.model.InfeasibleReason != "":
		return r.model.InfeasibleReason
	case r.Status == backend.Unbounded:
		return "the relaxation is unbounded: its cost falls without end, so some limit that it needs is infinite"
	case r.Status == backend.Infeasible:
		reason = "no dispatch meets the load within the limits, even in the relaxation"
	case j.cutShort:
		return "the solve was stopped before it found one"
	case j.opts.NoAC && r.nearOptimum():
		reason = "the relaxation is not exact, and the local AC solve was not asked for"
	case j.opts.NoAC:
		reason = "the relaxation was not solved, and the local AC solve was not asked for"
	default:
		reason = j.noAC
	}
	for _, cause := range []string{j.shortfall(), j.surplus()} {
		if cause != "" {
			return cause + "; " + reason
		}
	}
	return reason
}

// supply is the real load of an island and the range of its units' output, in MW.
type supply struct {
	load, least, most float64
	where             string
}

func (j *job) supplies() []supply {
	g := j.grid
	if slices.ContainsFunc(g.Units, func(u grid.Unit) bool { return u.Kind != grid.Generator }) {
		return nil // DC lines carry power between islands
	}
	supplies := make([]supply, len(g.Islands))
	for i := range g.Buses {
		supplies[g.Buses[i].Island].load += real(g.Buses[i].Load) * g.Base
	}
	for u := range g.Units {
		s := &supplies[g.Buses[g.Units[u].Bus].Island]
		s.least, s.most = s.least+g.Units[u].Pmin*g.Base, s.most+g.Units[u].Pmax*g.Base
	}
	for i := 0; i < len(supplies) && len(supplies) > 1; i++ {
		supplies[i].where = fmt.Sprintf(" in the island of bus %d", g.Buses[g.Islands[i].Reference].ID)
	}
	return supplies
}

// shortfall describes an island with more load than its generators can supply, or returns "".
func (j *job) shortfall() string {
	for _, s := range j.supplies() {
		if s.load > s.most {
			return fmt.Sprintf("the load%s, %.6g MW, exceeds the running generators' capacity, %.6g MW", s.where, s.load, s.most)
		}
	}
	return ""
}

// surplus describes an island with less load than its generators must supply, or returns "". Only losses could take up
// the rest, which a relaxation can invent and a network cannot.
func (j *job) surplus() string {
	for _, s := range j.supplies() {
		if s.load < s.least {
			return fmt.Sprintf("the load%s, %.6g MW, is under the running generators' minimum output, %.6g MW", s.where, s.load, s.least)
		}
	}
	return ""
}
