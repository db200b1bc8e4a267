package matlab

// The functions of MATPOWER that a case file calls on its own data.

import (
	"math"
	"slices"
	"strings"
)

// Columns of MATPOWER's tables, from 0.
const (
	busNumber, busPd, busQd, busArea       = 0, 2, 3, 6
	genBus, genPg, genQg, genQmax, genQmin = 0, 1, 2, 3, 4
	genStatus, genPmax, genPmin            = 7, 8, 9
	costModel, costCount, costFirst        = 0, 3, 4
)

func matpowerFunctions() map[string]builtin {
	group := map[string]builtin{
		"scale_load": {2, 6, scaleLoad},
		"isload": single(1, 1, func(m *machine, a []Value) Value {
			gen := m.table(a[0], genPmin)
			x := m.newMatrix(shape{gen.Rows, 1})
			x.Logical = true
			for i := range x.Data {
				x.Data[i] = boolean(isLoad(gen.Row(i)))
			}
			return x
		}),
	}
	for _, part := range []string{"dcline", "iflims", "softlims", "reserves"} {
		group["toggle_"+part] = single(2, 2, func(m *machine, a []Value) Value { return m.toggle(part, a[0], a[1]) })
	}
	return group
}

// toggle notes in userfcn.status that a part is on, as MATPOWER does.
func (m *machine) toggle(part string, mpc, state Value) Value {
	if !strings.EqualFold(m.string(state), "on") {
		m.fail("toggle_%s is supported only with 'on': what a case holds is always on", part)
	}
	result := m.structure(m.clone(mpc, 0))
	s := result
	for _, name := range []string{"userfcn", "status"} {
		if IsEmpty(s.Get(name)) {
			s.Set(name, &Struct{})
		}
		s = m.structure(s.Get(name))
	}
	s.Set(part, Scalar(1))
	return result
}

func isLoad(gen []float64) bool { return gen[genPmin] < 0 && gen[genPmax] == 0 }

// table returns a copy of a table that is absent, empty or has the given column.
func (m *machine) table(v Value, column int) *Matrix {
	if IsEmpty(v) {
		return &Matrix{}
	}
	x := m.matrix(m.clone(v, 0))
	if x.Cols <= column {
		m.fail("there is no column %d in an array of %v", column+1, x.shape())
	}
	return x
}

// loadScaling is one call of scale_load.
type loadScaling struct {
	*machine
	bus, gen, cost                  *Matrix
	fixed, dispatchable, withQ, sum bool
	zones                           []int       // of each bus, from 1, or 0 for none
	loadAt                          map[int]int // the row of the dispatchable load at a row of bus
}

// scaleLoad takes the amounts, then a case or its bus and gen tables, then zones and options, and with tables gencost.
func scaleLoad(m *machine, a []Value, _ int) []Value {
	a = slices.Concat(a, make([]Value, 4))
	mpc, isCase := a[1].(*Struct)
	if isCase {
		a = []Value{a[0], mpc.Get("bus"), mpc.Get("gen"), a[2], a[3], mpc.Get("gencost")}
	}
	s := loadScaling{machine: m, bus: m.table(a[1], busArea), gen: m.table(a[2], genPmin), cost: m.table(a[5], costCount)}
	options := &Struct{}
	if !IsEmpty(a[4]) {
		options = m.structure(a[4])
	}
	which := s.option(options, "which", "BOTH", "FIXED", "DISPATCHABLE")
	s.fixed, s.dispatchable = which != "DISPATCHABLE" || s.gen.Rows == 0, which != "FIXED" && s.gen.Rows > 0
	s.withQ, s.sum = s.option(options, "pq", "PQ", "P") == "PQ", s.option(options, "scale", "FACTOR", "QUANTITY") == "QUANTITY"
	withCost := options.Get("cost") == nil || m.number(options.Get("cost")) != 0

	amounts := m.vector(a[0]).Data
	s.findZones(a[3], len(amounts))
	s.findLoads()
	factors := s.factors(amounts)
	for i, zone := range s.zones {
		if zone > 0 {
			s.scale(i, factors[zone-1], withCost)
		}
	}
	if !isCase {
		return []Value{s.bus, s.gen, s.cost}
	}
	scaled := m.structure(m.clone(mpc, 0))
	scaled.Set("bus", s.bus)
	scaled.Set("gen", s.gen)
	if s.cost.Rows > 0 {
		scaled.Set("gencost", s.cost)
	}
	return []Value{scaled}
}

