package publish

import (
	"io"
	"strings"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

// Text writes the results for a terminal, with what matters most at the end. The warnings are the caller's to show.
func Text(w io.Writer, r *bench.Results) error {
	var parts []string
	for _, s := range shown(times(r), unsolved(r), profiles(r), gaps(r), summary(r), changes(r)) {
		part := s.title + "\n" + wrapped(report.Printable(s.note), "  ")
		if len(s.table.Rows) > 0 {
			s.table.Indent = "  "
			part += "\n" + s.table.String()
		}
		parts = append(parts, part)
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

// wrapped breaks text into indented lines that fit a terminal.
func wrapped(text, indent string) string {
	const columns = 100
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < columns {
			lines[last] += " " + word
		} else {
			lines = append(lines, indent+word)
		}
	}
	return strings.Join(append(lines, ""), "\n")
}
