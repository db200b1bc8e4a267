package relax_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/testkit/lifttest"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

// The base has other loads and costs than the case, whose AC point the variant must hold.
func TestAVariantHasTheRowsOfAFreshProgramAndHoldsItsACPoints(t *testing.T) {
	tried, varied := 0, 0
	testnet.Check(t, 600, func(t *rapid.T) {
		c := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case")
		opts := rapid.SampledFrom([]problem.Options{{}, {Objective: problem.Loss}, {Overload: 30}}).Draw(t, "options")
		random, base, reprice := rand.New(rand.NewPCG(c.Shape.Seed, 7)), c.Network.Clone(), rapid.Bool().Draw(t, "reprice")
		for i := range base.Buses {
			base.Buses[i].ScaleLoad(0.48+3*random.Float64()*random.Float64(), 0.48+3*random.Float64()*random.Float64())
		}
		for i := range base.Generators {
			for k := range base.Generators[i].CostP.Coefficients {
				if reprice {
					base.Generators[i].CostP.Coefficients[k] *= 0.5 + random.Float64()
				}
			}
		}
		stated, err := problem.New(base, opts)
		require.NoError(t, err)
		plan := relax.Plan{Relaxation: rapid.SampledFrom(relaxations).Draw(t, "relaxation"), Variable: true}
		host, err := relax.Compile(stated, plan)
		require.NoError(t, err)
		tried++
		p := stated.Vary(c.Network)
		if p == nil || host.Vary(p) == nil {
			return
		}
		varied++
		m, at := host.Vary(p), grid.Point{V: c.Voltages, S: make([]complex128, len(p.Units))}
		copy(at.S, c.Outputs)
		require.NoError(t, m.Conic.Validate())
		lifttest.RequireInside(t, m, at)

		p, err = problem.New(c.Network, opts)
		require.NoError(t, err)
		fresh, err := relax.Compile(p, relax.Plan{Relaxation: plan.Relaxation, Like: host})
		require.NoError(t, err)
		if own, want := m.Conic, fresh.Conic; fresh.Unit == m.Unit && len(own.B) == len(want.B) { // a huge limit may have a row in one
			require.Equal(t, []any{want.A, want.B, want.P, want.C, want.Offset}, []any{own.A, own.B, own.P, own.C, own.Offset})
		}
		require.Same(t, &host.Conic.A.Value[0], &m.Conic.A.Value[0])
	})
	require.Greater(t, varied, tried*2/3)
}

func TestALoadOutOfRangeIsNoVariant(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 1, Buses: 4}).Network
	net.Buses[0].Pd, net.Buses[0].Qd, net.Buses[1].Pd, net.Buses[1].Qd = 10, 0, 0, 0
	host := compile(t, net, relax.Plan{Variable: true})
	with := func(bus int, load float64) *relax.Program {
		variant := net.Clone()
		variant.Buses[bus].Pd = load
		return host.Vary(host.Problem.Vary(variant))
	}
	require.NotNil(t, with(0, 0))
	require.NotNil(t, with(0, 20))
	require.Nil(t, with(0, 22))
	require.Nil(t, with(0, -2))
	require.Nil(t, with(1, 1e-9))
}

// leaves calls visit on every number and flag within v.
func leaves(v reflect.Value, path string, visit func(reflect.Value, string)) {
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			leaves(value, path+"."+field.Name, visit)
		}
	case reflect.Slice:
		for i := range v.Len() {
			leaves(v.Index(i), path, visit)
		}
	case reflect.Float64, reflect.Int, reflect.Bool:
		visit(v, path)
	default:
	}
}

func TestAVariedProblemIsTheFreshOneWhateverFieldChanges(t *testing.T) {
	base := testnet.Random(testnet.Shape{Seed: 3, Buses: 5, Loops: 1, Features: testnet.AllFeatures}).Network
	base.DCLines = append(base.DCLines, network.DCLine{From: base.Buses[0].ID, To: base.Buses[1].ID, InService: true, Pmax: 5})
	base.Storage = []network.Storage{{Bus: base.Buses[0].ID, ChargeEfficiency: 1, DischargeEfficiency: 1}}
	base.Constraints = []network.Constraint{{Terms: []network.Term{{Quantity: network.Pg, ID: 1, Coefficient: 1}}, Max: 99}}
	for _, opts := range []problem.Options{{}, {Objective: problem.Loss}} {
		stated, err := problem.New(base, opts)
		require.NoError(t, err)
		net, accepted := base.Clone(), map[string]bool{}
		leaves(reflect.ValueOf(net).Elem(), "", func(field reflect.Value, path string) {
			old := reflect.ValueOf(field.Interface())
			defer field.Set(old)
			for _, value := range []float64{0, 3, -77, math.Inf(1), math.NaN()} {
				switch field.Kind() {
				case reflect.Float64:
					field.SetFloat(value)
				case reflect.Int:
					field.SetInt(int64(max(min(value, 99), -99)))
				default:
					field.SetBool(value == 0)
				}
				if p := stated.Vary(net); p != nil {
					fresh, err := problem.New(net, opts)
					require.NoError(t, err, path)
					require.Equal(t, []any{fresh.Grid, fresh.Rows, fresh.Discs, fresh.Dark}, []any{p.Grid, p.Rows, p.Discs, p.Dark}, path)
					accepted[path] = accepted[path] || !field.Equal(old)
				}
			}
		})
		require.True(t, accepted[".Buses.Pd"] && accepted[".Buses.Qd"] && accepted[".Generators.CostP.Coefficients"])
	}
}
