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

func (h *Hosted) scope() string {
	scope := "hosting capacity of " + counted(len(h.Result.Buses), "bus", "buses") + " at unity power factor"
	if h.Result.Scenarios > 0 {
		scope += ", the least over " + counted(h.Result.Scenarios, "scenario", "scenarios")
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
	j := h.Result.Joint
	bound := Figure{Label: "upper bound", Value: "none", Note: "nothing is proved"}
	if j.UpperBound != nil {
		bound.Value, bound.Unit, bound.Note = Digits(roundUp(*j.UpperBound, 6), 6), "MW", "proved: no plan has a larger total"
	}
	return []Figure{{
		Label: "joint total", Value: megawatts(&j.Total), Unit: "MW",
		Note: fmt.Sprintf("verified: equations and limits hold to %.0e p.u.", roundUp(j.MaxViolation, 1)),
	}, bound}
}

// Text returns the report for a terminal. Unless all is set, a long list shows only the least and greatest capacities.
func (h *Hosted) Text(all bool) string {
	const listed, ends = 100, 15
	r := h.Result
	table := h.sites(r.Buses)
	if len(r.Buses) > listed && !all {
		table = h.sites(slices.SortedStableFunc(slices.Values(r.Buses), byCapacity))
		table.Rows = slices.Replace(table.Rows, ends, len(r.Buses)-ends,
			[]string{"", "", fmt.Sprintf("(%s between these: --all lists them)", Count(len(r.Buses)-2*ends))})
	}
	table.Indent = "  "
	text := Printable(cmp.Or(r.Case, "case")) + ": " + h.scope() + "\n\n" + table.String()
	if r.Joint != nil {
		plan := h.plan()
		plan.Indent = "  "
		text += "\n" + headline(h.jointFigures()) + "\n" + wrap("The plan meets "+h.limitAndScenario(r.Joint.Stop)) + plan.String()
	}
	return text
}
