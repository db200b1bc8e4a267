package opf_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

func ExampleSolve() {
	net, err := casefile.Read("../examples/mesh.m")
	if err != nil {
		log.Fatal(err)
	}
	result, err := opf.Solve(context.Background(), net, opf.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if result.Gap == nil { // it exists only with both a bound and an AC point
		log.Fatal(result.Status)
	}
	fmt.Printf("%.0f <= optimum <= %.0f %s, a gap of %.2f%%\n", *result.LowerBound, result.AC.Objective, result.Unit, 100**result.Gap)
	dearest := result.AC.Binding[0]
	fmt.Printf("%v costs %.1f %s per %s\n", dearest, dearest.Price, result.Unit, dearest.Kind.Unit())
	// Output:
	// 16010 <= optimum <= 16010 $/h, a gap of 0.00%
	// branch 2 rating (from end) costs 42.6 $/h per MVA
}

// A network can be written out in Go, in the units of a MATPOWER case.
func ExampleSolve_ownNetwork() {
	perMWh := func(price float64) network.Cost {
		return network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}}
	}
	net := &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 1, Type: network.Reference, Vmin: 0.95, Vmax: 1.05},
			{ID: 2, Pd: 120, Qd: 30, Vmin: 0.95, Vmax: 1.05},
		},
		Generators: []network.Generator{
			{Bus: 1, InService: true, Pmax: 200, Qmin: -100, Qmax: 100, CostP: perMWh(20)},
			{Bus: 2, InService: true, Pmax: 100, Qmin: -50, Qmax: 50, CostP: perMWh(50)},
		},
		Branches: []network.Branch{{From: 1, To: 2, InService: true, R: 0.01, X: 0.1, RateA: 80}},
	}
	result, err := opf.Solve(context.Background(), net, opf.Options{})
	if err != nil || result.AC == nil {
		log.Fatal("no AC point: ", err)
	}
	fmt.Println("exact:", result.Exact)
	for _, bus := range result.AC.Buses {
		fmt.Printf("bus %d: %.0f $/MWh\n", bus.ID, *bus.PriceP)
	}
	// Output:
	// exact: true
	// bus 1: 20 $/MWh
	// bus 2: 50 $/MWh
}

func ExamplePrepare() {
	base, err := casefile.Read("../examples/mesh.m")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	prepared, err := opf.Prepare(ctx, base, opf.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, load := range []float64{100, 200, 500} {
		variant := base.Clone()
		variant.Buses[10].Pd = load
		result, err := prepared.Solve(ctx, variant)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.0f MW at bus 11: %s\n", load, result.Status)
	}
	// Output:
	// 100 MW at bus 11: optimal
	// 200 MW at bus 11: optimal
	// 500 MW at bus 11: infeasible
}

// hasty is a solver of one's own. It gives up after two iterations, and claims an optimum all the same.
type hasty struct{}

func (hasty) Info() backend.Info { return backend.Info{Name: "hasty", Available: true} }

func (hasty) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	opts.MaxIterations = 2
	answer, err := native.Solver{}.Solve(ctx, p, opts) // your algorithm goes here
	if err != nil {
		return nil, err
	}
	return &backend.Answer{Claim: backend.Optimal, X: answer.X, Z: answer.Z, Iterations: answer.Iterations}, nil
}

// Any [backend.Solver] can solve the relaxation. Its point is judged, and its claim is not believed.
func Example_ownBackend() {
	net, err := casefile.Read("../examples/feeder.m")
	if err != nil {
		log.Fatal(err)
	}
	result, err := opf.Solve(context.Background(), net, opf.Options{Solvers: []backend.Solver{hasty{}, native.Solver{}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Warnings[0])
	fmt.Println(result.Solver, result.Status)
	// Output:
	// hasty ended with the status failed; trying the next solver
	// native optimal
}
