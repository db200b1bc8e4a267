package phases

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/sqp"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/network/opendss"
)

// feeders is how many random feeders a test usually tries.
const feeders = 24

// randomProblem minimises the losses of a random feeder with three inverters. Every other one may shed load and overload lines.
func randomProblem(t *testing.T, seed uint64, r *rand.Rand) *problem.Problem {
	net, err := opendss.Parse(t.Context(), "random.dss", []byte(testnet.Script(seed, 3+int(seed%14), int(seed%3))))
	require.NoError(t, err)
	return problemOf(t, net, 0.05, 0.8, problem.Options{Shed: float64(seed % 2), Overload: float64(seed % 2)}, r)
}

// problemOf has inverters of so many MW for each kV of their buses, and a constraint with every kind of term.
func problemOf(t *testing.T, net *multiphase.Network, perKV, vmin float64, opts problem.Options, r *rand.Rand) *problem.Problem {
	g, err := nodal.New(net)
	require.NoError(t, err)
	open := math.Inf(1)
	outline := &network.Network{BaseMVA: 1, Generators: []network.Generator{{Bus: g.SourceBus(), InService: true, Pmin: -open, Pmax: open, Qmin: -open, Qmax: open}}}
	f := &problem.Feeder{Grid: g, Outline: outline, Generators: [][][2]int{nil}}
	for i := range net.Buses {
		outline.Buses = append(outline.Buses, network.Bus{ID: i, Type: network.PQ, Vm: 1, Vmax: 2})
	}
	for _, l := range net.Loads {
		outline.Buses[l.Bus].Pd += l.P
	}
	outline.Branches = slices.Repeat([]network.Branch{{InService: true, X: 1, CurrentA: 0.2 * opts.Overload}}, g.Branches())
	for k := range g.Branches() {
		g.Elements[k+1].Rating.Normal = 10 * opts.Overload
	}
	f.Limits = g.CurrentLimits(func(r multiphase.Rating) float64 { return r.Normal })
	for i := int32(3); i < g.Ground; i++ {
		f.Limits = append(f.Limits, g.VoltageLimit(i, g.Ground, g.Base[i], vmin, 1.15))
	}
	for range 3 {
		bus := r.IntN(len(net.Buses))
		nodes, pairs := g.NodesOf.Of(bus), [][2]int{}
		for k, i := range nodes {
			if pairs = append(pairs, [2]int{int(i), multiphase.Ground}); g.Floating[i] {
				pairs[k][1] = int(nodes[(k+1)%3])
			}
		}
		size := perKV * g.Base[nodes[0]]
		outline.Generators, f.Generators = append(outline.Generators, network.Generator{Bus: bus, InService: true, Pmax: size, Qmin: -size, Qmax: size}), append(f.Generators, pairs)
	}
	outline.Constraints = []network.Constraint{{Min: -1e3, Max: 1e3}}
	for _, q := range []network.Quantity{network.Pg, network.Pf, network.Qf, network.Pt, network.Qt, network.Vm2} {
		outline.Constraints[0].Terms = append(outline.Constraints[0].Terms, network.Term{Quantity: q, ID: 1 + r.IntN(2), Coefficient: 1})
	}
	f.LimitPorts()
	opts.Feeders = map[*network.Network]*problem.Feeder{outline: f}
	p, err := problem.New(outline, opts)
	require.NoError(t, err)
	return p
}

// randomPoint returns a feasible power flow and its cost, often at a corner of the ranges, or the zero Point.
func randomPoint(p *problem.Problem, r *rand.Rand) (grid.Point, float64) {
	outputs := make([]complex128, len(p.Units))
	for u, unit := range p.Units[1:] {
		if unit.Kind != grid.Overload {
			outputs[u+1] = complex(unit.Pmax*(2*r.Float64()-0.5), unit.Qmax*(4*r.Float64()-2))
		}
	}
	flow, c := sqp.Flow(p, grid.Point{S: outputs}), &p.Detach().Circuits[0]
	if flow == nil {
		return grid.Point{}, 1
	}
	for k, l := range c.Limits {
		if _, soft := c.Overload(k); !soft && !(l.Low < l.Size(c.Vector(flow.Point.V)) && l.Size(c.Vector(flow.Point.V)) < l.High) {
			return grid.Point{}, 1
		}
	}
	return flow.Point, flow.Cost
}

