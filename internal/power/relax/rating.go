package relax

// A rating is the cone |conj(a) w + conj(b) F| <= rate at one end of a branch (see topology.go). It confines the pair:
//
//	|F| <= (rate + |a| w) / |b|.
//
// A rating is left out if one of these rules, which hold at every point of every relaxation, shows that the others
// imply it. Each rule rests only on rows that are still in the program when it is applied.
//
//  1. Voltage limits. F is (w_i/conj(t) - W_ij)/conj(z) on side 0 and conj(W_ij/t - w_j)/conj(z) on side 1, and the cone
//     gives |W_ij| <= Vmax_i Vmax_j. So |F| <= Vmax (Vmax_i/|t| + Vmax_j) / |z|, with the first Vmax on F's own side.
//  2. A rating on the same side, with a', b' and rate'. The flow is conj(b/b') times that flow plus conj(a - a' b/b') w.
//  3. A rating on the other side. By the voltage drop, |S - z l|^2 - |S|^2 = l (w_j - w_i/|t|^2) with l >= 0. So if the
//     voltage limits fix the sign of the last factor, the series flow is the smaller at the end with the lower voltage.

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// rating is the limit at the from end (0) or the to end (1) of a branch.
type rating struct{ branch, at int }

// radius is the bound |F| <= fixed + perSquare w, from the tightest rating on one side of a pair.
type radius struct{ fixed, perSquare float64 }

func (r radius) at(w float64) float64 { return r.fixed + interval.Product(r.perSquare, w) }

// sameWithin is the relative difference that rounding explains. Leaving a row out never makes a bound invalid.
const sameWithin = 1e-12

func (s *selection) selectRatings() {
	s.radii = make([][2]radius, s.m.lines)
	s.ratings = make([]rating, 0, 2*len(s.m.branches))
	for k := range s.m.lines {
		p, first := &s.m.pairs[k], len(s.ratings)
		s.radii[k] = [2]radius{{fixed: math.Inf(1)}, {fixed: math.Inf(1)}}
		for branch := p.first; branch != none; branch = s.m.branches[branch].next {
			if rate := s.m.grid.Branches[branch].Rate; !math.IsInf(rate, 1) {
				s.considerRating(k, rating{branch, 0}, rate)
				s.considerRating(k, rating{branch, 1}, rate)
			}
		}
		for r := len(s.ratings) - 1; r >= first; r-- {
			for other := first; other < len(s.ratings); other++ {
				if other != r && s.impliesRating(p, s.ratings[other], s.ratings[r]) {
					s.ratings = append(s.ratings[:r], s.ratings[r+1:]...)
					break
				}
			}
		}
	}
}

// considerRating records how far a rating confines pair k, and lists it unless rule 1 applies.
func (s *selection) considerRating(k int, r rating, rate float64) {
	p, e := &s.m.pairs[k], &s.m.branches[r.branch]
	side := r.at ^ e.opposed
	shunt, gain, highest := e.ends[r.at].a.most(), abs(e.ends[r.at].b), s.m.grid.Buses[p.bus[side]].Vmax
	if confined := (radius{rate / gain, shunt / gain}); confined.at(1) < s.radii[k][side].at(1) {
		s.radii[k][side] = confined
	}
	if s.m.plan.EveryRow || interval.Product(shunt, highest*highest)+gain*s.voltageRadius(p, side) > rate {
		s.ratings = append(s.ratings, r)
	}
}

// voltageRadius returns the bound on |F| of rule 1.
func (s *selection) voltageRadius(p *pair, side int) float64 {
	buses := s.m.grid.Buses
	return buses[p.bus[side]].Vmax * (buses[p.bus[0]].Vmax/abs(p.tap) + buses[p.bus[1]].Vmax) / abs(p.z)
}

// impliesRating applies rules 2 and 3.
func (s *selection) impliesRating(p *pair, kept, r rating) bool {
	side, keptSide := r.at^s.m.branches[r.branch].opposed, kept.at^s.m.branches[kept.branch].opposed
	own, other := &s.m.grid.Buses[p.bus[side]], &s.m.grid.Buses[p.bus[keptSide]]
	e, keptEnd := s.m.branches[r.branch].ends[r.at], s.m.branches[kept.branch].ends[kept.at]
	rate, keptRate := s.m.grid.Branches[r.branch].Rate*(1+sameWithin), s.m.grid.Branches[kept.branch].Rate
	if s.m.plan.EveryRow {
		return false
	}
	if side == keptSide {
		ratio := e.b * arith.Inverse(keptEnd.b)
		return abs(ratio)*keptRate+interval.Product(abs(e.a.value-keptEnd.a.value*ratio), own.Vmax*own.Vmax) <= rate
	}
	turns := abs(p.tap) // the voltage and F on this side over those on the other, across the ideal transformer
	if side == 1 {
		turns = 1 / turns
	}
	if own.Vmax > turns*other.Vmin {
		return false
	}
	most := turns * (keptRate + interval.Product(abs(keptEnd.a.value), other.Vmax*other.Vmax)) / abs(keptEnd.b)
	return abs(e.a.value)*own.Vmax*own.Vmax+abs(e.b)*most <= rate
}

func (w *writer) writeRatings() {
	var flow form
	for _, r := range w.kept.ratings {
		w.constant(w.m.grid.Branches[r.branch].Rate)
		w.endPowerLimit(problem.RatingFrom+problem.Kind(r.at), r.branch)
		p, magnitude := w.setFlow(&flow, r.branch, r.at)
		w.writeParts(p, &flow, magnitude)
		w.endCone(limitConeSize)
	}
}

// writeLoopLimits writes the limits of branches from a bus to itself, whose flows are conj(a) w and whose angle is 0.
func (w *writer) writeLoopLimits() {
	for k := range w.m.branches {
		e, branch := &w.m.branches[k], &w.m.grid.Branches[k]
		if e.pair != none {
			continue
		}
		if branch.AngleMin > 0 || branch.AngleMax < 0 {
			kind := problem.AngleMax
			if branch.AngleMin > 0 {
				kind = problem.AngleMin
			}
			w.contradict(problem.Limit{Kind: kind, Index: k}, fmt.Sprintf(
				"branch %d joins a bus to itself, and its angle limits (%.6g to %.6g degrees) exclude 0",
				branch.Index+1, branch.AngleMin/grid.Degree, branch.AngleMax/grid.Degree))
		}
		at := 0
		if arith.Norm(e.ends[1].a.value) > arith.Norm(e.ends[0].a.value) {
			at = 1
		}
		if size, highest := e.ends[at].a.least(), w.m.grid.Buses[branch.From].Vmax; interval.Product(size, highest*highest) > branch.Rate {
			w.constant(branch.Rate)
			w.add(w.m.squares[branch.From], -size)
			w.endPowerLimit(problem.RatingFrom+problem.Kind(at), k)
		}
	}
}
