// Package verify checks a reported operating point against the equations and limits of its case. It works from the
// reported numbers, in the file's units, and shares no code with the solvers or with their per-unit model, so that a
// fault in one of those cannot hide itself.
package verify

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/network"
)

// Tolerance is the largest violation that a feasible point may have, in per unit or radians.
const Tolerance = 1e-6

// Point is an operating point in MW, MVAr, p.u. and degrees. It lists all that is in service once, in any order.
// Entries for equipment out of service are ignored.
type Point struct {
	Buses      []Bus
	Generators []Generator
	DCLines    []DCLine
	Storage    []Storage // only in a period of a schedule
	// Branches may be nil, unless one is overloaded or has no impedance. Otherwise they are checked against the voltages.
	Branches []Branch
}

// Bus is the voltage of the bus with that number, and the real load that it sheds. A voltage of 0 says that the bus is
// switched off, which only one in an island without a source may be or, where load may be shed, one without a load.
type Bus struct {
	ID     int
	Vm, Va float64
	Shed   float64
}

// Generator is the output of the generator in that row, counted from 1.
type Generator struct {
	Row    int
	Pg, Qg float64
}

// DCLine takes Pf from its from bus, delivers Pt to its to bus, and injects Qf and Qt.
type DCLine struct {
	Row            int
	Pf, Pt, Qf, Qt float64
}

// Branch holds the powers that enter a branch at its two ends, and by how much its rating is raised.
type Branch struct {
	Row            int
	Pf, Qf, Pt, Qt float64
	Overload       float64
}

// Options say which problem the point claims to solve.
type Options struct {
	Loss      bool // the objective is total generation less total load, as it also is in a case with no costs
	FreeLoadQ bool // dispatchable loads need not keep their power factor
	// Shed and Overload are the prices of shed load and of overloads, or 0 where there may be none.
	Shed, Overload float64
	// RealRatings and CurrentRatings put the ratings on real power or on current, and not on apparent power.
	RealRatings, CurrentRatings bool
	// Feeder, if not nil, has the equations and the voltages of a three-phase feeder, of which the case is the outline. The
	// loss is then that in its branches.
	Feeder *Feeder
	// VoltageCost, if not nil, is a matrix C on the buses in service, and makes the objective Re(V^H C V).
	VoltageCost []struct {
		Row, Column int
		Value       complex128
	}
}

// Report is the verdict on a point.
type Report struct {
	// Violation is the largest over all equations and limits, in per unit or radians. It is +Inf, and never NaN, if an
	// element is missing, repeated or not a number.
	Violation float64
	// Name tells where it lies, as in "the real power balance of bus 12". It is empty if Violation is 0.
	Name string
	// Cost is the objective at the point, in $/h or MW, and Penalty the part of it that shed load and overloads make. They
	// mean nothing if Violation is infinite.
	Cost, Penalty float64
}

// Feasible reports whether every equation and limit holds to Tolerance.
func (r Report) Feasible() bool { return r.Violation <= Tolerance }

// String describes the worst violation.
func (r Report) String() string {
	switch {
	case r.Violation == 0:
		return "nothing is violated"
	case math.IsInf(r.Violation, 1):
		return r.Name + " is missing, repeated or not a number"
	default:
		return fmt.Sprintf("%s is violated by %.2g", r.Name, r.Violation)
	}
}

// Check returns the worst violation and the cost of point.
func Check(net *network.Network, point Point, opts Options) Report {
	c := checker{net: net, opts: opts, nodes: make([]node, len(net.Buses)), byID: make(map[int]*node, len(net.Buses))}
	if len(net.Constraints) > 0 || opts.Feeder != nil {
		c.outputs, c.flows = make([]complex128, len(net.Generators)), make([][2]complex128, len(net.Branches))
	}
	c.checkVoltages(point.Buses)
	c.checkGenerators(point.Generators)
	c.checkDCLines(point.DCLines)
	c.checkStorage(point.Storage)
	if opts.Feeder != nil {
		c.checkFeeder(point)
	} else {
		c.checkBranches(point.Branches)
		c.checkBalances()
	}
	c.checkConstraints()
	switch {
	case opts.VoltageCost != nil:
		c.cost = c.voltageCost()
	case opts.Loss || !net.HasCosts():
		c.cost = c.generation - c.load
	}
	report := Report{Violation: c.worst, Cost: c.cost + c.penalty, Penalty: c.penalty}
	if report.Name = c.what; c.number != unnumbered && c.worst > 0 {
		report.Name = fmt.Sprintf("%s %d", c.what, c.number)
	}
	return report
}

// unnumbered is the number of a rule whose words say all.
const unnumbered = math.MinInt

// node is a bus in service.
type node struct {
	bus     *network.Bus
	vm, va  float64 // p.u. and degrees
	shed    float64
	surplus complex128 // MVA injected and not yet accounted for
	listed  int
}

type checker struct {
	net   *network.Network
	opts  Options
	nodes []node
	byID  map[int]*node

	cost, penalty, generation, load float64

	// By row, in MVA, and only if there are constraints or a feeder.
	outputs []complex128
	flows   [][2]complex128

	worst  float64
	what   string
	number int
}

// note records a violation of the named rule. Of those that are infinite it keeps the first, which caused the others.
func (c *checker) note(violation float64, what string, number int) {
	if math.IsNaN(violation) {
		violation = math.Inf(1)
	}
	if violation > c.worst {
		c.worst, c.what, c.number = violation, what, number
	}
}

// notePower records a violation in MW, MVAr or MVA.
func (c *checker) notePower(violation float64, what string, number int) {
	c.note(violation/c.net.BaseMVA, what, number)
}

// present reports whether an element was listed once with finite values, and records a failure if not.
func (c *checker) present(listed int, what string, number int, values ...float64) bool {
	ok := listed == 1
	for _, v := range values {
		ok = ok && !math.IsNaN(v) && !math.IsInf(v, 0)
	}
	if !ok {
		c.note(math.Inf(1), what, number)
	}
	return ok
}

// outside returns the distance from value to the interval, or a number that is not positive if it lies inside.
func outside(value, low, high float64) float64 { return max(low-value, value-high) }

// byRow places entries by their rows, and counts how often each row was listed.
func byRow[T any](entries []T, rows int, row func(T) int) (placed []T, listed []int) {
	placed, listed = make([]T, rows), make([]int, rows)
	for _, e := range entries {
		if r := row(e); r >= 1 && r <= rows {
			placed[r-1] = e
			listed[r-1]++
		}
	}
	return placed, listed
}
