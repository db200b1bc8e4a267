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
}

// nonconvexTolerance is the relative excess of a piecewise-linear cost that rounding in a file explains.
const nonconvexTolerance = 1e-6

// NewOPF returns the grid of net with its costs, and refuses limits that contradict each other.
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
	return g, nil
}

// String names the unit as the case file does.
func (u *Unit) String() string {
	switch u.Kind {
	case Generator:
		return fmt.Sprintf("generator %d", u.Index+1)
	case Storage:
		return fmt.Sprintf("storage %d", u.Index+1)
	default:
		return fmt.Sprintf("DC line %d", u.Index+1)
	}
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

func (g *Grid) setObjective(net *network.Network, objective Objective) error {
	if objective == MinCost && !net.HasCosts() {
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
		low, high := u.Pmin, u.Pmax
		if to == &u.CostQ {
			low, high = u.Qmin, u.Qmax
		}
		cost, excess, err := newCost(from, scale, low, high)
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
