package tighten

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/recovery"
)

// shape is the choice of cones in a tightened program.
type shape struct {
	relaxation relax.Relaxation
	stars      []bool
	orders     []int
	seconds    float64        // predicted, of one solve; +Inf for a shape that does not exist or fit
	like       *relax.Program // one of this shape, once there is any
}

func (s *shape) same(other *shape) bool {
	return s.relaxation == other.relaxation && slices.Equal(s.stars, other.stars) && slices.Equal(s.orders, other.orders)
}

func (s *shape) plan(like *relax.Program) relax.Plan {
	return relax.Plan{Relaxation: s.relaxation, CurrentCuts: true, Like: like, Tight: &relax.Tightening{Stars: s.stars, Orders: s.orders}}
}

const (
	// chordalPremium is how many times as long as bounded cliques the chordal ones may take, for their better bound.
	chordalPremium = 2.5
	// probingPremium is how many times as long as the untightened program a probe's may take. Cheaper shapes need more rounds
	// than they save.
	probingPremium = 4
	// firstDegree is the most neighbours of a bus whose star is joined from the start. Most buses have no more.
	firstDegree = 4
	// growth is about the factor by which a stronger shape is dearer than the last. The work of all the earlier ones is then
	// less than that of the one which closes the gap.
	growth = 3
)

func noShape() *shape { return &shape{seconds: math.Inf(1)} }

// sized returns a shape with its predicted time.
func (s *search) sized(relaxation relax.Relaxation, stars []bool, orders []int) *shape {
	in := &shape{relaxation: relaxation, stars: stars, orders: orders, seconds: math.Inf(1)}
	if size, err := relax.Predict(s.base.Problem, in.plan(s.base)); err == nil && size.Bytes <= relax.MemoryLimit {
		in.seconds = max(size.Seconds, 1e-5)
	}
	return in
}

// covering returns the shape of some stars: the chordal one, unless that takes several times as long as bounded cliques. It
// does not ask if even those are over the budget.
func (s *search) covering(stars []bool, orders []int, budget float64) *shape {
	bounded := s.sized(relax.Bounded, stars, orders)
	if bounded.seconds > budget || s.base.Relaxation == relax.Bounded && slices.Max(orders) <= 2*relax.BoundedOrder {
		return bounded
	}
	if chordal := s.sized(relax.Chordal, stars, orders); chordal.seconds <= chordalPremium*bounded.seconds {
		return chordal
	}
	return bounded
}

// probingBudget is the most predicted seconds of the shape that ranges are found with.
func (s *search) probingBudget() float64 { return max(probingPremium*s.base.Size.Seconds, 0.01) }

// firstShape joins the stars of the buses with the fewest neighbours, as far as the probing budget goes.
func (s *search) firstShape() shape {
	buses := len(s.base.Problem.Buses)
	if !s.Cliques {
		return *s.sized(relax.BranchFlow, nil, nil)
	}
	orders, most := slices.Repeat([]int{relax.BoundedOrder * 3 / 2}, buses), firstDegree
	if s.base.Relaxation == relax.Bounded { // there the cliques grow first
		orders, most = slices.Repeat([]int{relax.BoundedOrder}, buses), 1
	}
	var in *shape
	for ; most > 0 && (in == nil || in.seconds > s.probingBudget()); most-- {
		stars := make([]bool, buses)
		for i := range stars {
			stars[i] = s.base.Degree(i) <= most
		}
		in = s.covering(stars, orders, 2*s.probingBudget())
	}
	return *in
}

// moreStars adds the stars of the buses whose lines are loosest for their size.
func (s *search) moreStars() *shape {
	if !s.Cliques {
		return noShape()
	}
	worth := make([]float64, len(s.proving.stars))
	for _, l := range s.latest.loose {
		for _, i := range l.Buses {
			worth[i] += l.Worth / float64(s.base.Degree(i))
		}
	}
	ranked := slices.DeleteFunc(ranking(worth), func(i int) bool { return s.proving.stars[i] })
	in := noShape()
	for count := len(ranked); count > 0 && in.seconds > growth*s.proving.seconds; count /= 2 {
		stars := slices.Clone(s.proving.stars)
		for _, i := range ranked[:count] {
			stars[i] = true
		}
		in = s.covering(stars, s.proving.orders, 2*growth*s.proving.seconds)
	}
	return in
}

// ranking returns the places of some scores, highest first.
func ranking(scores []float64) []int {
	places := make([]int, len(scores))
	for i := range places {
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return places
}

// largerCliques lets the bounded cliques grow by half where the relaxed flows are not those of any voltages, and the prices
// make that worth most.
func (s *search) largerCliques() *shape {
	if s.proving.relaxation != relax.Bounded {
		return noShape()
	}
	program, p := s.latest.program, s.base.Problem
	point, prices := formulate.ModelOf(program).Point(s.latest.X), program.Prices(s.latest.Z)
	voltages, worth := recovery.FitVoltages(point), make([]float64, len(p.Buses))
	for k := range p.Branches {
		b := &p.Branches[k]
		flow, _ := b.Flows(voltages)
		missed := cmplx.Abs(flow-point.Branches[k].Sf) * cmplx.Abs(prices[b.From]-prices[b.To])
		worth[b.From], worth[b.To] = worth[b.From]+missed, worth[b.To]+missed
	}
	// The loop that misses passes the neighbours too, and any of them may be the one whose clique would close it.
	spread := slices.Clone(worth)
	for k := range p.Branches {
		b := &p.Branches[k]
		spread[b.From], spread[b.To] = max(spread[b.From], worth[b.To]), max(spread[b.To], worth[b.From])
	}
	ranked, in := ranking(spread), noShape()
	for count := len(ranked); count > 0 && in.seconds > growth*s.proving.seconds; count /= 2 {
		orders := slices.Clone(s.proving.orders)
		for _, i := range ranked[:count] {
			orders[i] += orders[i] / 2
		}
		in = s.covering(s.proving.stars, orders, 2*growth*s.proving.seconds)
	}
	return in
}
