package dense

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

// shortVector is the length under which calling assembly takes longer than the work.
const shortVector = 8

// Axpy adds alpha*x to y, which must be at least as long as x.
func Axpy(alpha float64, x, y []float64) {
	if !Accelerated || len(x) < shortVector {
		axpyGo(alpha, x, y)
		return
	}
	axpy(alpha, &x[0], &y[:len(x)][0], len(x))
}

// Dot returns the inner product of x and y, which must be at least as long as x.
func Dot(x, y []float64) float64 {
	if !Accelerated || len(x) < shortVector {
		return dotGo(x, y)
	}
	return dot(&x[0], &y[:len(x)][0], len(x))
}
