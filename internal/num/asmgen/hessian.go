package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

// These kernels form the Hessian of one matrix cone, with a variable in each lane. The equations are in native/hessian.go.
func hessianKernels() []*kernel { return []*kernel{spread(), sandwich(), collect(), addStrip()} }

// metric declares a Hermitian matrix that is the same in every lane, by columns, each entry being two numbers.
func (k matrixKernel) metric() (m pointer, column func(at memory) pointer) {
	m = k.Slice("metric", "float64", "2*k*k")
	length := k.order.Scaled(2)
	return m, func(at memory) pointer { return m.Plus(at.Int().Times(length)) }
}

func spread() *kernel {
	k := newMatrixKernel("Spread", `sets row p of out to the sum of counts[p] columns of the metric, each times its coefficient. The coefficients
and the numbers of the columns follow each other through all rows. No count may be 0`)
	out := k.Rows("out", "float64", "2*k*len(counts)*MatrixWidth")
	_, column := k.metric()
	coefficients, columns, counts := k.Rows("coefficients", "float64", "2*len(columns)*MatrixWidth"), k.Slice("columns", "int32", ""), k.Slice("counts", "int32", "")
	k.CountDown(k.Len(counts), func() {
		addColumn := func(before func(at memory) number) {
			c, m := loadNumber(coefficients.At(0)).conjugate(), column(columns.At(0))
			k.eachEntry(k.stride, func(at integer) {
				sum := before(out.Index(at))
				sum.addOuter(broadcastNumber(m.At(0)), c)
				sum.store(out.Index(at))
				m.Advance(2)
			})
			coefficients.Advance(entrySize)
			columns.Advance(1)
		}
		addColumn(func(memory) number { return zeroNumber(k.kernel) })
		k.CountDown(counts.At(0).Int().Offset(-1), func() { addColumn(loadNumber) })
		out.AdvanceBy(k.stride)
		counts.Advance(1)
	})
	return k.kernel
}

func sandwich() *kernel {
	k := newMatrixKernel("Sandwich", `sets out to the lower triangle, by columns, of the sum of u m^H + m u^H, where u is row p of spread and m is
column pivots[p] of the metric. There must be a pivot`)
	out, spread := k.Rows("out", "float64", "k*(k+1)*MatrixWidth"), k.Rows("spread", "float64", "2*k*len(pivots)*MatrixWidth")
	metric, column := k.metric()
	pivots := k.Slice("pivots", "int32", "1")
	k.eachColumn(func(below integer) {
		u, pivot, length := spread.Copy(), pivots.Copy(), below.Offset(1).Scaled(entrySize)
		addPivot := func(sum func(at memory) number) {
			m := column(pivot.At(0))
			uj, mj := loadNumber(u.At(0)), broadcastNumber(m.At(0))
			k.eachEntry(length, func(at integer) {
				x := sum(out.Index(at))
				x.addOuter(loadNumber(u.Index(at)), mj)
				x.addOuter(broadcastNumber(m.At(0)), uj)
				x.store(out.Index(at))
				m.Advance(2)
			})
			u.AdvanceBy(k.stride)
			pivot.Advance(1)
		}
		addPivot(func(memory) number { return zeroNumber(k.kernel) })
		k.CountDown(k.Len(pivots).Offset(-1), func() { addPivot(loadNumber) })
		out.AdvanceBy(length)
		spread.Advance(entrySize)
		metric.Advance(2)
	})
	return k.kernel
}

func collect() *kernel {
	k := simd.Lanewise("Collect", matrixWidth, "adds each value times the row of in that starts at links[2i] to the row of sums that starts at links[2i+1]")
	sums, in := k.Rows("sums", "float64", ""), k.Rows("in", "float64", "")
	values, links := k.Slice("values", "float64", ""), k.Slice("links", "int32", "2*len(values)")
	k.CountDown(k.Len(values), func() {
		from, to := in.Index(links.At(0).Int()), sums.Index(links.At(1).Int())
		to.Store(to.Load().PlusTimes(values.At(0).Broadcast(), from.Load()))
		values.Advance(1)
		links.Advance(2)
	})
	return k
}

// lookahead is lanes.Lookahead.
const lookahead = 32

func addStrip() *kernel {
	k := simd.Lanewise("AddStrip", width, "adds the first four lanes of each of count rows of sums to the four entries of the matrix at its offset")
	matrix, sums := k.Rows("matrix", "float64", ""), k.Rows("sums", "float64", "count*MatrixWidth - Width")
	offsets := k.Slice("offsets", "int32", "count + Lookahead")
	k.CountDown(k.Int("count"), func() {
		matrix.Index(offsets.At(lookahead).Int()).Prefetch()
		to := matrix.Index(offsets.At(0).Int())
		to.Store(value(sums).Plus(to.Load()))
		sums.Advance(matrixWidth)
		offsets.Advance(1)
	})
	return k
}
