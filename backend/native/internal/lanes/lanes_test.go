package lanes

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/num/isa"
)

const packs = 5

type source struct{ *rand.Rand }

func (r source) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// interior returns a point inside the cones of dimension d.
func (r source) interior(d int) []float64 {
	v := r.vector(packs * d * Width)
	for cone := range packs * Width {
		norm := 0.0
		for _, x := range rowsOf(v, d, cone)[1:] {
			norm = math.Hypot(norm, x)
		}
		v[cone/Width*d*Width+cone%Width] = norm + 0.01 + r.Float64()
	}
	return v
}

func rowsOf(v []float64, d, cone int) []float64 {
	rows := make([]float64, d)
	for r := range rows {
		rows[r] = v[(cone/Width*d+r)*Width+cone%Width]
	}
	return rows
}

// twins runs f, with its own assertions, on each set of kernels, and compares what it returns.
func twins(t *testing.T, f func(r source) []float64) {
	t.Helper()
	var results [][]float64
	for range isa.Each {
		results = append(results, f(source{rand.New(rand.NewPCG(1, 2))}))
	}
	for _, got := range results[1:] {
		require.InDeltaSlice(t, results[0], got, 1e-10)
		require.Equal(t, results[1], got, "the sets in assembly agree to the last bit")
	}
}

func TestVectorKernels(t *testing.T) {
	twins(t, func(r source) []float64 {
		x, y, z := r.vector(12), r.vector(12), r.vector(12)
		mask := []float64{1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0}
		two, three, blended, times := make([]float64, 12), make([]float64, 12), slices.Clone(y), make([]float64, 12)
		Combine(two, x, y, 2, 3)
		Combine3(three, x, y, z, 2, 3, 4)
		Blend(blended, x, mask, 2, 3)
		Times(times, x, y)
		scaled, low, high := make([]float64, 12), r.vector(12), r.vector(12)
		Scale(scaled, x, 2)
		want := make([]float64, 15)
		for i := range x {
			require.InDeltaSlice(t,
				[]float64{2 * x[i], 2*x[i] + 3*y[i], 2*x[i] + 3*y[i] + 4*z[i], y[i] + (3-mask[i])*x[i], x[i] * y[i]},
				[]float64{scaled[i], two[i], three[i], blended[i], times[i]}, 1e-14)
			for at, v := range []float64{x[i] * y[i], x[i] * y[i], x[i] * z[i], y[i] * z[i]} {
				want[at] += v
			}
			measure := func(m []float64) {
				m[0], m[1], m[2] = max(m[0], math.Abs(x[i])), m[1]+math.Abs(x[i]*y[i]), m[2]+x[i]*y[i]
			}
			if measure(want[4:]); mask[i] == 0 {
				measure(want[9:])
				continue
			}
			want[7], want[8] = max(want[7], math.Abs(x[i]*z[i])), want[8]+x[i]*y[i]
			want[12] += math.Abs(max(x[i]*(low[i]-y[i]), x[i]*(high[i]-y[i])))
			want[13], want[14] = want[13]+math.Abs(z[i]*y[i]), want[14]+z[i]*y[i]
		}
		got := make([]float64, 15)
		got[0] = Dot(x, y)
		got[1], got[2], got[3] = Products(x, y, z)
		got[4], got[5], got[6] = Measure(x, y)
		got[7], got[8], got[9], got[10], got[11] = MeasureApart(x, y, mask, z)
		got[12], got[13], got[14] = Costs(x, y, mask, low, high, z)
		require.InDeltaSlice(t, want, got, 1e-13)
		return got
	})
}

func jordan(u, v []float64) []float64 {
	out := []float64{u[0] * v[0]}
	for i := 1; i < len(u); i++ {
		out[0] += u[i] * v[i]
		out = append(out, u[0]*v[i]+v[0]*u[i])
	}
	return out
}

func eigenvalues(v []float64) (low, high float64) {
	norm := 0.0
	for _, x := range v[1:] {
		norm = math.Hypot(norm, x)
	}
	return v[0] - norm, v[0] + norm
}

func along(x, direction []float64, step float64) []float64 {
	out := make([]float64, len(x))
	Combine(out, x, direction, 1, step)
	return out
}

