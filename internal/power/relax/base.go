package relax

// A file's MVA base is arbitrary, but solvers start from and measure by numbers near 1. So the program has a base of its
// own, on which a typical flow is about typicalPower. It is the file's times a power of 2, so no conversion rounds.

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// chooseUnit returns the program's base over the grid's, and keeps that of like if it suits. Like may be nil.
func chooseUnit(g *grid.Grid, like *Program) float64 {
	unit := naturalUnit(g)
	if like != nil && (unit == 0 || max(unit/like.Unit, like.Unit/unit) <= similarUnits) {
		return like.Unit
	}
	return cmp.Or(unit, 1)
}

// naturalUnit shares the load among the buses that loops pass through. It is 0 if there is no load.
func naturalUnit(g *grid.Grid) float64 {
	total := 0.0
	for i := range g.Buses {
		total += abs(g.Buses[i].Load)
	}
	for u := range g.Units {
		total += g.Units[u].Demand()
	}
	if total == 0 {
		return 0
	}
	loops := len(g.Branches) - len(g.Buses) + len(g.Islands)
	flow := total / float64(min(len(g.Buses), len(g.Islands)+3*loops))
	return math.Exp2(clamp(math.Round(math.Log2(flow/typicalPower)), -widestRebase, widestRebase))
}

const (
	widestRebase = 20 // doublings between the two bases
	similarUnits = 4  // a rebuilt program keeps a base that is within this factor of its own choice
)

// rebased returns a grid on a base that is unit times its own, with a copy of its units whose costs a cone program can hold.
func rebased(of *grid.Grid, unit float64) *grid.Grid {
	g, per := new(*of), 1/unit
	farthest := 8 * typicalPower * float64(len(g.Buses)) // that an output is likely to go: several times the load
	if g.Units = slices.Clone(g.Units); unit != 1 {
		rebaseNetwork(g, unit)
	}
	for u := range g.Units {
		s := &g.Units[u]
		s.Pmin, s.Pmax, s.Qmin, s.Qmax, s.Smax, s.Stored = per*s.Pmin, per*s.Pmax, per*s.Qmin, per*s.Qmax, per*s.Smax, arith.Times(per, s.Stored)
		s.CostP = s.CostP.Scaled(1, unit).Minorant(s.Pmin, s.Pmax, farthest)
		s.CostQ = s.CostQ.Scaled(1, unit).Minorant(s.Qmin, s.Qmax, farthest)
	}
	return g
}

func rebaseNetwork(g *grid.Grid, unit float64) {
	per := 1 / unit
	g.Buses, g.Branches, g.Base = slices.Clone(g.Buses), slices.Clone(g.Branches), g.Base*unit
	for i := range g.Buses {
		bus := &g.Buses[i]
		bus.Load, bus.Shunt = arith.Times(per, bus.Load), arith.Times(per, bus.Shunt)
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		b.Z, b.ShuntFrom, b.ShuntTo, b.Rate = arith.Times(unit, b.Z), arith.Times(per, b.ShuntFrom), arith.Times(per, b.ShuntTo), per*b.Rate
	}
}