// polished returns the currents of the ports at a power flow, iterated with exact solves until only their own rounding is left,
// and the voltages.
func polished(t *testing.T, c *circuit, q *equations, at grid.Point) (currents, across []complex128) {
	v := c.Vector(at.V)
	for _, p := range c.ports {
		across = append(across, v[p.from]-v[p.to])
	}
	for range 200 {
		next := make([]complex128, len(c.ports))
		for _, o := range c.Outlets {
			k := slices.IndexFunc(c.ports, func(p *port) bool {
				return p.from == min(o.From, o.To) && p.to == max(o.From, o.To) && p.shed.Load == o.Load
			})
			s, _ := new(o.At(at.S)).Power(cmplx.Abs(across[k]))
			next[k] += cmplx.Conj(s / across[k])
		}
		x, change := q.solve(c.ports, next), 0.0
		require.NotNil(t, x)
		for k, p := range c.ports {
			u := x[p.from].plus(-1, x[p.to]).rounded()
			across[k], change = u, max(change, cmplx.Abs(u/across[k]-1))
		}
		if currents = next; change < 1e-15 {
			break
		}
	}
	return currents, across
}

func slack(p *backend.Problem, row int, x []float64) float64 {
	columns, values := p.A.Row(row)
	sum := exactly(complex(p.B[row], 0))
	for k, j := range columns {
		sum = sum.plus(complex(-values[k], 0), exactly(complex(x[j], 0)))
	}
	return real(sum.rounded())
}

// lift returns the variables of a power flow. Those that stand for no product come from the equation that has them.
func lift(t *testing.T, m *Program, q *equations, at grid.Point) []float64 {
	model, x := m.models[0], slices.Repeat([]float64{math.NaN()}, len(m.Conic.C))
	set := func(variable int, value float64) {
		if column, size := m.Column(variable); column >= 0 {
			x[column] = value / size
		}
	}
	for u, s := range at.S {
		set(2*u, real(s))
		set(2*u+1, imag(s))
	}
	currents, across := polished(t, model.circuit, q, at)
	for b, v := range model.coordinates(currents) {
		for i := 1; i < len(v); i++ {
			for j := range i + 1 {
				product, place := v[i].rounded()*cmplx.Conj(v[j].rounded()), b.first-1+i*i+2*j
				if set(place, real(product)); j < i {
					set(place+1, imag(product))
				}
			}
		}
	}
	for k, p := range model.circuit.ports {
		load := p.load(cmplx.Abs(across[k])) / p.turn
		s, shed := &model.sockets[k], 0.0
		if p.shed.Load > 0 {
			shed = real(at.S[p.shed.Unit]) / p.shed.Load
		}
		for n, a := range []relax.Affine{s.load[0], s.load[1], s.shed[0], s.shed[1]} {
			if values := m.Values(x); math.IsNaN(a.At(values)) {
				last := a.Terms[len(a.Terms)-1]
				values[last.Variable] = 0
				set(last.Variable, ([]float64{real(load), imag(load), shed * real(load), shed * imag(load)}[n]-a.At(values))/last.Coefficient)
			}
		}
	}
	for row := range m.Conic.Cones.Zero {
		columns, values := m.Conic.A.Row(row)
		if k := slices.IndexFunc(columns, func(j int) bool { return math.IsNaN(x[j]) }); k >= 0 {
			x[columns[k]] = 0
			x[columns[k]] = slack(m.Conic, row, x) / values[k]
		}
	}
	return x
}