func TestConeKernels(t *testing.T) {
	for _, c := range Cones {
		twins(t, func(r source) []float64 {
			d, n := c.Dimension, packs*c.Dimension*Width
			s, z, ds, dz := r.interior(d), r.interior(d), r.vector(n), r.vector(n)
			lambda, scaling := make([]float64, n), make([]float64, packs*c.ScalingRows*Width)
			require.Positive(t, c.Scale(scaling, lambda, s, z))

			out, corrected, centered := make([]float64, n), make([]float64, n), make([]float64, n)
			c.Divide(scaling, out, s)
			require.InDeltaSlice(t, lambda, out, 1e-12)
			c.Divide(scaling, out, lambda)
			require.InDeltaSlice(t, z, out, 1e-12)

			primal, dual := c.Reach(scaling, lambda, ds, dz)
			c.Correct(scaling, corrected, lambda, ds, dz, 0.3, -1)
			c.Center(scaling, centered, lambda, ds, dz, 0.1, 0.2, 0.5)
			margins := []float64{math.Inf(1), math.Inf(1)}
			for cone := range packs * Width {
				at := func(v []float64) []float64 { return rowsOf(v, d, cone) }
				for i, edge := range [][]float64{along(lambda, ds, 1/primal), along(lambda, dz, 1/dual)} {
					low, _ := eigenvalues(at(edge))
					margins[i] = min(margins[i], low)
				}
				want := jordan(at(along(ds, ds, -2)), at(dz))
				want[0] += 0.3
				require.InDeltaSlice(t, want, jordan(at(lambda), at(along(lambda, corrected, 1))), 1e-11)

				trial := jordan(at(along(lambda, ds, 0.1)), at(along(lambda, dz, 0.2)))
				low, high := eigenvalues(trial)
				for i, change := range jordan(at(lambda), at(centered)) {
					trial[i] += change
				}
				newLow, newHigh := eigenvalues(trial)
				require.InDeltaSlice(t, []float64{max(low-0.5, 0.5), max(high-0.5, 0.5)}, []float64{newLow, newHigh}, 1e-11)
			}
			require.InDeltaSlice(t, []float64{0, 0}, margins, 1e-12)

			outside := c.Scale(slices.Clone(scaling), out, along(s, s, -2), along(z, z, -2))
			require.True(t, math.IsNaN(outside))
			return slices.Concat(lambda, scaling, corrected, centered, []float64{primal, dual})
		})
	}
}

// columns is the number of columns of a sparse matrix in these tests.
const columns = 8

// sparse is a matrix with its dense columns.
type sparse struct {
	Pattern
	values []float64
	dense  [columns][]float64
}

func (r source) sparse(d int) (m sparse) {
	m.Pattern = Pattern{Dimension: d, Widths: []int32{2, 0, 1, 5, 3}}
	for j := range m.dense {
		m.dense[j] = make([]float64, m.Rows())
	}
	for pack, width := range m.Widths {
		for a := range width {
			values := r.vector(d * Width)
			for lane := range Width {
				j := (int(a) + pack + 3*lane) % columns
				m.Index = append(m.Index, int32(j))
				for at := lane; at < len(values); at += Width {
					m.dense[j][pack*d*Width+at] = values[at]
				}
			}
			m.values = append(m.values, values...)
		}
	}
	return m
}

// times returns base + Mx.
func (m sparse) times(base, x []float64) []float64 {
	for j, column := range m.dense {
		base = along(base, column, x[j])
	}
	return base
}

func (m sparse) transposed(v []float64) (x []float64) {
	for _, column := range m.dense {
		x = append(x, Dot(column, v))
	}
	return x
}

func scaled(v []float64, a float64) []float64 { return along(make([]float64, len(v)), v, a) }

func TestPatternKernels(t *testing.T) {
	twins(t, func(r source) []float64 {
		m := r.sparse(1)
		x, v, mx, mv := r.vector(columns), r.vector(m.Rows()), r.vector(m.Rows()), make([]float64, columns)
		m.Multiply(mx, v, 3, m.values, x)
		m.Transpose(mv, m.values, v)
		require.InDeltaSlice(t, slices.Concat(m.times(scaled(v, 3), x), m.transposed(v)), slices.Concat(mx, mv), 1e-13)

		own, both, want := make([]int32, m.Rows()), make([]float64, columns+m.Rows()), slices.Concat(mv, m.times(scaled(v, 0), x))
		for i := range own {
			own[i] = int32(columns + i)
		}
		m.AddSymmetric(both, m.values, slices.Concat(x, v), own)
		require.InDeltaSlice(t, want, both, 1e-13)
		return slices.Concat(mx, mv, both)
	})
}

