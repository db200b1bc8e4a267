package opf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

// state is one network with its problem. It takes the problem's points back to the case's own equipment and units.
type state struct {
	net     *network.Network
	problem *problem.Problem
	opts    problem.Options
	places  []int // see problem.Places
}

func newState(net *network.Network, opts problem.Options) (*state, error) {
	p, err := problem.New(net, opts)
	if err != nil {
		return nil, err
	}
	return &state{net, p, opts, p.Places()}, nil
}

// An interior-point method leaves nothing at exactly 0. Less shed load or overload than this, in per unit, is none. It is a
// tenth of what verification allows at an AC point, and a solver's tolerance in a relaxation.
const (
	leastAC      = verify.Tolerance / 10
	leastRelaxed = 1e-6
)

// acPoint returns a point of the problem in the case's units, with the flows that its voltages drive and no prices.
func (s *state) acPoint(at grid.Point) Point {
	if s.problem.Feeders != nil {
		return s.feederPoint(at, leastAC, nil)
	}
	return s.point(at, leastAC, func(i int) float64 { return arith.Norm(at.V[i]) },
		func(k int) (from, to complex128) { return s.problem.Branches[k].Flows(at.V) })
}

// relaxedPoint returns a relaxation's own magnitudes, outputs and flows, with the angles of the given voltages.
func (s *state) relaxedPoint(at grid.Point, buses []formulate.BusPoint, branches []formulate.BranchPoint) Point {
	if s.problem.Feeders != nil {
		return s.feederPoint(at, leastRelaxed, branches)
	}
	return s.point(at, leastRelaxed, func(i int) float64 { return max(buses[i].W, 0) },
		func(k int) (from, to complex128) { return branches[k].Sf, branches[k].St })
}

func (s *state) point(at grid.Point, least float64, square func(bus int) float64, flows func(branch int) (from, to complex128)) Point {
	p, net := s.problem, s.net
	point := Point{
		Buses: make([]Bus, 0, len(net.Buses)), Branches: make([]Branch, 0, len(p.Branches)), Generators: make([]Generator, 0, len(p.Units)),
		DCLines: []DCLine{}, Binding: []Binding{}, Constraints: []Constraint{},
	}
	shed, angles := s.addUnits(&point, at.S, least), s.angles(at.V)
	for i, place := range s.places {
		bus := Bus{ID: net.Buses[i].ID}
		switch {
		case net.Buses[i].Type == network.Isolated:
			continue
		case place != grid.NoBus:
			bus.Vm, bus.Va, bus.Shed = math.Sqrt(square(place)), angles[place], shed[i]
		case s.opts.Shed > 0:
			bus.Shed = max(net.Buses[i].Pd, 0)
		}
		point.Buses = append(point.Buses, bus)
	}
	for k := range p.Branches {
		from, to := flows(k)
		point.Branches = append(point.Branches, s.branch(p.Branches[k].Index, arith.Times(p.Base, from), arith.Times(p.Base, to), least))
	}
	for _, k := range p.Dark.Branches {
		point.Branches = append(point.Branches, s.branch(k, 0, 0, least))
	}
	if p.Joined != nil {
		s.addTies(&point, at.S, least)
	}
	if len(point.Branches) > len(p.Branches) {
		slices.SortFunc(point.Branches, func(a, b Branch) int { return cmp.Compare(a.Row, b.Row) })
	}
	s.addConstraints(&point)
	return point
}

