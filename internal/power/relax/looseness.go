package relax

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// Looseness tells how much a relaxed point gains from one squared current that is more than (P^2 + Q^2)/u.
type Looseness struct {
	// Buses are the two of a line, or twice the one whose injected current it is.
	Buses [2]int
	// Worth is a guess at that gain, in the units of the objective.
	Worth float64
	// Columns are those of P, Q and u in [Program.Box], or -1 for one that is not a single variable. Shares tell how much of
	// the room above (P^2 + Q^2)/u the range of each leaves.
	Columns [3]int
	Shares  [3]float64
}

// levelShare is the share of the price of power that an invented loss is worth where no limit parts the prices.
const levelShare = 0.01

// Looseness returns that of each line and then of each capped bus, at an optimum of a tightened program. An invented
// current is a load on the line, which is worth the difference of the prices at its ends; and what the cuts charge for it.
func (m *Program) Looseness(x, z []float64) []Looseness {
	charged := make([]float64, m.variables)
	for row := m.Conic.Cones.Zero; row < m.Conic.Cones.Zero+m.Conic.Cones.Nonnegative; row++ {
		columns, values := m.Conic.A.Row(row)
		for k, j := range columns {
			charged[j] += z[row] * values[k]
		}
	}
	all := make([]Looseness, 0, len(m.caps))
	for k := range m.lines {
		p := &m.pairs[k]
		from, to := m.price(p.bus[0], z), m.price(p.bus[1], z)
		price := abs(p.z)*(abs(from-to)+levelShare*(abs(from)+abs(to))) + math.Abs(charged[p.column+2])
		all = append(all, m.measure(new(m.lineCap(k)), p.bus, x, price))
	}
	for k := range m.caps {
		if c := &m.caps[k]; c.bus != none {
			price := 0.0
			for _, multiplier := range z[c.first:c.end] {
				price += multiplier * c.scale
			}
			all = append(all, m.measure(c, [2]int{c.bus, c.bus}, x, price))
		}
	}
	return all
}

func (m *Program) measure(c *capRows, buses [2]int, x []float64, price float64) Looseness {
	current := 0.0
	for _, t := range c.current {
		current += real(t.coefficient.value) * t.at(x)
	}
	s, u := complex(c.factors[0].at(x), c.factors[1].at(x)), c.factors[2].at(x)
	l := Looseness{Buses: buses, Worth: price * max(current-arith.Norm(s)/u, 0)}
	if !(l.Worth >= 0) || math.IsInf(l.Worth, 1) {
		l.Worth = 0
	}
	var widths [3]float64
	for n := range c.factors {
		span, _ := m.span(&c.factors[n])
		l.Columns[n], widths[n] = c.factors[n].column(), min(span.Width(), largestCap)
	}
	// The chord of a square lies its width squared over 4 above it, and the planes of a product the product of the widths.
	mixed := (math.Abs(real(s))*widths[0] + math.Abs(imag(s))*widths[1]) * widths[2] / u
	l.Shares = [3]float64{widths[0] * widths[0], widths[1] * widths[1], 2*mixed + arith.Norm(s)*widths[2]*widths[2]/(u*u)}
	total := l.Shares[0] + l.Shares[1] + l.Shares[2]
	for n := range l.Shares {
		if l.Shares[n] /= total; !(l.Shares[n] > 0) {
			l.Shares[n] = 0
		}
	}
	return l
}

// column returns that of the factor's one variable, or none.
func (f *factor) column() int {
	column := none
	for _, q := range f.quantities {
		if q.column != none && column != none {
			return none
		}
		column = max(column, q.column)
	}
	return column
}

// Degree returns how many neighbours a bus has.
func (m *Program) Degree(bus int) int { return len(m.incident.Of(bus)) }
