package grid

import (
	"errors"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/network"
)

// Objective is what an optimal power flow minimises.
type Objective int

// The objectives.
const (
	MinCost Objective = iota // the case's costs, in $/h
	MinLoss                  // total generation less total load, in MW
)

// Options choose among the readings of a case.
type Options struct {
	Objective Objective
	FreeLoadQ bool // dispatchable loads need not keep their power factor
}

// nonconvexTolerance is the relative excess of a piecewise-linear cost that rounding in a file explains.
const nonconvexTolerance = 1e-6

// NewOPF returns the grid of net with its objective and couplings, and refuses limits that contradict each other.
func NewOPF(net *network.Network, opts Options) (*Grid, error) {
	g, err := New(net)
	if err != nil {
		return nil, err
	}
	if err := g.checkLimits(); err != nil {
		return nil, err
	}
	if err := g.setObjective(net, opts.Objective); err != nil {
		return nil, err
	}
	if err := g.addCouplings(net, opts.FreeLoadQ); err != nil {
		return nil, err
	}
	return g, nil
}

// String names the unit as the case file does.
func (u *Unit) String() string {
	if u.Kind == Generator {
		return fmt.Sprintf("generator %d", u.Index+1)
	}
	return fmt.Sprintf("DC line %d", u.Index+1)
}

func empty(low, high float64) bool { return low > high || math.IsInf(low, 1) || math.IsInf(high, -1) }

func (g *Grid) checkLimits() error {
	for i := range g.Buses {
		if b := &g.Buses[i]; empty(b.Vmin, b.Vmax) || b.Vmax <= 0 {
			return fmt.Errorf("bus %d has voltage limits that allow no voltage: Vmin %g, Vmax %g", b.ID, b.Vmin, b.Vmax)
		}
	}
	for i := range g.Branches {
		if b := &g.Branches[i]; empty(b.AngleMin, b.AngleMax) {
			return fmt.Errorf("branch %d has angle limits that allow no angle: %.6g to %.6g degrees",
				b.Index+1, b.AngleMin/Degree, b.AngleMax/Degree)
		}
	}
	for i := range g.Units {
		u := &g.Units[i]
		if empty(u.Pmin, u.Pmax) {
			return fmt.Errorf("%v has limits that allow no output: Pmin %.6g, Pmax %.6g", u, u.Pmin*g.Base, u.Pmax*g.Base)
		}
		if empty(u.Qmin, u.Qmax) {
			return fmt.Errorf("%v has limits that allow no output: Qmin %.6g, Qmax %.6g", u, u.Qmin*g.Base, u.Qmax*g.Base)
		}
	}
	return nil
}

func hasCosts(net *network.Network) bool {
	for i := range net.Generators {
		if u := &net.Generators[i]; u.CostP.Model != network.NoCost || u.CostQ.Model != network.NoCost {
			return true
		}
	}
	return false
}

func (g *Grid) setObjective(net *network.Network, objective Objective) error {
	if objective == MinCost && !hasCosts(net) {
		objective = MinLoss
		g.Warnings = append(g.Warnings, "the case has no costs, so losses are minimised")
	}
	g.Objective = objective
	if objective == MinLoss {
		for i := range g.Units {
			if g.Units[i].Kind == Generator {
				g.Units[i].CostP.Linear = g.Base
			}
		}
		for i := range g.Buses {
			g.Offset -= net.Buses[g.Buses[i].Index].Pd
		}
		return nil
	}
	for i := range g.Units {
		if err := g.setCosts(net, &g.Units[i]); err != nil {
			return err
		}
	}
	return nil
}

