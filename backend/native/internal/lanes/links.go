package lanes

// This file holds the kernels that move rows by an index. They trust that indices lie within the vectors.

// Link leads from a row of one vector to a row of another.
type Link struct{ From, To int32 }

// Collect adds, for each link, its value times row From of rows to row To of sums.
func Collect(sums, rows, values []float64, links []Link) {
	need(values, len(links))
	if accelerated {
		collectAVX(sums, rows, values, links)
		return
	}
	for k, link := range links {
		sum, row := (*[Width]float64)(sums[link.To*Width:]), (*[Width]float64)(rows[link.From*Width:])
		for lane, v := range row {
			sum[lane] += values[k] * v
		}
	}
}

// Scatter adds the first lane of each row to the entry of x that has its index.
func Scatter(x, rows []float64, index []int32) {
	if len(rows) <= (len(index)-1)*Width {
		panic("lanes: a vector is too short")
	}
	if accelerated {
		scatterAVX(x, rows, index)
		return
	}
	for k, at := range index {
		x[at] += rows[k*Width]
	}
}
