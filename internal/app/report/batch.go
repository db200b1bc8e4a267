package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/network"
)

// digestRows bounds the lists in the text of a batch.
const digestRows = 5

// WriteBatchText writes a digest of a batch for a terminal.
func WriteBatchText(w io.Writer, folder *batch.Folder) error {
	s := &folder.Summary
	head := NewTable("", "")
	head.Add("case", folder.Manifest.Case)
	head.Add("scenarios", scenarioSource(&folder.Manifest))
	head.Add("status", statusCounts(s))
	head.Add("AC points", fmt.Sprintf("%s (%s exact)", Count(rangeCount(s.ACObjective)), Count(s.Exact)))
	head.Add("checksum", s.Checksum)
	text := head.String()

	section := func(title string, table *Table) {
		if table.Indent = "  "; len(table.Rows) > 0 {
			text += "\n" + title + table.String()
		}
	}
	section("", batchRanges(s))
	section("Most load shed\n", shedTable(s.MostShed[:min(len(s.MostShed), digestRows)]))
	section("Widest gaps\n", scenarioTable(s.WidestGaps[:min(len(s.WidestGaps), digestRows)], s.Unit))
	section("First without an answer\n", unsolvedTable(s.Unsolved[:min(len(s.Unsolved), digestRows)]))
	limits, _ := splitLimits(s.Limits)
	section("Network limits that bind most often\n", limitCountTable(nil, limits, s).head(digestRows))
	warnings := NewTable("")
	for _, warning := range batchWarnings(s) {
		warnings.Add(warning)
	}
	section("Warnings\n", warnings)
	_, err := io.WriteString(w, text)
	return err
}

// tableChecksum is what tells one table of scenarios from another, in a folder that does not name the file.
var tableChecksum = regexp.MustCompile(` with checksum [0-9a-f]+`)

func scenarioSource(m *batch.Manifest) string {
	if m.ScenarioFile != "" {
		return counted(m.Scenarios, "scenario", "scenarios") + " from " + m.ScenarioFile
	}
	return tableChecksum.ReplaceAllString(m.Describe(), "")
}

// costNoun is what the objective of an AC point is called.
func costNoun(unit string) string {
	if isLoss(unit) {
		return "AC loss"
	}
	return "AC cost"
}

func rangeCount(r *batch.Range) int {
	if r == nil {
		return 0
	}
	return r.Count
}

// statusCounts returns words such as "90 optimal, 10 infeasible".
func statusCounts(s *batch.Summary) string {
	statuses := slices.SortedFunc(maps.Keys(s.Statuses), func(a, b backend.Status) int {
		return cmp.Or(s.Statuses[b]-s.Statuses[a], cmp.Compare(a, b))
	})
	var counts []string
	for _, status := range statuses {
		counts = append(counts, Count(s.Statuses[status])+" "+string(status))
	}
	if s.Missing > 0 {
		counts = append(counts, Count(s.Missing)+" missing")
	}
	return strings.Join(counts, ", ")
}

func batchWarnings(s *batch.Summary) []string {
	var warnings []string
	for _, warning := range slices.Sorted(maps.Keys(s.Warnings)) {
		warnings = append(warnings, fmt.Sprintf("in %s of the scenarios: %s", Count(s.Warnings[warning]), warning))
	}
	return warnings
}

func batchCost(v float64) string { return Digits(v, 7) }

// boundCell writes a lower bound, rounded down so that it still holds.
func boundCell(v float64) string { return batchCost(roundDown(v, 7)) }

// roundDown rounds v down to the given number of significant digits.
func roundDown(v float64, digits int) float64 {
	if v <= 0 {
		return -roundUp(-v, digits)
	}
	step := math.Pow10(min(int(math.Floor(math.Log10(max(v, 1e-100))))+1-digits, 0)) // Digits writes every whole digit
	return math.Floor(v/step+1e-9) * step
}

// gapCell writes a gap in percent, rounded up so that it still holds.
func gapCell(gap float64) string { return Fixed(math.Ceil(1e6*gap-1e-6)/1e4, 4) }

func batchPercent(gap float64) string { return gapCell(gap) + "%" }

func optionalCell(value *float64, format func(float64) string) string {
	if value == nil {
		return "-"
	}
	return format(*value)
}

func batchRanges(s *batch.Summary) *Table {
	table := NewTable("", "least", "mean", "most", "over")
	add := func(name string, r *batch.Range, format func(float64) string) {
		if r != nil {
			table.Add(name, format(r.Min), format(r.Mean), format(r.Max), fmt.Sprintf("%s of %s", Count(r.Count), Count(s.Rows)))
		}
	}
	add("lower bound, "+s.Unit, s.LowerBound, boundCell)
	add(costNoun(s.Unit)+", "+s.Unit, s.ACObjective, batchCost)
	add("gap", s.Gap, batchPercent)
	add("load shed, MW", s.Shed, func(v float64) string { return Digits(v, 5) })
	add("overload, MVA", s.Overload, func(v float64) string { return Digits(v, 5) })
	add("time", s.Seconds, Seconds)
	return table
}

func scenarioTable(rows []batch.Row, unit string) *Table {
	table := NewTable("scenario", "load, MW", "lower bound, "+unit, costNoun(unit)+", "+unit, "gap")
	for _, row := range rows {
		table.Add(row.ID, Digits(row.Load, 5), optionalCell(row.LowerBound, boundCell), optionalCell(row.ACObjective, batchCost),
			optionalCell(row.Gap, batchPercent))
	}
	return table
}

func shedTable(rows []batch.Row) *Table {
	table := NewTable("scenario", "shed, MW", "cause")
	for _, row := range rows {
		table.Add(row.ID, Digits(*row.Shed, 5), row.ShedCause)
	}
	return table
}

func unsolvedTable(rows []batch.Row) *Table {
	table := NewTable("scenario", "status", "reason")
	for _, row := range rows {
		table.Add(row.ID, string(row.Status), cmp.Or(row.NoACReason, "it has an AC point"))
	}
	return table
}

// splitLimits sets apart the generators' limits, of which most bind in every scenario, from those of the network.
func splitLimits(all []batch.LimitCount) (elsewhere, generators []batch.LimitCount) {
	for _, limit := range all {
		if limit.Element == network.GeneratorElement {
			generators = append(generators, limit)
		} else {
			elsewhere = append(elsewhere, limit)
		}
	}
	return elsewhere, generators
}

// limitCountTable lists how often limits bind. The network may be nil.
func limitCountTable(net *network.Network, limits []batch.LimitCount, s *batch.Summary) *Table {
	table := NewTable("limit", "scenarios", "share, %", "mean price, "+s.Unit, "per")
	for _, l := range limits {
		table.AddAt(elementPlace(net, l.Element, l.ID), limitName(net, l.Limit), Count(l.Scenarios),
			Fixed(100*float64(l.Scenarios)/float64(s.Rows), 1), Digits(l.TotalPrice/float64(l.Scenarios), 3), l.Kind.Unit())
	}
	return table
}
