package native

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lockstep"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// The problems of a batch mostly differ by a common factor on the right side of the zero rows, as loads rise and fall together.
// That factor is a problem's level. So the base is solved at a few other levels too, and a member starts between the optima of the
// two nearest, which saves up to half of its iterations. Those optima depend on the base alone.

// anchorLevels has the base's own in the middle, and a group's worth on each side.
var anchorLevels = [2*lockstep.Width + 1]float64{0.7, 0.82, 0.9, 0.95, 1, 1.05, 1.1, 1.18, 1.3}

// sameLevel is how near to the base's a level must be to count as that, so that a batch of outages needs no others.
const sameLevel = 0.005

// groupStarts are states of one lane.
type groupStarts struct {
	base          *backend.Problem
	cold, optimum []float64
	sides         [2]func() [][]float64 // the optima below and above the base's, with nil for one that was not found
}

func (l *groupLayout) placeStarts(base *backend.Problem, cold, optimum []float64) {
	l.starts = groupStarts{base: base, cold: cold, optimum: optimum}
	for side := range l.starts.sides {
		l.starts.sides[side] = sync.OnceValue(func() [][]float64 {
			return l.solveAnchors(anchorLevels[side*(lockstep.Width+1):][:lockstep.Width])
		})
	}
}

func (l *groupLayout) solveAnchors(levels []float64) [][]float64 {
	g, members, optima := l.borrow(), make([]member, len(levels)), make([][]float64, len(levels))
	defer g.giveBack()
	for lane, level := range levels {
		p := *l.starts.base
		p.B = slices.Clone(p.B)
		floats.Scale(level, p.B[:p.Cones.Zero])
		members[lane] = member{problem: &p, level: 1}
	}
	g.solve(context.Background(), members, backend.Options{Tolerance: anchorTolerance})
	for lane := range members {
		state := make([]float64, l.stateSize)
		for i := range state {
			state[i] = g.state[i*lockstep.Width+lane]
		}
		if members[lane].answer != nil && arith.Finite(floats.Sum(state)) { // or it would spoil lanes that have no share in it
			optima[lane] = state
		}
	}
	return optima
}

// levelOf returns the factor on the base's right side that fits a problem's best.
func (s *groupStarts) levelOf(p *backend.Problem) float64 {
	b := s.base.B[:p.Cones.Zero]
	level := floats.Dot(b, p.B[:len(b)]) / floats.Dot(b, b)
	if level < 1-sameLevel || level > 1+sameLevel {
		return min(max(level, anchorLevels[0]), anchorLevels[len(anchorLevels)-1])
	}
	return 1
}

// anchor returns the optimum at one of the levels, or else the nearest towards the base's.
func (s *groupStarts) anchor(k int) []float64 {
	const middle = lockstep.Width
	for ; k < middle; k++ {
		if optimum := s.sides[0]()[k]; optimum != nil {
			return optimum
		}
	}
	for ; k > middle; k-- {
		if optimum := s.sides[1]()[k-middle-1]; optimum != nil {
			return optimum
		}
	}
	return s.optimum
}

// set sets the state to the warm start of path.startBetween for each lane's level.
func (s *groupStarts) set(state []float64, levels *lockstep.Row) {
	var shares [len(anchorLevels)]lockstep.Row
	for lane, level := range levels {
		k, _ := slices.BinarySearch(anchorLevels[1:], level)
		upper := (level - anchorLevels[k]) / (anchorLevels[k+1] - anchorLevels[k])
		shares[k][lane], shares[k+1][lane] = (1-groupCold)*(1-upper), (1-groupCold)*upper
	}
	clear(state)
	lockstep.AddMultiple(state, s.cold, []float64{groupCold, groupCold, groupCold, groupCold})
	for k := range shares {
		if shares[k] != (lockstep.Row{}) {
			lockstep.AddMultiple(state, s.anchor(k), shares[k][:])
		}
	}
}
