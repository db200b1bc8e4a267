package phases

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// Relaxation is a problem of feeders, with ranges that hold all of its AC points until they are narrowed.
type Relaxation struct {
	detached *problem.Detached
	circuits []*circuit
	// whole and ranges are by variable of relax.Equations: as the problem has them, and as they are now.
	whole, ranges []interval.Interval
	scale, shed   float64 // the size of the objective, and the most MW that are shed in all
	visits        map[Target]int
}

type circuit struct {
	*enclosure
	watched []bool // the limits that the program has
}

// New prepares the relaxation around a power flow of that cost, which need not be feasible. At the zero Point nothing is drawn.
func New(ctx context.Context, p *problem.Problem, centre grid.Point, cost float64) (*Relaxation, error) {
	d := p.Detach()
	r := &Relaxation{detached: d, whole: relax.Ranges(d.Problem), scale: d.Scale(cost), shed: math.Inf(1), visits: map[Target]int{}}
	if r.ranges = slices.Clone(r.whole); centre.V == nil {
		centre.S = make([]complex128, len(p.Units))
	}
	for n := range d.Circuits {
		c, v := &d.Circuits[n], []complex128(nil)
		if centre.V != nil {
			v = c.Vector(centre.V[c.Copy.Bus:])
		}
		e, err := newEnclosure(ctx, c, r.ranges, centre.S, v)
		if err != nil {
			return nil, err
		}
		e.narrow(ctx, r.ranges)
		if r.circuits = append(r.circuits, &circuit{e, make([]bool, len(c.Limits))}); v != nil {
			const near = 0.01 // in per unit
			r.circuits[n].watch(func(k int) float64 {
				l := &c.Limits[k]
				return max(l.Low-l.Size(v), l.Size(v)-l.High) + near
			})
		}
	}
	return r, nil
}

