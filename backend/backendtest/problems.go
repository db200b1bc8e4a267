package backendtest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// known is a problem whose outcome follows from a calculation by hand, or from its construction.
type known struct {
	name    string
	problem *backend.Problem
	status  backend.Status
	optimum float64
	x, z    []float64 // nil where they are not unique
}

// boxed gives p the box |x| <= 10.
func boxed(p *backend.Problem) *backend.Problem {
	const radius = 10
	for range p.C {
		p.Lower, p.Upper = append(p.Lower, -radius), append(p.Upper, radius)
	}
	return p
}

type vector = []float64

func textbook() []known {
	const root2 = math.Sqrt2
	return []known{
		{
			name: "linear", status: backend.Optimal, optimum: 15, x: vector{3, 1}, z: vector{-5, 3, 0, 0},
			problem: boxed(&backend.Problem{ // 2x + 5y + 4 with x + y = 4, 0 <= x <= 3, y >= 0
				C: vector{2, 5}, Offset: 4, A: backend.NewMatrix(vector{1, 1}, vector{1, 0}, vector{-1, 0}, vector{0, -1}),
				B: vector{4, 3, 0, 0}, Cones: backend.Cones{Zero: 1, Nonnegative: 3},
			}),
		},
		{
			name: "quadratic", status: backend.Optimal, optimum: 3, x: vector{1, 1}, z: vector{3},
			problem: boxed(&backend.Problem{ // x^2 + xy + y^2 with x + y >= 2
				P: backend.NewMatrix(vector{2, 1}, vector{0, 2}), C: vector{0, 0}, A: backend.NewMatrix(vector{-1, -1}), B: vector{-2},
				Cones: backend.Cones{Nonnegative: 1},
			}),
		},
		{
			name: "second order", status: backend.Optimal, optimum: -10, x: vector{-1.2, -1.6}, z: vector{5, 3, 4},
			problem: boxed(&backend.Problem{ // 3x + 4y on the disc of radius 2
				C: vector{3, 4}, A: backend.NewMatrix(vector{0, 0}, vector{-1, 0}, vector{0, -1}), B: vector{2, 0, 0},
				Cones: backend.Cones{SecondOrder: []int{3}},
			}),
		},
		{
			name: "no box", status: backend.Optimal, optimum: 5, x: vector{5},
			problem: &backend.Problem{ // t >= |(3, 4)|
				C: vector{1}, A: backend.NewMatrix(vector{-1}, vector{0}, vector{0}), B: vector{0, 3, 4},
				Cones: backend.Cones{SecondOrder: []int{3}},
			},
		},
		{
			name: "real matrix", status: backend.Optimal, optimum: root2, x: vector{root2},
			z: vector{0.25, -0.5, root2 / 4, 0.5, -0.5, 0.25},
			problem: boxed(&backend.Problem{ // tI + the adjacency matrix of a path of three, whose least eigenvalue is -sqrt 2
				C: vector{1}, A: backend.NewMatrix(vector{-1}, vector{0}, vector{0}, vector{-1}, vector{0}, vector{-1}),
				B: vector{0, root2, 0, 0, root2, 0}, Cones: backend.Cones{PSD: []int{3}},
			}),
		},
		{
			name: "Hermitian matrix", status: backend.Optimal, optimum: 5, x: vector{5},
			z: vector{0.5, -0.3 * root2, -0.4 * root2, 0.5},
			problem: boxed(&backend.Problem{ // t on the diagonal and 3 + 4i below it
				C: vector{1}, A: backend.NewMatrix(vector{-1}, vector{0}, vector{0}, vector{-1}),
				B: vector{0, 3 * root2, 4 * root2, 0}, Cones: backend.Cones{Hermitian: []int{2}},
			}),
		},
		{
			name: "infeasible rows", status: backend.Infeasible,
			problem: boxed(&backend.Problem{ // x + y = 3 with x, y <= 1
				C: vector{1, 1}, A: backend.NewMatrix(vector{1, 1}, vector{1, 0}, vector{0, 1}), B: vector{3, 1, 1},
				Cones: backend.Cones{Zero: 1, Nonnegative: 2},
			}),
		},
		{
			name: "infeasible cone", status: backend.Infeasible,
			problem: boxed(&backend.Problem{ // x + y >= 2 on the unit disc
				C: vector{1, 0}, A: backend.NewMatrix(vector{-1, -1}, vector{0, 0}, vector{-1, 0}, vector{0, -1}), B: vector{-2, 1, 0, 0},
				Cones: backend.Cones{Nonnegative: 1, SecondOrder: []int{3}},
			}),
		},
		{
			name: "unbounded", status: backend.Unbounded,
			problem: &backend.Problem{ // -x with x >= |y|
				C: vector{-1, 0}, A: backend.NewMatrix(vector{-1, 0}, vector{0, -1}), B: vector{0, 0},
				Cones: backend.Cones{SecondOrder: []int{2}},
			},
		},
	}
}

