package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
)

const (
	textWidth  = 100
	everything = 1 << 29 // as the length of a list
)

// Text returns the report for a terminal: one screen, or with all, every limit that binds and all the equipment.
func (s *Solved) Text(all bool) string {
	r := s.Result
	most := func(few int) int {
		if all {
			return everything
		}
		return few
	}
	var out strings.Builder
	section := func(title string, table *Table) {
		if table != nil {
			table.Indent = "  "
			out.WriteString("\n" + wrap(title) + table.String())
		}
	}
	paragraph := func(sentences ...string) {
		if text := joined(sentences...); text != "" {
			out.WriteString("\n" + wrap(text))
		}
	}
	out.WriteString(Printable(cmp.Or(r.Case, "case")) + ": " + s.size() + "\n")
	out.WriteString(Printable(fmt.Sprintf("%s (%s)", r.Status, s.method())) + "\n")
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		out.WriteString("\n" + headline(s.figures()))
	}
	paragraph(s.caveat(), s.target(), s.proviso())
	limits, balances := s.blame(most(6))
	section("Limits that the proof rests on", limits)
	section("Buses that it finds hardest to balance", balances)
	point, title := s.point()
	if point != nil {
		section(title, s.overview(point))
		paragraph(append(s.concessions(point), curtailment(point))...)
		for _, table := range []*Table{s.shedTable(point, most(5)), s.overloadTable(point, most(5)), s.constraintTable(point, most(8))} {
			if table != nil {
				section(table.Caption, table)
			}
		}
		section("Devices", s.devices(point, most(12)))
		if binding := s.binding(point, most(3)); binding != nil {
			section(s.bindingTitle(point, binding), binding)
		}
	}
	if loosest := s.loosest(most(3)); loosest != nil {
		section("The relaxation is not exact: "+s.looseness(), loosest)
	}
	paragraph(s.tightening())
	if all && point != nil {
		for _, table := range s.equipment(point) {
			out.WriteString("\n" + table.String())
		}
	}
	out.WriteString("\ntime " + s.timing() + "\n")
	return out.String()
}

// headline lines up the digits of the figures.
func headline(figures []Figure) string {
	width := 0
	for _, f := range figures {
		width = max(width, len(f.Value))
	}
	var out strings.Builder
	for _, f := range figures {
		out.WriteString(strings.TrimRight(fmt.Sprintf("  %-11s  %*s %-3s  %s", f.Label, width, f.Value, f.Unit, f.Note), " ") + "\n")
	}
	return out.String()
}

// joined puts together the sentences that are not "".
func joined(sentences ...string) string {
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

// wrap breaks a paragraph into lines.
func wrap(text string) string {
	var lines []string
	for word := range strings.FieldsSeq(Printable(text)) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= textWidth {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n") + "\n"
}
