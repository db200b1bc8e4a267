package powerflow

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// limits holds those of one structure, in the forms that are quickest to check.
type limits struct {
	places     []int32 // see busPlaces
	buses      []busLimits
	ends       []endLimits // by slot
	angles     []angleLimits
	limitsTies bool // some tie has a rating or loses power
}

type busLimits struct {
	at, index int32   // in the grid, and in the network
	low, high float64 // squared, with the margin
}

// endLimits holds the inverse squares of a branch's emergency ratings.
type endLimits struct{ power, current float64 }

// angleLimits allows any angle across a branch whose tangent is under the given one in size.
type angleLimits struct {
	branch, from, to int32
	tangent          float64
}

// reading is what the limits of a branch apply to, in MVA and degrees.
type reading struct{ power, current, angle float64 }

func read(from, to, vFrom, vTo complex128) reading {
	r := reading{power: max(magnitude(from), magnitude(to)), angle: cmplx.Phase(vFrom*cmplx.Conj(vTo)) / grid.Degree}
	if vFrom != 0 && vTo != 0 {
		r.current = max(magnitude(from)/magnitude(vFrom), magnitude(to)/magnitude(vTo))
	}
	return r
}

// readBranch reads branch k of the grid.
func (s state) readBranch(k int32) reading {
	b, base := &s.grid.Branches[k], s.grid.Base
	from, to := b.Flows(s.v)
	return read(arith.Times(base, from), arith.Times(base, to), s.v[b.From], s.v[b.To])
}

// readTies visits each tie with its index in the network, and returns the power that they lose.
func (s state) readTies(visit func(index int, r reading)) (loss float64) {
	r := s.result(s.v, 0)
	magnitudes := make(map[int]complex128, len(r.Buses))
	for _, b := range r.Buses {
		magnitudes[b.ID] = complex(b.Vm, 0)
	}
	for _, b := range r.Branches {
		if s.net.Branches[b.Row-1].IsTie() {
			visit(b.Row-1, read(complex(b.Pf, b.Qf), complex(b.Pt, b.Qt), magnitudes[b.From], magnitudes[b.To]))
			loss += b.Pf + b.Pt
		}
	}
	return loss
}

func newLimits(s *structure, emergency float64) *limits {
	g := s.grid
	l := &limits{places: s.busPlaces(), ends: make([]endLimits, len(s.slots))}
	square := func(x float64) float64 { return x * math.Abs(x) }
	for index, at := range l.places {
		if b := &s.net.Buses[index]; at != none {
			l.buses = append(l.buses, busLimits{at, int32(index), square(b.Vmin - margin), square(b.Vmax + margin)})
		}
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		given := &s.net.Branches[b.Index]
		ratings := endLimits{square(g.Base / (emergency * given.Rating())), square(g.Base / (emergency * given.CurrentRating()))}
		l.ends[s.slots[2*k]], l.ends[s.slots[2*k+1]] = ratings, ratings
		if narrowest := min(-b.AngleMin, b.AngleMax); narrowest < math.Pi {
			const nearlyRight = 1.5 // radians; the tangent says nothing past a right angle
			l.angles = append(l.angles, angleLimits{int32(k), int32(b.From), int32(b.To), math.Tan(min(max(narrowest, 0), nearlyRight))})
		}
	}
	if s.joined != nil {
		for _, t := range s.joined.Ties {
			b := &s.net.Branches[t.Index]
			l.limitsTies = l.limitsTies || !math.IsInf(min(b.Rating(), b.CurrentRating()), 1) || b.GFrom != 0 || b.GTo != 0
		}
	}
	return l
}
