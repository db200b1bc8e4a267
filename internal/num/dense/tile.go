// Package dense holds the matrix product on which the sparse factorization runs. Its assembly is written by
// internal/num/asmgen, and agrees with the Go here up to rounding.
package dense

import "github.com/coneflow/coneflow/internal/num/isa"

// A strip is a matrix of four rows stored by columns, so that each column is one vector register. A tile is a
// strip of four columns.

// MaxDepth is the greatest number of columns in the strips of a TileProduct.
const MaxDepth = 128

// TileProduct describes the updates
//
//	C(t, u) -= A(t) diag(D) B(u)',  t = 0, ..., len(Targets)-1,  u = 0, ..., len(Columns)-1,
//
// in which each A(t) and B(u) is a strip, and each C(t, u) is a tile. It is fastest with an even number of Columns.
type TileProduct struct {
	C                []float64 // C(t, u) starts at C[Targets[t]+Columns[u]]
	Targets, Columns []int32   // ascending
	A, B             []float64 // A(t) starts at A[t*Stride], and B(u) likewise
	Stride           int
	D                []float64 // from 1 to MaxDepth numbers, one for each column of a strip
	// Next, which may be empty, is what a later product will read. Subtract fetches some of it meanwhile, and drops that.
	Next []float64
}

// Subtract carries out the updates. The result for one tile does not depend on the other targets and columns.
func (p *TileProduct) Subtract() {
	if len(p.Targets) == 0 {
		return
	}
	if len(p.D) > MaxDepth {
		panic("dense: the strips are too deep")
	}
	last, lastTarget := 4*len(p.D)-1, len(p.Targets)-1
	_ = p.A[lastTarget*p.Stride+last]
	for u := 0; u < len(p.Columns); {
		columns, b := p.Columns[u:u+1], p.B[u*p.Stride:]
		if isa.Level == isa.Wide && u+1 < len(p.Columns) {
			columns = p.Columns[u : u+2]
		}
		u += len(columns)
		_, _ = p.C[p.Targets[lastTarget]+p.Columns[u-1]+15], p.B[(u-1)*p.Stride+last]
		ahead := p.A // a kernel fetches the length of one strip for each group of strips that it updates, mostly of six
		if len(p.Next) > 0 {
			ahead, p.Next = p.Next, p.Next[min(len(p.Next), (len(p.Targets)+5)/6*4*len(p.D)):]
		}
		switch {
		case len(columns) == 2:
			subtractTwoWide(p.C, p.Targets, columns, p.A, p.Stride, b, p.D, ahead)
		case isa.Level == isa.Wide:
			subtractOneWide(p.C, p.Targets, columns, p.A, p.Stride, b, p.D, ahead)
		case isa.Level == isa.Vector:
			subtractOneSIMD(p.C, p.Targets, columns, p.A, p.Stride, b, p.D, ahead)
		default:
			p.subtractOneGo(p.C[columns[0]:], b)
		}
	}
}

func (p *TileProduct) subtractOneGo(tiles, strip []float64) {
	var scaled [4 * MaxDepth]float64
	b := scaled[:4*len(p.D)]
	for i := range b {
		b[i] = strip[i] * p.D[i/4]
	}
	for t, target := range p.Targets {
		a := p.A[t*p.Stride:][:len(b)]
		for j := 0; j < 4; j += 2 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k := 0; k+4 <= len(a); k += 4 {
				column, u, v := a[k:k+4], b[k+j], b[k+j+1]
				s0, s1, s2, s3 = s0+column[0]*u, s1+column[1]*u, s2+column[2]*u, s3+column[3]*u
				t0, t1, t2, t3 = t0+column[0]*v, t1+column[1]*v, t2+column[2]*v, t3+column[3]*v
			}
			c := tiles[int(target)+4*j:][:8]
			c[0], c[1], c[2], c[3] = c[0]-s0, c[1]-s1, c[2]-s2, c[3]-s3
			c[4], c[5], c[6], c[7] = c[4]-t0, c[5]-t1, c[6]-t2, c[7]-t3
		}
	}
}
