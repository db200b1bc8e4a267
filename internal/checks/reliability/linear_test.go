package reliability

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// plantedLP is c'x with Ax = b and x >= 0, built round x and s >= 0 with x's = 0 and c = A'y + s. The first support
// entries of x are positive, and so are those of s from slack on. Only support = slack = rows is not degenerate.
func plantedLP(rows, columns, support, slack int, density float64) func(*program) {
	return func(p *program) {
		x, best, cost := p.positive(columns), p.uniform(columns, 0.1, 2), p.uniform(columns, 0.1, 2)
		clear(best[support:])
		clear(cost[:slack])
		for i := range rows {
			a := p.normal(columns)
			for j := range a {
				if j != i && p.Float64() > density {
					a[j] = 0
				}
			}
			p.equalZero(less(dot(a, x), floats.Dot(a, best)))
			floats.AddScaled(cost, p.NormFloat64(), a)
		}
		p.objective, p.optimum = dot(cost, x), floats.Dot(cost, best)
	}
}

// assignment has the costs a[i] b[j], so it pairs the least a with the greatest b. One equality follows from the rest.
func assignment(p *program) {
	const n = 14
	a, b, x := p.uniform(n, 1, 9), p.uniform(n, 1, 9), p.positive(n*n)
	columns := make([]form, n)
	for i := range n {
		row := x[i*n:][:n]
		p.objective = p.objective.Plus(a[i], dot(b, row))
		p.equalZero(less(total(row), 1))
		for j := range n {
			columns[j] = columns[j].Plus(1, row[j])
		}
	}
	for _, column := range columns {
		p.equalZero(less(column, 1))
	}
	slices.Sort(a)
	slices.Sort(b)
	slices.Reverse(b)
	p.optimum = floats.Dot(a, b)
}

// shortestPath sends a unit of flow right and down across a square grid, where whole lengths make many paths tie.
func shortestPath(p *program) {
	const side = 15
	inflow, distance := make([]form, side*side), slices.Repeat(vector{math.Inf(1)}, side*side)
	inflow[0], inflow[side*side-1], distance[0] = constant(1), constant(-1), 0
	for from := range inflow {
		for _, to := range []int{from + 1, from + side} {
			if to >= side*side || to == from+1 && to%side == 0 {
				continue
			}
			flow, length := p.positive(1)[0], float64(1+p.IntN(4))
			inflow[from], inflow[to] = inflow[from].Plus(-1, flow), inflow[to].Plus(1, flow)
			p.objective, distance[to] = p.objective.Plus(length, flow), min(distance[to], distance[from]+length)
		}
	}
	p.equalZero(inflow...)
	p.optimum = distance[side*side-1]
}

// kleeMinty is the deformed cube whose best corner is (0, ..., 0, 5^n).
func kleeMinty(p *program) {
	const n = 8
	x := p.positive(n)
	for i := range n {
		row := constant(math.Pow(5, float64(i+1))).Plus(-1, x[i])
		for j := range i {
			row = row.Plus(-math.Ldexp(2, i-j), x[j])
		}
		p.atLeastZero(row)
		p.objective = p.objective.Plus(-math.Ldexp(1, n-1-i), x[i])
	}
	p.optimum = -math.Pow(5, n)
}

// median minimises the sum of the distances from many numbers, so that one variable is in every row.
func median(p *program) {
	values, centre := p.normal(401), p.free(1)[0]
	slices.Sort(values)
	for i, distance := range p.free(len(values)) {
		p.atLeastZero(distance.Plus(1, less(centre, values[i])), distance.Plus(-1, less(centre, values[i])))
		p.objective, p.optimum = p.objective.Plus(1, distance), p.optimum+math.Abs(values[i]-values[len(values)/2])
	}
}

// knapsack fills half the total weight with fractions of items, the most valuable by weight first. One row is very wide.
func knapsack(p *program) {
	const n = 600
	x, weight, rate := p.positive(n), p.uniform(n, 1, 5), p.uniform(n, -9, -1)
	slices.Sort(rate)
	room := floats.Sum(weight) / 2
	p.atLeastZero(constant(room).Plus(-1, dot(weight, x)))
	for i := range n {
		p.atLeastZero(constant(1).Plus(-1, x[i]))
		taken := min(weight[i], room)
		p.objective, p.optimum, room = p.objective.Plus(rate[i]*weight[i], x[i]), p.optimum+rate[i]*taken, room-taken
	}
}