// requireHeld checks that a power flow is in the box, meets every row to within its stated rounding, and costs what it does.
// Its matrices have rank one by their making.
func requireHeld(t *testing.T, r *Relaxation, q *equations, at grid.Point, cost float64) {
	for k := range r.circuits[0].watched {
		r.circuits[0].watched[k] = true
	}
	m, err := r.Compile(math.Inf(1))
	require.NoError(t, err)
	at.S = slices.Clone(at.S)
	for u := range at.S { // in double precision, the current of a switch is good to 1e-7 of these ratings
		if r.detached.Units[u].Kind == grid.Overload && at.S[u] != 0 {
			at.S[u], cost = at.S[u]+1e-6, cost+1e-6
		}
	}
	p, x := m.Conic, lift(t, m, q, at)
	objective := p.Offset
	for j, value := range x {
		require.True(t, p.Lower[j] <= value && value <= p.Upper[j], "variable %d is %g, and not from %g to %g", j, value, p.Lower[j], p.Upper[j])
		objective += p.C[j] * value
	}
	for row := range p.Cones.Zero + p.Cones.Nonnegative {
		s := slack(p, row, x)
		if row < p.Cones.Zero {
			s = -math.Abs(s)
		}
		require.GreaterOrEqual(t, s, -p.Rounding[row], "row %d, of which %d are equations", row, p.Cones.Zero)
	}
	require.LessOrEqual(t, objective, cost+1e-10) // which is as good as the flow is
	require.InDelta(t, cost, objective, 1e-10+1e-8*cost+3*m.models[0].loss.Rounding)
	relaxed := m.Point(x, nil)
	require.InDelta(t, 0, cmplx.Abs(relaxed.S[0]-at.S[0]), 1e-7)
}

func TestTheRelaxationAndItsBoxHoldPowerFlows(t *testing.T) {
	held := 0
	for seed := range testenv.Seeds(t, feeders) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			p := randomProblem(t, seed, r)
			centre, cost := randomPoint(p, r)
			if seed%10 == 9 {
				centre = grid.Point{}
			}
			relaxation, err := New(t.Context(), p, centre, cost)
			require.NoError(t, err)
			q := newEquations(p.Feeders[0].Grid)
			for range 3 {
				if at, cost := randomPoint(p, r); at.V != nil {
					requireHeld(t, relaxation, q, at, cost)
					held++
				}
			}
		})
	}
	require.Greater(t, held, 2*feeders*testenv.Times(t))
}

// requireDoubtsHold draws currents on the edges of their discs, and compares every form and every port's voltage at the centre with
// the exact solution. It returns the largest doubt in a voltage, in per unit, and the largest share of its doubt that an error took.
func requireDoubtsHold(t *testing.T, relaxation *Relaxation, q *equations, r *rand.Rand) (doubt, share float64) {
	program, err := relaxation.Compile(math.Inf(1))
	require.NoError(t, err)
	m := program.models[0]
	compare := func(truth, computed exact, allowed float64) {
		off := cmplx.Abs(truth.plus(-1, computed).rounded())
		require.LessOrEqual(t, off, allowed)
		if off > 0 {
			share = max(share, off/allowed)
		}
	}
	var centre, currents []complex128
	for _, p := range m.circuit.ports {
		centre, currents = append(centre, p.j), append(currents, p.j+cmplx.Rect(0.999999*p.sway, 7*r.Float64()))
	}
	x := q.solve(m.circuit.ports, centre)
	for _, p := range m.circuit.ports {
		compare(x[p.from].plus(-1, x[p.to]), exactly(p.u), p.doubt+roundoff*cmat.Sum([]complex128{p.u}))
	}
	x, vectors := q.solve(m.circuit.ports, currents), m.coordinates(currents)
	for c, v := range m.views {
		for _, i := range slices.Concat(c.nodes, c.parent.nodes) {
			p := m.voltage(c, i)
			compare(x[i], dot(p.form, vectors[v.block]), p.doubt)
			doubt = max(doubt, p.doubt/m.Base[i])
		}
		for _, k := range c.elements {
			for row := range m.Elements[k].A {
				p := v.row(m.series[k] + row)
				compare(x[q.series[k]+row], dot(p.form, vectors[v.block]), p.doubt)
			}
		}
	}
	for _, b := range m.blocks {
		rest := vectors[b][1:]
		for _, size := range b.sizes {
			square := wide()
			for _, c := range rest[:size] {
				square.Add(square, wide().Mul(c.re, c.re)).Add(square, wide().Mul(c.im, c.im))
			}
			require.LessOrEqual(t, square.Cmp(wide().SetInt64(1)), 0)
			rest = rest[size:]
		}
	}
	return doubt, share
}

