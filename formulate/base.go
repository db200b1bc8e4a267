package formulate

// A file's MVA base is arbitrary, but solvers start from and measure by numbers near 1. So the program has a base of its
// own, on which a typical flow is about typicalPower. It is the file's times a power of 2, so no conversion rounds.

import (
	"cmp"
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// chooseUnit returns the program's base over the grid's, and keeps that of like if it suits. Like may be nil.
func chooseUnit(g *grid.Grid, like *Model) float64 {
	unit := naturalUnit(g)
	if like != nil && (unit == 0 || max(unit/like.unit, like.unit/unit) <= similarUnits) {
		return like.unit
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
		if unit := &g.Units[u]; unit.Kind == grid.Generator && unit.Pmax <= 0 && !math.IsInf(unit.Pmin, -1) {
			total -= unit.Pmin // a dispatchable load
		}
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

// rebase restates g on a base that is unit times its own.
func rebase(g *grid.Grid, unit float64) {
	per := 1 / unit
	g.Base *= unit
	for i := range g.Buses {
		bus := &g.Buses[i]
		bus.Load, bus.Shunt = arith.Times(per, bus.Load), arith.Times(per, bus.Shunt)
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		b.Z, b.ShuntFrom, b.ShuntTo, b.Rate = arith.Times(unit, b.Z), arith.Times(per, b.ShuntFrom), arith.Times(per, b.ShuntTo), per*b.Rate
	}
	for u := range g.Units {
		s := &g.Units[u]
		s.Pmin, s.Pmax, s.Qmin, s.Qmax, s.Smax, s.Stored = per*s.Pmin, per*s.Pmax, per*s.Qmin, per*s.Qmax, per*s.Smax, arith.Times(per, s.Stored)
		for _, cost := range [...]*grid.Cost{&s.CostP, &s.CostQ} {
			cost.Quadratic, cost.Linear = unit*unit*cost.Quadratic, unit*cost.Linear
			for k := range cost.Lines {
				cost.Lines[k].Slope *= unit
			}
		}
	}
	for k := range g.Couplings {
		g.Couplings[k].Min *= per
		g.Couplings[k].Max *= per
	}
}

// restate takes the powers and impedances of a point from a base that is unit times the file's back to the file's.
func (b *BranchPoint) restate(unit float64) {
	b.Z, b.L = arith.Times(1/unit, b.Z), unit*unit*b.L
	b.S, b.Sf, b.St = arith.Times(unit, b.S), arith.Times(unit, b.Sf), arith.Times(unit, b.St)
}
