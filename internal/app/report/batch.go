package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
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
	head.Add("scenarios", folder.Manifest.Source)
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
	section("Widest gaps\n", scenarioTable(s.WidestGaps[:min(len(s.WidestGaps), digestRows)], s.Unit))
	section("First without an answer\n", unsolvedTable(s.Unsolved[:min(len(s.Unsolved), digestRows)]))
	limits, _ := splitLimits(s.Limits)
	section("Network limits that bind most often\n", limitCountTable(limits[:min(len(limits), digestRows)], s))
	warnings := NewTable("")
	for _, warning := range batchWarnings(s) {
		warnings.Add(warning)
	}
	section("Warnings\n", warnings)
	_, err := io.WriteString(w, text)
	return err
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

func batchPercent(fraction float64) string { return Fixed(100*fraction, 4) + "%" }

func optionalCell(value *float64, format func(float64) string) string {
	if value == nil {
		return "-"
	}
	return format(*value)
}

func batchRanges(s *batch.Summary) *Table {
	table := NewTable("", "least", "mean", "most")
	add := func(name string, r *batch.Range, format func(float64) string) {
		if r != nil {
			table.Add(name, format(r.Min), format(r.Mean), format(r.Max))
		}
	}
	add("lower bound, "+s.Unit, s.LowerBound, batchCost)
	add("AC cost, "+s.Unit, s.ACObjective, batchCost)
	add("gap", s.Gap, batchPercent)
	add("time", s.Seconds, Seconds)
	return table
}

func scenarioTable(rows []batch.Row, unit string) *Table {
	table := NewTable("scenario", "load, MW", "lower bound, "+unit, "AC cost, "+unit, "gap")
	for _, row := range rows {
		table.Add(row.ID, Digits(row.Load, 5), optionalCell(row.LowerBound, batchCost), optionalCell(row.ACObjective, batchCost),
			optionalCell(row.Gap, batchPercent))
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

func limitCountTable(limits []batch.LimitCount, s *batch.Summary) *Table {
	table := NewTable("limit", "scenarios", "share", "mean price", "")
	for _, limit := range limits {
		table.Add(limit.String(), Count(limit.Scenarios), shareOf(limit.Scenarios, s.Rows),
			Digits(limit.TotalPrice/float64(limit.Scenarios), 3), s.Unit+" per "+limit.Kind.Unit())
	}
	return table
}

func shareOf(part, whole int) string { return Fixed(100*float64(part)/float64(whole), 1) + "%" }
