package report

import (
	"io"
	"math"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/opf"
)

// WriteCase writes the network at its AC point as a solved MATPOWER case, whose function has the given name. The
// multipliers of limits whose min is their max are complete only if the point has its Duals.
func (s *Solved) WriteCase(w io.Writer, name string) error {
	net, results, err := s.solvedCase()
	if err != nil {
		return err
	}
	net.Name = name
	return matpower.Write(w, net, results)
}

// WriteMAT is like WriteCase, for a MAT file.
func (s *Solved) WriteMAT(w io.Writer) error {
	net, results, err := s.solvedCase()
	if err != nil {
		return err
	}
	return matpower.WriteMAT(w, net, results)
}

func (s *Solved) solvedCase() (*network.Network, *matpower.Results, error) {
	ac := s.Result.AC
	net, err := ac.Apply(s.Network)
	if err != nil {
		return nil, nil, err
	}
	c := solvedCase{net: net, place: s.place, prices: map[opf.Limit][]float64{}, Results: matpower.Results{
		Objective: ac.Objective, Buses: make([]matpower.BusResult, len(net.Buses)), DCLines: make([]matpower.DCLineResult, len(net.DCLines)),
		Generators: make([]matpower.GeneratorResult, len(net.Generators)), Branches: make([]matpower.BranchResult, len(net.Branches)),
	}}
	multipliers := ac.Duals
	if multipliers == nil {
		multipliers = ac.Binding
	}
	for _, b := range multipliers {
		c.prices[b.Limit] = append(c.prices[b.Limit], b.Price)
	}
	c.buses(ac.Buses)
	c.generators(ac.Generators)
	c.branches(ac.Branches)
	c.dcLines(ac.DCLines)
	return net, &c.Results, nil
}

// solvedCase fills the result columns of a network that stores its point.
type solvedCase struct {
	matpower.Results
	net   *network.Network
	place func(bus int) int
	// prices has two multipliers where one name stands for both lines of a capability curve, or both ends of a DC line.
	prices map[opf.Limit][]float64
}

// of returns a function that adds up the multipliers of some kinds of limit on a piece of equipment.
func (c *solvedCase) of(element network.Element, id int) func(...opf.LimitKind) float64 {
	return func(kinds ...opf.LimitKind) (sum float64) {
		for _, kind := range kinds {
			for _, price := range c.prices[opf.Limit{Kind: kind, Element: element, ID: id}] {
				sum += price
			}
		}
		return sum
	}
}

// sides splits a multiplier that is positive for an upper limit into those of the upper and the lower limit.
func sides(mu float64) (upper, lower float64) { return max(mu, 0), max(-mu, 0) }

// reactiveValue is what one more MVAr that is injected at a bus would save. It is the price of reactive load, unless some of
// that would be shed.
func (c *solvedCase) reactiveValue(bus int) float64 {
	if balance := c.prices[opf.Limit{Kind: opf.BalanceQ, Element: network.BusElement, ID: bus}]; len(balance) > 0 {
		return balance[0]
	}
	return c.Buses[c.place(bus)].PriceQ
}

// buses also isolates those that are switched off, since MATPOWER solves no island that lacks a source.
func (c *solvedCase) buses(buses []opf.Bus) {
	for _, b := range buses {
		i := c.place(b.ID)
		mu, row := c.of(network.BusElement, b.ID), &c.Buses[i]
		row.MuVmax, row.MuVmin = sides(mu(opf.Vmax) - mu(opf.Vmin))
		if b.PriceP != nil && b.PriceQ != nil {
			row.PriceP, row.PriceQ = *b.PriceP, *b.PriceQ
		}
		if b.Vm == 0 {
			c.net.Buses[i].Type = network.Isolated
		}
		if b.Shed > 0 {
			if c.Shed == nil {
				c.Shed = make([]float64, len(c.Buses))
			}
			c.Shed[i] = b.Shed
		}
	}
}

