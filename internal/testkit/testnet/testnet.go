// Package testnet makes networks for tests: small random ones that come with an AC-feasible point, and large feeders.
// The same arguments always give the same network.
package testnet

import (
	"flag"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"pgregory.net/rapid"
)

// Features are what a random network may have beyond plain lines, loads, boxes on outputs and polynomial costs.
type Features uint

// The features.
const (
	Shunts       Features = 1 << iota // at buses and at the ends of branches
	Transformers                      // taps and phase shifts
	Parallels                         // in either direction, with their own taps if there are Transformers
	Ratings
	AngleLimits // of any width, and not centred on 0
	OddUnits    // fixed outputs, Smax, capability curves, dispatchable loads, DC lines, piecewise and reactive costs
	OddLimits   // infinite and huge limits, fixed voltages, Vmin = 0
	OddBranches // no resistance, negative reactance, small impedances, self loops, equipment out of service

	AllFeatures Features = 1<<iota - 1
)

// Shape says what network [Random] makes.
type Shape struct {
	Seed     uint64
	Buses    int // at least 2
	Loops    int // branches beyond a tree, as far as there are pairs of buses for them
	Features Features
}

// Case is a network and an AC-feasible point of it. The point is in per unit, in the order of package grid.
type Case struct {
	Shape    Shape
	Network  *network.Network
	Voltages []complex128 // also stored in the network, as are the outputs and the set points that reproduce them
	Outputs  []complex128
}

// GoString is what rapid prints of a failing case: enough to make it again.
func (c Case) GoString() string { return fmt.Sprintf("testnet.Random(%#v)", c.Shape) }

// HasSeriesCapacitor reports whether a branch has a negative reactance. The power flow may then have another solution near the
// stored one, which a method that takes no start is as right to find.
func (c Case) HasSeriesCapacitor() bool {
	return slices.ContainsFunc(c.Network.Branches, func(b network.Branch) bool { return b.X < 0 })
}

// Trees generates radial networks of up to the given size, with some of the allowed features.
func Trees(maxBuses int, allowed Features) *rapid.Generator[Case] {
	return cases(2, maxBuses, 0, 0, allowed)
}

// Meshes generates networks with loops, of up to the given size, with some of the allowed features.
func Meshes(maxBuses int, allowed Features) *rapid.Generator[Case] {
	return cases(3, maxBuses, 1, 4, allowed)
}

// Networks generates both.
func Networks(maxBuses int, allowed Features) *rapid.Generator[Case] {
	return rapid.OneOf(Trees(maxBuses, allowed), Meshes(maxBuses, allowed))
}

func cases(minBuses, maxBuses, minLoops, maxLoops int, allowed Features) *rapid.Generator[Case] {
	return rapid.Custom(func(t *rapid.T) Case {
		shape := Shape{
			Seed: rapid.Uint64().Draw(t, "seed"), Buses: rapid.IntRange(minBuses, maxBuses).Draw(t, "buses"),
			Loops: rapid.IntRange(minLoops, maxLoops).Draw(t, "loops"),
		}
		for feature := Features(1); feature < AllFeatures; feature <<= 1 {
			if allowed&feature != 0 && rapid.Bool().Draw(t, "feature") {
				shape.Features |= feature
			}
		}
		return Random(shape)
	})
}

// Check is rapid.Check with a fixed seed and the given number of cases, unless the command line has -rapid.seed or
// -rapid.checks. Tests that call it must not run in parallel.
//
// At a multiple of the usual count ([testenv.Times]) each round is a subtest with seeds of its own, so that one failure hides
// no others, and -run can pick its round.
func Check(t *testing.T, checks int, property func(*rapid.T)) {
	t.Helper()
	rounds := testenv.Times(t)
	if rounds == 1 {
		checkRound(t, 0, checks, property)
		return
	}
	for round := range rounds {
		t.Run("round"+strconv.Itoa(round), func(t *testing.T) { checkRound(t, round, checks, property) })
	}
}

func checkRound(t *testing.T, round, checks int, property func(*rapid.T)) {
	t.Helper()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{
		"rapid.seed":   strconv.FormatInt(1+int64(round)<<32, 10), // rapid's n-th case has the seed plus n(n - 1)/2
		"rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true", "rapid.shrinktime": "5s",
	} {
		if f := flag.Lookup(name); !given[name] {
			before := f.Value.String()
			if err := f.Value.Set(value); err != nil {
				t.Fatal(err)
			}
			defer func() { _ = f.Value.Set(before) }()
		}
	}
	rapid.Check(t, property)
}
