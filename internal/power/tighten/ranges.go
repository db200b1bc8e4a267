package tighten

// Optimisation-based bound tightening (Coffrin, Hijazi and Van Hentenryck, "Strengthening convex relaxations with bound
// tightening for power network optimization", 2015), on the few ranges that matter. A point that one solve finds shows
// which other ends cannot move far, and those are skipped (Gleixner, Berthold, Mueller and Weltge, "Three enhancements for
// optimization-based bound tightening", 2017).

import (
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/pattern"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/relax"
)

const (
	probesPerRound = 48
	// The probes of a batch run at once, on the same program. What they find is then passed on through the box.
	probesPerBatch = 8
	// probeAccuracy is the share of its range to which an end is found.
	probeAccuracy = 0.03
	// leastMove is the share of a range that an end must be able to move by.
	leastMove = 0.03
	// narrowest is the width of a range, on the program's base, that the rows could not use more of.
	narrowest = 2e-4
	// An end that was just probed is expected to move again by this share of what it did at first, and as the other ranges
	// shrink that grows by this factor in each round.
	spent, recovering = 0.1, 1.5
)

// narrowing is what the rounds of ranges remember.
type narrowing struct {
	// rested holds for each end, by twice its column plus its side, how far it is expected to move again, from 0 to 1.
	rested []float64
	// sinceProof is the work since the proving shape was last solved.
	sinceProof float64
}

// end is the lower (0) or upper (1) end of a variable's range.
type end struct{ column, side int }

// room returns the share of the range by which a value lies inside this end.
func (e end) room(box []interval.Interval, value float64) float64 {
	span := box[e.column]
	distance := [...]float64{value - span.Low, span.High - value}[e.side]
	if math.IsInf(distance, 1) {
		return 1
	}
	return distance / span.Width()
}

// importance returns for each column what its range is to blame for.
func importance(loose []relax.Looseness, box []interval.Interval) []float64 {
	scores := make([]float64, len(box))
	for _, l := range loose {
		for n, column := range l.Columns {
			if column >= 0 && box[column].Width() > narrowest {
				scores[column] += l.Worth * math.Sqrt(math.Sqrt(l.Shares[n])) // a narrow range still confines its neighbours
			}
		}
	}
	return scores
}

// candidates returns the ends that are worth a probe, best first. Rested may be nil.
func candidates(at *solved, box []interval.Interval, rested []float64) (ends []end) {
	scores := make([]float64, 2*len(box))
	for column, score := range importance(at.loose, box) {
		for side := range 2 {
			if room := (end{column, side}).room(box, at.X[column]); room > leastMove {
				scores[2*column+side] = score * math.Sqrt(room)
			}
			if rested != nil {
				scores[2*column+side] *= rested[2*column+side]
			}
		}
	}
	for _, k := range ranking(scores) {
		if scores[k] > 0 {
			ends = append(ends, end{k / 2, k % 2})
		}
	}
	return ends
}

// finding is the outcome of a probe.
type finding struct {
	end
	span       interval.Interval // that holds the variable
	empty      bool              // no point is left
	point      []float64         // nil if there is none
	iterations int
}

// objective returns a program whose objective is a variable over a scale, which is negative for the upper end and a power
// of 2, so that it rounds nothing.
func objective(program *relax.Program, e end, typical float64) (p *backend.Problem, scale float64) {
	p = new(*program.Conic)
	if scale = p.Upper[e.column] - p.Lower[e.column]; math.IsInf(scale, 1) {
		scale = 1 + math.Abs(typical)
	}
	_, exponent := math.Frexp(scale)
	scale = math.Ldexp(float64(1-2*e.side), exponent-1)
	p.P, p.C, p.Offset = backend.Matrix{}, make([]float64, len(p.C)), 0
	p.C[e.column] = 1 / scale
	return p, scale
}

