package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

func solveKernels() []*kernel {
	return []*kernel{forwardColumns(), backwardColumns(), forwardPanels(), backwardPanels()}
}

// prefetchDistance is how many numbers ahead of the solves memory is fetched: about what is read while a line comes.
const prefetchDistance = 512

// prefetch fetches so many rows.
func prefetch(m memory, rows int) {
	for row := 0; row < rows; row += 2 {
		m.Row(row).Prefetch()
	}
}

// solveKernel is a pass of a sparse.sweep over some nodes. A backward pass is given their number and the last of them.
type solveKernel struct {
	*kernel
	sweep, x, outer pointer
	top             integer
}

func newSolveKernel(name string) solveKernel {
	k := solveKernel{kernel: simd.Mixing(name, 4)}
	k.sweep = k.Struct("pass", "sweep")
	k.x, k.top = k.sweep.SliceField("x", "float64"), field(k.sweep, "top")
	k.outer = k.sweep.SliceField("outer", "float64").Plus(k.top.Scaled(-1))
	return k
}

// updated is sweep.updated, for the position stored at m.
func (k solveKernel) updated(m memory) memory {
	row := m.Int()
	return k.x.Unless(row, k.top, k.outer).Plus(row).At(0)
}

// eachNode ends the kernel with its loop, forwards (direction 1) or backwards (-1). Body gets each node's values and rows.
func (k solveKernel) eachNode(kind string, direction int, body func(node, values, rows pointer)) *kernel {
	node := k.Struct("node", kind)
	values, rows := k.sweep.SliceField("values", "float64"), k.sweep.SliceField("rows", "int32")
	k.CountDown(k.Int("count"), func() {
		body(node, values.Plus(field(node, "offset")), rows.Plus(field(node, "rows")))
		node.Advance(direction)
	})
	return k.kernel
}

// forwardDiagonal solves with the unit lower triangle of a tile. It stores the entries, and returns each in all lanes.
func forwardDiagonal(n int, t pointer, own memory) rows {
	var v rows
	for i := range n {
		v = append(v, own.At(i).Broadcast())
		for j := range i {
			v[i] = v[i].MinusTimes(v[j], entry(t, i, j).Broadcast())
		}
	}
	for i := 1; i < n; i++ {
		own.At(i).StoreFirst(v[i])
	}
	return v
}

// backwardDiagonal finishes the entries at own, given their sums over the rows below, spread over the lanes. It returns them.
func (k solveKernel) backwardDiagonal(t pointer, own memory, sums rows) vector {
	all, v := k.Number(0).Copy(), make(rows, len(sums))
	for j := len(sums) - 1; j >= 0; j-- {
		v[j] = own.At(j).Broadcast().Times(entry(t, j, j).Broadcast()).Minus(sums[j].Total())
		for i := len(sums) - 1; i > j; i-- {
			v[j].SubtractProduct(v[i], entry(t, i, j).Broadcast())
		}
		all.Insert(j, v[j])
	}
	own.Store(all)
	return all
}

func forwardColumns() *kernel {
	k := newSolveKernel("forwardColumns")
	return k.eachNode("column", 1, func(column, t, rows pointer) {
		eachWidth(k.kernel, column, func(n int) {
			v := forwardDiagonal(n, t, k.x.Index(rows.At(0).Int()))
			k.CountDown(column.Field("below", "int16").Int(), func() {
				t.Skip(n)
				rows.Advance(1)
				prefetch(t.At(prefetchDistance), 4)
				at := k.updated(rows.At(0))
				y := at.Load()
				for j := range v {
					y.SubtractProduct(v[j], t.Row(j).Load())
				}
				at.Store(y)
			})
		})
	})
}

