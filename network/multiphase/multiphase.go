// Package multiphase describes an unbalanced distribution network, conductor by conductor. A node is a bus and a phase,
// and equipment names the nodes that its conductors reach.
//
// Voltages are in kV, powers in MW and MVAr, impedances in ohms, admittances in siemens and ratings in amperes.
package multiphase

import (
	"slices"
	"strconv"
)

// Ground stands in place of a node for a conductor that is grounded.
const Ground = -1

// Network is a feeder with one source. It holds only equipment that is in service.
type Network struct {
	Name         string
	Buses        []Bus
	Nodes        []Node
	Source       Source
	Lines        []Line
	Transformers []Transformer
	Capacitors   []Capacitor
	Loads        []Load
	// Regulators and CapacitorControls act until the network settles.
	Regulators        []Regulator
	CapacitorControls []CapacitorControl
	Warnings          []string
}

// Bus is a place where nodes meet.
type Bus struct {
	Name   string
	BaseKV float64 // line to neutral
	// X and Y are its coordinates, if it is Located.
	X, Y    float64
	Located bool
}

// Node is one conductor of a bus.
type Node struct {
	Bus   int // an index into Buses
	Phase int // from 1
}

// Source is an emf behind an impedance, from ground to each of Nodes.
type Source struct {
	Nodes []int
	EMF   []complex128
	Z     [][]complex128
}

// Rating is the most current that a conductor may carry. A value of 0 is none.
type Rating struct{ Normal, Emergency float64 }

// Line is a pi section, whose conductor k joins From[k] to To[k]. A reactor is a line too.
type Line struct {
	Name     string // with its class, such as line.650632
	From, To []int
	Z        [][]complex128 // in series; nil if the line is open, which leaves it Y at From
	Y        [][]complex128 // to ground at each end; may be nil
	Length   float64        // in km; 0 if it is not known
	Rating
}

// Transformer is a bank of like units, one for each phase, with two or three windings.
type Transformer struct {
	Name     string
	Windings []Winding
	// MVA is the power of one phase of the first winding, and the base of Z and Magnetising.
	MVA float64
	// Z is the short-circuit impedance matrix of the windings after the first, in per unit.
	Z [][]complex128
	// Magnetising is an admittance across each coil of the second winding, in per unit.
	Magnetising complex128
	Rating      // of the phase conductors of the first winding
}

// Winding is the coils of a transformer that meet at one bus.
type Winding struct {
	// Nodes has a conductor for each phase, and then the neutral.
	Nodes []int
	// Coils holds the two ends of each phase's coil, as indices into Nodes.
	Coils [][2]int
	// Y is each conductor's admittance to ground.
	Y       []complex128
	KV, Tap float64 // a coil's voltage is their product
}

// Capacitor has the admittance Y between each of From and its twin in To, while it is On.
type Capacitor struct {
	Name     string
	From, To []int
	Y        complex128
	On       bool
}

// Kind tells what a Load stands for.
type Kind string

// The kinds of Load.
const (
	Demand    Kind = "load"
	Generator Kind = "generator"
	PV        Kind = "pvsystem"
	Storage   Kind = "storage"
)

// Load draws power, split equally over branches that each span two nodes. Generation is a negative load.
type Load struct {
	Name     string
	Kind     Kind
	Bus      int
	Branches [][2]int
	KV       float64 // across a branch
	// The load draws P CurveP(u) + jQ CurveQ(u), where u is a branch's voltage over KV.
	P, Q           float64
	CurveP, CurveQ Curve
	// Fixed exempts it from a factor on all loads.
	Fixed bool
	// Inverter is what a PV system can do, and otherwise nil.
	Inverter *Inverter
}

// Inverter gives up to Pmax, and from Qmin to Qmax, within Smax.
type Inverter struct{ Pmax, Qmin, Qmax, Smax float64 }

// Regulator moves a transformer's tap, to hold |V/PTRatio - Compensator I| within Band/2 of Target. V is in volts, and
// the current I, out of the winding, in amperes.
type Regulator struct {
	Name        string
	Transformer int
	// Winding and Phase are the coil that it measures, and TapWinding is where it acts. All count from 0.
	Winding, Phase, TapWinding int
	// Remote, if not nil, is two nodes whose voltage takes the place of the coil's.
	Remote                []int
	Target, Band, PTRatio float64
	Compensator           complex128
	MinTap, MaxTap, Step  float64
	MaxSteps              int // in one move
	Delay                 float64
}

// Measure is what a CapacitorControl watches.
type Measure string

// The measures.
const (
	Current       Measure = "current" // on above On, off below Off
	ReactivePower Measure = "kvar"    // likewise, in kvar into the terminal
	Voltage       Measure = "voltage" // on below On, off above Off
)

// CapacitorControl switches a capacitor by what it measures at a terminal of a line, a transformer or a capacitor.
type CapacitorControl struct {
	Name      string
	Capacitor int
	Element   string // its name
	Terminal  int    // from 0
	Measure   Measure
	On, Off   float64
	// Across is the two nodes whose voltage it measures, and Conductor the one whose current it does.
	Across           [2]int
	Conductor        int
	PTRatio, CTRatio float64
	// If Override is set, it also switches on below Vmin and off above Vmax.
	Override        bool
	Vmin, Vmax      float64
	Delay, DelayOff float64
}

// NodeName returns a name such as 675.2.
func (n *Network) NodeName(node int) string {
	return n.Buses[n.Nodes[node].Bus].Name + "." + strconv.Itoa(n.Nodes[node].Phase)
}

// Clone returns a copy in which lists, taps, switches and powers can be changed. It shares conductors, matrices and
// curves with n.
func (n *Network) Clone() *Network {
	c := *n
	c.Buses, c.Nodes, c.Lines = slices.Clone(n.Buses), slices.Clone(n.Nodes), slices.Clone(n.Lines)
	c.Transformers, c.Capacitors, c.Loads = slices.Clone(n.Transformers), slices.Clone(n.Capacitors), slices.Clone(n.Loads)
	c.Regulators, c.CapacitorControls = slices.Clone(n.Regulators), slices.Clone(n.CapacitorControls)
	c.Warnings = slices.Clone(n.Warnings)
	for i := range c.Transformers {
		c.Transformers[i].Windings = slices.Clone(c.Transformers[i].Windings)
	}
	return &c
}
