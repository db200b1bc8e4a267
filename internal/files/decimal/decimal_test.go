package decimal

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTypedNumbersSurviveAChangeOfUnits(t *testing.T) {
	disturbed := 0
	for i := 1; i < 2000; i++ {
		x := float64(i) / 100
		forward := func(x float64) float64 { return x / 100 }
		if forward(x)*100 != x {
			disturbed++
		}
		assert.Equal(t, x, Undo(forward(x)*100, forward(x), forward))
	}
	assert.Positive(t, disturbed)
}

func TestAppend(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 0.00002: "0.00002", 1e-7: "1e-07", 123456789: "123456789", math.Inf(1): "Inf", math.Inf(-1): "-Inf"} {
		assert.Equal(t, want, string(Append(nil, x)))
	}
}
