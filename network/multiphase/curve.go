package multiphase

import "math"

// Curve is a load's share of its nominal power, as a function of its voltage u in per unit. The zero value is constant
// power.
type Curve struct {
	// Pieces are in order of voltage, and the last has no end.
	Pieces []Piece
	// Cutoff, if positive, is the voltage below which the load drops out: past the first piece, the share is
	// multiplied by (1 + tanh(500 (u - Cutoff)))/2.
	Cutoff float64
}

// Piece is the sum of its terms, from the end of the piece before it up to and including End.
type Piece struct {
	End   float64
	Terms []Term
}

// Term is Coefficient times u to the power of Exponent.
type Term struct{ Coefficient, Exponent float64 }

// At returns the share at u > 0, and its derivative.
func (c *Curve) At(u float64) (share, slope float64) {
	if len(c.Pieces) == 0 {
		return 1, 0
	}
	k := 0
	for k < len(c.Pieces)-1 && u > c.Pieces[k].End {
		k++
	}
	share, slope = c.Pieces[k].At(u)
	if c.Cutoff > 0 && k > 0 {
		const steepness = 500
		t := math.Tanh(steepness * (u - c.Cutoff))
		return share * (1 + t) / 2, slope*(1+t)/2 + share*steepness*(1-t*t)/2
	}
	return share, slope
}

// At returns the sum of the terms at u > 0, and its derivative.
func (p *Piece) At(u float64) (sum, slope float64) {
	for _, t := range p.Terms {
		switch t.Exponent {
		case 0:
			sum += t.Coefficient
		case 1:
			sum, slope = sum+t.Coefficient*u, slope+t.Coefficient
		case 2:
			sum, slope = sum+t.Coefficient*u*u, slope+2*t.Coefficient*u
		default:
			value := t.Coefficient * math.Pow(u, t.Exponent)
			sum, slope = sum+value, slope+t.Exponent*value/u
		}
	}
	return sum, slope
}
