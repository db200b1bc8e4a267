package report

import (
	"cmp"
	"fmt"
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
	out.WriteString(Printable(cmp.Or(r.Case, "case")) + ": " + s.size() + "\n")
	out.WriteString(Printable(fmt.Sprintf("%s (%s)", r.Status, s.method())) + "\n")
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		out.WriteString("\n" + headline(s.figures()))
	}
	if caveat := s.caveat(); caveat != "" {
		out.WriteString("\n" + wrap(caveat))
	}
	limits, balances := s.blame(most(6))
	section("Limits that the proof rests on", limits)
	section("Buses that it finds hardest to balance", balances)
	point, title := s.point()
	if point != nil {
		section(title, s.overview(point))
		section("Devices", s.devices(point, most(12)))
		if binding := s.binding(point, most(3)); binding != nil {
			section(s.bindingTitle(point, binding), binding)
		}
	}
	if loosest := s.loosest(most(3)); loosest != nil {
		section("The relaxation is not exact: "+s.looseness(), loosest)
	}
	if text := s.tightening(); text != "" {
		out.WriteString("\n" + wrap(text))
	}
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
