package report

import (
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/files/table"
)

// PhasedHosted is the hosting study of a three-phase feeder.
type PhasedHosted struct {
	*Phased
	Result *unbalanced.Hosting
}

func phasedCapacity(s unbalanced.Site) float64 { return capacity(feeder.Site{Capacity: s.Capacity}) }

func (h *PhasedHosted) sorted() []unbalanced.Site {
	return slices.SortedStableFunc(slices.Values(h.Result.Buses), func(a, b unbalanced.Site) int { return cmp.Compare(phasedCapacity(a), phasedCapacity(b)) })
}

func orEmpty(text *string) string { return *cmp.Or(text, new("")) }

func (h *PhasedHosted) sites(sites []unbalanced.Site) *Table {
	list := &Table{Header: []string{"bus", "phases", "MW", "first limit", "scenario"}, Verbatim: []int{0, 1, 4}}
	for _, s := range sites {
		list.AddAt(BusPlace(s.Bus), s.Bus, s.Phases, megawatts(s.Capacity), s.Limit, orEmpty(s.Scenario))
	}
	return list
}

func (h *PhasedHosted) plan() (figures []Figure, meets string, list *Table) {
	j := h.Result.Joint
	list = &Table{Header: []string{"bus", "phases", "MW in the plan", "MW alone"}, Verbatim: []int{0, 1}}
	for n, in := range j.Injections {
		if in.P > 0 {
			list.AddAt(BusPlace(in.Bus), in.Bus, in.Phases, megawatts(&in.P), megawatts(h.Result.Buses[n].Capacity))
		}
	}
	if meets = j.Limit; j.Scenario != nil {
		meets += ", in scenario " + *j.Scenario
	}
	return jointFigures(j.Total, j.MaxViolation, j.UpperBound), meets, list
}

// Text returns the report for a terminal. Unless all is set, a long list shows only the least and greatest capacities.
func (h *PhasedHosted) Text(all bool) string {
	r := h.Result
	text := hostingText(&r.Hosting, h.sites(r.Buses), h.sites(h.sorted()), all)
	if r.Joint != nil {
		text += planText(h.plan())
	}
	return text
}

// Page returns the report as a page.
func (h *PhasedHosted) Page() *Page {
	r := h.Result
	page := &Page{Title: caseTitle(h.file, r.Case), Subtitle: capitalised(hostingScope(&r.Hosting, len(r.Buses))), Warnings: r.Warnings}
	var sites hostingSites
	for _, s := range h.sorted() {
		at := Place(orEmpty(s.At))
		if bus, _, _ := strings.Cut(string(at), "."); s.Kind == feeder.Vmax || s.Kind == feeder.Vmin {
			at = BusPlace(bus)
		}
		sites = append(sites, hostingSite{s.Bus, phasedCapacity(s), s.Kind, s.Limit, at})
	}
	sites.describe(page, h.newMap())
	if r.Joint != nil {
		figures, meets, list := h.plan()
		for _, f := range figures {
			f.Label = capitalised(f.Label)
			page.Figures = append(page.Figures, f)
		}
		page.Add("The joint plan", "It meets "+meets+".", list, h.profile("Voltages under the plan", r.Joint.Nodes))
	}
	page.Add("Every bus", "Least capacity first.", h.sites(h.sorted()))
	return page
}

// WriteCSV writes a row for each site, with the keys of the JSON as columns.
func (h *PhasedHosted) WriteCSV(w io.Writer) error {
	rows := [][]string{{"id", "phases", "capacity", "limit", "limit_kind", "limit_at", "scenario"}}
	for _, s := range h.Result.Buses {
		rows = append(rows, []string{
			table.Inert(s.Bus), s.Phases, exactly(s.Capacity), s.Limit, string(s.Kind), table.Inert(orEmpty(s.At)), table.Inert(orEmpty(s.Scenario)),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteCSV writes a row for each bus, with the keys of the JSON as columns.
func (h *Hosted) WriteCSV(w io.Writer) error {
	rows := [][]string{{"id", "capacity", "limit", "limit_kind", "limit_at", "scenario"}}
	for _, s := range h.Result.Buses {
		at := ""
		if s.At != nil {
			at = strconv.Itoa(*s.At)
		}
		rows = append(rows, []string{strconv.Itoa(s.Bus), exactly(s.Capacity), s.Limit, string(s.Kind), at, table.Inert(orEmpty(s.Scenario))})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// exactly writes all the digits of a number, or nothing for none.
func exactly(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'g', -1, 64)
}
