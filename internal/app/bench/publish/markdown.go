package publish

import (
	"io"
	"regexp"
	"strings"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

func markdown(w io.Writer, r *bench.Results) error {
	parts := []string{"# " + title + "\n"}
	for _, warning := range r.Warnings {
		parts = append(parts, "**Warning:** "+markdownText(warning)+"\n")
	}
	for _, s := range document(r) {
		parts = append(parts, "## "+s.title+"\n")
		if s.note != "" {
			parts = append(parts, markdownText(s.note)+"\n")
		}
		if len(s.table.Rows) > 0 {
			parts = append(parts, MarkdownTable(s.table))
		}
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

// MarkdownTable returns the table as GitHub reads one.
func MarkdownTable(t *report.Table) string {
	var out strings.Builder
	line := func(cells []string) {
		for _, cell := range cells {
			out.WriteString("| " + markdownText(cell) + " ")
		}
		out.WriteString("|\n")
	}
	line(t.Header)
	for column := range t.Header {
		if t.Numeric(column) {
			out.WriteString("|--:")
		} else {
			out.WriteString("|---")
		}
	}
	out.WriteString("|\n")
	for _, row := range t.Rows {
		line(row)
	}
	return out.String()
}

// markup matches what Markdown could obey, and also whole words with underscores inside, where they are harmless.
var markup = regexp.MustCompile("[[:alnum:]]+(?:_+[[:alnum:]]+)+|[][\\\\`*_<>|&~$]")

func markdownText(text string) string {
	return markup.ReplaceAllStringFunc(report.Printable(text), func(match string) string {
		if len(match) > 1 {
			return match
		}
		return `\` + match
	})
}
