package relax

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/problem"
)

// names says which limit each row is.
type names struct {
	balance [][2]int // rows of each bus's real and reactive balance, or none
	tags    []tag
	uses    []use
	caps    []capRows
}

// tag names a row, or the first row of a cone. It is kept small, since a program has several for each branch.
type tag struct {
	scale      float64 // by how much the row moves when the limit is eased by one
	row, index int32
	kind       problem.Kind
	// reversed marks the upper side of an equation with two names.
	reversed bool
}

// nameRow tags the row being written. It fills the tag in place, which is several times faster than copying it there.
func (w *writer) nameRow(limit problem.Limit, scale float64, reversed bool) {
	w.m.tags = append(w.m.tags, tag{})
	t := &w.m.tags[len(w.m.tags)-1]
	t.scale, t.row, t.index, t.kind, t.reversed = scale, int32(w.count()), int32(limit.Index), limit.Kind, reversed
}

// Dual is the multiplier of one row.
type Dual struct {
	// Multiplier is for an angle that at voltages of 1 p.u., and for a cut on angles per unit of squared voltage. For a
	// balance it is the price, and for another equation the fall in cost as its right side falls.
	problem.Multiplier
	Row int
	// Weight is the size of the multiplier in the cone program. In a certificate of infeasibility, the rows with the largest
	// weights are those most to blame.
	Weight float64
}

// Prices returns what one more unit of real and of reactive load at each bus would add to the objective, given the dual
// point z.
func (m *Program) Prices(z []float64) []complex128 {
	prices := make([]complex128, len(m.balance))
	for i := range m.balance {
		prices[i] = m.price(i, z) / complex(m.Unit, 0)
	}
	return prices
}

func (m *Program) price(bus int, z []float64) complex128 {
	var price [2]float64
	for part, row := range m.balance[bus] {
		if row != none {
			price[part] = -z[row]
		}
	}
	return complex(price[0], price[1])
}

// Duals returns the balances and then the limits that the program has rows for, with their multipliers in z, which is a
// dual point or a certificate of infeasibility.
func (m *Program) Duals(z []float64) []Dual {
	duals := make([]Dual, 0, 2*len(m.balance)+len(m.tags))
	for i, rows := range m.balance {
		for part, row := range rows {
			if row != none {
				duals = append(duals, m.dual(tag{-1 / m.Unit, int32(row), int32(i), problem.BalanceP + problem.Kind(part), false}, z))
			}
		}
	}
	for _, t := range m.tags {
		if int(t.row) >= m.Conic.Cones.Zero || t.kind.IsEquation() || t.kind.OfBranch() || t.reversed == (z[t.row] < 0) {
			duals = append(duals, m.dual(t, z))
		}
	}
	return duals
}

func (m *Program) dual(t tag, z []float64) Dual {
	if t.reversed {
		t.scale = -t.scale
	}
	return Dual{problem.Multiplier{Limit: problem.Limit{Kind: t.kind, Index: int(t.index)}, Value: t.scale * z[t.row]}, int(t.row), math.Abs(z[t.row])}
}

// negligiblePrice is the share of the mean price of power below which a multiplier is a solver's noise.
const negligiblePrice = 1e-5

// Binding returns the inequalities that an optimum presses against, those with the largest multipliers in the cone program
// first. At the end of an interior-point solve one of multiplier and slack is tiny, and the other is not.
func (m *Program) Binding(x, z []float64) []problem.Multiplier {
	meanPrice := 0.0
	for i := range m.balance {
		meanPrice += taxicab(m.price(i, z))
	}
	// Where power is left over, every price is 0, and the costs must give the scale.
	meanPrice = max(meanPrice/float64(max(len(m.balance), 1)), m.typicalCost())
	binding := make([]Dual, 0, 128)
	for k := range m.tags {
		t := &m.tags[k]
		weight, equation := math.Abs(z[t.row]), int(t.row) < m.Conic.Cones.Zero
		if weight <= negligiblePrice*meanPrice || equation && (t.kind.IsEquation() || t.kind.OfBranch() || t.reversed != (z[t.row] < 0)) {
			continue
		}
		if equation || m.room(int(t.row), x) < min(weight/meanPrice, 1e-3) {
			binding = append(binding, m.dual(*t, z))
		}
	}
	slices.SortFunc(binding, func(a, b Dual) int {
		if a.Weight > b.Weight || a.Weight == b.Weight && a.Row < b.Row {
			return -1
		}
		return 1
	})
	return m.fold(binding, x, false)
}

