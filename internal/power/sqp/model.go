package sqp

import (
	"cmp"
	"context"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// linearised is a circuit's derivatives in the outputs that can move.
type linearised struct {
	variables []int
	gradient  []float64   // of the cost of its losses
	curvature [][]float64 // likewise, up to the diagonal
	values    []float64   // of gauge
	slopes    [][]float64 // of gauge, by variable
}

// gauge returns the size of each of a circuit's Limits, and then its Readings.
func (s *search) gauge(n int, at *point) (values []float64) {
	c := &s.Circuits[n]
	for k := range c.Limits {
		values = append(values, c.Limits[k].Size(at.flows[n].V))
	}
	for _, r := range c.Readings {
		values = append(values, real(at.outputs[r.Unit]))
	}
	return values
}

// move is what some ports draw for each unit of a variable.
type move struct {
	variable int
	ports    []nodal.Port
	drawn    []complex128
}

func (s *search) moves(n int) (moves []move) {
	c, f, places := &s.Circuits[n], s.at.flows[n], map[int]int{}
	for k := range c.Outlets {
		o := &c.Outlets[k]
		for i := 2 * o.Unit; o.Unit != problem.NoUnit && i < 2*o.Unit+2; i++ {
			if s.ranges[i].Width() == 0 || s.held(o.Unit) {
				continue
			}
			if _, found := places[i]; !found {
				places[i], moves = len(moves), append(moves, move{variable: i})
			}
			m := &moves[places[i]]
			m.ports, m.drawn = append(m.ports, f.Ports[k]), append(m.drawn, o.Slope(o.Across(f.V))*[2]complex128{1, 1i}[i%2])
		}
	}
	return moves
}

func (s *search) linearise(ctx context.Context, n int) *linearised {
	c, f := &s.Circuits[n], s.at.flows[n]
	l, costly := &linearised{values: s.gauge(n, s.at)}, f.NewVector()
	f.AddLossGradient(c.LossCost, f.V, costly)
	meters, directions := cmat.New(len(c.Readings), len(f.V)), make([]complex128, len(c.Limits))
	for k, r := range c.Readings {
		f.Read(r.Meter, f.V, meters[k])
	}
	for k := range directions {
		directions[k] = arith.Times(1/max(l.values[k], math.SmallestNonzeroFloat64*1e20), c.Limits[k].Of(f.V))
	}
	supply := c.Readings[0].Unit
	price := c.LossCost + max(s.Units[supply].CostP.Marginal(real(s.at.outputs[supply])), 0) // of a loss
	moves, change, bent := s.moves(n), f.NewVector(), f.NewVector()
	for i, m := range moves {
		if ctx.Err() != nil {
			break
		}
		f.Response(m.ports, m.drawn, change)
		slopes := make([]float64, 0, len(l.values))
		for k, direction := range directions {
			slopes = append(slopes, arith.Dot(direction, c.Limits[k].Of(change)))
		}
		for _, gradient := range meters {
			slopes = append(slopes, arith.Inner(gradient, change))
		}
		// A move draws currents at its own ports, so its product with a response needs the adjoint only there.
		clear(bent)
		f.AddLossGradient(price, change, bent)
		f.LU.SolveTransposed(bent)
		bent[f.Ground] = 0
		row := make([]float64, i+1)
		for j, other := range moves[:i+1] {
			for k := range other.ports {
				row[j] -= arith.Dot(other.ports[k].Across(bent), cmplx.Conj(other.drawn[k]/other.ports[k].Across(f.V)))
			}
		}
		l.variables, l.slopes = append(l.variables, m.variable), append(l.slopes, slopes)
		l.gradient, l.curvature = append(l.gradient, arith.Inner(costly, change)), append(l.curvature, row)
	}
	return l
}

// predict returns the entries of gauge at other outputs.
func (l *linearised) predict(from, to []complex128) []float64 {
	values := slices.Clone(l.values)
	for j, i := range l.variables {
		cmat.AddTo(values, part(to, i)-part(from, i), l.slopes[j])
	}
	return values
}

// adjoint returns the fall in a step's Lagrangian for each current that is drawn from a node of a circuit.
func (s *search) adjoint(n int, last *step) []complex128 {
	f := s.at.flows[n]
	c, adjoint, gradient := &s.Circuits[n], f.NewVector(), f.NewVector()
	f.AddLossGradient(c.LossCost, f.V, adjoint)
	for _, r := range last.rows[n] {
		if price := -r.sign * last.program.Multiplier(last.z, r.Row); r.entry < len(c.Limits) {
			c.Limits[r.entry].AddGradient(price, f.V, adjoint)
		} else {
			clear(gradient)
			f.Read(c.Readings[r.entry-len(c.Limits)].Meter, f.V, gradient)
			cmat.AddTo(adjoint, complex(price, 0), gradient)
		}
	}
	f.LU.SolveTransposed(adjoint)
	adjoint[f.Ground] = 0
	return adjoint
}

func (s *search) held(u int) bool { return s.Units[u].Kind == grid.Shed && !s.free[u] }

// admit frees the held units that would gain most by a step's multipliers, and reports whether any would. Nearly every bus has one,
// few are used, and the models are dense.
func (s *search) admit(last *step) bool {
	const atOnce = 20 // or as many as are free
	gains := map[int]float64{}
	for n, f := range s.at.flows {
		var adjoint []complex128
		for k := range s.Circuits[n].Outlets {
			if o := &s.Circuits[n].Outlets[k]; o.Load > 0 && s.held(o.Unit) {
				if adjoint == nil {
					adjoint = s.adjoint(n, last)
				}
				gains[o.Unit] += arith.Dot(o.Across(adjoint), cmplx.Conj(o.Slope(o.Across(f.V))/o.Across(f.V))) / s.Units[o.Unit].CostP.Linear
			}
		}
	}
	best := slices.DeleteFunc(slices.Sorted(maps.Keys(gains)), func(u int) bool { return gains[u] <= 1 })
	slices.SortStableFunc(best, func(a, b int) int { return cmp.Compare(gains[b], gains[a]) })
	for _, u := range best[:min(len(best), max(atOnce, len(s.free)))] {
		s.free[u] = true
	}
	return len(best) > 0
}

// prices returns the rise in the objective for one more MW, and as its imaginary part for one more MVAr, of load at each node.
// That load goes to ground, or to the middle of its bus's nodes where they have no path to ground. It is NaN where there is
// no voltage.
func (s *search) prices(last *step) (prices []complex128) {
	for n, f := range s.at.flows {
		adjoint := s.adjoint(n, last)
		for i := range f.Ground {
			weight, v := adjoint[i], f.V[i]
			if nodes := f.NodesOf.Of(f.Net.Nodes[i].Bus); f.Floating[i] {
				for _, j := range nodes {
					weight, v = weight-arith.Times(1/float64(len(nodes)), adjoint[j]), v-arith.Times(1/float64(len(nodes)), f.V[j])
				}
			}
			const dead = 0.01 // in per unit
			if prices = append(prices, -cmplx.Conj(weight/v)); arith.Norm(v) < dead*dead*f.Base[i]*f.Base[i] {
				prices[len(prices)-1] = cmplx.NaN()
			}
		}
	}
	return prices
}
