package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

// This file factors and solves four like matrices, one in each lane. lockstep.Symbolic describes the nodes and their values.

func lockstepFactorKernels() []*kernel {
	return []*kernel{factorNodes(), forwardNodes(), backwardNodes()}
}

// nodeKernel is a pass over the nodes.
type nodeKernel struct {
	*streamKernel
	values, shapes pointer
}

func newNodeKernel(name, doc string) nodeKernel {
	k := newLockstepKernel(name, doc)
	return nodeKernel{k, k.Rows("values", "float64", ""), k.Slice("shapes", "int32", "2")}
}

// eachNode ends the kernel with its loop, forwards (direction 1) or backwards (-1). It emits body for each width.
func (k nodeKernel) eachNode(direction int, body func(w int, height integer)) *kernel {
	left := k.Len(k.shapes).Half()
	if direction < 0 {
		k.shapes.AdvanceBy(k.Len(k.shapes).Offset(-2))
	}
	k.CountDown(left, func() {
		own, height := k.shapes.At(0).Int(), k.shapes.At(1).Int()
		of := func(w int) func() { return func() { body(w, height) } }
		k.If(own.Is(simd.Greater, 2),
			func() { k.If(own.Is(simd.Equal, 4), of(4), of(3)) },
			func() { k.If(own.Is(simd.Equal, 2), of(2), of(1)) })
		k.shapes.Advance(2 * direction)
	})
	return k.kernel
}

func factorNodes() *kernel {
	k := newNodeKernel("factorNodes", "is LDL.Factor")
	matrix, room, targets, shifts := k.values.Copy(), k.point("room"), k.indices("targets"), k.Slice("shifts", "float64", "")
	return k.eachNode(1, func(w int, height integer) {
		t := newTriangle(w, func(i, j int) vector { return triangleEntry(k.values, i, j).Load() })
		for j := range w {
			shift := shifts.At(j).Broadcast()
			t[j][j] = t[j][j].Abs().TimesSignOf(shift).Plus(shift)
			t.eliminate(j)
		}
		for i, row := range t {
			row.store(triangleEntry(k.values, i, 0))
		}
		shifts.Advance(w)
		k.values.Skip(w * (w + 1) / 2)
		row, u := k.values.Copy(), room.Copy()
		k.Repeat(height, func() {
			t.divide(row.At(0), new(u.At(0)))
			row.Skip(w)
			u.Skip(w)
		})
		end := room.Copy()
		k.CountDown(height, func() {
			l, earlier := load(k.values, w), room.Copy()
			k.values.Skip(w)
			end.Skip(w)
			k.Do(func() {
				at := matrix.Index(targets.At(0).Int())
				sum := at.Load()
				for j := range l {
					sum.SubtractProduct(l[j], earlier.Row(j).Load())
				}
				at.Store(sum)
				targets.next()
				earlier.Skip(w)
			}, earlier.Compare(simd.Less, end.Int))
		})
	})
}

func forwardNodes() *kernel {
	k := newNodeKernel("forwardNodes", "is the first half of LDL.Solve")
	x, index := k.point("x"), k.indices("index")
	return k.eachNode(1, func(w int, height integer) {
		var v rows
		for i := range w {
			at := x.Index(index.At(i).Int())
			v = append(v, at.Load())
			for j := range i {
				v[i].SubtractProduct(v[j], triangleEntry(k.values, i, j).Load())
			}
			at.Store(v[i].Times(triangleEntry(k.values, i, i).Load()))
		}
		index.Advance(w)
		k.values.Skip(w * (w + 1) / 2)
		k.CountDown(height, func() {
			at := x.Index(index.At(0).Int())
			at.Store(at.Load().Minus(v.dotAt(k.values)))
			index.next()
			k.values.Skip(w)
		})
	})
}

func backwardNodes() *kernel {
	k := newNodeKernel("backwardNodes", "is the second half of LDL.Solve")
	x, index := k.point("x"), k.indices("index")
	k.values.AdvanceBy(k.Len(k.values))
	index.AdvanceBy(k.Len(index.pointer))
	return k.eachNode(-1, func(w int, height integer) {
		sums := zeros(k.kernel, w)
		k.CountDown(height, func() {
			index.Advance(-1)
			k.values.Skip(-w)
			sums.addProductAt(index.gather(x), k.values)
		})
		index.Advance(-w)
		k.values.Skip(-w * (w + 1) / 2)
		v := make(rows, w)
		for j := w - 1; j >= 0; j-- {
			at := x.Index(index.At(j).Int())
			v[j] = at.Load().Minus(sums[j])
			for i := w - 1; i > j; i-- {
				v[j].SubtractProduct(v[i], triangleEntry(k.values, i, j).Load())
			}
			at.Store(v[j])
		}
	})
}
