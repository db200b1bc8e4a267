package powermodels

import (
	"math"
	"math/big"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/decimal"
)

// infinity stands in a file for an infinite value, which JSON lacks.
const infinity = 1e30

// A float64 prints in at most 24 characters. Where none would read back exactly, a number is written with longDigits
// decimals, and one of about that length is converted without rounding in between.
const longDigits, shortestLong, longestLong = 24, 28, 40

// unit takes a value of the network to its number in the file, by multiplying it with times and dividing it by over.
type unit struct{ times, over float64 }

var same = unit{1, 1}

func (u unit) negated() unit { return unit{-u.times, u.over} }

func (u unit) forward(x float64) float64 { return x * u.times / u.over }

func exact(x float64) *big.Float { return new(big.Float).SetPrec(128).SetFloat64(x) }

func (u unit) isUsable() bool { return u.times != 0 && u.times*0 == 0 }

// parse returns the value that a number of the file stands for.
func (u unit) parse(text []byte) (x float64, ok bool) {
	y, err := strconv.ParseFloat(string(text), 64)
	switch {
	case math.Abs(y) >= infinity:
		return math.Copysign(math.Inf(1), y*u.times), true
	case err != nil || y == 0 || math.IsNaN(y) || u == same:
		return y, err == nil
	case len(text) >= shortestLong && len(text) <= longestLong && u.isUsable():
		if long, ok := exact(0).SetString(string(text)); ok {
			x, _ = long.Quo(long.Mul(long, exact(u.over)), exact(u.times)).Float64()
			return x, true
		}
	}
	return decimal.Undo(y*u.over/u.times, y, u.forward), true
}

// format returns the number from which parse gives x again, and whether there is one.
func (u unit) format(x float64) (text []byte, ok bool) {
	y := u.forward(x)
	switch {
	case x == 0:
		return []byte("0.0"), true
	case math.IsNaN(y) || !u.isUsable():
		return nil, false
	case math.IsInf(x, 0):
		return decimal.Append(nil, math.Copysign(infinity, y)), true
	case math.Abs(y) >= infinity:
		return decimal.Append(nil, math.Copysign(min(math.Abs(y), math.MaxFloat64), y)), true
	}
	text = decimal.Append(nil, y)
	if back, _ := u.parse(text); back != x {
		long := exact(x)
		return long.Quo(long.Mul(long, exact(u.times)), exact(u.over)).Append(nil, 'e', longDigits), true
	}
	if y == math.Trunc(y) && math.Abs(y) < 1e16 { // Julia would take it for an integer
		text = append(text, ".0"...)
	}
	return text, true
}

// units are those of one file.
type units struct{ power, angle unit }

func perUnit(baseMVA float64) units {
	return units{power: unit{1, baseMVA}, angle: unit{math.Pi / 180, 1}}
}

// coefficient is the unit of a cost's coefficient of the given power of the output.
func (u units) coefficient(power int) unit { return unit{math.Pow(u.power.over, float64(power)), 1} }
