package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/opf"
)

// study is one or more periods of a case as a problem, and what it takes to name that problem's parts.
type study struct {
	dispatch.Problem
	periods   []*period
	loss      bool      // is what it minimises
	start     []float64 // the stored outputs
	variables [][2]Limit
	rows      [][2]Limit
	storage   []network.Storage
	warnings  []string
}

type period struct {
	*Case
	id    *string // nil outside a schedule
	hours float64
	// rowOf has the generator's row of each of the first units. The batteries' units follow.
	rowOf     []int
	loads     []multiphase.Load // by unit: where it is connected
	batteries []battery
}

// battery is the variables of a storage unit in a period.
type battery struct{ row, charge, discharge, q, energy int }

func hasCosts(outline *network.Network) bool {
	return slices.ContainsFunc(outline.Generators, func(g network.Generator) bool {
		return g.CostP.Model != network.NoCost || g.CostQ.Model != network.NoCost
	})
}

// polynomial returns a cost, over some hours, and adds its constant to the offset.
func (s *study) polynomial(cost network.Cost, hours float64, row int) (dispatch.Cost, error) {
	if s.loss || cost.Model == network.NoCost {
		return dispatch.Cost{}, nil
	}
	c := append(make([]float64, 3), cost.Coefficients...)
	n := len(c)
	if cost.Model != network.Polynomial || c[n-3] < 0 || slices.ContainsFunc(c[:n-3], func(x float64) bool { return x != 0 }) {
		return dispatch.Cost{}, fmt.Errorf("generator %d: on a three-phase feeder a cost is linear, or quadratic and convex", row)
	}
	s.Offset += hours * c[n-1]
	return dispatch.Cost{Linear: hours * c[n-2], Square: hours * c[n-3]}, nil
}

func (s *study) addVariable(start, low, high float64, cost dispatch.Cost, at Limit, lower, upper opf.LimitKind) int {
	s.start, s.variables = append(s.start, start), append(s.variables, [2]Limit{at.of(lower), at.of(upper)})
	return s.AddVariable(low, high, cost)
}

func (s *study) addRow(low, high float64, name Limit, terms ...program.Term) {
	s.Rows, s.rows = append(s.Rows, dispatch.Row{Terms: terms, Interval: interval.Interval{Low: low, High: high}}), append(s.rows, [2]Limit{name, name})
}

func term(coefficient float64, variable int) program.Term {
	return program.Term{Variable: variable, Coefficient: coefficient}
}

func (s *study) warn(warnings ...string) {
	const most = 50
	for _, w := range warnings {
		if len(s.warnings) < most && !slices.Contains(s.warnings, w) {
			s.warnings = append(s.warnings, w)
		}
	}
}

// addPeriod freezes the controls where they settle without the devices, and then frees the units that have a choice.
func (s *study) addPeriod(ctx context.Context, c *Case, id *string, hours float64) error {
	frozen, err := c.settle(ctx, c.ownRows)
	if err != nil {
		return err
	}
	if s.warn(frozen.warnings...); !frozen.solved {
		s.warn("the file's own power flow has no solution, so its controls are frozen before they settle")
		frozen.V = frozen.Unloaded()
	}
	g, source := frozen.Grid, &c.outline.Generators[0]
	own := &period{Case: c, id: id, hours: hours}
	stated := dispatch.Period{Grid: g, SupplyRange: [2]interval.Interval{{Low: source.Pmin, High: source.Pmax}, {Low: source.Qmin, High: source.Qmax}}}
	if stated.SupplyCost, err = s.polynomial(source.CostP, hours, 1); err != nil {
		return err
	}
	if s.loss {
		stated.LossCost = hours
	} else if source.CostQ.Model != network.NoCost {
		return errors.New("generator 1 is the source of the feeder, and a cost of its reactive power is not modelled")
	}
	s.Periods, s.periods = append(s.Periods, stated), append(s.periods, own)
	chosen := map[string]bool{}
	for k, l := range c.units {
		unit := &c.outline.Generators[k+1]
		if !unit.InService || !slices.ContainsFunc(l.Branches, func(ends [2]int) bool { return max(ends[0], ends[1]) >= 0 && g.Live[max(ends[0], ends[1])] }) {
			continue
		}
		if chosen[l.Name] = k >= c.ownRows || unit.Pmin != unit.Pmax || unit.Qmin != unit.Qmax; chosen[l.Name] {
			err = s.addGenerator(k+2, l)
		} else {
			p, errP := s.polynomial(unit.CostP, hours, k+2)
			q, errQ := s.polynomial(unit.CostQ, hours, k+2)
			s.Offset, err = s.Offset+p.At(unit.Pg)+q.At(unit.Qg), cmp.Or(errP, errQ)
		}
		if err != nil {
			return err
		}
	}
	g.Net.Loads = slices.DeleteFunc(g.Net.Loads, func(l multiphase.Load) bool { return l.Kind != multiphase.Demand && chosen[l.Name] })
	g.Ports = g.PortsOf(g.Net.Loads)
	s.Periods[len(s.Periods)-1].Limits = c.limits(g, frozen.V, true)
	return nil
}

