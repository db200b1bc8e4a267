package relax

// Where voltages have no upper limits and lines no losses, the box can be finite and yet so wide that rounding alone spoils
// the bound. The relaxation itself knows better. If L is a lower bound on the cost less e times the sum of the squared
// voltages, then no point that costs at most C has a sum above (C - L)/e.

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// The reward e makes the sum at a point worth rewardShare of the room between its cost and the ceiling. More gives a lower cap,
// unless it pays for higher voltages without end.
const rewardShare = 1.0 / 16

// Capped returns the same rows with lower voltages in the box, or nil if it proves none. The program must be from
// [Program.Below], and s a point of it. Prove returns a lower bound on a problem.
func (m *Program) Capped(s *backend.Solution, prove func(*backend.Problem) float64) *Program {
	highest, sum := 0.0, 0.0
	for _, w := range m.squares {
		if w.column != none {
			highest, sum = max(highest, m.Conic.Upper[w.column]), sum+s.X[w.column]
		}
	}
	if !(highest > sum/rewardShare) || !(sum > 0) {
		return nil
	}
	rewarded, reward := *m.Conic, rewardShare*(*m.plan.ceiling-s.Objective)/sum
	rewarded.C = slices.Clone(rewarded.C)
	least := reward // of the rewards as they are rounded
	for _, w := range m.squares {
		if w.column != none {
			rewarded.C[w.column] -= reward
			least = min(least, m.Conic.C[w.column]-rewarded.C[w.column])
		}
	}
	most := (*m.plan.ceiling - prove(&rewarded)) / least * (1 + margin)
	if !(least > 0 && most > 0 && most < highest) {
		return nil
	}
	plan := m.plan
	plan.Like, plan.highest = m, math.Sqrt(most)
	capped, _ := Compile(m.Problem, plan)
	return capped
}
