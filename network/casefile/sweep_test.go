//go:build sweep

package casefile

import (
	"math"
	"testing"
)

func TestSweepCostsAreThoseOfMATPOWER(t *testing.T) { checkCostsOfMATPOWER(t, 301, math.Inf(1)) }

func TestSweepEveryReferenceFileRoundTrips(t *testing.T) {
	eachReferenceFile(t, math.MaxInt64, assertRoundTrips)
}