func backwardColumns() *kernel {
	k := newSolveKernel("backwardColumns")
	return k.eachNode("column", -1, func(column, t, rows pointer) {
		eachWidth(k.kernel, column, func(n int) {
			// The tiles are read last to first, so that memory is read in one direction.
			below, sums := column.Field("below", "int16").Int(), zeros(k.kernel, n)
			t.AdvanceBy(below.Scaled(4 * n))
			k.CountDown(below, func() {
				prefetch(t.At(-prefetchDistance), 4)
				sums.addProductAt(k.x.Index(rows.Index(below).Int()).Load(), t)
				t.Skip(-n)
			})
			k.backwardDiagonal(t, k.x.Index(rows.At(0).Int()), sums)
		})
	})
}

func forwardPanels() *kernel {
	k := newSolveKernel("forwardPanels")
	return k.eachNode("panel", 1, func(panel, strip, rows pointer) {
		stride, length := field(panel, "width").Scaled(4), k.Constant(0) // the latter is of the strip before the diagonal
		k.CountDown(field(panel, "strips"), func() {
			t, x, end := strip.Copy(), k.x.Plus(field(panel, "first")), strip.Plus(length)
			k.If(length.Is(simd.Greater, 0), func() {
				sums := zeros(k.kernel, 4)
				k.Do(func() {
					prefetch(t.At(prefetchDistance), 4)
					for j, sum := range sums {
						sum.AddProduct(x.At(j).Broadcast(), t.Row(j).Load())
					}
					x.Skip(1)
					t.Advance(tile)
				}, t.Compare(simd.Less, end.Int))
				y := k.updated(rows.At(0))
				y.Store(y.Load().Minus(sums[0].Plus(sums[1]).Plus(sums[2].Plus(sums[3]))))
			}, nil)
			k.If(length.Compare(simd.Less, stride), func() {
				forwardDiagonal(4, t, k.x.Index(rows.At(0).Int()))
				length.Add(tile)
			}, nil)
			strip.AdvanceBy(stride)
			rows.Advance(1)
		})
	})
}

// backwardPanels keeps, in sums, one vector for each column, whose lanes add up to that column's sum.
func backwardPanels() *kernel {
	k := newSolveKernel("backwardPanels")
	sums := k.sweep.SliceField("sums", "float64")
	return k.eachNode("panel", -1, func(panel, strip, positions pointer) {
		stride, left := field(panel, "width").Scaled(4), field(panel, "strips")
		positions.AdvanceBy(left)
		strip.AdvanceBy(left.Times(stride))
		left, back := left.Minus(field(panel, "width").Half().Half()), stride.Scaled(-1)
		previous := func() memory {
			strip.AdvanceBy(back)
			positions.Advance(-1)
			return k.x.Index(positions.At(0).Int())
		}
		for _, together := range []int{2, 1} {
			k.While(left.Is(simd.AtLeast, together), func() {
				var strips []pointer
				var y rows
				for range together {
					y, strips = append(y, previous().Load()), append(strips, strip.Copy())
				}
				k.backwardStrips(sums, strips, y, stride)
				left.Add(-together)
			})
		}
		length := stride.Copy()
		k.Do(func() {
			own := previous()
			length.Add(-tile)
			at := sums.Plus(length)
			y := k.backwardDiagonal(strip.Plus(length), own, load(at, 4))
			zeros(k.kernel, 4).store(at)
			k.backwardStrips(sums, []pointer{strip}, rows{y}, length)
		}, length.Is(simd.Greater, 0))
	})
}

// backwardStrips adds the first numbers of each strip, times its y, to the sums.
func (k solveKernel) backwardStrips(sums pointer, strips []pointer, y rows, length integer) {
	at := length.Copy()
	k.While(at.Is(simd.Greater, 0), func() {
		at.Add(-tile)
		for _, strip := range strips {
			prefetch(strip.Index(at).At(-2*prefetchDistance), 4)
		}
		for j := 3; j >= 0; j-- {
			sum := sums.Index(at).Row(j).Load()
			for s, strip := range strips {
				sum.AddProduct(y[s], strip.Index(at).Row(j).Load())
			}
			sums.Index(at).Row(j).Store(sum)
		}
	})
}
