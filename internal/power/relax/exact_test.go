package relax

// Here an AC point is known in rational arithmetic, with every limit as close to it as a float can be. Its lift must lie in
// the box, and within each row's stated rounding of the cones, with no tolerance at all.

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func rat(v float64) *big.Rat       { return new(big.Rat).SetFloat64(v) }
func plus(a, b *big.Rat) *big.Rat  { return new(big.Rat).Add(a, b) }
func minus(a, b *big.Rat) *big.Rat { return new(big.Rat).Sub(a, b) }
func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }
func over(a, b *big.Rat) *big.Rat  { return new(big.Rat).Quo(a, b) }

func near(r *big.Rat) float64 { v, _ := r.Float64(); return v }

func around(r *big.Rat) (low, high float64) {
	return math.Nextafter(near(r), math.Inf(-1)), math.Nextafter(near(r), math.Inf(1))
}

type gauss struct{ re, im *big.Rat }

func exactly(c complex128) gauss    { return gauss{rat(real(c)), rat(imag(c))} }
func (a gauss) plus(b gauss) gauss  { return gauss{plus(a.re, b.re), plus(a.im, b.im)} }
func (a gauss) minus(b gauss) gauss { return gauss{minus(a.re, b.re), minus(a.im, b.im)} }
func (a gauss) conj() gauss         { return gauss{a.re, new(big.Rat).Neg(a.im)} }
func (a gauss) norm() *big.Rat      { return plus(times(a.re, a.re), times(a.im, a.im)) }

func (a gauss) times(b gauss) gauss {
	return gauss{minus(times(a.re, b.re), times(a.im, b.im)), plus(times(a.re, b.im), times(a.im, b.re))}
}

func (a gauss) over(b gauss) gauss {
	product := a.times(b.conj())
	return gauss{over(product.re, b.norm()), over(product.im, b.norm())}
}

// planted is a problem with one of its points.
type planted struct {
	*problem.Problem
	v, s []gauss
}

// plant returns a few buses, each with a unit, on lines as stiff as 1e-6 p.u.
func plant(random *rand.Rand) planted {
	buses, drop := 2+random.IntN(3), math.Pow(10, -6*random.Float64())
	p := planted{Problem: &problem.Problem{Grid: &grid.Grid{Base: 1, Islands: []grid.Island{{Buses: buses}}}, Copies: []problem.Copy{{Weight: 1}}}}
	room := func(size float64) float64 { return size * [...]float64{0, 0, 1e-9, 1}[random.IntN(4)] }
	angles := make([]float64, buses)
	for i := range buses {
		size, half := 1+0.05*drop*random.Float64(), rat(0.05*drop*float64(random.IntN(3))*random.Float64())
		turn := gauss{rat(1), half}.over(gauss{rat(1), half}.conj())
		p.v, angles[i] = append(p.v, turn.times(exactly(complex(size, 0)))), 2*math.Atan(near(half))
		bus := grid.Bus{Load: complex(random.Float64(), random.Float64()), Shunt: complex(0, room(0.1)), Vmin: size - room(0.1), Vmax: size + room(0.1)}
		p.Buses, p.s = append(p.Buses, bus), append(p.s, exactly(bus.Load).plus(exactly(bus.Shunt).conj().times(gauss{p.v[i].norm(), rat(0)})))
	}
	for k := range buses + random.IntN(3) - 1 {
		b := grid.Branch{From: random.IntN(k%(buses-1) + 1), To: k%(buses-1) + 1, Z: complex(room(0.03*drop), 0.1*drop*(0.1+random.Float64())), Tap: 1}
		if b.ShuntFrom, b.ShuntTo = complex(0, room(0.02)), complex(0, room(0.02)); random.IntN(2) == 0 {
			b.From, b.To, b.Tap = b.To, b.From, complex(1+room(0.01*drop), room(0.01*drop))
		}
		u, current := p.series(&b, 1)
		from := u.times(current.plus(exactly(b.ShuntFrom).times(u)).conj())
		to := p.v[b.To].times(exactly(b.ShuntTo).times(p.v[b.To]).minus(current).conj())
		p.s[b.From], p.s[b.To] = p.s[b.From].plus(from), p.s[b.To].plus(to)
		b.Rate = max(math.Sqrt(max(near(from.norm()), near(to.norm())))*(1+4*roundoff), 1e-9) + room(1)
		angle, doubt := angles[b.From]-angles[b.To], 8*roundoff*(angles[b.From]+angles[b.To])
		b.AngleMin, b.AngleMax = angle-doubt-room(0.1*drop), angle+doubt+room(0.1*drop)
		p.Branches = append(p.Branches, b)
	}
	for i, s := range p.s {
		unit := grid.Unit{Bus: i, Smax: math.Inf(1), CostP: grid.Cost{Linear: 1}}
		unit.Pmin, unit.Pmax = around(s.re)
		unit.Qmin, unit.Qmax = around(s.im)
		unit.Pmax, unit.Qmin = unit.Pmax+room(1), unit.Qmin-room(1)
		p.AddUnit(unit)
	}
	return p
}

