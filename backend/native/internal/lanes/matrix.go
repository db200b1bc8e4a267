package lanes

// Pattern is the shape of a sparse matrix whose rows are those of packs. Each lane of a pack has Widths[pack] dense
// columns of Dimension rows. The matrix's values are a vector over those columns as if each were a pack, and Index
// holds the four column numbers of each. The kernels trust that indices lie within the vectors that they are given.
type Pattern struct {
	Dimension int
	Widths    []int32
	Index     []int32
}

// Rows returns the length of a vector over the pattern's packs.
func (p *Pattern) Rows() int { return len(p.Widths) * p.Dimension * Width }

// Entries returns the length of the values.
func (p *Pattern) Entries() int { return len(p.Index) * p.Dimension }

// Multiply adds M x to rows.
func (p *Pattern) Multiply(rows, values, x []float64) {
	need(rows, p.Rows())
	need(values, p.Entries())
	switch {
	case !accelerated:
		p.multiplyGo(rows, values, x)
	case p.Dimension == 1:
		multiply1AVX(rows, x, values, p.Index, p.Widths)
	case p.Dimension == 3:
		multiply3AVX(rows, x, values, p.Index, p.Widths)
	default:
		multiply4AVX(rows, x, values, p.Index, p.Widths)
	}
}

// Transpose adds M' rows to x.
func (p *Pattern) Transpose(x, values, rows []float64) {
	need(rows, p.Rows())
	need(values, p.Entries())
	switch {
	case !accelerated:
		p.transposeGo(x, values, rows)
	case p.Dimension == 1:
		transpose1AVX(rows, x, values, p.Index, p.Widths)
	case p.Dimension == 3:
		transpose3AVX(rows, x, values, p.Index, p.Widths)
	default:
		transpose4AVX(rows, x, values, p.Index, p.Widths)
	}
}

// Gram sets scaled = M/W, and adds the inner product of its columns a and b to target, for each b <= a of each pack in
// turn, at the next four offsets.
func (p *Pattern) Gram(target, scaled, values, scaling []float64, offsets []int32, cone *Cone) {
	need(scaled, p.Entries())
	need(values, p.Entries())
	need(scaling, len(p.Widths)*cone.ScalingRows*Width)
	switch {
	case !accelerated:
		p.gramGo(target, scaled, values, scaling, offsets, cone)
	case p.Dimension == 1:
		gram1AVX(scaled, target, values, offsets, p.Widths, scaling)
	case p.Dimension == 3:
		gram3AVX(scaled, target, values, offsets, p.Widths, scaling)
	default:
		gram4AVX(scaled, target, values, offsets, p.Widths, scaling)
	}
}

func (p *Pattern) multiplyGo(rows, values, x []float64) {
	size, index := p.Dimension*Width, p.Index
	for _, width := range p.Widths {
		for range width {
			x0, x1, x2, x3 := x[index[0]], x[index[1]], x[index[2]], x[index[3]]
			for r := 0; r < size; r += Width {
				out, v := (*[Width]float64)(rows[r:]), (*[Width]float64)(values[r:])
				out[0] += v[0] * x0
				out[1] += v[1] * x1
				out[2] += v[2] * x2
				out[3] += v[3] * x3
			}
			index, values = index[Width:], values[size:]
		}
		rows = rows[size:]
	}
}

// scatterDot adds the inner product of u and v in each lane to the indexed entry of x.
func scatterDot(x []float64, index []int32, u, v []float64) {
	var s0, s1, s2, s3 float64
	for r := 0; r < len(u); r += Width {
		a, b := (*[Width]float64)(u[r:]), (*[Width]float64)(v[r:])
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
	}
	x[index[0]] += s0
	x[index[1]] += s1
	x[index[2]] += s2
	x[index[3]] += s3
}

func (p *Pattern) transposeGo(x, values, rows []float64) {
	size, index := p.Dimension*Width, p.Index
	for _, width := range p.Widths {
		for range width {
			scatterDot(x, index, rows[:size], values)
			index, values = index[Width:], values[size:]
		}
		rows = rows[size:]
	}
}

func (p *Pattern) gramGo(target, scaled, values, scaling []float64, offsets []int32, cone *Cone) {
	size, scalingSize := p.Dimension*Width, cone.ScalingRows*Width
	for _, width := range p.Widths {
		for a := range int(width) {
			column := scaled[a*size : (a+1)*size]
			cone.Divide(column, scaling[:scalingSize], values[a*size:(a+1)*size])
			for b := range a + 1 {
				scatterDot(target, offsets, column, scaled[b*size:])
				offsets = offsets[Width:]
			}
		}
		scaled, values, scaling = scaled[int(width)*size:], values[int(width)*size:], scaling[scalingSize:]
	}
}
