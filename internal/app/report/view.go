package report

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// View is one way to colour a Map: by a value for each bus, or for each branch.
type View struct {
	Name string // such as "Voltage"
	Unit string
	Note string // under the drawing
	// Buses, in the order of Network.Buses, or Branches, in that of Network.Branches, holds the values. NaN is no value.
	Buses, Branches []float64
	Ramp            Ramp
	// Min and Max are the ends of the ramp. If they are equal, it spans the values but for a few outliers.
	Min, Max float64
}

// Ramp is a scale of colours.
type Ramp int

// The ramps.
const (
	Sequential Ramp = iota // yellow to dark blue
	Diverging              // red, through pale, to blue
	Alarm                  // grey, through orange, to dark red, with the high values drawn heavier
)

const shades = 9

var rampColours = [...][shades]string{
	Sequential: {"#f7e463", "#c3dd5c", "#86cc6c", "#4db782", "#2a9d90", "#237f95", "#29618f", "#30437f", "#2c2460"},
	Diverging:  {"#a81c2e", "#d4513f", "#ee9160", "#f7c897", "#e4e2d8", "#aed0e4", "#6fa9d3", "#3b7cbb", "#1c4a94"},
	Alarm:      {"#c6ccd5", "#b3bfcc", "#a3b3bd", "#b9bb93", "#dcc05c", "#eea63b", "#e97f2b", "#d84f27", "#a8122a"},
}

func (v *View) values() []float64 {
	if v.Buses != nil {
		return v.Buses
	}
	return v.Branches
}

// scale is a View's ramp with its ends settled.
type scale struct {
	Name, Unit, Note string
	Colours          [shades]string
	Low, High        string
	min, max         float64
}

func (v *View) scale() scale {
	s := scale{Name: v.Name, Unit: v.Unit, Note: v.Note, Colours: rampColours[v.Ramp], min: v.Min, max: v.Max}
	sorted := slices.DeleteFunc(slices.Clone(v.values()), func(x float64) bool { return !arith.Finite(x) })
	slices.Sort(sorted)
	if len(sorted) == 0 {
		return s
	}
	if outliers := len(sorted) / 100; s.min == s.max {
		s.min, s.max = sorted[outliers], sorted[len(sorted)-1-outliers]
	}
	if least := max(1e-4*math.Abs(s.max), 1e-6); s.max-s.min < least { // rounding is not worth colours
		s.min, s.max = s.min-least, s.max+least
	}
	decimals := max(1-int(math.Floor(math.Log10(s.max-s.min))), 0)
	s.Low, s.High = Fixed(s.min, decimals), Fixed(s.max, decimals)
	slack := (s.max - s.min) / 100
	if sorted[0] < s.min-slack {
		s.Low = "≤ " + s.Low
	}
	if sorted[len(sorted)-1] > s.max+slack {
		s.High = "≥ " + s.High
	}
	return s
}

// shade returns the place of a value, which is not NaN, on the ramp.
func (s *scale) shade(value float64) int {
	return int(min(max(shades*(value-s.min)/(s.max-s.min+math.SmallestNonzeroFloat64), 0), shades-1))
}
