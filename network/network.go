// Package network holds a power network as its case file states it: the file's own bus numbers, row order and units
// (MW, MVAr, per unit, degrees, $/h), equipment out of service included. Values mean what they mean in MATPOWER.
//
// Buses go by their number, and generators, branches and DC lines by their row, counted from 1.
package network

import "slices"

// Network is one case. No function of coneflow changes a Network that it is given.
type Network struct {
	Name string
	// Description is the comment that heads the file, which often credits the source of the data.
	Description string
	BaseMVA     float64
	Buses       []Bus
	Generators  []Generator
	Branches    []Branch
	DCLines     []DCLine
	Areas       []Area // only kept
	// Storage takes part only in a schedule over several periods.
	Storage     []Storage
	Constraints []Constraint
	// Unmodelled names what the file holds that would change the optimum and has no place here, such as a DC grid.
	// Package casefile refuses such a case unless it is told to leave these parts out.
	Unmodelled []string
	// Unknown names the fields of the file whose meaning is not known. A result says that it holds without them.
	Unknown []string
	// Warnings name what the reader assumed or passed over. Results repeat them.
	Warnings []string
}

// Area names the bus that gives an area its reference price.
type Area struct{ ID, PriceBus int }

// BusType is the role of a bus in a power flow. The zero value acts as PQ.
type BusType int

// The bus types, with MATPOWER's numbers.
const (
	PQ        BusType = 1 // injections are given
	PV        BusType = 2 // a running generator holds the voltage magnitude
	Reference BusType = 3 // the angle is fixed at Va
	Isolated  BusType = 4 // out of service, with all that is connected to it
)

// Bus is a node with its fixed load and shunt.
type Bus struct {
	ID         int
	Name       string
	Type       BusType
	Pd, Qd     float64 // load, MW and MVAr
	Gs, Bs     float64 // shunt at 1 p.u.: MW consumed, MVAr injected
	Vm, Va     float64 // stored voltage, p.u. and degrees
	Vmin, Vmax float64 // p.u.
	BaseKV     float64
	Area, Zone int
	// Position is where a map draws the bus, or nil.
	Position *Position
	// Dependence lets the load follow the voltage in a power flow. An optimal power flow holds it at Pd and Qd.
	Dependence LoadDependence
}

// LoadDependence holds the parts of a load that are a constant current and a constant admittance, as the MW and MVAr that
// they draw at 1 p.u. They are counted in Pd and Qd at the magnitude Vm, so at the magnitude v the real load is
//
//	Pd + CurrentP (v - Vm) + AdmittanceP (v^2 - Vm^2).
//
// The zero value is a load of constant power.
type LoadDependence struct {
	Vm                       float64
	CurrentP, CurrentQ       float64
	AdmittanceP, AdmittanceQ float64
}

// Position is a place on a map: X grows to the east, as a longitude does, and Y to the north. It is never changed in
// place, so copies of a network share it.
type Position struct{ X, Y float64 }

// Generator is a controllable injection. One with Pmin < 0 and Pmax = 0 is a dispatchable load. Limits may be infinite.
type Generator struct {
	Bus        int
	InService  bool
	Pg, Qg     float64 // stored output, MW and MVAr
	Pmin, Pmax float64
	Qmin, Qmax float64
	Smax       float64 // limit on apparent power, MVA, as an inverter has; 0 means none
	Vg         float64 // voltage set point for power flow, p.u.
	MBase      float64
	Capability Capability
	CostP      Cost // of real power
	CostQ      Cost // of reactive power
	// Control, RegulatedBus and ReactiveShare matter only to a power flow.
	Control ReactiveControl
	// RegulatedBus is the number of the bus that is held at Vg; 0 means the generator's own. A generator at a reference
	// bus holds its own, and so does one whose RegulatedBus is a reference, out of service or in another island.
	RegulatedBus int
	// ReactiveShare weighs the reactive output of the generator's bus against those of the other buses that regulate
	// the same one; 0 means 100.
	ReactiveShare float64
	// The rest is only kept.
	Name, Type, Fuel string
	Ramp             Ramp
	Participation    float64 // in area control
}

// ReactiveControl tells how a power flow sets the reactive output of a generator at a PV bus.
type ReactiveControl int

// The controls.
const (
	HoldVoltage        ReactiveControl = iota // within Qmin and Qmax, where reactive limits are enforced
	HoldVoltageOnCurve                        // and within its Capability at Pg too
	FixedQ                                    // it gives Qg
	// AlwaysSwing is HoldVoltage, but a power flow runs the generator even when it is out of service. It stands for a swing
	// bus of PSS/E that feeds a case in which no machine runs.
	AlwaysSwing
)

