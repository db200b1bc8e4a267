package formulate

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
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// rating is the limit at the from end (0) or the to end (1) of a branch.
type rating struct{ branch, at int }

// reach is the bound |F| <= fixed + perSquare w, from the tightest rating on one side of a pair.
type reach struct{ fixed, perSquare float64 }

func (r reach) at(w float64) float64 { return r.fixed + product(r.perSquare, w) }

// sameWithin is the relative difference that rounding explains. Leaving a row out never makes a bound invalid.
const sameWithin = 1e-12

func (b *builder) selectRatings() {
	b.reach = make([][2]reach, b.lines)
	b.ratings = make([]rating, 0, 2*len(b.branches))
	for k := range b.lines {
		p, first := &b.pairs[k], len(b.ratings)
		b.reach[k] = [2]reach{{fixed: math.Inf(1)}, {fixed: math.Inf(1)}}
		for branch := p.first; branch != none; branch = b.branches[branch].next {
			if rate := b.grid.Branches[branch].Rate; !math.IsInf(rate, 1) {
				b.considerRating(k, rating{branch, 0}, rate)
				b.considerRating(k, rating{branch, 1}, rate)
			}
		}
		for r := len(b.ratings) - 1; r >= first; r-- {
			for other := first; other < len(b.ratings); other++ {
				if other != r && b.impliesRating(p, b.ratings[other], b.ratings[r]) {
					b.ratings = append(b.ratings[:r], b.ratings[r+1:]...)
					break
				}
			}
		}
	}
}

// considerRating records how far a rating confines pair k, and lists it unless rule 1 applies.
func (b *builder) considerRating(k int, r rating, rate float64) {
	p, e := &b.pairs[k], &b.branches[r.branch]
	side := r.at ^ e.opposed
	shunt, gain, highest := abs(e.ends[r.at].a), abs(e.ends[r.at].b), b.grid.Buses[p.bus[side]].Vmax
	if confined := (reach{rate / gain, shunt / gain}); confined.at(1) < b.reach[k][side].at(1) {
		b.reach[k][side] = confined
	}
	if b.options.keepImplied || product(shunt, highest*highest)+gain*b.voltageReach(p, side) > rate {
		b.ratings = append(b.ratings, r)
	}
}

// voltageReach returns the bound on |F| of rule 1.
func (b *builder) voltageReach(p *pair, side int) float64 {
	buses := b.grid.Buses
	return buses[p.bus[side]].Vmax * (buses[p.bus[0]].Vmax/abs(p.tap) + buses[p.bus[1]].Vmax) / abs(p.z)
}

// impliesRating applies rules 2 and 3.
func (b *builder) impliesRating(p *pair, kept, r rating) bool {
	side, keptSide := r.at^b.branches[r.branch].opposed, kept.at^b.branches[kept.branch].opposed
	own, other := &b.grid.Buses[p.bus[side]], &b.grid.Buses[p.bus[keptSide]]
	e, keptEnd := b.branches[r.branch].ends[r.at], b.branches[kept.branch].ends[kept.at]
	rate, keptRate := b.grid.Branches[r.branch].Rate*(1+sameWithin), b.grid.Branches[kept.branch].Rate
	if b.options.keepImplied {
		return false
	}
	if side == keptSide {
		ratio := e.b * arith.Inverse(keptEnd.b)
		return abs(ratio)*keptRate+product(abs(e.a-keptEnd.a*ratio), own.Vmax*own.Vmax) <= rate
	}
	turns := abs(p.tap) // the voltage and F on this side over those on the other, across the ideal transformer
	if side == 1 {
		turns = 1 / turns
	}
	if own.Vmax > turns*other.Vmin {
		return false
	}
	most := turns * (keptRate + product(abs(keptEnd.a), other.Vmax*other.Vmax)) / abs(keptEnd.b)
	return abs(e.a)*own.Vmax*own.Vmax+abs(e.b)*most <= rate
}

func (b *builder) writeRatings() {
	for _, r := range b.ratings {
		e := &b.branches[r.branch]
		b.constant(b.grid.Branches[r.branch].Rate)
		b.endLimit(tag{kind: RatingFrom + LimitKind(r.at), element: r.branch})
		var f form
		p, side := &b.pairs[e.pair], r.at^e.opposed
		b.setPower(&f, p, side, cmplx.Conj(e.ends[r.at].b))
		f.w[side] += cmplx.Conj(e.ends[r.at].a)
		b.writeParts(p, &f, 1)
		b.Problem.Cones.SecondOrder = append(b.Problem.Cones.SecondOrder, limitConeSize)
	}
}

// writeLoopLimits writes the limits of branches from a bus to itself, whose flows are conj(a) w and whose angle is 0.
func (b *builder) writeLoopLimits() {
	for k := range b.branches {
		e, branch := &b.branches[k], &b.grid.Branches[k]
		if e.pair != none {
			continue
		}
		if branch.AngleMin > 0 || branch.AngleMax < 0 {
			kind := AngleMax
			if branch.AngleMin > 0 {
				kind = AngleMin
			}
			b.contradict(tag{kind: kind, element: k}, fmt.Sprintf(
				"branch %d joins a bus to itself, and its angle limits (%.6g to %.6g degrees) exclude 0",
				branch.Index+1, branch.AngleMin/grid.Degree, branch.AngleMax/grid.Degree))
		}
		at := 0
		if arith.Norm(e.ends[1].a) > arith.Norm(e.ends[0].a) {
			at = 1
		}
		if highest := b.grid.Buses[branch.From].Vmax; product(abs(e.ends[at].a), highest*highest) > branch.Rate {
			b.constant(branch.Rate)
			b.add(b.squares[branch.From], -abs(e.ends[at].a))
			b.endLimit(tag{kind: RatingFrom + LimitKind(at), element: k})
		}
	}
}