// probe finds how far an end of a range can be moved.
func (s *search) probe(ctx context.Context, program *relax.Program, e end, typical float64, anchor bool) (finding, error) {
	p, scale := objective(program, e, typical)
	width := min((p.Upper[e.column]-p.Lower[e.column])/math.Abs(scale), 2)
	opts := backend.Options{Tolerance: 1e-5, MaxIterations: mostIterations * 3 / 5, Threads: 1, AbsoluteGap: probeAccuracy * width}
	solve := s.probes.solve
	if anchor {
		solve = s.probes.anchor
	}
	solution, err := solve(ctx, p, opts)
	if err != nil {
		return finding{}, err
	}
	found := finding{end: e, span: interval.Whole(), iterations: solution.Iterations}
	if found.empty = math.IsInf(solution.LowerBound, 1); !found.empty {
		found.span = interval.Interval{Low: solution.LowerBound, High: math.Inf(1)}.Times(scale)
	}
	if solution.Status == backend.Optimal || solution.Status == backend.Sufficient {
		found.point = solution.X
	}
	return found, nil
}

// apply narrows a box by a finding, and reports whether any point is left.
func (f *finding) apply(box []interval.Interval) bool {
	left := !f.empty && box[f.column].Meets(f.span)
	box[f.column] = box[f.column].Within(f.span)
	return left
}

// costRange returns the costs that matter above a floor, or nil if all do.
func (s *search) costRange(floor float64) *interval.Interval {
	if cutoff := s.cutoff(); !math.IsInf(cutoff, 1) {
		return &interval.Interval{Low: min(floor, cutoff), High: cutoff}
	}
	return nil
}

// narrow takes one round of probes, and then proves what the new ranges give.
func (s *search) narrow(ctx context.Context) error {
	if s.rested == nil {
		s.rested = slices.Repeat([]float64{1}, 2*len(s.box))
	}
	before, ends := s.work, candidates(s.latest, s.box, s.rested)
	for k, r := range s.rested {
		s.rested[k] = min(1, recovering*r)
	}
	s.ceiling = s.cutoff()
	for left := probesPerRound; left > 0 && ctx.Err() == nil; left -= probesPerBatch {
		var err error
		if ends, err = s.probeBatch(ctx, ends, left == probesPerRound); err != nil || math.IsInf(s.floor, 1) {
			return err
		}
		if len(ends) == 0 {
			break
		}
	}
	// The proving shape is solved whenever that takes no more than a third of the work since it last was.
	if s.sinceProof += s.work - before; s.proving.seconds > s.sinceProof/3 {
		return s.prove(ctx, s.probing)
	}
	s.sinceProof = 0
	return s.prove(ctx, s.proving)
}

// probeBatch probes the first of some ends, and returns those of the others that may still move.
func (s *search) probeBatch(ctx context.Context, ends []end, opening bool) ([]end, error) {
	program, err := s.compile(s.probing, s.box, s.costRange(s.floor))
	if err != nil {
		return nil, err
	}
	if s.box = program.Box(); s.Inspect != nil {
		s.Inspect(program, s.ceiling)
	}
	if program.InfeasibleReason != "" {
		s.floor = math.Inf(1)
		return nil, nil
	}
	// The first probe of a round is the start of the others.
	findings, first := make([]finding, min(len(ends), probesPerBatch)), 0
	if len(ends) > 0 && (opening || !pattern.Same(s.probes.pattern, program.Conic)) {
		findings, first = make([]finding, min(len(ends), probesPerBatch+1)), 1
		if findings[0], err = s.probe(ctx, program, ends[0], s.latest.X[ends[0].column], true); err != nil {
			return nil, err
		}
	}
	err = inParallel(s.Threads, len(findings)-first, func(k int) (err error) {
		k += first
		findings[k], err = s.probe(ctx, program, ends[k], s.latest.X[ends[k].column], false)
		return err
	})
	if err != nil {
		return nil, err
	}
	ends = ends[len(findings):]
	for _, f := range findings {
		width := s.box[f.column].Width()
		if !f.apply(s.box) {
			s.floor = math.Inf(1)
		}
		moved := 1 - s.box[f.column].Width()/width
		if !(moved >= 0) {
			moved = 0
		}
		s.rested[2*f.column+f.side] = min(spent+moved, 1/recovering)
		s.work += workOf(program, f.iterations)
		if f.point != nil {
			ends = slices.DeleteFunc(ends, func(e end) bool { return e.room(s.box, f.point[e.column]) < leastMove })
		}
	}
	return ends, nil
}
