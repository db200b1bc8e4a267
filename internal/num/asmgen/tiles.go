package main

import (
	"slices"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// These kernels are dense.TileProduct.Subtract, in the manner of Goto and van de Geijn ("Anatomy of high-performance matrix
// multiplication", 2008). Every entry gets the same operations from each, so they agree to the last bit.

const (
	maxDepth = 128 // dense.MaxDepth
	tile     = 16  // numbers
)

// tileKernel keeps the tiles of some strips of A and of one or two of B in registers.
type tileKernel struct {
	*kernel
	lanes          int
	ofA, ofB       int // strips at a time
	c, targets, a  pointer
	scaled         pointer // B diag(D), with the columns of its strips in turns
	columns, ahead pointer
	stride, length integer
}

func tileKernels() []*kernel {
	return []*kernel{
		subtractTiles("subtractOne", 4, 3, 1), // 12 sums, and 7 loads for 12 multiply-adds
		subtractTiles("subtractOne", 8, 6, 1),
		subtractTiles("subtractTwo", 8, 6, 2), // 24 sums, which halves what is read from the second-level cache
	}
}

func subtractTiles(name string, lanes, ofA, ofB int) *kernel {
	k := tileKernel{kernel: simd.Mixing(name, lanes), lanes: lanes, ofA: ofA, ofB: ofB}
	k.c, k.targets, k.columns = k.Slice("c", "float64", ""), k.Slice("targets", "int32", ""), k.Slice("columns", "int32", "")
	k.a, k.stride = k.Slice("a", "float64", ""), k.Int("stride")
	k.scaleStrips(k.Slice("b", "float64", ""), k.Slice("d", "float64", ""))
	k.ahead = k.Slice("ahead", "float64", "")
	// A few strips alone would wait on their own sums, so the last two groups share what is left.
	left := k.Len(k.targets)
	k.While(left.Is(simd.Greater, 0), func() {
		groups, done := make([]simd.Label, ofA+1), k.NewLabel()
		for strips := range groups {
			groups[strips] = k.NewLabel()
		}
		k.JumpIf(left.Is(simd.AtLeast, 2*ofA-1), groups[ofA])
		for count := 1; count < 2*ofA-1; count++ {
			k.JumpIf(left.Is(simd.Equal, count), groups[count-count/(ofA+1)*(count/2)])
		}
		for strips := ofA; strips > 0; strips-- {
			k.Place(groups[strips])
			k.group(strips)
			left.Add(-strips)
			k.JumpIf(simd.Test{}, done)
		}
		k.Place(done)
	})
	return k.kernel
}

func (k *tileKernel) scaleStrips(b, d pointer) {
	depth := k.Len(d)
	k.scaled, k.length = k.Local(4*k.ofB*maxDepth), depth.Scaled(4)
	to := k.scaled.Copy()
	k.CountDown(depth, func() {
		factor := d.At(0).Broadcast()
		for u, from := range []memory{b.At(0), b.Index(k.stride)}[:k.ofB] {
			if k.lanes == 4 {
				to.At(4 * u).Store(factor.Times(from.Load()))
			} else {
				to.At(4 * u).StoreHalf(factor.Times(from.LoadTwice()))
			}
		}
		b.Advance(4)
		d.Advance(1)
		to.Advance(4 * k.ofB)
	})
}

// group updates the tiles of so many strips of A.
func (k *tileKernel) group(strips int) {
	perTile := tile / k.lanes
	sums := zeros(k.kernel, k.ofB*strips*perTile)
	eachSum := func(visit func(sum vector, at memory)) {
		for u := range k.ofB {
			column := k.c.Plus(k.columns.At(u).Int())
			for s := range strips {
				target := column.Index(k.targets.At(s).Int())
				for i := range perTile {
					visit(sums[(u*strips+s)*perTile+i], target.Row(i))
				}
			}
		}
	}
	eachSum(func(_ vector, at memory) { at.Prefetch() })
	sources := []pointer{k.a.Copy()}
	for s := range strips - 1 {
		sources = append(sources, sources[s].Plus(k.stride))
	}
	at, b, multiply := k.Constant(0), k.scaled.Copy(), k.narrowColumn
	if k.lanes == 8 {
		multiply = k.wideColumn()
	}
	k.Do(func() {
		multiply(sums, sources, at, b)
		k.ahead.Index(at).Prefetch()
		b.Advance(4 * k.ofB)
		at.Add(4)
	}, at.Compare(simd.Less, k.length))
	eachSum(func(sum vector, at memory) { at.Store(sum.Plus(at.Load())) })
	k.a.AdvanceBy(k.stride.Scaled(strips))
	k.ahead.AdvanceBy(k.length)
	k.targets.Advance(strips)
}

// narrowColumn subtracts the products of one column of each strip of A with that of B.
func (*tileKernel) narrowColumn(sums rows, sources []pointer, at integer, b pointer) {
	a := build(len(sources), func(s int) vector { return sources[s].Index(at).Load() })
	for j := range 4 {
		factor := b.At(j).Broadcast()
		for s := range a {
			sums[4*s+j].SubtractProduct(a[s], factor)
		}
	}
}

// wideColumn returns the same for registers that hold two columns of a tile.
func (k *tileKernel) wideColumn() func(sums rows, sources []pointer, at integer, b pointer) {
	pairs := build(2, func(half int) vector {
		return k.Table(slices.Concat(slices.Repeat([]uint64{uint64(2 * half)}, 4), slices.Repeat([]uint64{uint64(2*half + 1)}, 4))...)
	})
	return func(sums rows, sources []pointer, at integer, b pointer) {
		var factors rows
		for u := range k.ofB {
			column := b.At(4 * u).LoadTwice()
			factors = append(factors, column.Permuted(pairs[0]), column.Permuted(pairs[1]))
		}
		for s, source := range sources {
			a := source.Index(at).LoadTwice()
			for i, factor := range factors {
				sums[2*(i/2*len(sources)+s)+i%2].SubtractProduct(a, factor)
			}
		}
	}
}
