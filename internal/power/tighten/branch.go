package tighten

// Spatial branch and bound, best first (Chen, Atamturk and Oren, "Bound tightening for the alternating current optimal
// power flow problem", 2016). As its ranges shrink, each line's block of W gets rank 1. Where the cliques are those of a
// chordal graph W then has rank 1 too, so every gap closes in the end.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/interval"
)

// region is a part of the box.
type region struct {
	box   []interval.Interval
	floor float64
	at    *solved // its own optimum or, failing that, its parent's
}

const (
	// regionsPerRound are split at once. The number is fixed, so that the tree does not depend on the threads.
	regionsPerRound = 4
	probesPerRegion = 4
	// mostNumbers keeps the open regions within about a gigabyte.
	mostNumbers = 1 << 24
)

// branch splits the box until no region can hold a point below the cut-off.
func (s *search) branch(ctx context.Context) error {
	s.ceiling = s.cutoff()
	if _, err := s.proofs.anchor(ctx, s.latest.program.Conic, backend.Options{MaxIterations: 1, Threads: 1}); err != nil {
		return err
	}
	open, stuck := []*region{{box: s.box, floor: s.floor, at: s.latest}}, math.Inf(1) // the floor of those that cannot be split
	for round, nextReport := 1, 1; ; round++ {
		var halves []*region
		parents := open[:min(len(open), regionsPerRound)]
		for _, r := range parents {
			two := r.split()
			if halves = append(halves, two...); two == nil {
				stuck = min(stuck, r.floor)
			}
		}
		if err := inParallel(s.Threads, len(halves), func(k int) error { return s.refine(ctx, halves[k]) }); err != nil {
			return err
		}
		open = append(open[len(parents):], halves...)
		slices.SortStableFunc(open, func(a, b *region) int { return cmp.Compare(a.floor, b.floor) })
		if len(open) > 0 && open[0].floor < s.cutoff() && (round <= 8 || round%4 == 0) && ctx.Err() == nil {
			s.Descend(ctx, startAt(open[0].at.program, open[0].at.X))
		}
		s.ceiling = s.cutoff()
		open = slices.DeleteFunc(open, func(r *region) bool { return r.floor >= s.ceiling })
		if s.floor = stuck; len(open) > 0 {
			s.floor = min(stuck, open[0].floor)
		}
		over := len(open) == 0 || ctx.Err() != nil || len(open)*len(s.latest.X) > mostNumbers
		if over || round == nextReport {
			if nextReport += 1 + round/4; s.Step("branching", s.proved()) || over {
				return nil
			}
		}
	}
}

// split returns the two halves of the range that is most to blame, or nil if none is.
func (r *region) split() []*region {
	scores := make([]float64, len(r.box))
	for _, l := range r.at.loose {
		for n, column := range l.Columns {
			if column >= 0 && r.box[column].Width() > narrowest/4 {
				scores[column] += l.Worth * l.Shares[n]
			}
		}
	}
	column := ranking(scores)[0]
	if scores[column] == 0 {
		return nil
	}
	span, at := r.box[column], r.at.X[column]
	if width := span.Width(); !math.IsInf(width, 1) { // between the point and the middle, so that both halves shrink
		at = (span.Clamp(at) + span.Low + width/2) / 2
	} else if edge := span.Clamp(0); math.Abs(at-edge) <= 1+math.Abs(edge) {
		at = edge + math.Copysign(1+math.Abs(edge), span.Clamp(edge+1)-edge-0.5)
	}
	lower, upper := slices.Clone(r.box), slices.Clone(r.box)
	lower[column].High, upper[column].Low = span.Clamp(at), span.Clamp(at)
	return []*region{{box: lower, floor: r.floor, at: r.at}, {box: upper, floor: r.floor, at: r.at}}
}

// refine narrows a region by a few probes, and bounds it.
func (s *search) refine(ctx context.Context, r *region) error {
	program, err := s.compile(s.probing, r.box, s.costRange(r.floor))
	if err != nil {
		return err
	}
	r.box = program.Box()
	ends, left := candidates(r.at, r.box, nil), program.InfeasibleReason == ""
	for k := 0; left && k < min(len(ends), probesPerRegion); k++ {
		found, err := s.probe(ctx, program, ends[k], r.at.X[ends[k].column], false)
		if err != nil {
			return err
		}
		left = found.apply(r.box)
	}
	if !left {
		r.floor = math.Inf(1)
		return nil
	}
	if program, err = s.compile(s.probing, r.box, nil); err != nil {
		return err
	}
	result, err := s.bound(ctx, &s.proofs, program, r.floor, 1)
	if err != nil {
		return err
	}
	if r.box, r.floor = program.Box(), max(r.floor, result.LowerBound); result.loose != nil {
		// Only the variables and the looseness are needed later, and any program of the shape can read those.
		r.at = &solved{Solution: &backend.Solution{X: result.X}, program: s.probing.like, loose: result.loose}
	}
	return nil
}
