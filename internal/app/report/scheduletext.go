package report

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/files/table"
)

// Text returns the report for a terminal: about a day of periods, or with all, every period, limit and generator.
func (s *Scheduled) Text(all bool) string {
	r, w := s.Schedule, s.whole()
	most := func(few int) int {
		if all {
			return everything
		}
		return few
	}
	var out strings.Builder
	section := func(title string, t *Table, rows int) {
		if t != nil {
			t.Indent = "  "
			out.WriteString("\n" + wrap(cmp.Or(title, t.Caption)) + t.head(rows).String() + moreRows(len(t.Rows)-rows))
		}
	}
	paragraph := func(sentences ...string) {
		if text := joined(sentences...); text != "" {
			out.WriteString("\n" + wrap(text))
		}
	}
	out.WriteString(Printable(cmp.Or(r.Case, "case")) + ": " + strings.Replace(s.size(), "; ", "\n", 1) + "\n")
	out.WriteString(Printable(fmt.Sprintf("%s (%s)", r.Status, w.method())) + "\n")
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		out.WriteString("\n" + headline(s.figures()))
	}
	paragraph(w.caveat(), w.target(), w.proviso())
	limits, balances := s.blame(most(6))
	section("", limits, everything)
	section("", balances, everything)
	if periods, title := s.periods(); periods != nil {
		paragraph(s.concessions(periods))
		section(title, s.periodTable(periods), most(25))
		section("Storage", s.storageTable(periods), most(12))
		section("Binding limits, and the worth of easing each in all its periods", s.bindingTable(periods, most(2)), everything)
		if all {
			section("", s.generatorTable(periods), everything)
		}
	}
	out.WriteString("\ntime " + w.timing() + "\n")
	return out.String()
}

// WriteCSV writes a row for each period of the AC schedule. A value that does not exist is an empty cell.
func (s *Scheduled) WriteCSV(w io.Writer) error {
	if s.Schedule.AC == nil {
		return errors.New("there is no AC schedule")
	}
	net, periods, out := s.Solved.Network, s.Schedule.AC.Periods, csv.NewWriter(w)
	header := []string{"id", "hours", "objective", "load", "generation", "storage", "loss", "shed", "curtailed", "overload", "min_vm", "max_vm"}
	// columns adds one of each kind for an element, and returns the place of the first.
	columns := func(id int, kinds ...string) int {
		for _, kind := range kinds {
			header = append(header, kind+":"+strconv.Itoa(id))
		}
		return len(header) - len(kinds)
	}
	storage, generators, buses := map[int]int{}, map[int]int{}, map[int]int{}
	for _, u := range periods[0].Storage {
		storage[u.Row] = columns(u.Row, "charge", "discharge", "q", "energy")
	}
	for k := range net.Generators {
		generators[k+1] = columns(k+1, "pg", "qg")
	}
	for i := range net.Buses {
		buses[net.Buses[i].ID] = columns(net.Buses[i].ID, "price")
	}
	_ = out.Write(header) // the writer keeps its first error
	for t := range periods {
		p, row := &periods[t], make([]string, len(header))
		set := func(first int, values ...float64) {
			for i, v := range values {
				if !math.IsNaN(v) {
					row[first+i] = strconv.FormatFloat(v, 'f', -1, 64)
				}
			}
		}
		sums := sumsOf(p)
		low, high := sums.voltages.span()
		row[0] = table.Inert(p.ID)
		set(1, p.Hours, p.Objective, p.Load, sums.generation, sums.storage, sums.loss, sums.shed, sums.curtailed, sums.overload, low, high)
		for _, u := range p.Storage {
			set(storage[u.Row], u.Charge, u.Discharge, u.Q, u.Energy)
		}
		for _, g := range p.Generators {
			set(generators[g.Row], g.Pg, g.Qg)
		}
		for _, b := range p.Buses {
			set(buses[b.ID], orNaN(b.PriceP))
		}
		_ = out.Write(row)
	}
	out.Flush()
	return out.Error()
}
