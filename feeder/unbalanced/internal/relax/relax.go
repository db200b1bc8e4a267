package relax

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
)

// Relaxation is a problem with ranges that hold all of its AC points, or after Tighten those that cost at most the cutoff.
type Relaxation struct {
	*dispatch.Problem
	// Solvers and Options are for each cone program.
	Solvers []backend.Solver
	Options backend.Options
	// Solving is the time that the solvers have taken.
	Solving time.Duration

	ranges  []interval.Interval
	periods []*period
	scale   float64
	visits  map[target]int
}

type period struct {
	*enclosure
	tree    *tree
	watched []bool // the limits that the program has
}

// New prepares the relaxation around a point, which need not be feasible. If that is nil, nothing is drawn at the centre.
func New(ctx context.Context, p *dispatch.Problem, centre *dispatch.Point) (*Relaxation, error) {
	r := &Relaxation{Problem: p, ranges: p.Ranges(), scale: p.Scale(centre), visits: map[target]int{}}
	for t := range p.Periods {
		x, v := make([]float64, len(p.Variables)), []complex128(nil)
		if centre != nil {
			x, v = centre.X, centre.Flows[t].V
		}
		tree, err := newTree(p.Periods[t].Grid)
		if err != nil {
			return nil, err
		}
		e, err := newEnclosure(ctx, &p.Periods[t], x, v)
		if err != nil {
			return nil, err
		}
		e.narrow(ctx, r.ranges)
		own := &period{e, tree, make([]bool, len(e.Limits))}
		if r.periods = append(r.periods, own); v != nil {
			const near = 0.01 // in per unit
			own.watch(func(k int) float64 {
				l := &e.Limits[k]
				return max(l.Low-l.Size(v), l.Size(v)-l.High) + near
			})
		}
	}
	return r, nil
}

// watch adds limits whose excess is positive to the program, and reports whether there were any. Most never bind, and
// neighbours bind together, so of many it takes the worst and a spread of the rest.
func (p *period) watch(excess func(k int) float64) bool {
	const worst, spread = 200, 200
	var list []int
	sizes := make([]float64, len(p.watched))
	for k, watched := range p.watched {
		if !watched {
			if sizes[k] = excess(k); sizes[k] > 0 {
				list = append(list, k)
			}
		}
	}
	slices.SortStableFunc(list, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	for rank, k := range list {
		p.watched[k] = rank < worst || rank%(1+len(list)/spread) == 0
	}
	return len(list) > 0
}

// Solution is a solved relaxation. Its objective and its bound are in the problem's units.
type Solution struct {
	*backend.Solution
	model *model
	scale float64
}

// Solve solves the relaxation, and again with any limits that its point breaks.
func (r *Relaxation) Solve(ctx context.Context) (*Solution, error) {
	bound, iterations := math.Inf(-1), 0
	for {
		m, err := r.build()
		if err != nil {
			return nil, err
		}
		began := time.Now()
		s, err := backend.Solve(ctx, m.Problem(), r.Options, r.Solvers...)
		if r.Solving += time.Since(began); err != nil {
			return nil, err
		}
		bound, iterations = max(bound, s.LowerBound*r.scale), iterations+s.Iterations
		s.Objective, s.LowerBound, s.Iterations = s.Objective*r.scale, bound, iterations
		solution, again := &Solution{s, m, r.scale}, false
		for _, pm := range m.periods {
			if solution.HasPoint() {
				again = pm.period.watch(func(k int) float64 { return pm.broken(&pm.period.Limits[k], s.X) - dispatch.Feasible }) || again
			}
		}
		if again && ctx.Err() != nil {
			s.Status = backend.Limit
		} else if again {
			continue
		}
		return solution, nil
	}
}

// HasPoint reports whether the solution is near an optimum.
func (s *Solution) HasPoint() bool {
	return s.Status == backend.Optimal || s.Status == backend.Inaccurate
}

// Choice returns the values of the problem's variables.
func (s *Solution) Choice() []float64 {
	x := make([]float64, len(s.model.x))
	for i, a := range s.model.x {
		x[i] = a.At(s.X)
	}
	return x
}

// Prices returns the multipliers of the limits, which in a proof of infeasibility are their weights.
func (s *Solution) Prices() []dispatch.Priced {
	return dispatch.Prices(&s.model.Program, s.model.named, s.Z, s.scale)
}

// State is a period's relaxed point.
type State struct {
	// V has the relaxed magnitudes, at the angles of the first moments. Prices are NaN at a node that has no port to ground.
	V, Prices    []complex128
	Supply       complex128
	Loss         float64
	Mismatch     float64 // the most MVA by which a port's power differs from what its loads draw at the relaxed voltage
	RankRatio    float64 // the largest share of a node's squared voltage that its first moment does not explain
	InventedLoss float64 // the loss, less that at the first moments
}

// State returns that of a period.
func (s *Solution) State(t int) State {
	m := s.model.periods[t]
	state := State{
		V: m.NewVector(), Prices: slices.Repeat([]complex128{cmplx.NaN()}, int(m.Ground)),
		Supply: complex(m.supply[0].At(s.X), m.supply[1].At(s.X)), Loss: m.loss.At(s.X),
	}
	copy(state.V[m.Ground+1:], m.Net.Source.EMF)
	means := slices.Clone(state.V)
	for _, c := range m.clusters[1:] {
		v := m.views[c]
		for k, i := range c.nodes {
			square := max(v.square(v.forms[k]).At(s.X), 0)
			means[i] = v.mean(v.forms[k], s.X)
			state.V[i] = cmplx.Rect(math.Sqrt(square), cmplx.Phase(means[i]))
			state.RankRatio = max(state.RankRatio, (square-arith.Norm(means[i]))/max(square, m.Base[i]*m.Base[i]))
		}
	}
	state.InventedLoss = state.Loss - m.Loss(means)
	for _, p := range m.period.ports {
		socket := &m.sockets[p.index]
		re, im := socket.product(socket.voltage, socket.current)
		invented := complex(re.At(s.X), im.At(s.X)) - socket.mean(socket.voltage, s.X)*cmplx.Conj(socket.mean(socket.current, s.X))
		if state.Mismatch = max(state.Mismatch, cmplx.Abs(s.astray(m, p)), cmplx.Abs(invented)); p.to == m.Ground {
			state.Prices[p.from] = s.price(m, p)
		}
	}
	return state
}

// price returns the rise in the objective for more load at a port.
func (s *Solution) price(m *periodModel, p *port) complex128 {
	rows := m.sockets[p.index].balance
	return arith.Times(-s.scale, p.turn*complex(m.Multiplier(s.Z, rows[0]), m.Multiplier(s.Z, rows[1])))
}

// astray returns what a port's loads draw at the relaxed voltage, less what the relaxation has them draw.
func (s *Solution) astray(m *periodModel, p *port) complex128 {
	socket := &m.sockets[p.index]
	sum := -p.turn * complex(socket.load[0].At(s.X), socket.load[1].At(s.X))
	for k := range p.loads {
		own, _ := p.loads[k].Power(math.Sqrt(max(socket.w.At(s.X), 1e-30)))
		sum += own
	}
	return sum
}
