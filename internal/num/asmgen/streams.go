package main

import (
	"fmt"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// width is lanes.Width.
const width = 4

// streamKernel goes through arrays that have some rows for each pack of four lanes.
type streamKernel struct {
	*kernel
	streams []stream
	// lockstep says that the lanes are like problems, and not parts of one. A point then has a row for each entry, and an
	// index holds for all lanes.
	lockstep bool
}

type stream struct {
	pointer
	name string
	rows int
}

func newStreamKernel(name, doc string) *streamKernel {
	return &streamKernel{kernel: simd.Lanewise(name, width, doc)}
}

// stream declares such an array. The first sets the number of packs.
func (k *streamKernel) stream(name string, rows int) pointer {
	need := ""
	if len(k.streams) > 0 {
		need = fmt.Sprintf("len(%s)/%d*%d", k.streams[0].name, k.streams[0].rows, rows)
	}
	k.streams = append(k.streams, stream{k.Rows(name, "float64", need), name, rows})
	return k.streams[len(k.streams)-1].pointer
}

// eachPack ends the kernel with its loop.
func (k *streamKernel) eachPack(body func()) *kernel {
	first := k.streams[0]
	left := k.Len(first.pointer)
	k.While(left.Is(simd.AtLeast, width*first.rows), func() {
		body()
		for _, s := range k.streams {
			s.Skip(s.rows)
		}
		left.Add(-width * first.rows)
	})
	return k.kernel
}

// point declares a vector that is reached through indices.
func (k *streamKernel) point(name string) pointer {
	if k.lockstep {
		return k.Rows(name, "float64", "")
	}
	return k.Slice(name, "float64", "")
}

// indices is a list of rows of indices.
type indices struct {
	pointer
	lockstep bool
}

func (k *streamKernel) indices(name string) indices {
	if k.lockstep {
		return indices{k.Slice(name, "int32", ""), true}
	}
	return indices{k.Rows(name, "int32", ""), false}
}

func (n indices) next() {
	if n.lockstep {
		n.Advance(1)
	} else {
		n.Skip(1)
	}
}

// gather returns the entries of x that the present indices name.
func (n indices) gather(x pointer) vector {
	if n.lockstep {
		return x.Index(n.At(0).Int()).Load()
	}
	return x.Gather(n.At(0))
}

// add adds v to those entries.
func (n indices) add(x pointer, v vector) {
	if n.lockstep {
		at := x.Index(n.At(0).Int())
		at.Store(v.Plus(at.Load()))
	} else {
		x.ScatterAdd(n.At(0), v)
	}
}

// pattern is a lanes.Pattern with its values.
type pattern struct {
	*kernel
	values    pointer
	index     indices
	widths    pointer
	dimension int
}

func (k *streamKernel) pattern(dimension int) pattern {
	return k.patternOf(dimension, fmt.Sprintf("len(%s)/%d", k.streams[0].name, width*k.streams[0].rows))
}

// patternOf is pattern for so many packs, which is an expression in Go.
func (k *streamKernel) patternOf(dimension int, packs string) pattern {
	perIndex := dimension
	if k.lockstep {
		perIndex *= width
	}
	return pattern{
		k.kernel, k.Rows("values", "float64", fmt.Sprintf("%d*len(index)", perIndex)), k.indices("index"),
		k.Slice("widths", "int32", packs), dimension,
	}
}

// copy returns a pattern that goes on from the same place by itself.
func (p pattern) copy() pattern {
	p.values, p.index.pointer, p.widths = p.values.Copy(), p.index.Copy(), p.widths.Copy()
	return p
}

// eachColumn goes through the columns of the next pack.
func (p pattern) eachColumn(body func()) {
	p.CountDown(p.widths.At(0).Int(), func() {
		body()
		p.values.Skip(p.dimension)
		p.index.next()
	})
	p.widths.Advance(1)
}

// multiply adds the column times its entry of x to sum.
func (p pattern) multiply(sum rows, x pointer) { sum.addProductAt(p.index.gather(x), p.values) }

// transpose adds the inner product of the column and v to its entry of x.
func (p pattern) transpose(x pointer, v rows) { p.index.add(x, v.dotAt(p.values)) }
