package batch

import (
	"strconv"

	"github.com/coneflow/coneflow/opf"
)

// dualRow is the multiplier of one limit or equation. A price is null if its point has no multipliers.
type dualRow struct {
	Scenario     int      `parquet:"scenario,dict"`
	Element      string   `parquet:"element,dict"`
	ID           int      `parquet:"id,dict"`
	Kind         string   `parquet:"kind,dict"`
	Price        *float64 `parquet:"price"`
	RelaxedPrice *float64 `parquet:"relaxed_price"`
}

// appendDuals pairs the multipliers of the two points. A point that has any has 0 for those that it does not list.
func appendDuals(rows []dualRow, number int, ac, relaxed []opf.Binding) []dualRow {
	blank := dualRow{Scenario: number}
	if ac != nil {
		blank.Price = new(0.0)
	}
	if relaxed != nil {
		blank.RelaxedPrice = new(0.0)
	}
	add := func(l opf.Limit) *dualRow {
		blank.Element, blank.ID, blank.Kind = string(l.Element), l.ID, string(l.Kind)
		rows = append(rows, blank)
		return &rows[len(rows)-1]
	}
	unpaired := make(map[opf.Limit]int, len(ac))
	for i := range ac {
		unpaired[ac[i].Limit] = len(rows)
		add(ac[i].Limit).Price = &ac[i].Price
	}
	for i := range relaxed {
		if at, found := unpaired[relaxed[i].Limit]; found {
			rows[at].RelaxedPrice = &relaxed[i].Price
			delete(unpaired, relaxed[i].Limit) // several cuts have one name
		} else {
			add(relaxed[i].Limit).RelaxedPrice = &relaxed[i].Price
		}
	}
	return rows
}

type liftedBusRow struct {
	Scenario int     `parquet:"scenario,dict"`
	Bus      int     `parquet:"bus,dict"`
	W        float64 `parquet:"w"`
}

type liftedBranchRow struct {
	Scenario int     `parquet:"scenario,dict"`
	Row      int     `parquet:"row,dict"`
	Re       float64 `parquet:"re"`
	Im       float64 `parquet:"im"`
}

// cliqueRow is one eigenvalue of a block of W.
type cliqueRow struct {
	Scenario   int     `parquet:"scenario,dict"`
	Clique     int     `parquet:"clique,dict"`   // from 1
	Position   int     `parquet:"position,dict"` // from 1, for the largest
	Eigenvalue float64 `parquet:"eigenvalue"`
	Buses      string  `parquet:"buses,dict"`
}

// lifted holds one scenario's rows of the tables of W.
type lifted struct {
	buses    []liftedBusRow
	branches []liftedBranchRow
	cliques  []cliqueRow
}

func (l *lifted) fill(number int, result *opf.Result) {
	l.buses, l.branches, l.cliques = l.buses[:0], l.branches[:0], l.cliques[:0]
	if result == nil || result.Lifted == nil {
		return
	}
	for _, b := range result.Lifted.Buses {
		l.buses = append(l.buses, liftedBusRow{number, b.ID, b.W})
	}
	for _, b := range result.Lifted.Branches {
		l.branches = append(l.branches, liftedBranchRow{number, b.Row, b.Re, b.Im})
	}
	var list []byte
	for k, c := range result.Lifted.Cliques {
		list = list[:0]
		for _, id := range c.Buses {
			list = strconv.AppendInt(append(list, ' '), int64(id), 10)
		}
		buses := string(list[1:])
		for i, value := range c.Eigenvalues {
			l.cliques = append(l.cliques, cliqueRow{number, k + 1, i + 1, value, buses})
		}
	}
}