// Ramp holds the ramp rates of a generator.
type Ramp struct {
	AGC                  float64 // MW a minute
	Reserve10, Reserve30 float64 // MW in 10 and in 30 minutes
	Q                    float64 // MVAr a minute
}

// Capability bounds Q above by the line through (P1, Q1Max) and (P2, Q2Max), and below by the line through (P1, Q1Min)
// and (P2, Q2Min). The zero value is no curve.
type Capability struct {
	P1, P2       float64
	Q1Min, Q1Max float64
	Q2Min, Q2Max float64
}

// CostModel is the form of a Cost.
type CostModel int

// The cost models, with MATPOWER's numbers.
const (
	NoCost          CostModel = 0
	PiecewiseLinear CostModel = 1
	Polynomial      CostModel = 2
)

// Cost is in $/h against MW or MVAr. The zero value is no cost.
type Cost struct {
	Model CostModel
	// Coefficients of a Polynomial, highest power first.
	Coefficients []float64
	// Points of a PiecewiseLinear cost, which is the largest of the lines through neighbouring points.
	Points []CostPoint
	// Startup and Shutdown, in $, are kept for writing the case and are no part of the objective.
	Startup, Shutdown float64
}

// CostPoint is a breakpoint of a piecewise-linear cost.
type CostPoint struct{ Output, Cost float64 }

// Branch is a pi model behind an ideal transformer at the from end.
type Branch struct {
	From, To  int
	InService bool
	R, X      float64 // series impedance, p.u.
	B         float64 // total charging, p.u., half at each end
	// GFrom, BFrom, GTo and BTo are further shunt admittances at the two ends of the pi model, p.u.
	GFrom, BFrom, GTo, BTo float64
	Tap                    float64 // 0 means 1
	Shift                  float64 // degrees
	// RateA limits MVA at both ends: 0 or at least 1e10 means none, and a negative value acts as its magnitude.
	// RateB and RateC are only kept.
	RateA, RateB, RateC float64
	// CurrentA limits the current at both ends, as the MVA that it carries at 1 p.u. Its values mean what RateA's do.
	CurrentA float64
	// OverloadPrice, if positive, makes RateA soft: each MVA above it costs that many $/h.
	OverloadPrice float64
	// AngleMin and AngleMax bound Va(From) - Va(To), in degrees. There is no limit if both are 0, and none on a side
	// at or beyond 360 in magnitude.
	AngleMin, AngleMax float64
}

// DCLine takes P from its from bus and delivers P - (Loss0 + Loss1 P) to its to bus.
type DCLine struct {
	From, To           int
	InService          bool
	Pf, Pt             float64 // stored flow, MW: taken at the from bus, delivered at the to bus
	Qf, Qt             float64 // stored injections, MVAr
	Vf, Vt             float64 // voltage set points for power flow, p.u.
	Pmin, Pmax         float64 // limits on P
	QminFrom, QmaxFrom float64
	QminTo, QmaxTo     float64
	Loss0, Loss1       float64
	Cost               Cost // of P
}

// Clone returns a copy that shares nothing with n that can change.
func (n *Network) Clone() *Network {
	c := *n
	c.Buses = slices.Clone(n.Buses)
	c.Generators = slices.Clone(n.Generators)
	c.Branches = slices.Clone(n.Branches)
	c.DCLines = slices.Clone(n.DCLines)
	c.Areas = slices.Clone(n.Areas)
	c.Storage = slices.Clone(n.Storage)
	c.Constraints = slices.Clone(n.Constraints)
	for i := range c.Constraints {
		c.Constraints[i].Terms = slices.Clone(c.Constraints[i].Terms)
	}
	c.Unknown = slices.Clone(n.Unknown)
	c.Unmodelled = slices.Clone(n.Unmodelled)
	c.Warnings = slices.Clone(n.Warnings)
	for i := range c.Generators {
		g := &c.Generators[i]
		g.CostP, g.CostQ = g.CostP.clone(), g.CostQ.clone()
	}
	for i := range c.DCLines {
		c.DCLines[i].Cost = c.DCLines[i].Cost.clone()
	}
	return &c
}

func (c Cost) clone() Cost {
	c.Coefficients, c.Points = slices.Clone(c.Coefficients), slices.Clone(c.Points)
	return c
}
