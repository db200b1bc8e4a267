package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/network"
)

// listedScenarios is the most rows of a table on a batch's page. At about 150 bytes each, a browser still opens it.
const listedScenarios = 250_000

// batchRows is what a page shows of a batch's scenarios, gathered in one pass over them.
type batchRows struct {
	*batch.Folder
	net *network.Network // nil if the folder has no copy of the case

	all, failures *Table
	ids           []string // of the rows of all
	unanswered    int
	short         []batch.Row // that shed load

	// A value for each scenario, or NaN. The bare bounds are those that should have had an AC point.
	number, load, cost, gap, bound, bareBound, shed []float64

	outageCosts, outageFailures map[Place]float64
}

// readBatchRows lists up to most scenarios, and as many of those without an answer and of those that shed load.
func readBatchRows(folder *batch.Folder, most int) (*batchRows, error) {
	net, err := folder.Network()
	if err != nil {
		return nil, err
	}
	b := &batchRows{Folder: folder, net: net, outageCosts: map[Place]float64{}, outageFailures: map[Place]float64{}}
	unit := ", " + folder.Summary.Unit
	b.all = NewTable("scenario", "out of service", "status", "load, MW", "lower bound"+unit, costNoun(folder.Summary.Unit)+unit,
		"over the base case"+unit, "shed, MW", "overload, MVA", "gap, %", "seconds")
	b.failures = NewTable("scenario", "out of service", "status", "reason")
	b.all.Verbatim, b.failures.Verbatim = []int{0}, []int{0}
	for row, err := range folder.Rows() {
		if err != nil {
			return nil, err
		}
		b.plot(&row)
		b.list(&row, most)
	}
	return b, nil
}

func orNaN(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

func (b *batchRows) plot(row *batch.Row) {
	bound, bare := orNaN(row.LowerBound), math.NaN()
	if row.ACObjective == nil && !b.Manifest.NoAC {
		bound, bare = bare, bound
	}
	b.number, b.load = append(b.number, float64(row.Scenario)), append(b.load, row.Load)
	b.cost, b.gap = append(b.cost, orNaN(row.ACObjective)), append(b.gap, 100*orNaN(row.Gap))
	b.bound, b.bareBound, b.shed = append(b.bound, bound), append(b.bareBound, bare), append(b.shed, orNaN(row.Shed))
}

func (b *batchRows) list(row *batch.Row, most int) {
	out, places := b.outages(row)
	at, extra := first(places), ""
	if b.Base != nil {
		extra = "-"
		if rise := b.compared(row) - b.compared(b.Base); !math.IsNaN(rise) {
			extra = Fixed(rise, costDecimals(b.compared(b.Base)))
			if earlier, has := b.outageCosts[at]; len(places) == 1 && (!has || rise > earlier) {
				b.outageCosts[at] = rise
			}
		}
	}
	if len(b.ids) < most {
		b.ids = append(b.ids, row.ID)
		b.all.AddAt(at, row.ID, out, string(row.Status), Digits(row.Load, 5), optionalCell(row.LowerBound, boundCell),
			optionalCell(row.ACObjective, batchCost), extra, softCell(row.Shed, b.Summary.Shed), softCell(row.Overload, b.Summary.Overload),
			optionalCell(row.Gap, gapCell), Fixed(row.Seconds, 4))
	}
	if orNaN(row.Shed) > 0 && len(b.short) < most {
		b.short = append(b.short, *row)
	}
	if row.Status == backend.Optimal && (row.ACObjective != nil || b.Manifest.NoAC) {
		return
	}
	for _, place := range places {
		b.outageFailures[place]++
	}
	if b.unanswered++; b.unanswered <= most {
		b.failures.AddAt(at, row.ID, out, string(row.Status), cmp.Or(row.NoACReason, "it has an AC point"))
	}
}

func first(places []Place) Place {
	if len(places) == 0 {
		return ""
	}
	return places[0]
}

// softCell writes a scenario's load shed or overload, or "" if no scenario has any.
func softCell(value *float64, all *batch.Range) string {
	if all == nil {
		return ""
	}
	return optionalCell(value, func(v float64) string { return Digits(v, 5) })
}

// shortages lists the scenarios that shed load, the most first.
func (b *batchRows) shortages() *Table {
	table := &Table{Header: []string{"scenario", "out of service", "shed, MW", "cause"}, Verbatim: []int{0}}
	slices.SortStableFunc(b.short, func(x, y batch.Row) int { return cmp.Compare(*y.Shed, *x.Shed) })
	for i := range b.short {
		row := &b.short[i]
		out, places := b.outages(row)
		table.AddAt(first(places), row.ID, out, Digits(*row.Shed, 5), row.ShedCause)
	}
	return table
}

// outages names what a scenario takes out of service, and returns the places of that.
func (b *batchRows) outages(row *batch.Row) (string, []Place) {
	var names []string
	var places []Place
	add := func(element network.Element, rows string) {
		for field := range strings.FieldsSeq(rows) {
			if id, err := strconv.Atoi(field); err == nil {
				names, places = append(names, elementName(b.net, element, id)), append(places, elementPlace(b.net, element, id))
			}
		}
	}
	add(network.BranchElement, row.BranchOut)
	add(network.GeneratorElement, row.GenOut)
	return strings.Join(names, ", "), places
}

// comparesBounds reports whether the scenarios are set against the base case by their bounds, for want of AC points.
func (b *batchRows) comparesBounds() bool { return b.Manifest.NoAC || b.Base.ACObjective == nil }

func (b *batchRows) compared(row *batch.Row) float64 {
	if b.comparesBounds() {
		return orNaN(row.LowerBound)
	}
	return orNaN(row.ACObjective)
}

// baseNote says what "over the base case" means, or returns "" if the folder has no base case.
func (b *batchRows) baseNote() string {
	if b.Base == nil {
		return ""
	}
	noun := costNoun(b.Summary.Unit)
	if b.comparesBounds() {
		noun = "lower bound"
	}
	if base := b.compared(b.Base); !math.IsNaN(base) {
		return "Each " + noun + " is set against that of the base case, " + batchCost(base) + " " + b.Summary.Unit + ". "
	}
	return "The base case is " + string(b.Base.Status) + ", and has no cost to compare with. "
}
