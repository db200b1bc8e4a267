package acopf

import "math"

func clamp(v, low, high float64) float64 { return min(max(v, low), high) }

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

// largest returns the largest size of an entry, or NaN if there is one.
func largest(v []float64) float64 {
	var bits uint64
	for _, e := range v {
		bits = max(bits, math.Float64bits(e)&^(1<<63))
	}
	return math.Float64frombits(bits)
}

// largestScaled is largest for the products of the entries of v and scale.
func largestScaled(v, scale []float64) float64 {
	var bits uint64
	for i, e := range v {
		bits = max(bits, math.Float64bits(e*scale[i])&^(1<<63))
	}
	return math.Float64frombits(bits)
}