// generators gives those that are off no output, and splits the multipliers of a capability curve between P and Q, both as
// MATPOWER does.
func (c *solvedCase) generators(running []opf.Generator) {
	for i := range c.net.Generators {
		c.net.Generators[i].Pg, c.net.Generators[i].Qg = 0, 0
	}
	for _, g := range running {
		unit, row, mu := &c.net.Generators[g.Row-1], &c.Generators[g.Row-1], c.of(network.GeneratorElement, g.Row)
		unit.Pg, unit.Qg = g.Pg, g.Qg
		box := complex(mu(opf.Pmax)-mu(opf.Pmin), mu(opf.Qmax)-mu(opf.Qmin))
		curve := c.prices[opf.Limit{Kind: opf.Capability, Element: network.GeneratorElement, ID: g.Row}]
		total := box + onCurve(unit, curve, c.reactiveValue(g.Bus)-imag(box))
		row.MuPmax, row.MuPmin = sides(real(total))
		row.MuQmax, row.MuQmin = sides(imag(total))
	}
}

// onCurve returns the multipliers of a capability curve as P + jQ, along the outward normals of its lines. Where the unit is on
// both lines, each multiplier goes to the line that brings the sum's Q closest to wanted.
func onCurve(g *network.Generator, multipliers []float64, wanted float64) complex128 {
	const near = 1e-3 // MVAr; far above what a solver leaves between a point and a limit that binds
	if len(multipliers) == 0 {
		return 0
	}
	c := &g.Capability
	line := func(q1, q2, side float64) (normal complex128, room float64) {
		slope := (q2 - q1) / (c.P2 - c.P1)
		length := side * math.Hypot(slope, 1)
		return complex(-slope/length, 1/length), side * (q1 + slope*(g.Pg-c.P1) - g.Qg)
	}
	up, above := line(c.Q1Max, c.Q2Max, 1)
	down, below := line(c.Q1Min, c.Q2Min, -1)
	large, small := multipliers[0], 0.0
	if len(multipliers) > 1 {
		large, small = max(large, multipliers[1]), min(large, multipliers[1])
	}
	upper, lower := complex(large, 0)*up+complex(small, 0)*down, complex(large, 0)*down+complex(small, 0)*up
	isUpper := above < below
	if max(above, below) < near {
		isUpper = math.Abs(imag(upper)-wanted) < math.Abs(imag(lower)-wanted)
	}
	if isUpper {
		return upper
	}
	return lower
}

// branches counts the multiplier of a current limit as that of a rating, as MATPOWER does with opf.flow_lim = 'I'.
func (c *solvedCase) branches(branches []opf.Branch) {
	for _, b := range branches {
		mu, row := c.of(network.BranchElement, b.Row), &c.Branches[b.Row-1]
		row.Pf, row.Qf, row.Pt, row.Qt = b.Pf, b.Qf, b.Pt, b.Qt
		row.MuRateFrom, row.MuRateTo = mu(opf.RatingFrom, opf.CurrentFrom), mu(opf.RatingTo, opf.CurrentTo)
		row.MuAngMax, row.MuAngMin = sides(mu(opf.AngleMax) - mu(opf.AngleMin))
	}
}

// dcLines tells the two ends apart by their buses: a terminal's Q has no cost, so its multiplier is the value of Q there.
func (c *solvedCase) dcLines(lines []opf.DCLine) {
	for _, d := range lines {
		mu, row := c.of(network.DCLineElement, d.Row), &c.DCLines[d.Row-1]
		row.MuPmax, row.MuPmin = sides(mu(opf.Pmax) - mu(opf.Pmin))
		line := &c.net.DCLines[d.Row-1]
		if mu(opf.Qmin, opf.Qmax) > 0 || line.QminFrom == line.QmaxFrom || line.QminTo == line.QmaxTo {
			row.MuQmaxFrom, row.MuQminFrom = sides(c.reactiveValue(d.From))
			row.MuQmaxTo, row.MuQminTo = sides(c.reactiveValue(d.To))
		}
	}
}