func TestTheDoubtsHoldInExactArithmetic(t *testing.T) {
	var doubts, shares []float64
	for seed := range testenv.Seeds(t, feeders) {
		r := rand.New(rand.NewPCG(seed, 4))
		p := randomProblem(t, seed, r)
		centre, cost := randomPoint(p, r)
		relaxation, err := New(t.Context(), p, centre, cost)
		require.NoError(t, err)
		doubt, share := requireDoubtsHold(t, relaxation, newEquations(p.Feeders[0].Grid), r)
		doubts, shares = append(doubts, doubt), append(shares, share)
	}
	slices.Sort(doubts)
	t.Logf("doubts in a voltage: median %.2g, worst %.2g; an error takes up to %.2g of its doubt", doubts[len(doubts)/2], slices.Max(doubts), slices.Max(shares))
	require.Less(t, doubts[len(doubts)/2], 1e-11)
	require.Greater(t, slices.Max(shares), 1e-3, "the doubts are of the size of the errors")
}

func TestTheRelaxationHoldsThePowerFlowsOfPublicFeeders(t *testing.T) {
	for _, name := range []string{"ieee34/34Bus/ieee34Mod1.dss", "ieee37/37Bus/ieee37.dss", "ieee123/123Bus/IEEE123Master.dss"} {
		net, err := opendss.Read(t.Context(), testenv.Shared(t, "cases/opendss/"+name))
		require.NoError(t, err)
		r := rand.New(rand.NewPCG(1, 1))
		p := problemOf(t, net, 0.01, 0.7, problem.Options{}, r) // its regulators are at neutral
		centre, cost := randomPoint(p, r)
		relaxation, err := New(t.Context(), p, centre, cost)
		require.NoError(t, err)
		other, cost := randomPoint(p, r)
		require.NotNil(t, other.V, name)
		q := newEquations(p.Feeders[0].Grid)
		requireHeld(t, relaxation, q, other, cost)
		doubt, _ := requireDoubtsHold(t, relaxation, q, r)
		require.Less(t, doubt, 1e-7, name)
	}
}

// With the cutoff above a point's cost, a wrong range shows as a point that is cut off, and not as a proof.
func TestNarrowingKeepsThePointsBelowTheCutoff(t *testing.T) {
	narrowed := 0
	solve := func(p *backend.Problem) *backend.Solution {
		s, err := backend.Solve(t.Context(), p, backend.Options{Threads: 1}, native.Solver{})
		require.NoError(t, err)
		return s
	}
	for seed := range testenv.Seeds(t, feeders/6) {
		p := randomProblem(t, seed%6+14*(seed/6), rand.New(rand.NewPCG(seed, 2)))
		best, err := sqp.Solve(t.Context(), p, grid.Point{})
		if err != nil || slices.ContainsFunc(best.Limits, func(l problem.Multiplier) bool { return l.Kind.OfBus() }) {
			continue
		}
		r, err := New(t.Context(), p, best.Point, best.Cost)
		require.NoError(t, err)
		first, err := r.Compile(math.Inf(1))
		require.NoError(t, err)
		s := solve(first.Conic)
		require.LessOrEqual(t, s.LowerBound, best.Cost)
		below, err := r.Compile(best.Cost*1.01 + 1e-9)
		require.NoError(t, err)
		targets, found := first.Targets(s.X, s.Z), []interval.Interval{}
		for _, target := range targets {
			quantity, within := below.Quantity(target)
			own := interval.Interval{Low: solve(below.Minimising(quantity)).LowerBound, High: -solve(below.Minimising(quantity.Times(-1, 0))).LowerBound}
			if found = append(found, own); own.Width() < within.Width()/2 {
				narrowed++
			}
		}
		r.Narrow(t.Context(), targets, found)
		requireHeld(t, r, newEquations(p.Feeders[0].Grid), best.Point, best.Cost)
	}
	require.Positive(t, narrowed)
}
