package report

import (
	"io"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/opf"
)

// WriteCase writes the network at its AC point as a solved MATPOWER case, whose function has the given name.
func (s *Solved) WriteCase(w io.Writer, name string) error {
	ac := s.Result.AC
	net, err := ac.Apply(s.Network)
	if err != nil {
		return err
	}
	net.Name = name
	results := &matpower.Results{
		Objective: ac.Objective, Buses: make([]matpower.BusResult, len(net.Buses)),
		Generators: make([]matpower.GeneratorResult, len(net.Generators)), Branches: make([]matpower.BranchResult, len(net.Branches)),
	}
	prices := make(map[opf.Limit]float64, len(ac.Binding))
	for _, b := range ac.Binding {
		prices[b.Limit] += b.Price
	}
	pricesOf := func(element network.Element, id int) func(opf.LimitKind) float64 {
		return func(kind opf.LimitKind) float64 { return prices[opf.Limit{Kind: kind, Element: element, ID: id}] }
	}
	for _, b := range ac.Buses {
		mu, row := pricesOf(network.BusElement, b.ID), &results.Buses[s.place(b.ID)]
		row.MuVmax, row.MuVmin = mu(opf.Vmax), mu(opf.Vmin)
		if b.PriceP != nil && b.PriceQ != nil {
			row.PriceP, row.PriceQ = *b.PriceP, *b.PriceQ
		}
	}
	for _, g := range ac.Generators {
		mu := pricesOf(network.GeneratorElement, g.Row)
		results.Generators[g.Row-1] = matpower.GeneratorResult{
			MuPmax: mu(opf.Pmax), MuPmin: mu(opf.Pmin), MuQmax: mu(opf.Qmax), MuQmin: mu(opf.Qmin),
		}
	}
	for _, b := range ac.Branches {
		mu := pricesOf(network.BranchElement, b.Row)
		results.Branches[b.Row-1] = matpower.BranchResult{
			Pf: b.Pf, Qf: b.Qf, Pt: b.Pt, Qt: b.Qt,
			MuRateFrom: mu(opf.RatingFrom), MuRateTo: mu(opf.RatingTo), MuAngMin: mu(opf.AngleMin), MuAngMax: mu(opf.AngleMax),
		}
	}
	return matpower.Write(w, net, results)
}