// option returns the choice, or the start of one, that a field names. The first is the default.
func (s *loadScaling) option(options *Struct, name string, choices ...string) string {
	if options.Get(name) == nil {
		return choices[0]
	}
	word := s.string(options.Get(name))
	if slices.Contains(choices, word) {
		return word
	}
	at := slices.IndexFunc(choices, func(c string) bool { return word != "" && strings.HasPrefix(c, word) })
	if at < 0 {
		s.fail("the option %s of scale_load must be one of %s", name, strings.Join(choices, ", "))
	}
	return choices[at]
}

// findZones takes the given zones, or else one zone for one amount, and the areas for several.
func (s *loadScaling) findZones(given Value, count int) {
	zones := slices.Repeat([]float64{1}, s.bus.Rows)
	if !IsEmpty(given) {
		zones = s.vector(given).Data
	} else if count != 1 {
		for i := range zones {
			zones[i] = s.bus.Row(i)[busArea]
		}
	}
	if len(zones) != s.bus.Rows {
		s.fail("scale_load has %d zones for %d buses", len(zones), s.bus.Rows)
	}
	for _, zone := range zones {
		if zone != math.Trunc(zone) || zone < 0 || zone > float64(count) {
			s.fail("scale_load has no amount for zone %g", zone)
		}
		s.zones = append(s.zones, int(zone))
	}
}

func (s *loadScaling) findLoads() {
	s.spend(2 * nodeWork * (s.bus.Rows + s.gen.Rows))
	rows := make(map[float64]int, s.bus.Rows)
	for i := range s.bus.Rows {
		rows[s.bus.Row(i)[busNumber]] = i
	}
	s.loadAt = map[int]int{}
	for g := range s.gen.Rows {
		unit := s.gen.Row(g)
		i, exists := rows[unit[genBus]]
		if !exists || !isLoad(unit) || !(unit[genStatus] > 0) || s.zones[i] == 0 {
			continue
		}
		if _, taken := s.loadAt[i]; taken && (s.dispatchable || s.sum) {
			s.fail("bus %g has several dispatchable loads, of which MATPOWER's scale_load scales only one", unit[genBus])
		}
		s.loadAt[i] = g
	}
}

// factors returns the amounts, or if those are the zones' totals in MW, the factors that give them.
func (s *loadScaling) factors(amounts []float64) []float64 {
	if !s.sum {
		return amounts
	}
	scaled, wanted := make([]float64, len(amounts)), slices.Clone(amounts)
	add := func(zone int, load float64, isScaled bool) {
		if isScaled {
			scaled[zone-1] += load
		} else {
			wanted[zone-1] -= load
		}
	}
	for i, zone := range s.zones {
		if zone > 0 {
			add(zone, s.bus.Row(i)[busPd], s.fixed)
		}
		if g, ok := s.loadAt[i]; ok {
			add(zone, -s.gen.Row(g)[genPmin], s.dispatchable)
		}
	}
	for k := range wanted {
		switch {
		case scaled[k] != 0:
			wanted[k] /= scaled[k]
		case wanted[k] == 0:
			wanted[k] = 1
		default:
			s.fail("zone %d has no load that scale_load could bring to %g MW", k+1, amounts[k])
		}
	}
	return wanted
}

// scale multiplies the loads at a row of bus.
func (s *loadScaling) scale(i int, factor float64, withCost bool) {
	g, hasLoad := s.loadAt[i]
	for part, columns := range [][]int{{busPd, genPg, genPmin}, {busQd, genQg, genQmin, genQmax}} {
		if part == 1 && !s.withQ {
			return
		}
		if s.fixed {
			s.bus.Row(i)[columns[0]] *= factor
		}
		if !s.dispatchable || !hasLoad {
			continue
		}
		for _, column := range columns[1:] {
			s.gen.Row(g)[column] *= factor
		}
		if withCost && g < s.cost.Rows && (part == 0 || s.cost.Rows == 2*s.gen.Rows) {
			scaleCost(s.cost.Row(part*s.gen.Rows+g), factor)
		}
	}
}

// scaleCost turns the cost f(x) into factor f(x / factor), which has the same prices.
func scaleCost(row []float64, factor float64) {
	const piecewise = 1
	for k := range row[costFirst:] {
		if power := row[costCount] - 1 - float64(k); row[costModel] == piecewise {
			row[costFirst+k] *= factor
		} else if power >= 0 {
			row[costFirst+k] *= math.Pow(factor, 1-power)
		}
	}
}