// addUnits lists the generators and DC lines, and returns the MW that each bus of the network sheds.
func (s *state) addUnits(point *Point, outputs []complex128, least float64) (shed []float64) {
	p, net := s.problem, s.net
	shed = make([]float64, len(net.Buses))
	for u := range p.Units {
		unit, mw, mvar := &p.Units[u], real(outputs[u])*p.Base, imag(outputs[u])*p.Base
		switch unit.Kind {
		case grid.Generator:
			point.Generators = append(point.Generators, Generator{Row: unit.Index + 1, Bus: net.Generators[unit.Index].Bus, Pg: mw, Qg: mvar})
		case grid.DCFrom:
			d := &net.DCLines[unit.Index]
			point.DCLines = append(point.DCLines, DCLine{Row: unit.Index + 1, From: d.From, To: d.To, Pf: -mw, Qf: mvar})
		case grid.DCTo:
			line := &point.DCLines[len(point.DCLines)-1]
			line.Pt, line.Qt = mw, mvar
		case grid.Shed:
			if cmplx.Abs(outputs[u]) > least && mw > 0 {
				shed[unit.Index] = min(mw, net.Buses[unit.Index].Pd)
			}
		default:
		}
	}
	for _, k := range p.Dark.Generators {
		point.Generators = append(point.Generators, Generator{Row: k + 1, Bus: net.Generators[k].Bus})
	}
	if len(p.Dark.Generators) > 0 {
		slices.SortFunc(point.Generators, func(a, b Generator) int { return cmp.Compare(a.Row, b.Row) })
	}
	return shed
}

// branch takes the index of a branch of the network, and its flows in MVA.
func (s *state) branch(index int, from, to complex128, least float64) Branch {
	given := &s.net.Branches[index]
	b := Branch{Row: index + 1, From: given.From, To: given.To, Pf: real(from), Qf: imag(from), Pt: real(to), Qt: imag(to)}
	if s.opts.Overload > 0 || given.OverloadPrice > 0 {
		flow := max(cmplx.Abs(from), cmplx.Abs(to))
		if s.opts.FlowLimit == problem.RealPower {
			flow = max(math.Abs(b.Pf), math.Abs(b.Pt))
		}
		if over := flow - given.Rating(); over > least*s.problem.Base {
			b.Overload = over
		}
	}
	return b
}

// addTies adds the branches of no impedance, which carry what the rest of the point leaves over at their buses.
func (s *state) addTies(point *Point, outputs []complex128, least float64) {
	net, joined := s.net, s.problem.Joined
	index, surplus, vm := make(map[int]int, len(net.Buses)), make([]complex128, len(net.Buses)), make([]float64, len(net.Buses))
	for i := range net.Buses {
		index[net.Buses[i].ID] = i
	}
	for _, b := range point.Buses {
		i := index[b.ID]
		if vm[i] = b.Vm; b.Vm > 0 {
			surplus[i] = arith.Times(served(&net.Buses[i], b.Shed), complex(-net.Buses[i].Pd, -net.Buses[i].Qd))
		}
	}
	for _, g := range point.Generators {
		surplus[index[g.Bus]] += complex(g.Pg, g.Qg)
	}
	for _, d := range point.DCLines {
		surplus[index[d.From]] += complex(-d.Pf, d.Qf)
		surplus[index[d.To]] += complex(d.Pt, d.Qt)
	}
	for u := range s.problem.Units {
		if unit := &s.problem.Units[u]; unit.Kind == grid.Storage {
			surplus[index[net.Storage[unit.Index].Bus]] += arith.Times(s.problem.Base, outputs[u])
		}
	}
	for _, b := range point.Branches {
		surplus[index[b.From]] -= complex(b.Pf, b.Qf)
		surplus[index[b.To]] -= complex(b.Pt, b.Qt)
	}
	for t, flows := range joined.Flows(surplus, vm) {
		point.Branches = append(point.Branches, s.branch(joined.Ties[t].Index, flows[0], flows[1], least))
	}
}

// served returns the share of a bus's load that is left after so many MW are shed.
func served(bus *network.Bus, shed float64) float64 {
	if shed == 0 {
		return 1
	}
	return 1 - shed/bus.Pd
}

