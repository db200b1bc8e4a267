// Package dispatch states the optimal power flow of a multiphase feeder, and finds its local optima.
package dispatch

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

// Problem is to minimise Offset and the costs of the variables and of the periods. Powers are in MW and MVAr.
type Problem struct {
	Variables []Variable
	Rows      []Row
	Periods   []Period
	Offset    float64
}

// Cost is Linear x + Square x^2, with Square >= 0.
type Cost struct{ Linear, Square float64 }

// At returns the cost of x.
func (c Cost) At(x float64) float64 { return (c.Linear + c.Square*x) * x }

// Variable is something to choose, in a finite range.
type Variable struct {
	interval.Interval
	Cost
}

// Row keeps a sum of variables in a range.
type Row struct {
	Terms []program.Term
	interval.Interval
}

// Period is the feeder at one time, with its controls frozen.
type Period struct {
	*nodal.Grid
	Units  []Unit
	Limits []nodal.Limit
	// LossCost is that of each MW lost. SupplyCost is that of the source's real power, which SupplyRange bounds, as it
	// does the reactive.
	LossCost    float64
	SupplyCost  Cost
	SupplyRange [2]interval.Interval
}

// Unit injects the variables P and Q at any voltage, in equal parts between each pair of nodes.
type Unit struct {
	P, Q     int
	Smax     float64 // 0 for none
	Branches [][2]int32
}

// Limit names one side of a limit.
type Limit struct {
	Of            Subject
	Period, Index int
	Upper         bool
}

// Subject is the list that the Index of a Limit is in.
type Subject int

// The subjects.
const (
	OfVariable Subject = iota
	OfRow
	OfUnit    // its Smax
	OfNetwork // the period's Limits
	OfSupply
)

// Priced is a limit, and the fall in the objective for each unit by which it is eased.
type Priced struct {
	Limit
	Price float64
}

// Named is a row of a program that stands for a limit.
type Named struct {
	Limit
	Row program.Row
	// Factor is how far the row moves for each unit by which the limit is eased.
	Factor float64
}

// Between adds the two sides of a limit to a program.
func Between(to *program.Program, l Limit, a program.Affine, within interval.Interval) []Named {
	lower, upper := to.Between(within.Low, a, within.High)
	other := l
	other.Upper = true
	return []Named{{l, lower, 1}, {other, upper, 1}}
}

// Prices returns the limits of the rows that have a multiplier, scaled.
func Prices(of *program.Program, rows []Named, z []float64, scale float64) []Priced {
	var prices []Priced
	for _, r := range rows {
		price := scale * r.Factor * of.Multiplier(z, r.Row)
		if price < 0 { // an equation, which presses the other way
			price, r.Upper = -price, true
		}
		if price > 0 {
			prices = append(prices, Priced{r.Limit, price})
		}
	}
	return prices
}

// AddVariable adds a variable and returns its index.
func (p *Problem) AddVariable(low, high float64, cost Cost) int {
	p.Variables = append(p.Variables, Variable{interval.Interval{Low: low, High: high}, cost})
	return len(p.Variables) - 1
}

// Ranges returns those of the variables.
func (p *Problem) Ranges() []interval.Interval {
	ranges := make([]interval.Interval, len(p.Variables))
	for i, v := range p.Variables {
		ranges[i] = v.Interval
	}
	return ranges
}