func (g *Grid) setCosts(net *network.Network, u *Unit) error {
	set := func(to *Cost, from *network.Cost, scale float64, name string) error {
		cost, excess, err := newCost(from, scale)
		low, high := u.Pmin, u.Pmax
		if to == &u.CostQ {
			low, high = u.Qmin, u.Qmax
		}
		// One point is enough for an output that is fixed there.
		if errors.Is(err, errOnePoint) && len(from.Points) > 0 && low == high && low == from.Points[0].Output/scale {
			cost, err = Cost{Constant: from.Points[0].Cost}, nil
		}
		if err != nil {
			return fmt.Errorf("the %s of %v %w", name, u, err)
		}
		if excess > nonconvexTolerance {
			g.Warnings = append(g.Warnings, fmt.Sprintf(
				"the %s of %v is not convex: the largest of its segments' lines is used, as in MATPOWER", name, u))
		}
		*to = cost
		return nil
	}
	switch u.Kind {
	case Generator:
		if err := set(&u.CostP, &net.Generators[u.Index].CostP, g.Base, "cost"); err != nil {
			return err
		}
		return set(&u.CostQ, &net.Generators[u.Index].CostQ, g.Base, "reactive cost")
	case DCFrom:
		return set(&u.CostP, &net.DCLines[u.Index].Cost, -g.Base, "cost")
	default:
		return nil
	}
}

func (g *Grid) addCouplings(net *network.Network, freeLoadQ bool) error {
	tied := 0
	for i := range g.Units {
		switch u := &g.Units[i]; u.Kind {
		case Generator:
			if !freeLoadQ && u.Pmin < 0 && u.Pmax == 0 && (u.Qmin == 0) != (u.Qmax == 0) {
				ratio := (u.Qmin + u.Qmax) / u.Pmin
				if math.IsNaN(ratio) || math.IsInf(ratio, 0) {
					return fmt.Errorf("%v is a dispatchable load whose infinite limits give it no power factor", u)
				}
				g.Couplings = append(g.Couplings, Coupling{Kind: PowerFactor, Terms: []Term{{Unit: i, P: -ratio, Q: 1}}})
				tied++
			}
			if err := g.addCapability(i, net.Generators[u.Index].Capability); err != nil {
				return err
			}
		case DCFrom:
			d := &net.DCLines[u.Index]
			g.Couplings = append(g.Couplings, Coupling{
				Kind: DCLoss, Terms: []Term{{Unit: i, P: 1 - d.Loss1}, {Unit: i + 1, P: 1}},
				Min: -d.Loss0 / g.Base, Max: -d.Loss0 / g.Base,
			})
		case DCTo:
		}
	}
	if tied > 0 {
		g.Warnings = append(g.Warnings, fmt.Sprintf(
			"dispatchable loads (%d) keep a constant power factor, as in MATPOWER; --free-load-q drops that rule", tied))
	}
	return nil
}

func (g *Grid) addCapability(unit int, c network.Capability) error {
	if c.P1 == 0 && c.P2 == 0 {
		return nil
	}
	if c.P1 >= c.P2 {
		return fmt.Errorf("the capability curve of %v needs PC1 < PC2, and has %g and %g", &g.Units[unit], c.P1, c.P2)
	}
	line := func(q1, q2 float64) ([]Term, float64) {
		slope := (q2 - q1) / (c.P2 - c.P1)
		norm := math.Hypot(slope, 1)
		return []Term{{Unit: unit, P: -slope / norm, Q: 1 / norm}}, (q1 - slope*c.P1) / g.Base / norm
	}
	upper, most := line(c.Q1Max, c.Q2Max)
	lower, least := line(c.Q1Min, c.Q2Min)
	if c.Q1Min == c.Q1Max && c.Q2Min == c.Q2Max { // two inequalities would leave a solver no interior
		g.Couplings = append(g.Couplings, Coupling{Kind: CapabilityUpper, Terms: upper, Min: most, Max: most})
		return nil
	}
	g.Couplings = append(g.Couplings,
		Coupling{Kind: CapabilityUpper, Terms: upper, Min: math.Inf(-1), Max: most},
		Coupling{Kind: CapabilityLower, Terms: lower, Min: least, Max: math.Inf(1)})
	return nil
}