// addConstraints gives the values of the user's own limits at a point that is otherwise complete.
func (s *state) addConstraints(point *Point) {
	if len(s.net.Constraints) == 0 {
		return
	}
	values := map[network.Term]float64{}
	set := func(q network.Quantity, id int, value float64) { values[network.Term{Quantity: q, ID: id}] = value }
	for _, b := range point.Buses {
		set(network.Vm2, b.ID, b.Vm*b.Vm)
	}
	for _, g := range point.Generators {
		set(network.Pg, g.Row, g.Pg)
		set(network.Qg, g.Row, g.Qg)
	}
	for _, b := range point.Branches {
		set(network.Pf, b.Row, b.Pf)
		set(network.Qf, b.Row, b.Qf)
		set(network.Pt, b.Row, b.Pt)
		set(network.Qt, b.Row, b.Qt)
	}
	for _, c := range s.net.Constraints {
		sum := 0.0
		for _, t := range c.Terms {
			sum += t.Coefficient * values[network.Term{Quantity: t.Quantity, ID: t.ID}]
		}
		point.Constraints = append(point.Constraints, Constraint{Name: c.Name, Value: sum})
	}
}

// angles returns those of some voltages in degrees. The reference buses have theirs as the case writes them, and the
// others get whole turns so that neighbours differ by less than half a turn.
func (s *state) angles(v []complex128) []float64 {
	p, angles := s.problem, make([]float64, len(v))
	var roots []int
	for i := range v {
		if angles[i] = cmplx.Phase(v[i]) / grid.Degree; p.Buses[i].Reference {
			roots = append(roots, i)
			if stored := s.net.Buses[p.Buses[i].Index].Va; math.Abs(math.Remainder(angles[i]-stored, 360)) < 1e-12 {
				angles[i] = stored
			}
		}
	}
	if slices.ContainsFunc(p.Branches, func(b grid.Branch) bool { return math.Abs(angles[b.From]-angles[b.To]) > 180 }) {
		p.Walk(roots, func(_ *grid.Branch, known, next int) {
			angles[next] += 360 * math.Round((angles[known]-angles[next])/360)
		})
	}
	return angles
}

// claim returns a point as package verify takes it.
func (p *Point) claim() verify.Point {
	claim := verify.Point{
		Buses: make([]verify.Bus, len(p.Buses)), Generators: make([]verify.Generator, len(p.Generators)),
		Branches: make([]verify.Branch, len(p.Branches)), DCLines: make([]verify.DCLine, len(p.DCLines)),
	}
	for i, b := range p.Buses {
		claim.Buses[i] = verify.Bus{ID: b.ID, Vm: b.Vm, Va: b.Va, Shed: b.Shed}
	}
	for i, g := range p.Generators {
		claim.Generators[i] = verify.Generator{Row: g.Row, Pg: g.Pg, Qg: g.Qg}
	}
	for i, b := range p.Branches {
		claim.Branches[i] = verify.Branch{Row: b.Row, Pf: b.Pf, Qf: b.Qf, Pt: b.Pt, Qt: b.Qt, Overload: b.Overload}
	}
	for i, d := range p.DCLines {
		claim.DCLines[i] = verify.DCLine{Row: d.Row, Pf: d.Pf, Pt: d.Pt, Qf: d.Qf, Qt: d.Qt}
	}
	return claim
}

// verify has package verify judge the claim of a point, and returns an error unless it is feasible.
func (s *state) verify(claim verify.Point, at grid.Point) (verify.Report, error) {
	report := verify.Check(s.net, claim, verify.Options{
		Feeder: s.feederClaim(at),
		Loss:   s.opts.Objective == problem.Loss, VoltageCost: s.opts.VoltageCost, FreeLoadQ: s.opts.FreeLoadQ, Shed: s.opts.Shed,
		Overload: s.opts.Overload, RealRatings: s.opts.FlowLimit == problem.RealPower, CurrentRatings: s.opts.FlowLimit == problem.Current,
	})
	switch {
	case !report.Feasible():
		return report, fmt.Errorf("the point that the AC solver found fails verification: %v", report)
	case !arith.Finite(report.Cost):
		return report, errors.New("the point that the AC solver found has no finite cost")
	}
	return report, nil
}

// check writes a point in the case's units, as a result will, and has those very numbers verified.
func (s *state) check(at grid.Point) (study.Verdict, error) {
	report, err := s.verify(new(s.acPoint(at)).claim(), at)
	return study.Verdict{Cost: report.Cost, Violation: report.Violation}, err
}
