package dense

import "sync"

// Matrix is stored by columns: entry (i, j) is Data[i+j*Stride], with Stride at least Rows.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// Gemm sets c to alpha*a*b + beta*c. If beta is 0, c is not read. c must not overlap a or b. It panics if the
// shapes do not match.
func Gemm(alpha float64, a, b Matrix, beta float64, c Matrix) {
	multiply(alpha, a.view(), b.view(), beta, c.view())
}

// GemmTransposed is Gemm for alpha*a*b' + beta*c.
func GemmTransposed(alpha float64, a, b Matrix, beta float64, c Matrix) {
	multiply(alpha, a.view(), b.view().transposed(), beta, c.view())
}

// view is a matrix whose entry (i, j) is data[i*down+j*across]. One of the two steps is 1.
type view struct {
	rows, cols, down, across int
	data                     []float64
}

func (m Matrix) view() view {
	if m.Rows < 0 || m.Cols < 0 || m.Stride < m.Rows || m.Rows*m.Cols > 0 && len(m.Data) < m.Rows+(m.Cols-1)*m.Stride {
		panic("dense: malformed matrix")
	}
	return view{m.Rows, m.Cols, 1, m.Stride, m.Data}
}

func (v view) transposed() view { return view{v.cols, v.rows, v.across, v.down, v.data} }

func (v view) part(i, j, rows, cols int) view {
	if rows == 0 || cols == 0 {
		return view{rows: rows, cols: cols}
	}
	return view{rows, cols, v.down, v.across, v.data[i*v.down+j*v.across:]}
}

func multiply(alpha float64, a, b view, beta float64, c view) {
	const largestUnpacked = 128 * 128
	if a.rows != c.rows || b.cols != c.cols || a.cols != b.rows {
		panic("dense: the shapes do not match")
	}
	m, n, k := c.rows, c.cols, a.cols
	if m*k <= largestUnpacked || m < 16 || n < 16 {
		multiplyUnpacked(alpha, a, b, beta, c)
		return
	}
	m, n = m&^3, n&^3
	multiplyPacked(alpha, a.part(0, 0, m, k), b.part(0, 0, k, n), beta, c.part(0, 0, m, n))
	multiplyUnpacked(alpha, a.part(m, 0, c.rows-m, k), b, beta, c.part(m, 0, c.rows-m, c.cols))
	multiplyUnpacked(alpha, a.part(0, 0, m, k), b.part(0, n, k, c.cols-n), beta, c.part(0, n, m, c.cols-n))
}

func multiplyUnpacked(alpha float64, a, b view, beta float64, c view) {
	if c.rows == 0 || c.cols == 0 {
		return
	}
	if Accelerated && a.cols > 0 {
		multiplySmall(c.rows, c.cols, a.cols, alpha, &a.data[0], a.across, &b.data[0], b.down, b.across, beta, &c.data[0], c.across)
		return
	}
	c.scale(beta)
	for j := range c.cols {
		for p := range a.cols {
			axpyGo(alpha*b.data[p*b.down+j*b.across], a.data[p*a.across:][:c.rows], c.data[j*c.across:])
		}
	}
}

func (v view) scale(beta float64) {
	for j := 0; j < v.cols && beta != 1; j++ {
		column := v.data[j*v.across:][:v.rows]
		if beta == 0 {
			clear(column)
			continue
		}
		for i := range column {
			column[i] *= beta
		}
	}
}

// The packed block of a stays in the second-level cache, and one strip of b in the first.
const (
	blockRows  = 96
	blockCols  = 1024
	blockDepth = MaxDepth
)

type packing struct {
	a       [blockRows * blockDepth]float64
	b       [blockCols * blockDepth]float64
	targets [blockRows / 4]int32
}

var packings = sync.Pool{New: func() any {
	room := new(packing)
	for t := range room.targets {
		room.targets[t] = int32(4 * t)
	}
	return room
}}

// multiplyPacked needs the rows and columns of c to be multiples of 4.
func multiplyPacked(alpha float64, a, b view, beta float64, c view) {
	room, _ := packings.Get().(*packing)
	defer packings.Put(room)
	c.scale(beta)
	for j := 0; j < c.cols; j += blockCols {
		cols := min(blockCols, c.cols-j)
		for p := 0; p < a.cols; p += blockDepth {
			depth := min(blockDepth, a.cols-p)
			b.part(p, j, depth, cols).transposed().pack(room.b[:], -alpha)
			for i := 0; i < c.rows; i += blockRows {
				rows := min(blockRows, c.rows-i)
				a.part(i, p, rows, depth).pack(room.a[:], 1)
				product := TileProduct{Targets: room.targets[:rows/4], Step: c.across, A: room.a[:], Stride: 4 * depth, Depth: depth}
				for q := 0; q < cols; q += 4 {
					product.C, product.B = c.data[i+(j+q)*c.across:], room.b[q*depth:]
					product.Subtract()
				}
			}
		}
	}
}

// pack writes scale*v as strips.
func (v view) pack(strips []float64, scale float64) {
	switch {
	case Accelerated && v.down == 1:
		packColumns(&strips[0], &v.data[0], v.across, v.rows/4, v.cols, scale)
	case Accelerated:
		packRows(&strips[0], &v.data[0], v.down, v.rows/4, v.cols, scale)
	default:
		for j := range v.cols {
			for i := range v.rows {
				strips[i&^3*v.cols+4*j+i&3] = scale * v.data[i*v.down+j*v.across]
			}
		}
	}
}