// chebyshev fits t^n by lower powers, on points that include the extrema of the Chebyshev polynomial. The least largest
// error is 2^(1-n), and the matrix is Vandermonde's.
func chebyshev(p *program) {
	const n, points = 7, 70
	coefficients := p.free(n)
	p.objective, p.optimum = p.free(1)[0], math.Ldexp(1, 1-n)
	for k := range points + 1 {
		t := math.Cos(math.Pi * float64(k) / points)
		residual := constant(math.Pow(t, n))
		for power, c := range coefficients {
			residual = residual.Plus(-math.Pow(t, float64(power)), c)
		}
		p.atLeastZero(p.objective.Plus(1, residual), p.objective.Plus(-1, residual))
	}
}

// noInterior pins each variable between two inequalities.
func noInterior(p *program) {
	x, at, cost := p.free(10), p.uniform(10, 1, 2), p.uniform(10, 1, 2)
	for i := range x {
		row := less(x[i].Plus(1, x[(i+1)%9]), at[i]+at[(i+1)%9])
		p.atLeastZero(row, row.Scaled(-1))
	}
	p.objective, p.optimum = dot(cost, x), floats.Dot(cost, at)
}

// oddParts has an unused variable, rows with no variable, and cones of the least sizes.
func oddParts(p *program) {
	x := p.free(5)
	p.equalZero(constant(0))
	p.atLeastZero(constant(0), constant(3))
	p.normAtMost(less(x[0], 1))
	p.normAtMost(x[1], constant(-2))
	p.normAtMost(constant(2), constant(1), constant(1))
	p.semidefinite(1, func(int, int) form { return less(x[2], 3) }, nil)
	p.semidefinite(1, func(int, int) form { return less(x[3], 4) }, func(int, int) form { return form{} })
	p.objective, p.optimum = total(x[:4]), 10
}

// onlyEqualities has no cone but the zero cone.
func onlyEqualities(p *program) {
	x, at := p.free(8), p.uniform(8, 1, 2)
	for range 5 {
		a := p.uniform(8, 0, 1)
		p.equalZero(less(dot(a, x), floats.Dot(a, at)))
		p.objective, p.optimum = p.objective.Plus(1, dot(a, x)), p.optimum+floats.Dot(a, at)
	}
}

// noObjective asks only for a feasible point.
func noObjective(build func(*program)) func(*program) {
	return func(p *program) {
		build(p)
		p.objective, p.optimum = constant(1), 1
	}
}

// beyondOptimum makes a program with a linear objective infeasible, by asking for a share less than its optimum.
func beyondOptimum(build func(*program), share float64) func(*program) {
	return func(p *program) {
		build(p)
		p.atLeastZero(constant(p.optimum-share*math.Abs(p.optimum)).Plus(-1, p.objective))
		p.optimum = math.Inf(1)
	}
}

// contradictoryEqualities adds the sum of two equalities, with another constant.
func contradictoryEqualities(p *program) {
	plantedLP(10, 25, 10, 10, 0.5)(p)
	p.equalZero(less(p.zero[0].Plus(1, p.zero[1]), 0.5))
	p.optimum = math.Inf(1)
}

// unboundedLP has a positive ray in the null space of its equalities, along which the cost falls.
func unboundedLP(p *program) {
	const n = 25
	x, at, ray := p.positive(n), p.uniform(n, 0.1, 2), p.uniform(n, 0.1, 2)
	withSlope := func(slope float64) vector {
		a := p.normal(n)
		floats.AddScaled(a, (slope-floats.Dot(a, ray))/floats.Dot(ray, ray), ray)
		return a
	}
	for range 10 {
		a := withSlope(0)
		p.equalZero(less(dot(a, x), floats.Dot(a, at)))
	}
	p.objective, p.optimum = dot(withSlope(-1), x), math.Inf(-1)
}

// unboundedFreeVariable has a cost on a variable that no row mentions.
func unboundedFreeVariable(p *program) {
	plantedLP(5, 12, 5, 5, 0.5)(p)
	p.objective, p.optimum = p.objective.Plus(1, p.free(1)[0]), math.Inf(-1)
}
