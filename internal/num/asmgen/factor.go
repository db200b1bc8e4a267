package main

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// The kernels of package sparse are specified by their twins there, which also take the nodes that have a bad pivot.
func factorKernels() []*kernel {
	return []*kernel{factorColumns(), factorDiagonal(), divideTiles(), recordDiagonal()}
}

func floats(k *kernel, name string) pointer { return k.Slice(name, "float64", "") }

// field loads a field of 32 bits.
func field(p pointer, name string) integer { return p.Field(name, "int32").Int() }

// entry returns entry (i, j) of a tile.
func entry(t pointer, i, j int) memory { return t.At(4*j + i) }

// triangle is the lower triangle of a diagonal tile by rows, in registers.
type triangle []rows

func newTriangle(n int, entry func(i, j int) vector) triangle {
	t := make(triangle, n)
	for i := range t {
		t[i] = build(i+1, func(j int) vector { return entry(i, j) })
	}
	return t
}

// broadcastTriangle loads each entry into all lanes.
func broadcastTriangle(n int, t pointer) triangle {
	return newTriangle(n, func(i, j int) vector { return entry(t, i, j).Broadcast() })
}

// eliminate is step j of the factorization. It leaves the reciprocal of the pivot in its place.
func (t triangle) eliminate(j int) {
	t[j][j] = t[j][j].Inverse()
	for k := j + 1; k < len(t); k++ {
		multiplier := t[k][j].Times(t[j][j])
		for i := k; i < len(t); i++ {
			t[i][k] = t[i][k].MinusTimes(t[i][j], multiplier)
		}
		t[k][j] = multiplier
	}
}

// divide is divideTile, for as many columns from m on as the triangle has. It keeps u unless that is nil.
func (t triangle) divide(m memory, u *memory) {
	var columns rows
	for j := range t {
		columns = append(columns, m.Row(j).Load())
		for k := range j {
			columns[j].SubtractProduct(columns[k], t[j][k])
		}
		if u != nil {
			u.Row(j).Store(columns[j])
		}
		m.Row(j).Store(columns[j].Times(t[j][j]))
	}
}

// goodPivots counts the lanes of d that pass their test, given the matrix's diagonal entries and the expected signs.
func goodPivots(k *kernel, d, original, sign vector, limits pointer) integer {
	limit := func(name string) vector { return limits.Field(name, "float64").Broadcast() }
	measure := d.TimesSignOf(sign).And(limit("mask"))
	floor := original.Abs().Times(limit("relative")).AtLeast(limit("tiny"))
	return floor.Below(measure).And(measure.Below(k.Number(math.Inf(1)))).CountNegative()
}

// eliminateDiagonal factors a diagonal tile. If a pivot fails its test, it jumps to reject with nothing stored. Otherwise it
// stores the tile and the pivots, and counts the negative ones.
func eliminateDiagonal(k *kernel, n int, diagonal, pivots, limits pointer, negatives integer, reject simd.Label) triangle {
	t, d := broadcastTriangle(n, diagonal), k.Number(math.MaxFloat64).Copy()
	for j := range n {
		d.Insert(j, t[j][j])
		t.eliminate(j)
	}
	original := value(pivots)
	k.JumpIf(goodPivots(k, d, original, original, limits).Is(simd.NotEqual, 4), reject)
	pivots.Row(0).Store(d)
	negatives.Increase(d.CountNegative())
	for i, row := range t {
		for j, v := range row {
			entry(diagonal, i, j).StoreFirst(v)
		}
	}
	return t
}

// eachWidth emits body for the width of a column.
func eachWidth(k *kernel, column pointer, body func(n int)) {
	k.If(column.Field("width", "int16").Int().Is(simd.Equal, 4), func() { body(4) }, func() { body(3) })
}

