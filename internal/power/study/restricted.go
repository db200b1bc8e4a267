package study

// The relaxation of a feeder lets a line carry more current than its flow explains. That costs only losses, and it
// lowers the voltages beyond the line, so under heavy reverse flow it can be the cheapest way to meet an upper voltage
// limit. The LinDistFlow voltage lies above the true one and depends on the injections alone. With the limit put on it
// too, invented losses gain nothing and the solution is a physical one. That problem is no relaxation, so it gives only
// a feasible point: the bound stays that of the first.

import (
	"context"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/recovery"
)

// Restricted is the second solve of such a feeder.
type Restricted struct {
	Status backend.Status
	Cost   *float64 // nil unless its point passed the check
}

// leastInvented is the cone gap, in per unit, that no solver's tolerance explains.
const leastInvented = 1e-5

// restrict says so if the relaxation invents losses to meet a voltage limit, and then looks for a feasible point. It
// returns the point to set out from, or the zero Point.
func (s *run) restrict(ctx context.Context) (start grid.Point) {
	r, p := s.Relaxed, s.problem
	at := slices.IndexFunc(r.Binding, func(l problem.Multiplier) bool { return l.Kind == problem.Vmax })
	if r.Exact || at < 0 || r.Measures == nil || r.Measures.ConeGap.Value < leastInvented || p.Feeders != nil || !p.Radial() {
		return start
	}
	s.warnf("the relaxation holds bus %d at its upper voltage limit%s by inventing losses that no current explains "+
		"(%.3g MW, the most on branch %d), so its dispatch cannot be run; its bound still holds",
		p.Buses[r.Binding[at].Index].ID, p.Where(r.Binding[at].Limit), r.Measures.InventedLoss*p.Base,
		p.Branches[r.Measures.ConeGap.Branch].Index+1)
	if s.opts.NoAC || ctx.Err() != nil {
		return start
	}
	defer s.begin(SolvingAC, r.Program.Relaxation, &s.Seconds.AC)()
	program, err := relax.Compile(p, relax.Plan{Relaxation: relax.BranchFlow, Plain: s.opts.Plain, LinearVoltageLimit: true})
	if err != nil { // two reference buses close a loop
		return start
	}
	solution, err := backend.Solve(ctx, program.Conic, backend.Options{Tolerance: s.opts.Tolerance, Threads: s.opts.Threads}, s.opts.Solvers...)
	if err != nil {
		s.warnf("could not solve again with the limit on the LinDistFlow voltages: %v", err)
		return start
	}
	if s.Restricted = (&Restricted{Status: solution.Status}); !(&Relaxed{Solution: solution}).NearOptimum() {
		return start
	}
	point := formulate.ModelOf(program).Point(solution.X)
	start = grid.Point{V: recovery.Recover(point).Voltages, S: point.Units}
	polished, err := acopf.Polish(ctx, p, start)
	if err != nil {
		return start
	}
	if feasible, err := s.checked(polished); err == nil {
		if s.Restricted.Cost = new(feasible.Cost); feasible.Cost < s.cost() {
			s.AC = feasible
		}
	}
	return start
}
