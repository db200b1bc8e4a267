package reliability

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func (p *program) dense(rows, columns int) *mat.Dense {
	return mat.NewDense(rows, columns, p.normal(rows*columns))
}

// residuals returns Ax - b.
func residuals(a *mat.Dense, x []form, b vector) []form {
	rows := make([]form, len(b))
	for i := range rows {
		rows[i] = less(dot(a.RawRowView(i), x), b[i])
	}
	return rows
}

// leastSquares returns A of the given rank, b, and the least |Ax - b|.
func (p *program) leastSquares(rows, columns, rank int) (a *mat.Dense, b vector, least float64) {
	basis, b := p.dense(rows, rank), p.normal(rows)
	var x, fitted mat.VecDense
	if err := x.SolveVec(basis, mat.NewVecDense(rows, b)); err != nil {
		panic(err)
	}
	fitted.MulVec(basis, &x)
	a = &mat.Dense{}
	a.Mul(basis, p.dense(rank, columns))
	return a, b, floats.Distance(fitted.RawVector().Data, b, 2)
}

// leastNorm is least squares in one large cone.
func leastNorm(rows, rank int) func(*program) {
	const columns = 15
	return func(p *program) {
		a, b, least := p.leastSquares(rows, columns, rank)
		p.objective, p.optimum = p.free(1)[0], least
		p.normAtMost(p.objective, residuals(a, p.free(columns), b)...)
	}
}

// normalEquations is least squares with a dense P and no constraint at all.
func normalEquations(rows, columns, rank int) func(*program) {
	return func(p *program) {
		a, b, least := p.leastSquares(rows, columns, rank)
		var gram mat.Dense
		gram.Mul(a.T(), a)
		p.quadratic, p.optimum = gram.At, least*least/2
		p.objective = constant(floats.Dot(b, b)/2).Plus(-1, dot(b, residuals(a, p.free(columns), make(vector, rows))))
	}
}

// lasso is |x - b|^2/2 + |x|_1, which soft thresholding solves.
func lasso(p *program) {
	const n = 60
	x, size := p.free(n), p.free(n)
	for i, b := range p.uniform(n, -3, 3) {
		p.atLeastZero(size[i].Plus(1, x[i]), size[i].Plus(-1, x[i]))
		p.objective = p.objective.Plus(-b, x[i]).Plus(1, size[i]).Plus(1, constant(b*b/2))
		kept := max(math.Abs(b)-1, 0)
		p.optimum += (b*b - kept*kept) / 2
	}
	p.quadratic = func(i, j int) float64 { return indicator(i == j && i < n) }
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// market returns R, with the covariance R'R of a few factors and of each asset's own risk, and a long-only portfolio
// with the gradient R'Rx at it. Returns of that gradient, less something on the assets left out, make it efficient.
func (p *program) market(assets, factors int) (risk *mat.Dense, covariance *mat.Dense, held, returns vector) {
	risk, covariance = mat.NewDense(factors+assets, assets, nil), &mat.Dense{}
	for j := range assets {
		for f := range factors {
			risk.Set(f, j, 0.1*p.NormFloat64())
		}
		risk.Set(factors+j, j, 0.05+0.2*p.Float64())
	}
	covariance.Mul(risk.T(), risk)
	held, returns = p.uniform(assets, 0.1, 1), make(vector, assets)
	clear(held[assets/3:])
	floats.Scale(1/floats.Sum(held), held)
	for j := range returns {
		returns[j] = 0.05 + floats.Dot(covariance.RawRowView(j), held) - 0.02*p.Float64()*indicator(held[j] == 0)
	}
	return risk, covariance, held, returns
}

func variance(covariance *mat.Dense, x vector) float64 {
	v := mat.NewVecDense(len(x), x)
	return mat.Inner(v, covariance, v)
}

// markowitz trades return against half the variance.
func markowitz(p *program) {
	_, covariance, held, returns := p.market(45, 4)
	x := p.positive(len(held))
	p.equalZero(less(total(x), 1))
	p.objective, p.quadratic = dot(returns, x).Scaled(-1), covariance.At
	p.optimum = variance(covariance, held)/2 - floats.Dot(returns, held)
}

// riskLimit seeks the most return within a standard deviation.
func riskLimit(p *program) {
	risk, covariance, held, returns := p.market(80, 5)
	x := p.positive(len(held))
	p.equalZero(less(total(x), 1))
	p.normAtMost(constant(math.Sqrt(variance(covariance, held))), residuals(risk, x, make(vector, risk.RawMatrix().Rows))...)
	p.objective, p.optimum = dot(returns, x).Scaled(-1), -floats.Dot(returns, held)
}

// weber finds the point with the least sum of distances from pairs of opposite points. One more lies at the answer, so
// that its cone ends at the apex.
func weber(dimension int) func(*program) {
	return func(p *program) {
		x, centre := p.free(dimension), p.normal(dimension)
		for pair := range 20 {
			away := p.normal(dimension)
			floats.Scale(indicator(pair > 0), away)
			for _, sign := range (vector{1, -1}) {
				distance, offset := p.free(1)[0], make([]form, dimension)
				for i := range offset {
					offset[i] = less(x[i], centre[i]+sign*away[i])
				}
				p.normAtMost(distance, offset...)
				p.objective, p.optimum = p.objective.Plus(1, distance), p.optimum+floats.Norm(away, 2)
			}
		}
	}
}

// chain bounds the sum of 1/x[i] by hyperbolic cones, with the x[i] adding up to 1.
func chain(p *program) {
	const n = 50
	x, inverse := p.free(n), p.free(n)
	for i := range n {
		p.normAtMost(x[i].Plus(1, inverse[i]), x[i].Plus(-1, inverse[i]), constant(2))
	}
	p.equalZero(less(total(x), 1))
	p.objective, p.optimum = total(inverse), n*n
}

// unboundedCone has a cost that falls inside a second-order cone, and a quadratic term on another variable.
func unboundedCone(p *program) {
	x := p.free(8)
	p.normAtMost(x[1], x[2:]...)
	p.quadratic = func(i, j int) float64 { return indicator(i == 0 && j == 0) }
	p.objective, p.optimum = total(x), math.Inf(-1)
}
