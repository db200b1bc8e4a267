package testnet

import (
	"math"
	"math/rand/v2"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Terms returns so many random terms of a problem, of every kind of quantity.
func Terms(p *problem.Problem, count int, random *rand.Rand) (terms []problem.Term) {
	for len(terms) < count {
		t := problem.Term{Quantity: problem.Quantity(random.IntN(int(problem.ImW) + 1)), Coefficient: 4*random.Float64() - 2}
		switch q := t.Quantity; {
		case q.OfUnit() && len(p.Units) > 0:
			t.Index = random.IntN(len(p.Units))
		case q.OfBranch() && len(p.Branches) > 0:
			t.Index = random.IntN(len(p.Branches))
		case q >= problem.W:
			t.Index, t.Other = random.IntN(len(p.Buses)), random.IntN(len(p.Buses))
		default:
			continue
		}
		penalty := t.Quantity.OfUnit() && p.Units[t.Index].Kind == grid.Overload // only its rating may name one
		if !penalty && (t.Quantity < problem.ReW || p.Buses[t.Index].Island == p.Buses[t.Other].Island) {
			terms = append(terms, t)
		}
	}
	return terms
}

// AddRows adds a few random rows that a point meets: narrow and wide ones, equations, and inequalities with one side or two,
// each a hair or far from the point.
func AddRows(p *problem.Problem, at grid.Point, random *rand.Rand) {
	room := func() float64 { return [...]float64{1e-7, 0.1, 10, math.Inf(1)}[random.IntN(4)] }
	for range random.IntN(5) {
		terms := Terms(p, [...]int{1, 2, 2, 3, 9}[random.IntN(5)], random)
		if value := p.Value(terms, at); random.IntN(4) == 0 {
			p.AddEquation(problem.None, value, terms...)
		} else {
			p.Rows = append(p.Rows, problem.Row{Terms: terms, Min: value - room(), Max: value + room(), Lower: problem.None, Upper: problem.None})
		}
	}
}
