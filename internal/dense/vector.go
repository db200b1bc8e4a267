package dense

// Axpy adds alpha*x to y, which must be at least as long as x.
func Axpy(alpha float64, x, y []float64) { axpyGo(alpha, x, y[:len(x)]) }

// Dot returns the inner product of x and y, which must be at least as long as x.
func Dot(x, y []float64) float64 { return dotGo(x, y[:len(x)]) }

func axpyGo(alpha float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

func dotGo(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}
