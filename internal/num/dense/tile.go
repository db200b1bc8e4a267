// Package dense holds the matrix product on which the sparse factorization runs. On amd64 with AVX2 and FMA
// it is in assembly, with AVX-512 if there is that, and elsewhere in Go; the two agree up to rounding. The build tag purego leaves the assembly out.
package dense

// A strip is a matrix of four rows stored by columns, so that each column is one vector register. A tile is a
// strip of four columns.

// MaxDepth is the greatest number of columns in the strips of a TileProduct.
const MaxDepth = 256

// TileProduct describes the updates
//
//	C(t) -= A(t) diag(D) B',  t = 0, ..., len(Targets)-1,
//
// in which B and each A(t) are strips of Depth columns, and each C(t) is a tile.
type TileProduct struct {
	C       []float64 // C(t) starts at C[Targets[t]]
	Targets []int32   // ascending
	A       []float64 // A(t) starts at A[t*Stride]
	Stride  int
	B       []float64
	D       []float64 // nil means ones
	Depth   int       // from 1 to MaxDepth
}

func subtractGo(p *TileProduct) {
	var scaled [4 * MaxDepth]float64
	b := p.B[:4*p.Depth]
	if p.D != nil {
		for i, v := range b {
			scaled[i] = v * p.D[i/4]
		}
		b = scaled[:len(b)]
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
			c := p.C[int(target)+4*j:][:4]
			c[0], c[1], c[2], c[3] = c[0]-s0, c[1]-s1, c[2]-s2, c[3]-s3
			c = p.C[int(target)+4*(j+1):][:4]
			c[0], c[1], c[2], c[3] = c[0]-t0, c[1]-t1, c[2]-t2, c[3]-t3
		}
	}
}

// Subtract carries out the updates. The result for one tile does not depend on the other targets.
func (p *TileProduct) Subtract() {
	count := len(p.Targets)
	if count == 0 {
		return
	}
	if !Accelerated || p.Depth > MaxDepth {
		subtractGo(p)
		return
	}
	last := 4*p.Depth - 1
	_, _, _ = p.C[int(p.Targets[count-1])+15], p.A[(count-1)*p.Stride+last], p.B[last]
	var d *float64
	if p.D != nil {
		d = &p.D[:p.Depth][0]
	}
	if wide {
		subtractWideTiles(&p.C[0], &p.Targets[0], count, &p.A[0], p.Stride, &p.B[0], d, p.Depth)
	} else {
		subtractTiles(&p.C[0], &p.Targets[0], count, &p.A[0], p.Stride, &p.B[0], d, p.Depth)
	}
}
