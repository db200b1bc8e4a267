package bench

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/cbf"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

// acProblem stands in place of the relaxation in the job that looks for a case's AC point.
const acProblem = "ac"

// ACPoint is the outcome of the search for a verified AC point, which all relaxations of a case are measured against.
type ACPoint struct {
	Case      string   `json:"case"`
	Objective *float64 `json:"objective"`
	Seconds   *float64 `json:"seconds"` // with the branch-flow relaxation that it starts from
	Message   string   `json:"message"` // why there is none
}

// findACPoints stores the AC point of each network of the plan that has none yet.
func (r *runner) findACPoints(ctx context.Context, progress Progress) error {
	for _, j := range r.problems {
		if cbf.Named(j.Path) || slices.ContainsFunc(r.folder.ACPoints, func(p ACPoint) bool { return p.Case == j.Case }) {
			continue
		}
		j.Relaxation, j.Solver = acProblem, "native"
		progress.Running = j.Key
		last, err := supervise(ctx, r.Worker, j, func() { r.report(progress) })
		if err != nil {
			return err
		}
		r.folder.ACPoints = append(r.folder.ACPoints, ACPoint{j.Case, last.Run.Objective, last.Run.Seconds, last.Run.Message})
		if err := r.folder.saveManifest(); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) findACPoint(solver backend.Solver) error {
	s := w.job.Settings
	net, err := casefile.Options{IgnoreUnmodelled: s.IgnoreUnmodelled}.Read(w.job.Path)
	if err != nil {
		return err
	}
	if err := w.enter(solving); err != nil {
		return err
	}
	began := time.Now()
	result, err := opf.Solve(context.Background(), net, opf.Options{
		Relaxation: "bfm", Solvers: []backend.Solver{solver}, Objective: opf.Objective(s.Objective), FreeLoadQ: s.FreeLoadQ,
		Threads: s.Threads, TimeLimit: s.timeLimit(),
	})
	if err != nil {
		return err
	}
	w.Run.Seconds = new(time.Since(began).Seconds())
	if result.AC != nil {
		w.Run.Objective = &result.AC.Objective
	} else if result.NoACReason != nil {
		w.Run.Message = *result.NoACReason
	}
	return nil
}

// Gap is how close one relaxation of a case comes to its AC point.
type Gap struct {
	// The fastest solver that solved it or, if none did, the one that proved the most.
	Key
	Status      Status   `json:"status"`
	LowerBound  *float64 `json:"lower_bound"`
	ACObjective *float64 `json:"ac_objective"`
	Gap         *float64 `json:"gap"` // as in a solve
	Seconds     *float64 `json:"seconds"`
	ACSeconds   *float64 `json:"ac_seconds"`
}

// gaps has one entry for each relaxation of each network.
func (r *Results) gaps(lines []Line) []Gap {
	gaps := []Gap{}
	for _, l := range lines {
		if l.Relaxation == FileRelaxation {
			continue
		}
		var best *Row
		for _, row := range l.Rows {
			if row != nil && (best == nil || row.beats(best)) {
				best = row
			}
		}
		g := Gap{Key: best.Key, Status: best.Status, LowerBound: best.LowerBound, Seconds: best.Seconds}
		if at := slices.IndexFunc(r.ACPoints, func(p ACPoint) bool { return p.Case == l.Case }); at >= 0 {
			point := r.ACPoints[at]
			if g.ACObjective, g.ACSeconds = point.Objective, point.Seconds; point.Objective == nil {
				r.warnf("%s has no AC point, and so no gaps: %s", l.Case, point.Message)
			}
		}
		if g.ACObjective != nil && *g.ACObjective != 0 && g.LowerBound != nil {
			g.Gap = new((*g.ACObjective - *g.LowerBound) / math.Abs(*g.ACObjective))
		}
		gaps = append(gaps, g)
	}
	return gaps
}

func (r *Row) beats(other *Row) bool {
	switch {
	case r.Status.Solved() != other.Status.Solved():
		return r.Status.Solved()
	case r.Status.Solved():
		return *r.Seconds < *other.Seconds
	case r.LowerBound == nil || other.LowerBound == nil:
		return r.LowerBound != nil || other.LowerBound == nil && other.Status == Unsupported
	}
	return *r.LowerBound > *other.LowerBound
}
