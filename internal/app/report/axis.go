package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
)

// holds reports whether v can be drawn on the axis.
func (a Axis) holds(v float64) bool { return math.Abs(v) < 1e100 && (v > 1e-100 || !a.Log) }

// apply sets up the plot's axis for one coordinate of the series, and reports whether they have any point.
func (a Axis) apply(axis *plot.Axis, series []plotter.XYs, coordinate func(plotter.XY) float64) bool {
	low, high := math.Inf(1), math.Inf(-1)
	for _, points := range series {
		for _, point := range points {
			low, high = min(low, coordinate(point)), max(high, coordinate(point))
		}
	}
	if low > high {
		return false
	}
	if a.Min < a.Max && a.holds(a.Min) && a.holds(a.Max) {
		low, high = min(low, a.Min), max(high, a.Max)
	}
	axis.Tick.Marker = plot.TickerFunc(a.linearTicks)
	margin := max(0.02*(high-low), 1e-6*math.Abs(high), 1e-100)
	if low == high {
		margin = max(0.1*math.Abs(high), 0.5)
	}
	axis.Min, axis.Max = low-margin, high+margin
	if a.Log {
		factor := max(math.Pow(high/low, 0.02), math.Sqrt(2.5*low/high))
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		axis.Min, axis.Max = low/factor, high*factor
	}
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9.5}
	axis.Label.Text, axis.Label.Padding, axis.Padding = Printable(a.Label), 5, 0
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans, softInk
	axis.Tick.Label.Font, axis.Tick.Label.Color = sans, softInk
	axis.Color, axis.Tick.Color, axis.Tick.Length = guideInk, guideInk, 3
	return true
}

// linearTicks returns about five multiples of 1, 2 or 5 times a power of ten.
func (a Axis) linearTicks(low, high float64) (ticks []plot.Tick) {
	power := math.Floor(math.Log10((high - low) / 7))
	step := math.Pow(10, power)
	switch rough := (high - low) / 7 / step; {
	case rough > 5:
		step, power = 10*step, power+1
	case rough > 2:
		step *= 5
	case rough > 1:
		step *= 2
	}
	if a.Whole && step < 1 {
		step, power = 1, 0
	}
	for k := math.Ceil(low / step); k*step <= high; k++ {
		label := Fixed(k*step, max(-int(power), 0))
		if len(label) > 11 {
			label = strconv.FormatFloat(k*step, 'g', 8, 64)
		}
		ticks = append(ticks, plot.Tick{Value: k * step, Label: label})
	}
	return ticks
}

// logTicks returns some powers of ten, with their doubles and fivefolds if the range is short.
func logTicks(low, high float64) (ticks []plot.Tick) {
	decades := math.Log10(high) - math.Log10(low)
	multiples, stride := []int{1}, int(decades/7)+1
	if decades < 2.5 {
		multiples = []int{1, 2, 5}
	}
	for power := int(math.Floor(math.Log10(low))); math.Pow10(power) <= high; power++ {
		for _, multiple := range multiples {
			value := float64(multiple) * math.Pow10(power)
			if power%stride != 0 || value < low || value > high {
				continue
			}
			label := strconv.Itoa(multiple) + "e" + strconv.Itoa(power)
			if power >= -3 && power <= 5 {
				label = Fixed(value, max(-power, 0))
			}
			ticks = append(ticks, plot.Tick{Value: value, Label: label})
		}
	}
	return ticks
}
