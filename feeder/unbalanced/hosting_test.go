package unbalanced_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func TestCapacitiesAreThoseOfOpenDSS(t *testing.T) {
	for _, row := range testenv.Reference(t, "opendss-hosting.csv") {
		vmax, _ := row.Number("vmax_pu")
		want, _ := row.Number("hosting_kw")
		c := public(t, row.Text("feeder"), unbalanced.Limits{Vmax: vmax, Ratings: unbalanced.NoRatings})
		r, err := c.HostingCapacity(t.Context(), []string{row.Text("bus") + "." + row.Text("phases")}, feeder.HostingOptions{})
		require.NoError(t, err)
		site := r.Buses[0]
		assert.InEpsilon(t, want, 1000**site.Capacity, 1e-4, site)
		assert.Equal(t, feeder.Vmax, site.Kind)
	}
}

// flowWith returns the power flow of a script with a generator of so many MW at a site, its controls frozen before that.
func flowWith(t *testing.T, script string, site unbalanced.Site, mw, powerFactor float64) *unbalanced.Flow {
	phases := strings.Fields(site.Phases)
	script += "\nsolve\nset controlmode=off"
	for _, phase := range phases {
		script += fmt.Sprintf("\nnew generator.added%s bus1=%s.%[1]s phases=1 kv=1 vminpu=0 vmaxpu=1e6 pf=%[3]g kw=%g", phase, site.Bus, powerFactor, 1000*mw/float64(len(phases)))
	}
	flow, err := parsed(t, script, unbalanced.Limits{}).PowerFlow(t.Context())
	require.NoError(t, err)
	require.True(t, flow.Converged)
	return flow
}

// excess returns the most by which a flow passes the default limits, or an export of 1 MW, and the kind of that limit.
func excess(flow *unbalanced.Flow) (worst float64, kind feeder.LimitKind) {
	worst, kind = -flow.Generators[0].Pg-1, feeder.Export
	note := func(x float64, of feeder.LimitKind) {
		if x > worst {
			worst, kind = x, of
		}
	}
	for _, n := range flow.Nodes[3:] {
		note(n.Vm-1.05, feeder.Vmax)
		note(0.95-n.Vm, feeder.Vmin)
	}
	for _, b := range flow.Branches {
		if b.Loading != nil {
			note(*b.Loading/100-1, feeder.Rating)
		}
	}
	return worst, kind
}

func TestCapacityIsWhereAPowerFlowFirstBreaksALimit(t *testing.T) {
	script, kinds := example(t), map[feeder.LimitKind]bool{}
	for _, powerFactor := range []float64{1, -0.9} {
		r, err := parsed(t, script, unbalanced.Limits{}).HostingCapacity(t.Context(), nil, feeder.HostingOptions{PowerFactor: powerFactor, ExportLimit: new(1.0)})
		require.NoError(t, err)
		require.Len(t, r.Buses, 12)
		for _, site := range r.Buses {
			for _, share := range []float64{0.5, 0.9999} {
				worst, _ := excess(flowWith(t, script, site, share**site.Capacity, powerFactor))
				assert.Negative(t, worst, site)
			}
			worst, kind := excess(flowWith(t, script, site, 1.0001**site.Capacity, powerFactor))
			assert.Positive(t, worst, site)
			assert.Equal(t, kind, site.Kind, site)
			kinds[kind] = true
		}
	}
	assert.Len(t, kinds, 4)
}

func TestHostingOfATwinIsThatOfItsBalancedCase(t *testing.T) {
	net, c := twins(t, 0.9, 1.05)
	for _, opts := range []feeder.HostingOptions{{}, {PowerFactor: -0.95}, {PowerFactor: 0.9, ExportLimit: new(0.5)}} {
		want, err := feeder.HostingCapacity(t.Context(), net, opts)
		require.NoError(t, err)
		got, err := c.HostingCapacity(t.Context(), nil, opts)
		require.NoError(t, err)
		for k, site := range want.Buses {
			assert.InEpsilon(t, *site.Capacity, *got.Buses[k].Capacity, 1e-4, site)
			assert.Equal(t, site.Kind, got.Buses[k].Kind, site)
		}
	}
}

