package main

import "github.com/coneflow/coneflow/internal/num/asmgen/simd"

// matrixWidth is lanes.MatrixWidth. An entry of a complex matrix is a row of real parts and a row of imaginary parts.
const (
	matrixWidth = 8
	entrySize   = 2 * matrixWidth
)

// number is a complex number in each lane.
type number struct{ re, im vector }

func loadNumber(m memory) number { return number{m.Load(), m.Row(1).Load()} }

// broadcastNumber loads a real part and the imaginary part after it into every lane.
func broadcastNumber(m memory) number { return number{m.Broadcast(), m.At(1).Broadcast()} }

func zeroNumber(k *kernel) number { return number{k.Number(0).Copy(), k.Number(0).Copy()} }

func (x number) store(m memory) {
	m.Store(x.re)
	m.Row(1).Store(x.im)
}

func (x number) conjugate() number     { return number{x.re, x.im.Negated()} }
func (x number) times(a vector) number { return number{a.Times(x.re), a.Times(x.im)} }

// addOuter adds a times the conjugate of b to x.
func (x number) addOuter(a, b number) {
	x.re.AddProduct(a.re, b.re)
	x.im.AddProduct(a.im, b.re)
	x.re.AddProduct(a.im, b.im)
	x.im.SubtractProduct(a.re, b.im)
}

// matrixKernel works on complex matrices of one order, stored by rows.
type matrixKernel struct {
	*kernel
	order, stride integer // the latter is the length of a row
}

func newMatrixKernel(name, doc string) matrixKernel {
	k := simd.Lanewise(name, matrixWidth, doc)
	order := k.Int("k")
	return matrixKernel{k, order, order.Scaled(entrySize)}
}

func (k matrixKernel) matrix(name string) pointer {
	return k.Rows(name, "float64", "2*k*k*MatrixWidth")
}
func (k matrixKernel) packed(name string) pointer { return k.Rows(name, "float64", "k*k*MatrixWidth") }
func (k matrixKernel) list(name string) pointer   { return k.Rows(name, "float64", "k*MatrixWidth") }

// eachEntry runs body with the place of each entry of a row of the given length.
func (k matrixKernel) eachEntry(length integer, body func(at integer)) {
	at := k.Constant(0)
	k.While(at.Compare(simd.Less, length), func() {
		body(at)
		at.Add(entrySize)
	})
}

// inner returns the sum of x times the conjugate of y, over the given length.
func (k matrixKernel) inner(x, y pointer, length integer) number {
	sums := zeros(k.kernel, 4)
	k.eachEntry(length, func(at integer) {
		a, b := loadNumber(x.Index(at)), loadNumber(y.Index(at))
		sums[0].AddProduct(a.re, b.re)
		sums[1].AddProduct(a.im, b.im)
		sums[2].AddProduct(a.im, b.re)
		sums[3].AddProduct(a.re, b.im)
	})
	return number{sums[0].Plus(sums[1]), sums[2].Minus(sums[3])}
}

// scaleRow multiplies a row by a factor.
func (k matrixKernel) scaleRow(row pointer, factor vector) {
	k.eachEntry(k.stride, func(at integer) { loadNumber(row.Index(at)).times(factor).store(row.Index(at)) })
}

// eachColumn goes through the lower triangle in the order of a packed matrix. Column is given the number of entries below
// the diagonal.
func (k matrixKernel) eachColumn(column func(below integer)) {
	below := k.order.Copy()
	k.Do(func() {
		below.Add(-1)
		column(below)
	}, below.Is(simd.Greater, 0))
}