// series returns U and the series current of a branch, on a base that is unit times the problem's.
func (p planted) series(b *grid.Branch, unit float64) (u, current gauss) {
	u = p.v[b.From].over(exactly(b.Tap))
	return u, u.minus(p.v[b.To]).over(exactly(b.Z * complex(unit, 0)))
}

func (p planted) lift(m *Program) []*big.Rat {
	x := make([]*big.Rat, m.variables)
	set := func(q quantity, value *big.Rat) {
		if q.column != none {
			x[q.column] = value
		}
	}
	for i, square := range m.squares {
		set(square, p.v[i].norm())
		set(m.injections[i][0], over(p.s[i].re, rat(m.Unit)))
		set(m.injections[i][1], over(p.s[i].im, rat(m.Unit)))
	}
	for _, q := range m.pairs {
		u, current := p.series(&grid.Branch{From: q.bus[0], To: q.bus[1], Z: q.z, Tap: q.tap}, 1)
		switch power, w := u.times(current.conj()), p.v[q.bus[0]].times(p.v[q.bus[1]].conj()); q.coordinates {
		case flowCoordinates:
			x[q.column], x[q.column+1], x[q.column+2] = power.re, power.im, current.norm()
		case entryCoordinates:
			x[q.column], x[q.column+1] = w.re, w.im
		case differenceCoordinates:
			x[q.column], x[q.column+1] = current.norm(), over(w.over(exactly(q.tap)).im, rat(abs(q.z)))
		}
	}
	return x
}

// misses returns how many rows and cones the point is outside of, when each row is allowed so many times its rounding.
func misses(m *Program, x []*big.Rat, allowed float64) (count int) {
	conic, row := m.Conic, 0
	next := func() (most, leastSquare *big.Rat) {
		slack, rounding := rat(conic.B[row]), rat(allowed*conic.Rounding[row])
		columns, values := conic.A.Row(row)
		for k, j := range columns {
			slack = minus(slack, times(rat(values[k]), x[j]))
		}
		row++
		if size := minus(new(big.Rat).Abs(slack), rounding); size.Sign() > 0 {
			return plus(slack, rounding), times(size, size)
		}
		return plus(slack, rounding), rat(0)
	}
	require := func(holds bool) {
		if !holds {
			count++
		}
	}
	for range conic.Cones.Zero {
		_, square := next()
		require(square.Sign() == 0)
	}
	for range conic.Cones.Nonnegative {
		most, _ := next()
		require(most.Sign() >= 0)
	}
	for _, size := range conic.Cones.SecondOrder {
		head, _ := next()
		left := times(head, head)
		for range size - 1 {
			_, square := next()
			left = minus(left, square)
		}
		require(head.Sign() >= 0 && left.Sign() >= 0)
	}
	for _, order := range conic.Cones.Hermitian { // at rank 1 each minor of order 2 is 0, so it shows any error
		diagonal, squares := make([]*big.Rat, order), map[[2]int]*big.Rat{}
		for a := range order {
			diagonal[a], _ = next()
			for b := a + 1; b < order; b++ {
				_, re := next()
				_, im := next()
				squares[[2]int{a, b}] = plus(re, im)
			}
		}
		for at, square := range squares {
			require(times(rat(2), times(diagonal[at[0]], diagonal[at[1]])).Cmp(square) >= 0)
		}
	}
	return count
}

func TestRowsAndBoxHoldInExactArithmetic(t *testing.T) {
	needed := 0
	for seed := range testenv.Seeds(t, 200) {
		p := plant(rand.New(rand.NewPCG(seed, 0)))
		plan := Plan{Relaxation: [...]Relaxation{BranchFlow, BusInjection, Chordal, Chordal}[seed%4], CurrentCuts: true, EveryRow: seed%3 == 0}
		if seed%4 == 3 {
			plan.Tight = &Tightening{Stars: []bool{true, true}}
		} else {
			plan.Variable = seed%5 == 0
		}
		m, err := Compile(p.Problem, plan)
		require.NoError(t, err)
		require.Empty(t, m.InfeasibleReason, seed)
		x := p.lift(m)
		for j, value := range x {
			require.True(t, rat(m.Conic.Lower[j]).Cmp(value) <= 0 && value.Cmp(rat(m.Conic.Upper[j])) <= 0, "seed %d, variable %d", seed, j)
		}
		require.Zero(t, misses(m, x, 1), seed)
		needed += min(misses(m, x, 0), 1)
	}
	require.Greater(t, needed, 150*testenv.Times(t), "without the allowance the point is outside")
}
