package costfile

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

var schema = table.Schema{
	Kind: func(key string) table.Kind {
		switch key {
		case "row", "gen", "bus", "c0", "c1", "c2", "c3", "c4", "c5", "c6", "c7", "c8", "c9":
			return table.Number
		case "id", "name", "fuel", "type", "note", "notes", "comment", "comments", "remark", "remarks":
			return table.Text
		default:
			return table.Unknown
		}
	},
	Expected: "row (or gen), bus, id, c2, c1, c0, c3 to c9, and for people to read name, fuel, type and notes",
}

// fromTable keeps the case's own cost for a generator that has no row.
func fromTable(net *network.Network, name string, data []byte) error {
	t, err := table.Parse(name, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), schema)
	if err != nil {
		return err
	}
	defer func() { _ = t.Close() }()
	m := matcher{net: net, atBus: byBus(net), row: max(t.Index("row"), t.Index("gen")), bus: t.Index("bus"), id: t.Index("id")}
	var terms []int
	for power := 9; power >= 0; power-- {
		if column := t.Index(fmt.Sprint("c", power)); column >= 0 || len(terms) > 0 || power <= 2 {
			terms = append(terms, column)
		}
	}
	if slices.Max(terms) < 0 || max(m.row, m.bus) < 0 {
		return fmt.Errorf("%s: a table of costs needs a column row or bus, and one of c2, c1 and c0", name)
	}
	places := make([]string, len(net.Generators))
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		index, err := m.generator(row)
		if err != nil {
			return err
		}
		if places[index] != "" {
			return row.Errorf(-1, "generator %d already has a cost, from %s", index+1, places[index])
		}
		places[index] = row.Place()
		cost := &net.Generators[index].CostP
		if cost.Coefficients, err = coefficients(row, terms); err != nil {
			return err
		}
		cost.Model, cost.Points = network.Polynomial, nil
	}
	net.Warnings = append(net.Warnings, t.Warnings...)
	for i := range net.Generators {
		if g := &net.Generators[i]; g.InService && g.CostP.Model == network.NoCost {
			which := fmt.Sprint("at bus ", g.Bus)
			if g.Type != "" && strings.HasPrefix(g.Name, g.Type+".") { // of a feeder, whose buses have no numbers of their own
				which = g.Name
			}
			return fmt.Errorf("%s: generator %d, %s, is in service and has no cost: give it a row, of zeros if it is free", name, i+1, which)
		}
	}
	return nil
}

// coefficients takes an empty cell for 0, unless all are empty.
func coefficients(row table.Row, columns []int) ([]float64, error) {
	values, given := make([]float64, len(columns)), false
	for i, column := range columns {
		x, present, err := row.Number(column)
		if err != nil {
			return nil, err
		}
		values[i], given = x, given || present
	}
	if !given {
		return nil, row.Errorf(-1, "the cost is empty: write 0 if the generator is free")
	}
	return values, nil
}

// matcher finds generators by the columns that name them, each of which is -1 if the table lacks it.
type matcher struct {
	net          *network.Network
	atBus        map[int][]int
	row, bus, id int
}

func (m matcher) generator(row table.Row) (int, error) {
	number, hasNumber, err := row.Integer(m.row)
	if err != nil {
		return 0, err
	}
	bus, hasBus, err := row.Integer(m.bus)
	if err != nil {
		return 0, err
	}
	units := m.net.Generators
	switch {
	case hasNumber && (number < 1 || number > len(units)):
		return 0, row.Errorf(m.row, "there is no generator %d: the case has %d", number, len(units))
	case hasNumber && hasBus && units[number-1].Bus != bus:
		return 0, row.Errorf(m.bus, "generator %d is at bus %d, not at bus %d", number, units[number-1].Bus, bus)
	case hasNumber:
		return number - 1, nil
	case !hasBus:
		return 0, row.Errorf(-1, "no generator is named")
	}
	candidates, which := m.atBus[bus], ""
	if id := strings.Trim(row.Text(m.id), "' "); id != "" {
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(i int) bool { return !isID(units[i].Name, id) })
		which = " with the id " + source.Quote(id)
	}
	switch len(candidates) {
	case 0:
		return 0, row.Errorf(m.bus, "bus %d has no generator%s", bus, which)
	case 1:
		return candidates[0], nil
	default:
		return 0, row.Errorf(m.bus, "bus %d has %d generators%s: tell them apart with a column id or row", bus, len(candidates), which)
	}
}

// isID allows for spreadsheets, which write the id 1 as 1.0 and drop the zero of 01.
func isID(name, id string) bool {
	a, errName := strconv.Atoi(name)
	b, errID := strconv.ParseFloat(id, 64)
	return strings.EqualFold(name, id) || errName == nil && errID == nil && float64(a) == b
}
