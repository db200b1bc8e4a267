// Package survey describes a network without solving it: what is in service, and what is odd about it.
package survey

import (
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Counts are numbers of pieces of equipment.
type Counts struct {
	Buses      int `json:"buses"`
	Branches   int `json:"branches"`
	Generators int `json:"generators"`
	DCLines    int `json:"dc_lines"`
}

// Survey is the description of one network. Its totals, in MW and MVAr, are of the equipment in service.
type Survey struct {
	InService, OutOfService Counts
	Islands                 int
	Radial                  bool // no island has a loop; parallel branches count as one
	Pd, Qd                  float64
	Pmin, Pmax              float64 // of the generators; either may be infinite
	Transformers            int     // branches with a tap other than 1 or a phase shift
	Rated, AngleLimited     int     // branches
	// Costs names the kinds of cost that the generators have, each once.
	Costs    []string
	Oddities []Oddity
}

// Of surveys a valid network. Unlike a solve, it accepts zero impedances and limits that contradict each other.
func Of(net *network.Network) (*Survey, error) {
	g, err := grid.New(withoutZeroImpedances(net))
	if err != nil {
		return nil, err
	}
	s := &Survey{Islands: len(g.Islands), Radial: g.Radial(), InService: Counts{Buses: len(g.Buses), Branches: len(g.Branches)}}
	for i := range g.Buses {
		b := &net.Buses[g.Buses[i].Index]
		s.Pd, s.Qd = s.Pd+b.Pd, s.Qd+b.Qd
	}
	for i := range g.Branches {
		s.addBranch(&g.Branches[i], &net.Branches[g.Branches[i].Index])
	}
	for i := range g.Units {
		switch u := &g.Units[i]; u.Kind {
		case grid.Generator:
			s.addGenerator(&net.Generators[u.Index])
		case grid.DCFrom:
			s.InService.DCLines++
		case grid.DCTo:
		}
	}
	s.OutOfService = Counts{
		Buses: len(net.Buses) - s.InService.Buses, Branches: len(net.Branches) - s.InService.Branches,
		Generators: len(net.Generators) - s.InService.Generators, DCLines: len(net.DCLines) - s.InService.DCLines,
	}
	s.Oddities = findOddities(net, g)
	return s, nil
}

// withoutZeroImpedances returns a network of the same shape that package grid accepts.
func withoutZeroImpedances(net *network.Network) *network.Network {
	patched := *net
	patched.Branches = slices.Clone(net.Branches)
	for i := range patched.Branches {
		if b := &patched.Branches[i]; b.IsTie() {
			b.X = 1
		}
	}
	return &patched
}

func (s *Survey) addBranch(b *grid.Branch, given *network.Branch) {
	if b.Tap != 1 {
		s.Transformers++
	}
	if isFinite(min(given.Rating(), given.CurrentRating())) {
		s.Rated++
	}
	if isFinite(b.AngleMin) || isFinite(b.AngleMax) {
		s.AngleLimited++
	}
}

func isFinite(x float64) bool { return x*0 == 0 }

func (s *Survey) addGenerator(g *network.Generator) {
	s.InService.Generators++
	s.Pmin, s.Pmax = s.Pmin+g.Pmin, s.Pmax+g.Pmax
	note := func(kind string) {
		if !slices.Contains(s.Costs, kind) {
			s.Costs = append(s.Costs, kind)
		}
	}
	switch g.CostP.Model {
	case network.Polynomial:
		names := [...]string{"linear", "linear", "quadratic", "polynomial"}
		note(names[min(degree(g.CostP.Coefficients), len(names)-1)])
	case network.PiecewiseLinear:
		note("piecewise linear")
	case network.NoCost:
	}
	if g.CostQ.Model != network.NoCost {
		note("reactive")
	}
}

func degree(coefficients []float64) int {
	if first := slices.IndexFunc(coefficients, func(x float64) bool { return x != 0 }); first >= 0 {
		return len(coefficients) - 1 - first
	}
	return 0
}