// Choose adds to a program the variables, in the given ranges, with their rows and discs, and their costs over scale.
func (p *Problem) Choose(to *program.Program, ranges []interval.Interval, scale float64) (x []program.Affine, rows []Named) {
	for i, v := range p.Variables {
		x = append(x, to.NewRanged(ranges[i].Low, ranges[i].High))
		x[i].Rounding = interval.Rounding * ranges[i].Largest()
		to.Objective.Add(v.Linear/scale, x[i])
		to.AddSquare(v.Square/scale, x[i])
		sides := Between(to, Limit{Of: OfVariable, Index: i}, x[i], ranges[i])
		for k, own := range []bool{ranges[i].Low == v.Low, ranges[i].High == v.High} {
			if own {
				rows = append(rows, sides[k])
			}
		}
	}
	for k, r := range p.Rows {
		var sum program.Affine
		for _, t := range r.Terms {
			sum.Add(t.Coefficient, x[t.Variable])
		}
		rows = append(rows, Between(to, Limit{Of: OfRow, Index: k}, sum, r.Interval)...)
	}
	for t := range p.Periods {
		for k, u := range p.Periods[t].Units {
			if u.Smax > 0 && math.Hypot(ranges[u.P].Largest(), ranges[u.Q].Largest()) > u.Smax*(1+interval.Rounding) {
				rows = append(rows, Named{Limit{OfUnit, t, k, true}, to.Disc(x[u.P], x[u.Q], u.Smax), 1})
			}
		}
	}
	to.Objective.Constant += p.Offset / scale
	return x, rows
}

// Point is a choice of the variables, and the power flow of each period at it.
type Point struct {
	X     []float64
	Flows []*nodal.Flow
	// Violation is the most by which a limit of the network is missed, in per unit or MW.
	Objective, Violation float64
	// Binding, and by period the gradient of the Lagrangian in the voltages, exist at a local optimum.
	Binding    []Priced
	Gradients  [][]complex128
	Iterations int
}

// At returns the point at x, or nil if a power flow has no solution. It starts from the flows of near, if that is not nil.
func (p *Problem) At(x []float64, near *Point) *Point {
	at := &Point{X: slices.Clone(x), Objective: p.Offset}
	for i, v := range p.Variables {
		at.X[i] = v.Clamp(x[i])
		at.Objective += v.At(at.X[i])
	}
	for t := range p.Periods {
		period := &p.Periods[t]
		f := period.NewFlow()
		for k, u := range period.Units {
			share := complex(-1/float64(len(u.Branches)), 0) * complex(at.X[u.P], at.X[u.Q])
			for _, ends := range u.Branches {
				f.Ports = append(f.Ports, nodal.Port{From: ends[0], To: ends[1], S: share, Owner: k})
			}
		}
		if near != nil {
			copy(f.V, near.Flows[t].V)
		}
		if (near == nil || !f.Newton()) && !f.Solve() {
			return nil
		}
		f.Polish()
		at.Flows = append(at.Flows, f)
		at.Objective += period.LossCost*f.Loss(f.V) + period.SupplyCost.At(real(f.Supply(f.V)))
		for k, value := range period.gauge(f.V) {
			within := period.rangeOf(k)
			at.Violation = max(at.Violation, within.Low-value, value-within.High)
		}
	}
	return at
}

// gauge returns the size of each of the Limits, and then the supply's P and Q.
func (t *Period) gauge(v []complex128) []float64 {
	values := make([]float64, 0, len(t.Limits)+2)
	for k := range t.Limits {
		values = append(values, t.Limits[k].Size(v))
	}
	supply := t.Supply(v)
	return append(values, real(supply), imag(supply))
}

// rangeOf returns the range of an entry of gauge.
func (t *Period) rangeOf(k int) interval.Interval {
	if k >= len(t.Limits) {
		return t.SupplyRange[k-len(t.Limits)]
	}
	if t.Limits[k].Low == 0 {
		return interval.Interval{Low: math.Inf(-1), High: t.Limits[k].High}
	}
	return interval.Interval{Low: t.Limits[k].Low, High: t.Limits[k].High}
}

// Scale returns a size for the objective near a point, which may be nil: its own, unless costs cancel.
func (p *Problem) Scale(at *Point) float64 {
	const (
		share = 1e-3 // of the sum of the costs' sizes
		least = 1e-5 // below which the rounding of the network's own powers shows
	)
	sum := 0.0
	if at == nil {
		sum = 1
	}
	for _, v := range p.Variables {
		sum += math.Abs(v.At(v.Low)) + math.Abs(v.At(v.High))
	}
	if at != nil {
		sum = max(share*sum, math.Abs(at.Objective))
	}
	return max(sum, least)
}