func factorColumns() *kernel {
	k := simd.Mixing("factorColumns", 4)
	values, column, targets := floats(k, "values"), k.Slice("columns", "column", ""), k.Slice("targets", "int32", "")
	pivots, scratch, limits := floats(k, "pivots"), floats(k, "scratch"), k.Struct("limits", "pivotLimits")
	left, negatives, stop := k.Len(column), k.Constant(0), k.NewLabel()
	targets.AdvanceBy(field(column, "targets"))
	k.CountDown(left, func() {
		eachWidth(k, column, func(n int) {
			tiles := values.Plus(field(column, "offset"))
			diagonal := eliminateDiagonal(k, n, tiles, pivots, limits, negatives, stop)
			tiles.Skip(n)
			below, t, u := column.Field("below", "int16").Int(), tiles.Copy(), scratch.Copy()
			k.Repeat(below, func() {
				diagonal.divide(t.At(0), new(u.At(0)))
				t.Skip(n)
				u.Skip(n)
			})
			u = scratch.Copy()
			k.CountDown(below, func() {
				run := func(columns int) func() {
					return func() { updateRun(k, n, columns, values, targets, tiles.Copy(), u, below) }
				}
				k.If(targets.At(0).Int().Masked(1).Is(simd.Equal, 0), run(4), run(3))
				tiles.Skip(n)
				u.Skip(n)
			})
		})
		column.Advance(1)
		pivots.Skip(1)
	})
	k.Place(stop)
	k.Return("left", left)
	k.Return("negatives", negatives)
	return k
}

// updateRun subtracts T u' from the next target for each of count tiles T of n columns.
func updateRun(k *kernel, n, columns int, values, targets, tiles, u pointer, count integer) {
	const registers = 10 // that the sums and their operands leave for u
	factor := func(i int) vector { return entry(u, i%columns, i/columns).Broadcast() }
	held, left := build(min(n*columns, registers), factor), count.Copy()
	k.Do(func() {
		target := values.Index(targets.At(0).Int()).At(columns - 4).Pointer() // the mark of a narrow target is an offset of 1
		sums := load(target, columns)
		for p := range n {
			source := tiles.Row(p).Load()
			for q, sum := range sums {
				if i := p*columns + q; i < len(held) {
					sum.SubtractProduct(source, held[i])
				} else {
					sum.SubtractProduct(source, factor(i))
				}
			}
		}
		sums.store(target)
		targets.Advance(1)
		tiles.Skip(n)
		left.Add(-1)
	}, left.Is(simd.Greater, 0))
}

// factorDiagonal returns the number of negative pivots, or -1 if it rejects one.
func factorDiagonal() *kernel {
	k := simd.Mixing("factorDiagonal", 4)
	t, pivots, limits := floats(k, "tile"), floats(k, "pivots"), k.Struct("limits", "pivotLimits")
	negatives, reject := k.Constant(-1), k.NewLabel()
	eliminateDiagonal(k, 4, t, pivots, limits, negatives, reject)
	negatives.Add(1)
	k.Place(reject)
	k.Return("negatives", negatives)
	return k
}

func divideTiles() *kernel {
	k := simd.Mixing("divideTiles", 4)
	diagonal, t, stride := broadcastTriangle(4, floats(k, "diagonal")), floats(k, "tiles"), k.Int("stride")
	k.CountDown(k.Int("count"), func() {
		diagonal.divide(t.At(0), nil)
		t.AdvanceBy(stride)
	})
	return k
}

// recordDiagonal reads one vector too many after a narrow tile, which LDL.Values allows for.
func recordDiagonal() *kernel {
	k := simd.Mixing("recordDiagonal", 4)
	pivots, values, block, signs := floats(k, "pivots"), floats(k, "values"), k.Slice("blocks", "block", ""), k.Slice("signs", "int8", "")
	k.CountDown(k.Len(block), func() {
		t := values.Index(field(block, "diagonal"))
		d, sign := t.Load(), signs.At(0).LoadSigns()
		for j := 1; j < 4; j++ {
			d.Insert(j, t.Row(j).Load())
		}
		pivots.Row(0).Store(d.Abs().TimesSignOf(sign).And(k.Number(0).Below(sign.Abs())))
		block.Advance(1)
		signs.Skip(1)
		pivots.Skip(1)
	})
	return k
}
