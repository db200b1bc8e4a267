package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

func leafKernels() []*kernel { return []*kernel{factorLeaves(), forwardLeaves(), backwardLeaves()} }

// leafShape is the part of the shape of a batch for which the code is unrolled.
type leafShape struct {
	*kernel
	width, height int
}

// These are the rows of the pieces of a pack.
func (s leafShape) triangleRows() int { return s.width * (s.width + 1) / 2 }
func (s leafShape) stripRows() int    { return s.width * s.height }

// entry returns entry (i, j) of a strip of a pack.
func (s leafShape) entry(strip pointer, i, j int) memory { return strip.Row(i*s.width + j) }

// triangleEntry returns entry (i, j) of the diagonal part of a pack.
func triangleEntry(pack pointer, i, j int) memory { return pack.Row(i*(i+1)/2 + j) }

func shapeField(batch pointer, name string) integer {
	return batch.Field("shape+shape_"+name, "uint8").Int()
}

// eachShape emits body for the shape of the batch.
func eachShape(k *kernel, batch pointer, body func(leafShape)) {
	byHeight := func(width int) func() {
		return func() {
			k.If(shapeField(batch, "height").Is(simd.Equal, 4), func() { body(leafShape{k, width, 4}) }, func() { body(leafShape{k, width, 3}) })
		}
	}
	k.If(shapeField(batch, "width").Is(simd.Equal, 4), byHeight(4), byHeight(2))
}

// subtractProduct subtracts a strip times v, for each lane, from four entries at its target. It skips the rows before first.
func (s leafShape) subtractProduct(targets [4]memory, strip pointer, v rows, first int) {
	var products [4]vector
	for i := range products {
		if i < first || i >= s.height {
			products[i] = s.Number(0)
			continue
		}
		products[i] = v[0].Times(s.entry(strip, i, 0).Load())
		for j := 1; j < s.width; j++ {
			products[i].AddProduct(v[j], s.entry(strip, i, j).Load())
		}
	}
	for lane, product := range simd.Transpose(products) {
		targets[lane].Store(targets[lane].Load().Minus(product))
	}
}

func factorLeaves() *kernel {
	k := simd.Mixing("factorLeaves", 4)
	values, batch, left, targets := floats(k, "values"), k.Struct("nodes", "batch"), k.Int("count"), k.Slice("targets", "int32", "")
	signs, scratch, limits := k.Slice("signs", "int8", ""), floats(k, "scratch"), k.Struct("limits", "pivotLimits")
	pack, negatives, stop := values.Plus(field(batch, "offset")), k.Constant(0), k.NewLabel()
	targets.AdvanceBy(field(batch, "targets"))
	eachShape(k, batch, func(s leafShape) {
		k.CountDown(left, func() {
			diagonal := s.eliminate(pack, signs, limits, negatives, stop)
			pack.Skip(s.triangleRows())
			below, t, u := shapeField(batch, "below"), pack.Copy(), scratch.Copy()
			k.Repeat(below, func() {
				for i := range s.height { // the rows of a strip are laid out as the columns of a tile are
					s.entry(t, i, 0).At(2 * prefetchDistance).Prefetch()
					diagonal.divide(s.entry(t, i, 0), new(s.entry(u, i, 0)))
				}
				t.Skip(s.stripRows())
				u.Skip(s.stripRows())
			})
			u = scratch.Copy()
			k.CountDown(below, func() {
				s.update(values, targets, pack, u, true)
				pack.Skip(s.stripRows())
				t := pack.Copy()
				k.CountDown(below.Offset(-1), func() {
					s.update(values, targets, t, u, false)
					t.Skip(s.stripRows())
				})
				u.Skip(s.stripRows())
			})
			signs.Skip(s.width)
		})
	})
	k.Place(stop)
	k.Return("left", left)
	k.Return("negatives", negatives)
	return k
}