// planted makes a random problem on the given cones round a primal-dual pair that is optimal by construction.
func planted(name string, seed uint64, variables int, cones backend.Cones, quadratic bool) known {
	random := rand.New(rand.NewPCG(seed, 1)) //nolint:gosec // test data
	s, z := complementary(random, cones)
	p := &backend.Problem{C: make(vector, variables), B: s, Cones: cones, Offset: 100}
	x := normal(random, variables)
	rows := make([]vector, len(s))
	for i := range rows {
		rows[i] = normal(random, variables)
		for j := range rows[i] {
			if j != i%variables && random.Float64() < 0.6 {
				rows[i][j] = 0
			}
			p.B[i] += rows[i][j] * x[j]
			p.C[j] -= rows[i][j] * z[i]
		}
	}
	p.A = backend.NewMatrix(rows...)
	optimum := p.Offset
	diagonal := make([]vector, variables)
	for j := range diagonal {
		diagonal[j] = make(vector, variables)
		if quadratic && j%2 == 0 {
			diagonal[j][j] = 0.5 + random.Float64()
		}
		p.C[j] -= diagonal[j][j] * x[j]
		optimum += (diagonal[j][j]*x[j]/2 + p.C[j]) * x[j]
	}
	if quadratic {
		p.P = backend.NewMatrix(diagonal...)
	}
	return known{name: name, problem: boxed(p), status: backend.Optimal, optimum: optimum}
}

func normal(random *rand.Rand, n int) vector {
	v := make(vector, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// complementary returns s in the cones and z in their dual with s'z = 0.
func complementary(random *rand.Rand, cones backend.Cones) (s, z vector) {
	s, z = slices.Repeat(vector{0}, cones.Zero), normal(random, cones.Zero)
	for i := range cones.Nonnegative {
		size, active := 0.5+random.Float64(), float64(i%2)
		s, z = append(s, size*(1-active)), append(z, size*active)
	}
	for _, d := range cones.SecondOrder {
		tail, norm := normal(random, d-1), 0.0
		for _, v := range tail {
			norm = math.Hypot(norm, v)
		}
		s, z = append(append(s, norm), tail...), append(z, norm/2)
		for _, v := range tail {
			z = append(z, -v/2)
		}
	}
	for i, k := range slices.Concat(cones.PSD, cones.Hermitian) {
		rankOne, rest := projectors(random, k, i >= len(cones.PSD))
		s, z = append(s, rankOne...), append(z, rest...)
	}
	return s, z
}

// projectors returns the packed projectors on a random vector and on its orthogonal complement.
func projectors(random *rand.Rand, k int, hermitian bool) (rankOne, rest vector) {
	re, im, norm := normal(random, k), make(vector, k), 0.0
	if hermitian {
		im = normal(random, k)
	}
	for i := range re {
		norm += re[i]*re[i] + im[i]*im[i]
	}
	for j := range k {
		for i := j; i < k; i++ {
			entry := complex(re[i], im[i]) * complex(re[j]/norm, -im[j]/norm)
			if i == j {
				rankOne, rest = append(rankOne, real(entry)), append(rest, 1-real(entry))
				continue
			}
			rankOne, rest = append(rankOne, math.Sqrt2*real(entry)), append(rest, -math.Sqrt2*real(entry))
			if hermitian {
				rankOne, rest = append(rankOne, math.Sqrt2*imag(entry)), append(rest, -math.Sqrt2*imag(entry))
			}
		}
	}
	return rankOne, rest
}

func secondOrderProblem() known {
	return planted("random second order", 2, 14, backend.Cones{Zero: 3, Nonnegative: 8, SecondOrder: []int{3, 4, 3, 4, 4, 2, 9}}, false)
}

func problems() []known {
	return append(textbook(),
		planted("random linear", 1, 12, backend.Cones{Zero: 4, Nonnegative: 30}, false),
		secondOrderProblem(),
		planted("random quadratic", 3, 14, backend.Cones{Zero: 3, Nonnegative: 10, SecondOrder: []int{3, 4, 5}}, true),
		planted("random real matrices", 4, 12, backend.Cones{Zero: 2, Nonnegative: 4, PSD: []int{2, 3, 5}}, false),
		planted("random Hermitian matrices", 5, 20, backend.Cones{Zero: 2, Nonnegative: 4, Hermitian: []int{2, 3, 4, 6}}, false),
		planted("every cone", 6, 16, backend.Cones{
			Zero: 2, Nonnegative: 6, SecondOrder: []int{3, 4}, PSD: []int{3}, Hermitian: []int{3, 4},
		}, true),
	)
}
