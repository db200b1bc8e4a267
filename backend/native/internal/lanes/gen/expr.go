package main

// This file is the language in which kernels are written: straight-line arithmetic on one lane.

type operation int

const (
	opLoad     operation = iota // row of a stream
	opScalar                    // an argument, the same in every lane
	opConstant                  // likewise
	opAdd
	opSub
	opMul
	opDiv
	opMax
	opMin
	opSqrt
	opAbs
	opMulAdd // a*b + c
	opMulSub // c - a*b
	opStore
	opSum     // accumulates into a result
	opLargest // likewise; a NaN may be lost
)

// node is one instruction, and the value that it makes.
type node struct {
	kernel   *kernel
	id       int
	op       operation
	args     []*node
	stream   *stream // of a load or store
	row      int     // in the stream, or the number of the scalar or result
	constant float64
}

// stream is a slice argument that holds rows values for each lane of each pack.
type stream struct {
	kernel *kernel
	name   string
	rows   int
}

// kernel is a function that runs its nodes for every lane. Its first stream sets the number of packs.
type kernel struct {
	name, doc string
	streams   []*stream
	scalars   []string
	results   []string
	nodes     []*node
}

func (k *kernel) emit(n node) *node {
	n.kernel, n.id = k, len(k.nodes)
	k.nodes = append(k.nodes, &n)
	return &n
}

func (k *kernel) stream(name string, rows int) *stream {
	s := &stream{k, name, rows}
	k.streams = append(k.streams, s)
	return s
}

func (k *kernel) scalar(name string) *node {
	k.scalars = append(k.scalars, name)
	return k.emit(node{op: opScalar, row: len(k.scalars) - 1})
}

func (k *kernel) number(v float64) *node { return k.emit(node{op: opConstant, constant: v}) }

// result declares the sum of v over all lanes, or with opLargest the largest of 0 and v.
func (k *kernel) result(name string, op operation, v *node) {
	k.results = append(k.results, name)
	k.emit(node{op: op, args: []*node{v}, row: len(k.results) - 1})
}

func (s *stream) at(row int) *node { return s.kernel.emit(node{op: opLoad, stream: s, row: row}) }

func (s *stream) first(rows int) vector {
	v := make(vector, rows)
	for r := range v {
		v[r] = s.at(r)
	}
	return v
}

func (s *stream) all() vector { return s.first(s.rows) }

func (s *stream) set(row int, values ...*node) {
	for r, v := range values {
		s.kernel.emit(node{op: opStore, stream: s, row: row + r, args: []*node{v}})
	}
}

func apply(op operation, args ...*node) *node { return args[0].kernel.emit(node{op: op, args: args}) }

func (n *node) plus(b *node) *node          { return apply(opAdd, n, b) }
func (n *node) minus(b *node) *node         { return apply(opSub, n, b) }
func (n *node) times(b *node) *node         { return apply(opMul, n, b) }
func (n *node) over(b *node) *node          { return apply(opDiv, n, b) }
func (n *node) atLeast(b *node) *node       { return apply(opMax, n, b) }
func (n *node) atMost(b *node) *node        { return apply(opMin, n, b) }
func (n *node) sqrt() *node                 { return apply(opSqrt, n) }
func (n *node) abs() *node                  { return apply(opAbs, n) }
func (n *node) inverse() *node              { return n.kernel.number(1).over(n) }
func (n *node) plusTimes(a, b *node) *node  { return apply(opMulAdd, a, b, n) }
func (n *node) minusTimes(a, b *node) *node { return apply(opMulSub, a, b, n) }

// vector is the rows of one cone.
type vector []*node

func (v vector) dot(w vector) *node {
	sum := v[0].times(w[0])
	for i := 1; i < len(v); i++ {
		sum = sum.plusTimes(v[i], w[i])
	}
	return sum
}

func (v vector) each(f func(i int, x *node) *node) vector {
	out := make(vector, len(v))
	for i, x := range v {
		out[i] = f(i, x)
	}
	return out
}

func (v vector) times(a *node) vector {
	return v.each(func(_ int, x *node) *node { return x.times(a) })
}

func (v vector) plusTimes(a *node, w vector) vector {
	return v.each(func(i int, x *node) *node { return x.plusTimes(a, w[i]) })
}

func (v vector) minusTimes(a *node, w vector) vector {
	return v.each(func(i int, x *node) *node { return x.minusTimes(a, w[i]) })
}

func join(head *node, tail vector) vector { return append(vector{head}, tail...) }
