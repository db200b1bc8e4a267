package batch_test

// These tests see a folder as a stranger would: its case and its Parquet tables, and none of our equations.

import (
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

var everyTable = batch.Tables{Buses: true, Generators: true, Branches: true, Duals: true, Lifted: true}

type storedBus struct {
	Scenario int      `parquet:"scenario"`
	Bus      int      `parquet:"bus"`
	Vm       *float64 `parquet:"vm"`
	Va       *float64 `parquet:"va"`
	Shed     *float64 `parquet:"shed"`
}

type storedGenerator struct {
	Scenario  int      `parquet:"scenario"`
	Row       int      `parquet:"row"`
	Pg        *float64 `parquet:"pg"`
	Qg        *float64 `parquet:"qg"`
	RelaxedPg *float64 `parquet:"relaxed_pg"`
}

type storedDual struct {
	Scenario     int      `parquet:"scenario"`
	ID           int      `parquet:"id"`
	Kind         string   `parquet:"kind"`
	Price        *float64 `parquet:"price"`
	RelaxedPrice *float64 `parquet:"relaxed_price"`
}

// storedScenarios rebuilds each scenario's network from the case and the inputs.
func storedScenarios(t *testing.T, dir string, count int) []*network.Network {
	t.Helper()
	base, err := casefile.Read(filepath.Join(dir, "base_case.m"))
	require.NoError(t, err)
	nets := make([]*network.Network, count)
	for k := range nets {
		nets[k] = base.Clone()
	}
	for _, in := range readTable[input](t, dir, "inputs") {
		switch net := nets[in.Scenario-1]; in.Element + " " + in.Field {
		case "bus pd":
			net.Buses[busPlace(net, in.ID)].Pd = in.Value
		case "bus qd":
			net.Buses[busPlace(net, in.ID)].Qd = in.Value
		case "branch status":
			net.Branches[in.ID-1].InService = in.Value != 0
		case "generator status":
			net.Generators[in.ID-1].InService = in.Value != 0
		default:
			var power int
			_, err := fmt.Sscanf(in.Field, "cost_c%d", &power)
			require.NoError(t, err, in)
			c := net.Generators[in.ID-1].CostP.Coefficients
			c[len(c)-1-power] = in.Value
		}
	}
	return nets
}

func busPlace(net *network.Network, id int) int {
	for i := range net.Buses {
		if net.Buses[i].ID == id {
			return i
		}
	}
	panic(id)
}

// flowsAt returns the MVA that enters a branch at each end, given the entries of W.
func flowsAt(net *network.Network, b *network.Branch, wFrom, wTo float64, w complex128) (from, to complex128) {
	y, tap := 1/complex(b.R, b.X), cmplx.Rect(b.Tap, b.Shift*math.Pi/180)
	if b.Tap == 0 {
		tap = cmplx.Rect(1, b.Shift*math.Pi/180)
	}
	own, base := cmplx.Conj(y+complex(0, b.B/2)), complex(net.BaseMVA, 0)
	return base * (own*complex(wFrom, 0)/(tap*cmplx.Conj(tap)) - cmplx.Conj(y)*w/tap), base * (own*complex(wTo, 0) - cmplx.Conj(y*w/tap))
}

// lagrangian is that of docs/using/batch.md, for one scenario.
type lagrangian struct {
	net          *network.Network
	opts         opf.Options
	vm, va, shed []float64 // by position
	pg, qg       []float64
	duals        []storedDual
	from, to     []complex128
	drawn        []complex128
}

func (l *lagrangian) balance() (cost float64) {
	net := l.net
	for i, b := range net.Buses {
		l.drawn[i] = complex(b.Pd, b.Qd) + complex(b.Gs*l.vm[i]*l.vm[i], -b.Bs*l.vm[i]*l.vm[i])
		if b.Pd > 0 {
			l.drawn[i] -= complex(l.shed[i], l.shed[i]*b.Qd/b.Pd)
			cost += l.opts.Shed * l.shed[i]
		}
	}
	for k, b := range net.Branches {
		if i, j := busPlace(net, b.From), busPlace(net, b.To); b.InService {
			w := cmplx.Rect(l.vm[i]*l.vm[j], (l.va[i]-l.va[j])*math.Pi/180)
			l.from[k], l.to[k] = flowsAt(net, &b, l.vm[i]*l.vm[i], l.vm[j]*l.vm[j], w)
			l.drawn[i] += l.from[k]
			l.drawn[j] += l.to[k]
		}
	}
	for k, g := range net.Generators {
		if g.InService {
			l.drawn[busPlace(net, g.Bus)] -= complex(l.pg[k], l.qg[k])
			cost += polynomial(g.CostP.Coefficients, l.pg[k])
		}
	}
	return cost
}

func polynomial(coefficients []float64, x float64) (y float64) {
	for _, c := range coefficients {
		y = y*x + c
	}
	return y
}

// excess returns by how much the point lies beyond a limit, or misses an equation.
func (l *lagrangian) excess(d storedDual) float64 {
	net, k := l.net, d.ID-1
	switch d.Kind {
	case "balance_p", "balance_q", "vmin", "vmax", "shed_max":
		i := busPlace(net, d.ID)
		b := &net.Buses[i]
		return map[string]float64{
			"balance_p": real(l.drawn[i]), "balance_q": imag(l.drawn[i]), "vmin": b.Vmin - l.vm[i], "vmax": l.vm[i] - b.Vmax, "shed_max": l.shed[i] - b.Pd,
		}[d.Kind]
	case "pmin", "pmax", "qmin", "qmax":
		g := &net.Generators[k]
		return map[string]float64{"pmin": g.Pmin - l.pg[k], "pmax": l.pg[k] - g.Pmax, "qmin": g.Qmin - l.qg[k], "qmax": l.qg[k] - g.Qmax}[d.Kind]
	case "rating_from", "rating_to", "angle_min", "angle_max":
		b := &net.Branches[k]
		angle := l.va[busPlace(net, b.From)] - l.va[busPlace(net, b.To)]
		return map[string]float64{
			"rating_from": cmplx.Abs(l.from[k]) - b.RateA, "rating_to": cmplx.Abs(l.to[k]) - b.RateA,
			"angle_min": b.AngleMin - angle, "angle_max": angle - b.AngleMax,
		}[d.Kind]
	case "max":
		sum := -net.Constraints[k].Max
		for _, term := range net.Constraints[k].Terms {
			sum += term.Coefficient * real(l.from[term.ID-1])
		}
		return sum
	}
	return math.NaN()
}

func (l *lagrangian) value() float64 {
	sum := l.balance()
	for _, d := range l.duals {
		if *d.Price != 0 {
			sum += *d.Price * l.excess(d)
		}
	}
	return sum
}

func (l *lagrangian) slope(x *float64, step float64) float64 {
	at := *x
	*x = at + step
	above := l.value()
	*x = at - step
	below := l.value()
	*x = at
	return (above - below) / (2 * step)
}

// storedLagrangians has nil for a scenario with no AC point.
func storedLagrangians(t *testing.T, dir string, count int, opts opf.Options) []*lagrangian {
	t.Helper()
	all := make([]*lagrangian, count)
	for k, net := range storedScenarios(t, dir, count) {
		n, g, b := len(net.Buses), len(net.Generators), len(net.Branches)
		all[k] = &lagrangian{
			net: net, opts: opts, vm: make([]float64, n), va: make([]float64, n), shed: make([]float64, n), pg: make([]float64, g),
			qg: make([]float64, g), from: make([]complex128, b), to: make([]complex128, b), drawn: make([]complex128, n),
		}
	}
	for _, b := range readTable[storedBus](t, dir, "buses") {
		if l := all[b.Scenario-1]; b.Vm == nil {
			all[b.Scenario-1] = nil
		} else {
			i := busPlace(l.net, b.Bus)
			l.vm[i], l.va[i], l.shed[i] = *b.Vm, *b.Va, *b.Shed
		}
	}
	for _, g := range readTable[storedGenerator](t, dir, "generators") {
		if l := all[g.Scenario-1]; l != nil {
			l.pg[g.Row-1], l.qg[g.Row-1] = *g.Pg, *g.Qg
		}
	}
	for _, d := range readTable[storedDual](t, dir, "duals") {
		if l := all[d.Scenario-1]; l != nil {
			require.NotNil(t, d.Price, d)
			l.duals = append(l.duals, d)
		}
	}
	return all
}

// checkOptimality checks stationarity, the signs and complementarity, and returns the kinds of limit that had a price.
func (l *lagrangian) checkOptimality(t *testing.T, number int) (kinds []string) {
	t.Helper()
	const tolerance = 1e-4
	cost, price := l.balance(), 0.0
	for _, d := range l.duals {
		if strings.HasPrefix(d.Kind, "balance") {
			price = max(price, math.Abs(*d.Price))
		} else if *d.Price != 0 {
			assert.Positive(t, *d.Price, "scenario %d: %s %d", number, d.Kind, d.ID)
			assert.InDelta(t, 0, *d.Price*l.excess(d), tolerance*math.Abs(cost), "scenario %d: %s %d", number, d.Kind, d.ID)
			kinds = append(kinds, d.Kind)
		}
	}
	// The tolerance is relative to the highest price, for each MW or for each per unit of power.
	for i, b := range l.net.Buses {
		if l.vm[i] == 0 {
			continue
		}
		assert.InDelta(t, 0, l.slope(&l.vm[i], 1e-6), tolerance*price*l.net.BaseMVA, "scenario %d: vm at bus %d", number, b.ID)
		assert.InDelta(t, 0, l.slope(&l.va[i], 1e-5), tolerance*price*l.net.BaseMVA*math.Pi/180, "scenario %d: va at bus %d", number, b.ID)
		if l.opts.Shed > 0 && b.Pd > 0 { // the slope is the multiplier of shed >= 0, which is no limit of the user's
			slope := l.slope(&l.shed[i], 1e-3)
			assert.Greater(t, slope, -tolerance*price, "scenario %d: shed at bus %d", number, b.ID)
			assert.Less(t, slope*min(l.shed[i], 1), tolerance*price, "scenario %d: shed at bus %d", number, b.ID)
		}
		if l.shed[i] > 1 {
			kinds = append(kinds, "shed")
		}
	}
	for k := range l.net.Generators {
		assert.InDelta(t, 0, l.slope(&l.pg[k], 1e-3), tolerance*price, "scenario %d: pg of generator %d", number, k+1)
		assert.InDelta(t, 0, l.slope(&l.qg[k], 1e-3), tolerance*price, "scenario %d: qg of generator %d", number, k+1)
	}
	return kinds
}

func checkStoredOptima(t *testing.T, net *network.Network, count int, high float64, opts opf.Options) (kinds []string) {
	t.Helper()
	set, err := scenario.Sample(count, 3, scenario.Spread{Low: 0.6, High: high, Noise: 0.1, QNoise: 0.2, CostNoise: 0.3, OutageChance: 0.4})
	require.NoError(t, err)
	dir := t.TempDir()
	finish(t, dir, net, set, batch.Options{Solve: opts, Save: everyTable})
	solved := 0
	for k, l := range storedLagrangians(t, dir, count, opts) {
		if l != nil {
			solved, kinds = solved+1, append(kinds, l.checkOptimality(t, k+1)...)
		}
	}
	assert.Greater(t, solved, count/3)
	checkRelaxedDispatch(t, dir, count)
	return kinds
}

// checkRelaxedDispatch checks the relaxation's stationarity in each output. That in W needs the duals of its cones.
func checkRelaxedDispatch(t *testing.T, dir string, count int) {
	t.Helper()
	prices := map[storedDual]float64{}
	for _, d := range readTable[storedDual](t, dir, "duals") {
		if d.RelaxedPrice != nil {
			prices[storedDual{Scenario: d.Scenario, ID: d.ID, Kind: d.Kind}] += *d.RelaxedPrice
		}
	}
	nets := storedScenarios(t, dir, count)
	for _, row := range readTable[storedGenerator](t, dir, "generators") {
		of := func(kind string, id int) float64 {
			return prices[storedDual{Scenario: row.Scenario, ID: id, Kind: kind}]
		}
		g := &nets[row.Scenario-1].Generators[row.Row-1]
		marginal := (polynomial(g.CostP.Coefficients, *row.RelaxedPg+1e-3) - polynomial(g.CostP.Coefficients, *row.RelaxedPg-1e-3)) / 2e-3
		within := 1e-4 * max(math.Abs(of("balance_p", g.Bus)), marginal, 1)
		assert.InDelta(t, of("balance_p", g.Bus), marginal+of("pmax", row.Row)-of("pmin", row.Row), within, "scenario %d: pg %d", row.Scenario, row.Row)
		assert.InDelta(t, of("balance_q", g.Bus), of("qmax", row.Row)-of("qmin", row.Row), within, "scenario %d: qg %d", row.Scenario, row.Row)
	}
}

func mesh(t *testing.T) *network.Network {
	t.Helper()
	net, err := casefile.Read("../examples/mesh.m")
	require.NoError(t, err)
	return net
}

func TestStationarityFromTheStoredTablesAlone(t *testing.T) {
	net := mesh(t)
	kinds := checkStoredOptima(t, net, 12, 1, opf.Options{})
	assert.Subset(t, kinds, []string{"vmax", "pmin", "pmax", "qmax", "rating_from"})

	net.Constraints = []network.Constraint{{Name: "north", Min: math.Inf(-1), Max: 150, Terms: []network.Term{
		{Quantity: network.Pf, ID: 1, Coefficient: 1}, {Quantity: network.Pf, ID: 2, Coefficient: 0.5},
	}}}
	kinds = checkStoredOptima(t, net, 12, 1.5, opf.Options{Relaxation: opf.BranchFlow, Shed: 500})
	assert.Subset(t, kinds, []string{"max", "shed"})

	for _, name := range []string{"14_ieee", "14_ieee__sad", "30_ieee"} {
		t.Run(name, func(t *testing.T) {
			net, err := casefile.Read(testenv.PGLib(t, name))
			require.NoError(t, err)
			checkStoredOptima(t, net, 8, 1, opf.Options{})
		})
	}
}

func TestLiftedTablesGiveTheRelaxedFlows(t *testing.T) {
	type entry struct {
		Bus        int     `parquet:"bus,optional"`
		Row        int     `parquet:"row,optional"`
		W          float64 `parquet:"w,optional"`
		Re         float64 `parquet:"re,optional"`
		Im         float64 `parquet:"im,optional"`
		Pf         float64 `parquet:"relaxed_pf,optional"`
		Qt         float64 `parquet:"relaxed_qt,optional"`
		Buses      string  `parquet:"buses,optional"`
		Eigenvalue float64 `parquet:"eigenvalue,optional"`
	}
	for _, relaxation := range []opf.Relaxation{opf.BranchFlow, opf.Chordal} {
		dir, net := t.TempDir(), mesh(t)
		finish(t, dir, net, samples(t, 1), batch.Options{Solve: opf.Options{Relaxation: relaxation, NoAC: true}, Save: everyTable})
		w := map[int]float64{}
		for _, b := range readTable[entry](t, dir, "lifted_buses") {
			w[b.Bus] = b.W
		}
		flows, lifted := readTable[entry](t, dir, "branches"), readTable[entry](t, dir, "lifted_branches")
		require.Len(t, lifted, len(net.Branches))
		for k, e := range lifted {
			b := &net.Branches[e.Row-1]
			from, to := flowsAt(net, b, w[b.From], w[b.To], complex(e.Re, e.Im))
			assert.InDeltaSlice(t, []float64{flows[k].Pf, flows[k].Qt}, []float64{real(from), imag(to)}, 1e-4)
		}
		traces := map[string]float64{}
		for _, c := range readTable[entry](t, dir, "cliques") {
			traces[c.Buses] += c.Eigenvalue
		}
		assert.NotEmpty(t, traces)
		for buses, trace := range traces {
			for id := range w {
				if strings.Contains(" "+buses+" ", fmt.Sprintf(" %d ", id)) {
					trace -= w[id]
				}
			}
			assert.InDelta(t, 0, trace, 1e-6, buses)
		}
	}
}

func TestShedLoadAndOverloadsAreInTheRows(t *testing.T) {
	net, dir := ring(t), t.TempDir()
	set := edits{
		func(*network.Network) error { return nil },
		func(n *network.Network) error { n.Branches[4].InService = false; return nil },
		func(n *network.Network) error { n.Branches[4].RateA = 1; return nil },
	}
	opts := batch.Options{Solve: opf.Options{Shed: 1000, Overload: 100}}
	folder := finish(t, dir, net, set, opts)
	rows, hanging := rowsOf(t, folder), net.Buses[busPlace(net, net.Branches[4].To)]
	assert.Equal(t, []float64{0, 0, hanging.Pd, 0, 0}, []float64{*rows[0].Shed, *rows[0].Overload, *rows[1].Shed, *rows[1].Overload, *rows[2].Shed})
	assert.Contains(t, rows[1].ShedCause, "cut off")
	assert.Greater(t, *rows[2].Overload, hanging.Pd-1)
	assert.Equal(t, rows[1:2], folder.Summary.MostShed)
	var text strings.Builder
	require.NoError(t, folder.WriteCSV(&text))
	assert.Equal(t, []string{"0", fmt.Sprint(hanging.Pd), "0"}, columnsOfCSV(t, text.String())["shed"])

	for setting, other := range map[string]opf.Options{
		"price of shed load": {Shed: 999, Overload: 100}, "price of overloads": {Shed: 1000},
		"flow limit": {Shed: 1000, Overload: 100, FlowLimit: opf.RealPower},
	} {
		assert.ErrorContains(t, batch.Create(t.Context(), dir, net, set, batch.Options{Solve: other}), "other options ("+setting)
	}
	net.Constraints = []network.Constraint{{Name: "cap", Max: 50, Terms: []network.Term{{Quantity: network.Pg, ID: 1, Coefficient: 1}}}}
	assert.ErrorContains(t, batch.Create(t.Context(), dir, net, set, opts), "constraints")
}
