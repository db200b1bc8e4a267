package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/network"
)

// Hosted is a hosting study and its network.
type Hosted struct {
	Network *network.Network
	Result  *feeder.Hosting
	File    string // the path of the case, if it has one
}

// megawatts writes a capacity to six digits.
func megawatts(v *float64) string {
	if v == nil {
		return "any"
	}
	return Digits(*v, 6)
}

func (h *Hosted) scope() string { return hostingScope(h.Result, len(h.Result.Buses)) }

func hostingScope(r *feeder.Hosting, buses int) string {
	scope := "hosting capacity of " + counted(buses, "bus", "buses") + " at "
	switch {
	case r.PowerFactor == 0 || math.Abs(r.PowerFactor) == 1:
		scope += "unity power factor"
	case r.PowerFactor > 0:
		scope += fmt.Sprintf("power factor %g, supplying reactive power", r.PowerFactor)
	default:
		scope += fmt.Sprintf("power factor %g, absorbing reactive power", -r.PowerFactor)
	}
	if r.ExportLimit != nil {
		scope += fmt.Sprintf(", exporting at most %g MW", *r.ExportLimit)
	}
	if r.Scenarios > 0 {
		scope += ", the least over " + counted(r.Scenarios, "scenario", "scenarios")
	}
	return scope
}

// limit words a stop, with the buses of a branch.
func (h *Hosted) limit(s feeder.Stop) string {
	if s.Kind != feeder.Rating {
		return s.Limit
	}
	b := &h.Network.Branches[*s.At-1]
	return fmt.Sprintf("%s (%d to %d)", s.Limit, b.From, b.To)
}

func (h *Hosted) limitAndScenario(s feeder.Stop) string {
	if s.Scenario == nil {
		return h.limit(s)
	}
	return h.limit(s) + ", in scenario " + *s.Scenario
}

func capacity(s feeder.Site) float64 {
	if s.Capacity == nil {
		return math.Inf(1)
	}
	return *s.Capacity
}

func byCapacity(a, b feeder.Site) int { return cmp.Compare(capacity(a), capacity(b)) }

func (h *Hosted) sites(sites []feeder.Site) *Table {
	table := NewTable("bus", "MW", "first limit")
	if h.Result.Scenarios > 0 {
		table.Header, table.Verbatim = append(table.Header, "scenario"), []int{len(table.Header)}
	}
	for _, s := range sites {
		row := []string{strconv.Itoa(s.Bus), megawatts(s.Capacity), h.limit(s.Stop)}
		if s.Scenario != nil {
			row = append(row, *s.Scenario)
		}
		table.AddAt(BusPlace(s.Bus), row...)
	}
	return table
}

// plan lists the injections of the joint plan that are not 0.
func (h *Hosted) plan() *Table {
	table := NewTable("bus", "MW in the plan", "MW alone")
	for n, in := range h.Result.Joint.Injections {
		if in.P > 0 {
			table.AddAt(BusPlace(in.Bus), strconv.Itoa(in.Bus), megawatts(&in.P), megawatts(h.Result.Buses[n].Capacity))
		}
	}
	return table
}

func (h *Hosted) jointFigures() []Figure {
	return jointFigures(h.Result.Joint.Total, h.Result.Joint.MaxViolation, h.Result.Joint.UpperBound)
}

func jointFigures(total, violation float64, upperBound *float64) []Figure {
	bound := Figure{Label: "upper bound", Value: "none", Note: "nothing is proved"}
	if upperBound != nil {
		bound.Value, bound.Unit, bound.Note = Digits(roundUp(*upperBound, 6), 6), "MW", "proved: no plan has a larger total"
	}
	return []Figure{{
		Label: "joint total", Value: megawatts(&total), Unit: "MW",
		Note: fmt.Sprintf("verified: equations and limits hold to %.0e p.u.", roundUp(violation, 1)),
	}, bound}
}

// Text returns the report for a terminal. Unless all is set, a long list shows only the least and greatest capacities.
func (h *Hosted) Text(all bool) string {
	r := h.Result
	text := hostingText(r, h.sites(r.Buses), h.sites(slices.SortedStableFunc(slices.Values(r.Buses), byCapacity)), all)
	if r.Joint != nil {
		text += planText(h.jointFigures(), h.limitAndScenario(r.Joint.Stop), h.plan())
	}
	return text
}

// hostingText lists the sites as they were chosen, or the two ends of the sorted list.
func hostingText(r *feeder.Hosting, table, sorted *Table, all bool) string {
	const listed, ends = 100, 15
	count := len(table.Rows)
	if count > listed && !all {
		table = sorted
		gap := make([]string, len(table.Header))
		gap[slices.Index(table.Header, "first limit")] = fmt.Sprintf("(%s between these: --all lists them)", Count(count-2*ends))
		table.Rows = slices.Replace(table.Rows, ends, count-ends, gap)
	}
	table.Indent = "  "
	return Printable(cmp.Or(r.Case, "case")) + ": " + hostingScope(r, count) + "\n\n" + table.String()
}

func planText(figures []Figure, meets string, plan *Table) string {
	plan.Indent = "  "
	return "\n" + headline(figures) + "\n" + wrap("The plan meets "+meets) + plan.String()
}
