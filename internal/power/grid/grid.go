// Package grid turns a network into the arrays that the mathematics uses: equipment in service only, per unit and
// radians, buses counted from 0, and absent limits as infinities. The conventions of the case format end here.
package grid

import (
	"math"
	"math/cmplx"
)

// Grid is the part of a network that is in service.
type Grid struct {
	Base     float64 // MVA
	Buses    []Bus
	Branches []Branch
	Units    []Unit
	Islands  []Island
	// Offset, Objective and the units' costs are set by NewOPF only.
	Offset    float64 // constant term of the objective
	Objective Objective
	Warnings  []string
}

// Bus is a node. Its shunt draws conj(Shunt) |V|^2.
type Bus struct {
	Index      int // in Network.Buses
	ID         int
	Load       complex128
	Shunt      complex128
	Vmin, Vmax float64
	Vm, Va     float64 // stored voltage
	Island     int
	Reference  bool // the angle is fixed at Va; every island has at least one such bus
}

// Branch joins two buses, or a bus to itself. With U = V[From]/Tap and I = (U - V[To])/Z, the powers that enter it are
//
//	Sf = U conj(I + ShuntFrom U)        St = V[To] conj(-I + ShuntTo V[To]).
type Branch struct {
	Index              int // in Network.Branches
	From, To           int
	Z, Tap             complex128
	ShuntFrom, ShuntTo complex128
	Rate               float64 // limit on |Sf| and |St|
	AngleMin, AngleMax float64 // limits on the angle of V[From] less that of V[To]
	Shift              float64 // the angle of Tap as the case states it, which may be beyond half a turn
}

// Admittances returns the matrix that takes the two voltages to the currents that enter the branch.
func (b *Branch) Admittances() (ff, ft, tf, tt complex128) {
	y := 1 / b.Z
	return (y + b.ShuntFrom) / (b.Tap * cmplx.Conj(b.Tap)), -y / cmplx.Conj(b.Tap), -y / b.Tap, y + b.ShuntTo
}

// Flows returns Sf and St at the voltages v of all buses.
func (b *Branch) Flows(v []complex128) (from, to complex128) {
	u, w := v[b.From]/b.Tap, v[b.To]
	current := (u - w) / b.Z
	return u * cmplx.Conj(current+b.ShuntFrom*u), w * cmplx.Conj(b.ShuntTo*w-current)
}

// UnitKind tells what a Unit stands for.
type UnitKind int

// A DC line is two units in a row: DCFrom, which injects minus the line's P, and then DCTo. Only a problem has the kinds
// after those.
const (
	Generator UnitKind = iota
	DCFrom
	DCTo
	Storage
	Shed     // the load that a bus drops
	Overload // by how much a branch exceeds its rating: P alone, at no bus
	Tie      // the flow through a branch of no impedance, at no bus
	Variable // any other unknown: P alone, at no bus
)

// NoBus is the bus of a unit that injects nowhere.
const NoBus = -1

// Unit is a controllable injection P + jQ.
type Unit struct {
	Kind         UnitKind
	Index        int // in the Network's slice of what it stands for
	Bus          int
	Pmin, Pmax   float64
	Qmin, Qmax   float64
	Smax         float64
	Stored       complex128 // the output that the file holds
	Vset         float64    // voltage set point for power flow
	CostP, CostQ Cost
	IsLoad       bool // see network.Generator.IsLoad
}

// Demand returns the most that a dispatchable load draws, and 0 for any other unit or if that is infinite.
func (u *Unit) Demand() float64 {
	if !u.IsLoad || math.IsInf(u.Pmin, -1) {
		return 0
	}
	return -u.Pmin
}

// Island is a set of buses that branches connect. DC lines do not join islands.
type Island struct {
	Reference int // the first of its reference buses
	Buses     int
	Units     int
	Loaded    bool // some bus has a load
}

// Point is an operating point.
type Point struct {
	V []complex128 // by bus
	S []complex128 // by unit
}

// Cost returns the objective at the units' outputs s.
func (g *Grid) Cost(s []complex128) float64 {
	total := g.Offset
	for i := range g.Units {
		total += g.Units[i].CostP.At(real(s[i])) + g.Units[i].CostQ.At(imag(s[i]))
	}
	return total
}

// Radial reports whether the grid has no loop. Parallel branches count as one.
func (g *Grid) Radial() bool {
	pairs := make(map[[2]int]struct{}, len(g.Branches))
	for i := range g.Branches {
		if b := &g.Branches[i]; b.From != b.To {
			pairs[[2]int{min(b.From, b.To), max(b.From, b.To)}] = struct{}{}
		}
	}
	return len(pairs) == len(g.Buses)-len(g.Islands)
}