// addGenerator adds a unit to the last period.
func (s *study) addGenerator(row int, l multiphase.Load) error {
	own := s.periods[len(s.periods)-1]
	g, name := &own.outline.Generators[row-1], Limit{Element: GeneratorElement, ID: strconv.Itoa(row), Period: own.id}
	ps, qs := interval.Interval{Low: g.Pmin, High: g.Pmax}, interval.Interval{Low: g.Qmin, High: g.Qmax}
	if ps.Low > ps.High || qs.Low > qs.High {
		return fmt.Errorf("generator %d has a lower limit above its upper one", row)
	}
	if g.Smax > 0 {
		ps, qs = ps.Within(interval.Around(0, g.Smax)), qs.Within(interval.Around(0, g.Smax))
	}
	if !arith.Finite(ps.Width() + qs.Width()) {
		return fmt.Errorf("generator %d needs finite limits", row)
	}
	costP, errP := s.polynomial(g.CostP, own.hours, row)
	costQ, errQ := s.polynomial(g.CostQ, own.hours, row)
	follows := g.Capability.P1 != 0 // as a flexible load's Q follows its P
	if follows {
		qs = ps.Times(g.Capability.Q1Min / g.Capability.P1).Widened(1e-3)
	}
	p, q := s.addVariable(g.Pg, ps.Low, ps.High, costP, name, opf.Pmin, opf.Pmax), s.addVariable(g.Qg, qs.Low, qs.High, costQ, name, opf.Qmin, opf.Qmax)
	if follows {
		s.addRow(0, 0, name.of(opf.PowerFactor), term(1, q), term(-g.Capability.Q1Min/g.Capability.P1, p))
	}
	own.rowOf = append(own.rowOf, row)
	s.addUnit(p, q, g.Smax, l)
	return cmp.Or(errP, errQ)
}

func (s *study) addUnit(p, q int, smax float64, l multiphase.Load) {
	own, stated := s.periods[len(s.periods)-1], &s.Periods[len(s.Periods)-1]
	unit := dispatch.Unit{P: p, Q: q, Smax: smax}
	for _, ends := range l.Branches {
		a, b := stated.Index(ends[0]), stated.Index(ends[1])
		unit.Branches = append(unit.Branches, [2]int32{min(a, b), max(a, b)})
	}
	l.CurveP, l.CurveQ = multiphase.Curve{}, multiphase.Curve{}
	stated.Units, own.loads = append(stated.Units, unit), append(own.loads, l)
}

// Element is a kind of thing that has limits.
type Element string

// The kinds.
const (
	NodeElement      Element = "node"
	BranchElement    Element = "branch"
	GeneratorElement Element = "generator"
	StorageElement   Element = "storage"
)

// Limit names one constraint of a feeder.
type Limit struct {
	Kind    opf.LimitKind `json:"kind"`
	Element Element       `json:"element"`
	// ID is a node, such as 675.2, or the two that a load lies between, such as 646.2.3; a branch's name; or a row.
	ID string `json:"id"`
	// Period is the id of a schedule's period.
	Period *string `json:"period,omitempty"`
}

func (l Limit) of(kind opf.LimitKind) Limit {
	l.Kind = kind
	return l
}

// Binding is a limit that a point presses against.
type Binding struct {
	Limit
	// Price is the fall in the objective for each unit by which it is eased: a p.u., an ampere, a MW, a MVAr or a MVA.
	Price float64 `json:"price"`
}

// Blame is a part of a proof of infeasibility, with its multiplier relative to the largest.
type Blame struct {
	Limit
	Weight float64 `json:"weight"`
}