// eliminate is eliminateDiagonal for a pack.
func (s leafShape) eliminate(pack, signs, limits pointer, negatives integer, reject simd.Label) triangle {
	t := newTriangle(s.width, func(i, j int) vector { return triangleEntry(pack, i, j).Load() })
	good, count := s.Constant(0), s.Constant(0)
	for j := range s.width {
		good.Increase(goodPivots(s.kernel, t[j][j], triangleEntry(pack, j, j).Load(), signs.Row(j).LoadSigns(), limits))
		count.Increase(t[j][j].CountNegative())
		t.eliminate(j)
	}
	s.JumpIf(good.Is(simd.NotEqual, 4*s.width), reject)
	negatives.Increase(count)
	for i, row := range t {
		for j, v := range row {
			triangleEntry(pack, i, j).Store(v)
		}
	}
	return t
}

// update subtracts a strip times u' from the next four targets. Of a diagonal tile it skips the upper triangle.
func (s leafShape) update(values, targets, strip, u pointer, diagonal bool) {
	var tiles [4]pointer
	for lane := range tiles {
		tiles[lane] = values.Plus(targets.At(lane).Int())
	}
	for q := range s.height {
		first := 0
		if diagonal {
			first = q
		}
		row := build(s.width, func(j int) vector { return s.entry(u, q, j).Load() })
		s.subtractProduct([4]memory{tiles[0].Row(q), tiles[1].Row(q), tiles[2].Row(q), tiles[3].Row(q)}, strip, row, first)
	}
	targets.Skip(1)
}

// eachPack emits body for each pack of each batch, forwards (direction 1) or backwards (-1). The packs of a batch are
// independent, so they are always taken forwards. Body moves the pack and the rows on.
func (k solveKernel) eachPack(direction int, body func(s leafShape, pack, rows, own pointer, below func() integer)) *kernel {
	return k.eachNode("batch", direction, func(batch, pack, rows pointer) {
		own, packs := k.x.Plus(field(batch, "first")), field(batch, "packs")
		eachShape(k.kernel, batch, func(s leafShape) {
			k.CountDown(packs, func() {
				prefetch(pack.At(2*prefetchDistance), s.triangleRows())
				body(s, pack, rows, own, func() integer { return shapeField(batch, "below") })
				own.Skip(s.width)
			})
		})
	})
}

func forwardLeaves() *kernel {
	k := newSolveKernel("forwardLeaves")
	return k.eachPack(1, func(s leafShape, pack, rows, own pointer, below func() integer) {
		v := load(own, s.width)
		for i := 1; i < s.width; i++ {
			for j := range i {
				v[i].SubtractProduct(v[j], triangleEntry(pack, i, j).Load())
			}
			own.Row(i).Store(v[i])
		}
		pack.Skip(s.triangleRows())
		k.CountDown(below(), func() {
			prefetch(pack.At(2*prefetchDistance), s.stripRows())
			var targets [4]memory
			for lane := range targets {
				targets[lane] = k.updated(rows.At(lane))
			}
			s.subtractProduct(targets, pack, v, 0)
			pack.Skip(s.stripRows())
			rows.Skip(1)
		})
	})
}

func backwardLeaves() *kernel {
	k := newSolveKernel("backwardLeaves")
	return k.eachPack(-1, func(s leafShape, pack, rows, own pointer, below func() integer) {
		diagonal := pack.Copy()
		v := build(s.width, func(j int) vector { return own.Row(j).Load().Times(triangleEntry(diagonal, j, j).Load()) })
		pack.Skip(s.triangleRows())
		k.CountDown(below(), func() {
			prefetch(pack.At(2*prefetchDistance), s.stripRows())
			y := simd.Transpose([4]vector(build(4, func(lane int) vector { return k.x.Index(rows.At(lane).Int()).Load() })))
			for i := range s.height {
				for j := range v {
					v[j].SubtractProduct(y[i], s.entry(pack, i, j).Load())
				}
			}
			pack.Skip(s.stripRows())
			rows.Skip(1)
		})
		for j := s.width - 1; j >= 0; j-- {
			for i := s.width - 1; i > j; i-- {
				v[j].SubtractProduct(v[i], triangleEntry(diagonal, i, j).Load())
			}
			own.Row(j).Store(v[j])
		}
	})
}