// Each of the kernels that do several things in one pass equals those things done apart.
func TestFusedKernels(t *testing.T) {
	for _, c := range Cones {
		twins(t, func(r source) (all []float64) {
			m := r.sparse(c.Dimension)
			n, s, z := m.Rows(), r.interior(c.Dimension), r.interior(c.Dimension)
			scaling, lambda := make([]float64, packs*c.ScalingRows*Width), make([]float64, n)
			c.Scale(scaling, lambda, s, z)
			overW := func(v []float64) []float64 {
				out := make([]float64, n)
				c.Divide(scaling, out, v)
				return out
			}
			agree := func(want []float64, got ...[]float64) {
				require.InDeltaSlice(t, want, slices.Concat(got...), 1e-10)
				all = append(all, slices.Concat(got...)...)
			}
			three := func(a, b, c float64) []float64 { return []float64{a, b, c} }
			two := func(a, b float64) []float64 { return []float64{a, b} }

			u, h, e, f, scaledF := r.vector(columns), r.vector(n), make([]float64, columns), r.vector(n), r.vector(n)
			measures := three(c.Residual(scaling, e, f, scaledF, u, h, s, z, m.values, m.Index, m.Widths))
			agree(slices.Concat(m.times(along(h, s, -1), u), overW(f), m.transposed(z), three(Measure(f, z))), f, scaledF, e, measures)

			byRow := Pattern{Dimension: 1}
			for k := range n / Width {
				byRow.Widths = append(byRow.Widths, int32(k%3))
				for range k % 3 * Width {
					byRow.Index = append(byRow.Index, int32(r.IntN(columns)))
				}
			}
			values, slacks := r.vector(byRow.Entries()), make([]float64, n)
			byRow.Multiply(slacks, h, 1, values, u)
			depths, wantDepths, floor, lack := r.vector(packs*Width), r.vector(packs*Width), r.vector(packs*Width), 0.0
			for cone := range wantDepths {
				wantDepths[cone], _ = eigenvalues(rowsOf(slacks, c.Dimension, cone))
				lack = max(lack, floor[cone]-wantDepths[cone])
			}
			agree(append(wantDepths, lack), depths, []float64{c.Depth(h, depths, floor, u, values, byRow.Index, byRow.Widths)})

			target, x := r.vector(n), make([]float64, columns)
			c.Condense(scaling, x, target, scaledF, 2, 3, m.values, m.Index, m.Widths)
			agree(m.transposed(overW(along(scaled(target, 2), scaledF, 3))), x)

			ds, dz := r.vector(n), r.vector(n)
			limits := two(c.Expand(scaling, ds, dz, u, target, scaledF, lambda, 2, 3, m.values, m.Index, m.Widths))
			wantDs := along(overW(m.times(make([]float64, n), u)), scaledF, 3)
			agree(slices.Concat(wantDs, along(scaled(target, 2), ds, -1), two(c.Reach(scaling, lambda, ds, dz))), ds, dz, limits)

			gram, want := make([]float64, columns*columns), make([]float64, columns*columns)
			c.Gram(scaling, gram, make([]float64, MaxWidth*4*Width), m.lowerTriangle(), m.values, m.Index, m.Widths)
			for i := range columns {
				for j := range i + 1 {
					want[i*columns+j] = Dot(overW(m.dense[i]), overW(m.dense[j]))
				}
			}
			agree(want, gram)

			const primal, dual = 1e-4, 2e-5
			wantDz, wantS := overW(dz), scaled(along(s, m.times(along(scaled(f, 2), h, 3), u), primal), 0.5)
			wantZ, wantScaling, wantLambda := scaled(along(z, wantDz, dual), 0.5), slices.Clone(scaling), make([]float64, n)
			spread := c.Move(scaling, lambda, s, z, dz, f, h, u, 2, 3, primal, dual, 0.5, m.values, m.Index, m.Widths)
			require.InEpsilon(t, c.Scale(wantScaling, wantLambda, s, z), spread, 1e-12)
			agree(slices.Concat(wantDz, wantS, wantZ, wantScaling, wantLambda), dz, s, z, scaling, lambda)
			return all
		})
	}
}

// lowerTriangle returns the offsets of Gram for a dense matrix by rows.
func (m sparse) lowerTriangle() (offsets []int32) {
	index := m.Index
	for _, width := range m.Widths {
		for a := range int(width) {
			for at := range (a + 1) * Width {
				i, j := index[a*Width+at%Width], index[at]
				offsets = append(offsets, max(i, j)*columns+min(i, j))
			}
		}
		index = index[width*Width:]
	}
	return offsets
}