// nameOf names a side of a limit of the network.
func nameOf(g *nodal.Grid, l *nodal.Limit, upper bool) Limit {
	if l.Element >= 0 {
		e := &g.Elements[l.Element]
		if l.Conductor < e.Terminals[1] {
			return Limit{Kind: opf.CurrentFrom, Element: BranchElement, ID: e.Name}
		}
		return Limit{Kind: opf.CurrentTo, Element: BranchElement, ID: e.Name}
	}
	name := Limit{Kind: opf.Vmin, Element: NodeElement, ID: g.Net.NodeName(int(l.From))}
	if l.To != g.Ground {
		name.ID += "." + strconv.Itoa(g.Net.Nodes[l.To].Phase)
	}
	if upper {
		name.Kind = opf.Vmax
	}
	return name
}

// name returns the name of a limit, and the size of its own unit in the unit that users have.
func (s *study) name(l dispatch.Limit) (name Limit, unit float64) {
	side, own, stated := 0, s.periods[l.Period], &s.Periods[l.Period]
	if l.Upper {
		side = 1
	}
	switch unit = 1; l.Of {
	case dispatch.OfVariable:
		return s.variables[l.Index][side], 1
	case dispatch.OfRow:
		return s.rows[l.Index][side], 1
	case dispatch.OfUnit:
		return s.variables[stated.Units[l.Index].Q][0].of(opf.Smax), 1
	case dispatch.OfSupply:
		name = Limit{Kind: [2][2]opf.LimitKind{{opf.Pmin, opf.Pmax}, {opf.Qmin, opf.Qmax}}[l.Index][side], Element: GeneratorElement, ID: "1"}
	case dispatch.OfNetwork:
		limit := &stated.Limits[l.Index]
		if name = nameOf(stated.Grid, limit, l.Upper); limit.Element >= 0 {
			unit = 1000 * limit.Base
		}
	}
	name.Period = own.id
	return name, unit
}

// binding names the limits that have a price, the dearest first, and joins those of one name. A share of the objective below
// least, for easing a limit by 1 p.u. or 1 MW, is noise.
func (s *study) binding(prices []dispatch.Priced, least float64) []Binding {
	prices = slices.Clone(prices)
	slices.SortStableFunc(prices, func(a, b dispatch.Priced) int { return cmp.Compare(b.Price, a.Price) })
	list, places := []Binding{}, map[Limit]int{}
	for _, p := range prices {
		name, unit := s.name(p.Limit)
		fixed := p.Of == dispatch.OfVariable && s.Variables[p.Index].Width() == 0
		if k, known := places[name]; known {
			list[k].Price += p.Price / unit
		} else if p.Price > least && name.Kind != "" && !fixed {
			places[name], list = len(list), append(list, Binding{name, p.Price / unit})
		}
	}
	return list
}

// outputs returns those of a period's chosen generators, by row.
func (s *study) outputs(t int, x []float64) map[int]complex128 {
	outputs := map[int]complex128{}
	for k, row := range s.periods[t].rowOf {
		u := &s.Periods[t].Units[k]
		outputs[row] = complex(x[u.P], x[u.Q])
	}
	return outputs
}

// check verifies a period's reported state, and returns the worst violation and the period's own part of the objective.
func (s *study) check(t int, state *State, x []float64) (violation, cost float64) {
	own, stated := s.periods[t], &s.Periods[t]
	check, net := checkOf(stated.Grid, state.Nodes), *stated.Net
	check.Network, check.Across, net.Loads = &net, true, slices.Clone(net.Loads)
	own.addLimits(check)
	for k, l := range own.loads {
		l.P, l.Q = -x[stated.Units[k].P], -x[stated.Units[k].Q]
		if net.Loads = append(net.Loads, l); stated.Units[k].Smax > 0 {
			violation = max(violation, math.Hypot(l.P, l.Q)-stated.Units[k].Smax)
		}
	}
	report := check.Check()
	for _, given := range state.Generators {
		if g := &own.outline.Generators[given.Row-1]; given.Row == 1 || slices.Contains(own.rowOf, given.Row) {
			violation = max(violation, g.Pmin-given.Pg, given.Pg-g.Pmax)
			if g.Capability.P1 == 0 {
				violation = max(violation, g.Qmin-given.Qg, given.Qg-g.Qmax)
			}
		}
	}
	return max(violation, report.Violation), stated.LossCost*report.Loss + stated.SupplyCost.At(real(report.Supply))
}
