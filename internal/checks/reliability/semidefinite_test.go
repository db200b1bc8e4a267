package reliability

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// graph has the known values of its two semidefinite programs. All of these graphs are vertex-transitive, so the
// max-cut bound is nodes/4 times the largest eigenvalue of the Laplacian.
type graph struct {
	nodes         int
	joined        func(i, j int) bool // for i > j
	maxCut, theta float64
}

func oddCycle(n int) graph {
	size, cosine := float64(n), math.Cos(math.Pi/float64(n))
	return graph{n, func(i, j int) bool { return i-j == 1 || i-j == n-1 }, size * (1 + cosine) / 2, size * cosine / (1 + cosine)}
}

func complete(n int) graph {
	return graph{n, func(int, int) bool { return true }, float64(n*n) / 4, 1}
}

// paley joins the numbers that differ by a square modulo a prime of the form 4k + 1.
func paley(prime int) graph {
	squares := make([]bool, prime)
	for k := range prime {
		squares[k*k%prime] = true
	}
	q := float64(prime)
	return graph{prime, func(i, j int) bool { return squares[i-j] }, q * (q + math.Sqrt(q)) / 8, math.Sqrt(q)}
}

func hypercube(dimension int) graph {
	nodes := 1 << dimension
	return graph{nodes, func(i, j int) bool { return (i^j)&(i^j-1) == 0 }, float64(dimension * nodes / 2), float64(nodes / 2)}
}

func (g graph) edges(yield func(i, j int) bool) {
	for i := range g.nodes {
		for j := range i {
			if g.joined(i, j) && !yield(i, j) {
				return
			}
		}
	}
}

// maxCutPrimal has the whole matrix as its variables.
func (g graph) maxCutPrimal(p *program) {
	x := p.matrix(g.nodes)
	for i := range g.nodes {
		p.equalZero(less(x(i, i), 1))
	}
	for i, j := range g.edges {
		p.objective = p.objective.Plus(0.5, less(x(i, j), 1))
	}
	p.optimum = -g.maxCut
}

// maxCutDual has a variable for each node, in a sparse matrix inequality.
func (g graph) maxCutDual(p *program) {
	y := p.free(g.nodes)
	p.semidefinite(g.nodes, func(i, j int) form {
		if i == j {
			return y[i]
		}
		return constant(indicator(g.joined(i, j)) / 4)
	}, nil)
	p.objective, p.optimum = total(y), g.maxCut
	for range g.edges {
		p.objective.Constant += 0.5
	}
}

func (g graph) thetaPrimal(p *program) {
	x, trace := p.matrix(g.nodes), constant(-1)
	for i := range g.nodes {
		trace = trace.Plus(1, x(i, i))
		for j := range g.nodes {
			p.objective = p.objective.Plus(-1, x(i, j))
		}
	}
	p.equalZero(trace)
	for i, j := range g.edges {
		p.equalZero(x(i, j))
	}
	p.optimum = -g.theta
}

func (g graph) thetaDual(p *program) {
	p.objective, p.optimum = p.free(1)[0], g.theta
	p.semidefinite(g.nodes, func(i, j int) form {
		switch {
		case i == j:
			return less(p.objective, 1)
		case g.joined(i, j):
			return p.free(1)[0]
		}
		return constant(-1)
	}, nil)
}

func eigenvalues(order int, entry func(i, j int) float64) vector {
	m := mat.NewSymDense(order, nil)
	for i := range order {
		for j := range i + 1 {
			m.SetSym(i, j, entry(i, j))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(m, false) {
		panic("no eigenvalues")
	}
	return eigen.Values(nil)
}

// hermitianShift is the least t with tI + H >= 0, for H = R + iJ, whose eigenvalues are those of [R -J; J R].
func hermitianShift(n int) func(*program) {
	return func(p *program) {
		a := p.dense(n, n)
		re := func(i, j int) float64 { return a.At(i, j) + a.At(j, i) }
		im := func(i, j int) float64 { return a.At(i, j) - a.At(j, i) }
		p.objective = p.free(1)[0]
		p.semidefinite(n, func(i, j int) form { return constant(re(i, j)).Plus(indicator(i == j), p.objective) },
			func(i, j int) form { return constant(im(i, j)) })
		p.optimum = -eigenvalues(2*n, func(i, j int) float64 {
			if i >= n && j < n {
				return im(i-n, j)
			}
			return re(i%n, j%n)
		})[0]
	}
}

// nearestMatrix projects a symmetric matrix on the cone, which drops its negative eigenvalues.
func nearestMatrix(p *program) {
	const n = 9
	a, x := p.dense(n, n), p.matrix(n)
	var differences []form
	for i := range n {
		for j := range i + 1 {
			differences = append(differences, less(x(i, j), a.At(i, j)).Scaled(math.Sqrt(1+indicator(i != j))))
		}
	}
	p.objective = p.free(1)[0]
	p.normAtMost(p.objective, differences...)
	for _, v := range eigenvalues(n, a.At) {
		p.optimum = math.Hypot(p.optimum, min(v, 0))
	}
}

// nuclearNorm is the least half trace of [U A; A' V] >= 0.
func nuclearNorm(p *program) {
	const rows, columns = 7, 5
	a, x := p.dense(rows, columns), p.matrix(rows+columns)
	for i := range rows + columns {
		p.objective = p.objective.Plus(0.5, x(i, i))
	}
	for i := range rows {
		for j := range columns {
			p.equalZero(less(x(i, rows+j), a.At(i, j)))
		}
	}
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDNone) {
		panic("no singular values")
	}
	p.optimum = floats.Sum(svd.Values(nil))
}

// sumOfSquares finds the least value, 2, of the polynomial (t^2 - 1)^2 (t - 1/2)^2 + 2 from its Gram matrix.
func sumOfSquares(p *program) {
	root := vector{0.5, -1, -0.5, 1}
	gram, least := p.matrix(len(root)), p.free(1)[0]
	coefficients := make([]form, 2*len(root)-1)
	coefficients[0] = less(least, 2)
	for i, a := range root {
		for j, b := range root {
			coefficients[i+j] = coefficients[i+j].Plus(1, less(gram(i, j), a*b))
		}
	}
	p.equalZero(coefficients...)
	p.objective, p.optimum = least.Scaled(-1), -2
}

// unboundedMatrix has a cost matrix with a negative eigenvalue.
func unboundedMatrix(p *program) {
	x := p.matrix(6)
	for i := range 6 {
		p.objective = p.objective.Plus(1, x(i, i)).Plus(2, x(i, (i+1)%6))
	}
	p.equalZero(x(0, 0).Plus(-1, x(1, 1)))
	p.optimum = math.Inf(-1)
}
