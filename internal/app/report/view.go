package report

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// View is one way to colour a Map: by a value for each bus, for each branch, or for both.
type View struct {
	Name string // such as "Voltage"
	Unit string
	Note string // under the drawing
	// Buses, in the order of Map.Nodes, and Branches, in that of Map.Edges, hold the values. NaN is no value, and so is one
	// past the end.
	Buses, Branches []float64
	Ramp            Ramp
	// Min and Max are the ends of the ramp. If they are equal, it spans the values but for a few outliers.
	Min, Max float64
}

// Ramp is a scale of colours. The style sheet has each for a light page and for a dark one.
type Ramp string

// The ramps.
const (
	Sequential Ramp = ""          // yellow to blue
	Diverging  Ramp = "diverging" // red, through pale, to blue
	Alarm      Ramp = "alarm"     // grey, through orange, to red, with the high values drawn heavier
)

// noValues returns the values of a View, all of them absent.
func noValues(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// values returns those that exist, in rising order.
func (v *View) values() []float64 {
	values := slices.DeleteFunc(slices.Concat(v.Buses, v.Branches), func(x float64) bool { return !arith.Finite(x) })
	slices.Sort(values)
	return values
}

// scale is a View with the ends of its ramp settled. If they are equal, its legend is the one value, in Low.
type scale struct {
	Name     string  `json:"name"`
	Unit     string  `json:"unit"`
	Note     string  `json:"note"`
	Ramp     Ramp    `json:"ramp"`
	Low      string  `json:"low"`
	High     string  `json:"high"`
	Min      float64 `json:"min"`
	Max      float64 `json:"max"`
	Buses    list    `json:"buses"`
	Branches list    `json:"branches"`
}

func (v *View) scale(data *lists) scale {
	s := scale{Name: v.Name, Unit: v.Unit, Note: v.Note, Ramp: v.Ramp, Buses: data.numbers(v.Buses), Branches: data.numbers(v.Branches)}
	sorted := v.values()
	if len(sorted) == 0 {
		return s
	}
	last := len(sorted) - 1
	flat := func() bool { return !(s.Max-s.Min > max(1e-4*math.Abs(s.Max), 1e-6)) } // rounding is not worth colours
	if s.Min, s.Max = v.Min, v.Max; flat() || !arith.Finite(s.Max-s.Min) {
		s.Min, s.Max = sorted[last/100], sorted[last-last/100]
	}
	if flat() {
		s.Min, s.Max = sorted[0], sorted[last]
	}
	if flat() {
		s.Min, s.Low = s.Max, Digits(math.Round(s.Max*1e6)/1e6, 4)
		return s
	}
	decimals := max(1-int(math.Floor(math.Log10(s.Max-s.Min))), 0)
	s.Low, s.High = Fixed(s.Min, decimals), Fixed(s.Max, decimals)
	slack := (s.Max - s.Min) / 100
	if sorted[0] < s.Min-slack {
		s.Low = "≤ " + s.Low
	}
	if sorted[last] > s.Max+slack {
		s.High = "≥ " + s.High
	}
	return s
}