func TestAJointPlanHoldsInEveryScenario(t *testing.T) {
	c := parsed(t, example(t), unbalanced.Limits{})
	opts := feeder.HostingOptions{Joint: true, Scenarios: scenarios(t, c, "id,scale,pmax:2\npeak,1,0\nnoon,0.6,0.15\n")}
	r, err := c.HostingCapacity(t.Context(), []string{"LANE", "hill.2", "chapel"}, opts)
	require.NoError(t, err)
	require.NotNil(t, r.Joint, r.Warnings)
	assert.GreaterOrEqual(t, *r.Joint.UpperBound, r.Joint.Total)
	assert.Less(t, r.Joint.MaxViolation, 1e-6)
	for _, site := range r.Buses {
		assert.Greater(t, r.Joint.Total, 1.5**site.Capacity)
		assert.NotNil(t, site.Scenario)
	}
}

func TestAJointStudyOutOfTimeGivesAVerifiedPlanAndSaysSo(t *testing.T) {
	c := parsed(t, example(t), unbalanced.Limits{})
	r, err := c.HostingCapacity(t.Context(), []string{"lane", "hill.2", "chapel"}, feeder.HostingOptions{Joint: true, TimeLimit: time.Nanosecond})
	require.NoError(t, err)
	require.NotNil(t, r.Joint, r.Warnings)
	assert.Less(t, r.Joint.MaxViolation, 1e-6)
	assert.Nil(t, r.Joint.UpperBound)
	assert.Contains(t, r.Warnings, "the joint plan is feasible, but may be far from the best: the time ran out")
	for _, site := range r.Buses {
		assert.Greater(t, r.Joint.Total, 0.999**site.Capacity)
	}
}

func TestTheJointBoundOfATwinHoldsItsBalancedPlan(t *testing.T) {
	net, c := twins(t, 0.9, 1.05)
	want, err := feeder.HostingCapacity(t.Context(), net, feeder.HostingOptions{Joint: true, Buses: []int{6, 8}, ExportLimit: new(3.0)})
	require.NoError(t, err)
	got, err := c.HostingCapacity(t.Context(), []string{"6", "8"}, feeder.HostingOptions{Joint: true, ExportLimit: new(3.0), TargetGap: 0.02})
	require.NoError(t, err)
	assert.InEpsilon(t, want.Joint.Total, got.Joint.Total, 1e-4)
	assert.GreaterOrEqual(t, *got.Joint.UpperBound, want.Joint.Total)
	assert.True(t, *got.Joint.GapReached)
}

func TestSitesThatCannotHost(t *testing.T) {
	c := parsed(t, example(t)+"\nopen line.gate_lane term=1", unbalanced.Limits{})
	r, err := c.HostingCapacity(t.Context(), []string{"lane"}, feeder.HostingOptions{})
	require.NoError(t, err)
	assert.Equal(t, feeder.NoSupply, r.Buses[0].Kind)
	assert.Contains(t, r.Warnings[0], "0.32 MW of load is cut off")
	for site, message := range map[string]string{"nowhere": "no bus", "hill.1": "does not have the phases", "hill.2.2": "each once"} {
		_, err = c.HostingCapacity(t.Context(), []string{site}, feeder.HostingOptions{})
		assert.ErrorContains(t, err, message)
	}

	c = parsed(t, example(t), unbalanced.Limits{Vmin: 0.99, Vmax: 1.05})
	r, err = c.HostingCapacity(t.Context(), []string{"quarry"}, feeder.HostingOptions{})
	require.NoError(t, err)
	assert.Zero(t, *r.Buses[0].Capacity)
	assert.Contains(t, r.Warnings[0], "before anything is added")
	r, err = c.HostingCapacity(t.Context(), []string{"quarry"}, feeder.HostingOptions{AllowExisting: true})
	require.NoError(t, err)
	assert.Greater(t, *r.Buses[0].Capacity, 1.0)

	r, err = parsed(t, example(t), unbalanced.Limits{Vmax: 10, Ratings: unbalanced.NoRatings}).HostingCapacity(t.Context(), []string{"quarry"}, feeder.HostingOptions{})
	require.NoError(t, err)
	assert.Equal(t, feeder.Collapse, r.Buses[0].Kind)
}
