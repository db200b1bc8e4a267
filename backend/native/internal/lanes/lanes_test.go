package lanes

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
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

func (r source) matrix(entries int) []Complex {
	m := make([]Complex, entries)
	for i := range m {
		m[i] = Complex{[Width]float64(r.vector(Width)), [Width]float64(r.vector(Width))}
	}
	return m
}

func rowsOf(v []float64, d, cone int) []float64 {
	rows := make([]float64, d)
	for r := range rows {
		rows[r] = v[(cone/Width*d+r)*Width+cone%Width]
	}
	return rows
}

func flatten(m []Complex) (v []float64) {
	for _, e := range m {
		v = slices.Concat(v, e.Re[:], e.Im[:])
	}
	return v
}

// twins runs f, with its own assertions, on the Go kernels and on the assembly, and compares what it returns.
func twins(t *testing.T, f func(r source) []float64) {
	t.Helper()
	available := accelerated
	defer func() { accelerated = available }()
	accelerated = false
	want := f(source{rand.New(rand.NewPCG(1, 2))})
	if accelerated = available; available {
		require.InDeltaSlice(t, want, f(source{rand.New(rand.NewPCG(1, 2))}), 1e-10)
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
		got[7], got[8], got[9], got[10], got[11] = Defects(x, y, mask, z)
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
			require.Positive(t, c.Scale(lambda, scaling, s, z))

			out, corrected, centered := make([]float64, n), make([]float64, n), make([]float64, n)
			c.Divide(out, scaling, s)
			require.InDeltaSlice(t, lambda, out, 1e-12)
			c.Divide(out, scaling, lambda)
			require.InDeltaSlice(t, z, out, 1e-12)

			primal, dual := c.Reach(lambda, scaling, ds, dz)
			c.Correct(corrected, lambda, scaling, ds, dz, 0.3, -1)
			c.Center(centered, lambda, scaling, ds, dz, 0.1, 0.2, 0.5, 100)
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
				require.InDeltaSlice(t, []float64{max(low, 0.5), max(high, 0.5)}, []float64{newLow, newHigh}, 1e-11)
			}
			require.InDeltaSlice(t, []float64{0, 0}, margins, 1e-12)

			outside := c.Scale(out, slices.Clone(scaling), along(s, s, -2), along(z, z, -2))
			require.True(t, math.IsNaN(outside))
			return slices.Concat(lambda, scaling, corrected, centered, []float64{primal, dual})
		})
	}
}

func TestPatternKernels(t *testing.T) {
	for _, c := range Cones {
		twins(t, func(r source) []float64 {
			const n = 8
			p := Pattern{Dimension: c.Dimension, Widths: []int32{2, 0, 1, 5, 3}}
			var offsets []int32
			for _, width := range p.Widths {
				first := len(p.Index)
				for a := range int(width) {
					p.Index = append(p.Index, r.Int32N(n), r.Int32N(n), r.Int32N(n), r.Int32N(n))
					for at := range (a + 1) * Width {
						offsets = append(offsets, p.Index[first+a*Width+at%Width]*n+p.Index[first+at])
					}
				}
			}
			values, x, y := r.vector(p.Entries()), r.vector(n), r.vector(p.Rows())
			mx, my := make([]float64, p.Rows()), make([]float64, n)
			p.Multiply(mx, values, x)
			p.Transpose(my, values, y)
			require.InDelta(t, Dot(mx, y), Dot(my, x), 1e-12)

			scaling, scaled := make([]float64, packs*c.ScalingRows*Width), make([]float64, p.Entries())
			c.Scale(y, scaling, r.interior(c.Dimension), r.interior(c.Dimension))
			gram, want, got := make([]float64, n*n), make([]float64, p.Rows()), make([]float64, p.Rows())
			p.Gram(gram, scaled, values, scaling, offsets, &c)
			c.Divide(want, scaling, mx)
			p.Multiply(got, scaled, x)
			require.InDeltaSlice(t, want, got, 1e-11)
			return slices.Concat(mx, my, gram, scaled)
		})
	}
}

func TestLinkKernels(t *testing.T) {
	twins(t, func(r source) []float64 {
		rows, values, sums, x := r.vector(3*Width), r.vector(3), make([]float64, 2*Width), []float64{1, 1, 1}
		Collect(sums, rows, values, []Link{{2, 0}, {0, 1}, {1, 1}})
		Scatter(x, sums[1:], []int32{2, 0})
		require.InDeltaSlice(t, []float64{1 + values[1]*rows[1] + values[2]*rows[Width+1], 1, 1 + values[0]*rows[2*Width+1]}, x, 1e-14)
		return slices.Concat(sums, x)
	})
}

func entry(m []Complex, at, lane int) complex128 { return complex(m[at].Re[lane], m[at].Im[lane]) }

func TestHermitianKernels(t *testing.T) {
	for _, k := range []int{1, 2, 3, 4, 7} {
		twins(t, func(r source) []float64 {
			a, b := r.matrix(k*k), r.matrix(k*k)
			fresh := func() []Complex { return make([]Complex, k*k) }
			product, adjoint, square, factor, again := fresh(), fresh(), fresh(), fresh(), fresh()
			Product(product, a, b, k)
			Adjoint(adjoint, a, k)
			for at := range k * k * Width {
				i, j, lane := at/Width/k, at/Width%k, at%Width
				var want complex128
				for n := range k {
					want += entry(a, i*k+n, lane) * cmplx.Conj(entry(b, j*k+n, lane))
				}
				require.InDelta(t, 0, cmplx.Abs(want-entry(product, i*k+j, lane)), 1e-13)
				require.Zero(t, cmplx.Conj(entry(a, j*k+i, lane))-entry(adjoint, i*k+j, lane))
			}

			packed := make([]float64, k*k*Width)
			AddPacked(packed, a, a, k, k)
			Unpack(factor, packed, k)
			Product(square, a, a, k)
			require.InDeltaSlice(t, flatten(square), flatten(factor), 1e-13)
			require.True(t, Cholesky(factor, k))
			Product(again, factor, factor, k)
			require.InDeltaSlice(t, flatten(square), flatten(again), 1e-12)
			square[k*k-1].Re[2] = 0
			require.False(t, Cholesky(square, k))

			// Rotating a and b alike keeps a^H b, and leaves the rows of a orthogonal.
			cross := func() []float64 {
				Adjoint(adjoint, a, k)
				Adjoint(again, b, k)
				Product(square, adjoint, again, k)
				return flatten(square)
			}
			before, norms := cross(), make([]float64, k*Width)
			first := Sweep(a, b, norms, k)
			rotated := slices.Concat(flatten(a), flatten(b), norms)
			for range 8 {
				Sweep(a, b, norms, k)
			}
			require.InDeltaSlice(t, before, cross(), 1e-12)
			Product(square, a, a, k)
			clear(again)
			for i := range k {
				again[i*k+i].Re = [Width]float64(norms[i*Width:])
			}
			require.InDeltaSlice(t, flatten(again), flatten(square), 1e-12)
			return slices.Concat(flatten(product), packed, flatten(factor), rotated, []float64{first})
		})
	}
}