// Multipliers returns those of all limits but the balances, as problem.Multiplier defines them. A limit that others imply
// has none, and a quantity whose two limits are equal has that of the side which it presses against.
func (m *Program) Multipliers(x, z []float64) []problem.Multiplier {
	duals := slices.DeleteFunc(m.Duals(z), func(d Dual) bool { return d.Kind <= problem.BalanceQ })
	slopes := make([]float64, len(m.pins))
	for _, u := range m.uses {
		slopes[u.pin] -= u.coefficient * z[u.row]
	}
	for k, pin := range m.pins {
		d := Dual{Multiplier: problem.Multiplier{Limit: pin.lower, Value: pin.scale * (pin.slope + slopes[k])}}
		if d.Value < 0 {
			d.Kind, d.Value = d.Kind+1, -d.Value
		}
		duals = append(duals, d)
	}
	return m.fold(duals, x, true)
}

// fold states multipliers in the problem's own limits. A cut on a current is made of a rating and of two voltage limits,
// so it adds to theirs; to a voltage limit that is not among the duals only if all is set.
func (m *Program) fold(duals []Dual, x []float64, all bool) []problem.Multiplier {
	folded, places := make([]problem.Multiplier, 0, len(duals)), map[problem.Limit]int{}
	add := func(l problem.Limit, value float64, create bool) {
		// The many bounds on outputs and voltages have one row each, which saves looking them up.
		single := problem.Pmin <= l.Kind && l.Kind <= problem.Qmax || !m.plan.CurrentCuts && (l.Kind == problem.Vmin || l.Kind == problem.Vmax)
		if !single {
			if at, found := places[l]; found {
				folded[at].Value += value
				return
			} else if create {
				places[l] = len(folded)
			}
		}
		if create {
			folded = append(folded, problem.Multiplier{Limit: l, Value: value})
		}
	}
	var ofVoltages []problem.Multiplier
	for _, d := range duals {
		switch d.Kind {
		case problem.CurrentCutFrom, problem.CurrentCutTo:
			at := int(d.Kind - problem.CurrentCutFrom)
			i := m.busAt(d.Index, at)
			bus, w, rate := &m.grid.Buses[i], m.squares[i].at(x), m.Problem.Branches[d.Index].Rate
			low, high := bus.Vmin*bus.Vmin, bus.Vmax*bus.Vmax
			ofVoltages = append(ofVoltages,
				problem.Multiplier{Limit: problem.Limit{Kind: problem.Vmin, Index: i}, Value: d.Value * rate * (1 - w/high) / (low * bus.Vmin)},
				problem.Multiplier{Limit: problem.Limit{Kind: problem.Vmax, Index: i}, Value: d.Value * rate * (w/low - 1) / (high * bus.Vmax)})
			d.Kind, d.Value = problem.RatingFrom+problem.Kind(at), d.Value*(1/low+(1-w/low)/high)
		case problem.AngleMin, problem.AngleMax:
			d.Value *= abs(m.Branch(d.Index, x).W)
			if d.Value < 0 { // the range has no width
				d.Kind, d.Value = problem.AngleMin+problem.AngleMax-d.Kind, -d.Value
			}
		default:
			if d.Kind.IsEquation() {
				d.Value = -d.Value
			}
		}
		add(d.Limit, d.Value, true)
	}
	for _, v := range ofVoltages {
		add(v.Limit, max(v.Value, 0), all)
	}
	return slices.DeleteFunc(folded, func(l problem.Multiplier) bool { return !m.Problem.Named(l.Limit) })
}

// medianMagnitude leaves out zeros, and returns 0 if there is nothing else.
func medianMagnitude(values []float64) float64 {
	sizes := make([]float64, 0, 256)
	for _, v := range values {
		if v != 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// slack returns that of a row at x.
func (m *Program) slack(row int, x []float64) float64 {
	s := m.Conic.B[row]
	columns, values := m.Conic.A.Row(row)
	for k, j := range columns {
		s -= values[k] * x[j]
	}
	return s
}

// room returns by how much x stays within an inequality, or within the limit whose cone starts at the row.
func (m *Program) room(row int, x []float64) float64 {
	if row < m.Conic.Cones.Zero+m.Conic.Cones.Nonnegative {
		return m.slack(row, x)
	}
	return m.slack(row, x) - math.Hypot(m.slack(row+1, x), m.slack(row+2, x))
}
