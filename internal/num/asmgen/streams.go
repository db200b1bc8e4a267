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

// pattern is a lanes.Pattern with its values.
type pattern struct {
	*kernel
	values, index, widths pointer
	dimension             int
}

func (k *streamKernel) pattern(dimension int) pattern {
	first := k.streams[0]
	return pattern{
		k.kernel, k.Rows("values", "float64", fmt.Sprintf("%d*len(index)", dimension)), k.Rows("index", "int32", ""),
		k.Slice("widths", "int32", fmt.Sprintf("len(%s)/%d", first.name, width*first.rows)), dimension,
	}
}

// eachColumn goes through the columns of the next pack.
func (p pattern) eachColumn(body func()) {
	p.CountDown(p.widths.At(0).Int(), func() {
		body()
		p.values.Skip(p.dimension)
		p.index.Skip(1)
	})
	p.widths.Advance(1)
}

// multiply adds the column times its entry of x to sum.
func (p pattern) multiply(sum rows, x pointer) { sum.addProductAt(x.Gather(p.index.At(0)), p.values) }

// transpose adds the inner product of the column and v to its entry of x.
func (p pattern) transpose(x pointer, v rows) { x.ScatterAdd(p.index.At(0), v.dotAt(p.values)) }