// watch adds limits whose excess is positive to the program, and reports whether there were any. Most never bind, and
// neighbours bind together, so of many it takes the worst and a spread of the rest. It takes all that are soft, which add up.
func (c *circuit) watch(excess func(k int) float64) bool {
	const worst, spread = 200, 200
	var list []int
	sizes := make([]float64, len(c.watched))
	for k, watched := range c.watched {
		if !watched {
			if sizes[k] = excess(k); sizes[k] > 0 {
				list = append(list, k)
			}
		}
	}
	slices.SortStableFunc(list, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	for rank, k := range list {
		_, soft := c.Overload(k)
		c.watched[k] = soft || rank < worst || rank%(1+len(list)/spread) == 0
	}
	return len(list) > 0
}

// Program is the relaxation at one state of its ranges, with the limits that have been watched so far.
type Program struct {
	*relax.Program
	of     *Relaxation
	models []*circuitModel
}

// Compile writes the program. If the cutoff is finite, it holds only the points that cost no more, and has no objective.
func (r *Relaxation) Compile(cutoff float64) (*Program, error) {
	m, p, equations := &Program{of: r}, r.detached.Clone(), relax.NewEquations(r.ranges, r.scale)
	for u := range p.Units {
		if p.Units[u].Kind == grid.Overload {
			equations.Box[2*u].High = 0
		}
	}
	for _, c := range r.circuits {
		model, err := newCircuitModel(equations, c)
		if err != nil {
			return nil, err
		}
		m.models = append(m.models, model)
	}
	for u := range p.Units {
		unit := &p.Units[u]
		for part, limits := range [2][2]*float64{{&unit.Pmin, &unit.Pmax}, {&unit.Qmin, &unit.Qmax}} {
			if within := equations.Box[2*u+part]; within != r.whole[2*u+part] {
				if u >= r.detached.Own { // a reading's limits are only to give it a box
					within = within.Plus(interval.Around(0, within.Width()+1e-3*within.Largest()+1e-9))
				}
				*limits[0], *limits[1] = within.Low, within.High
			}
		}
	}
	plan := relax.Plan{Relaxation: relax.BranchFlow, Network: equations}
	if !math.IsInf(cutoff, 1) {
		plan.Tight = &relax.Tightening{Costs: &interval.Interval{Low: math.Inf(-1), High: cutoff}}
	}
	var err error
	m.Program, err = relax.Compile(p, plan)
	return m, err
}

// Watch reports whether the point x breaks limits that the program lacks. The next program has them.
func (m *Program) Watch(x []float64) (broken bool) {
	const tolerance = 1e-7 // a tenth of what verification allows
	values := m.Values(x)
	for _, model := range m.models {
		broken = model.circuit.watch(func(k int) float64 {
			l := &model.circuit.Limits[k]
			b, p := model.measured(l)
			if span := b.span(p); span.Low >= l.Low && span.High <= l.High {
				return 0
			}
			size := math.Sqrt(max(b.square(p).At(values), 0))
			return max(l.Low-size, size-l.High) - tolerance
		}) || broken
	}
	return broken
}

// Point is a relaxed point. Its voltages have the relaxed magnitudes, at the angles of the first moments.
type Point struct {
	grid.Point
	Prices       []complex128    // NaN at a node that has no port to ground
	Flows        [][2]complex128 // by branch, of the parts that a row has
	Losses       []float64       // by copy
	Mismatch     float64         // the most MVA by which a port's power differs from what its loads draw at the relaxed voltage
	RankRatio    float64         // the largest share of a node's squared voltage that its first moment does not explain
	InventedLoss float64         // the loss, less that at the first moments
}

// Point reads a solution.
func (m *Program) Point(x, z []float64) *Point {
	d, values := m.of.detached, m.Values(x)
	at := &Point{Prices: slices.Repeat([]complex128{cmplx.NaN()}, len(d.Buses)), Flows: make([][2]complex128, len(d.Branches))}
	for u := range d.Units {
		at.S = append(at.S, m.Output(u, x))
	}
	for _, model := range m.models {
		means := model.circuit.Vector(make([]complex128, model.Ground))
		v := slices.Clone(means)
		for _, c := range model.clusters[1:] {
			view := model.views[c]
			for k, i := range c.nodes {
				square := max(view.square(view.row(k)).At(values), 0)
				means[i] = view.mean(view.forms[k], values)
				v[i] = cmplx.Rect(math.Sqrt(square), cmplx.Phase(means[i]))
				at.RankRatio = max(at.RankRatio, (square-arith.Norm(means[i]))/max(square, model.Base[i]*model.Base[i]))
			}
		}
		loss := model.loss.At(values)
		at.V, at.Losses, at.InventedLoss = append(at.V, model.circuit.PerUnit(v)...), append(at.Losses, loss), at.InventedLoss+loss-model.Loss(means)
		for _, p := range model.circuit.ports {
			s := &model.sockets[p.index]
			re, im := s.product(s.voltage, s.current)
			invented := complex(re.At(values), im.At(values)) - s.mean(s.voltage.form, values)*cmplx.Conj(s.mean(s.current.form, values))
			if at.Mismatch = max(at.Mismatch, cmplx.Abs(s.astray(p, values)), cmplx.Abs(invented)); p.to == model.Ground && z != nil {
				at.Prices[model.circuit.Copy.Bus+int(p.from)] = m.price(s, p, z)
			}
		}
		for _, r := range model.circuit.Readings {
			if q := r.Of.Quantity; q.OfBranch() {
				at.Flows[r.Of.Index][q.End()] += arith.Times(values[2*r.Unit], complex(q.Part(1), q.Part(1i)))
			}
		}
	}
	at.S = d.Outputs(at.S)
	return at
}

// price returns the rise in the objective for more load at a port.
func (m *Program) price(s *socket, p *port, z []float64) complex128 {
	return -p.turn * complex(m.Multiplier(z, s.balance[0]), m.Multiplier(z, s.balance[1]))
}

// astray returns what a port's loads draw at the relaxed voltage, less what the relaxation has them draw.
func (s *socket) astray(p *port, values []float64) complex128 {
	return p.load(math.Sqrt(max(s.w.At(values), 1e-30))) - p.turn*complex(s.load[0].At(values), s.load[1].At(values))
}
