package publish

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

const latexPreamble = `% Compile this twice with pdflatex, or lift its tables and plots into a paper that loads the same packages.
\documentclass{article}
\usepackage[a4paper,margin=15mm]{geometry}
\usepackage{booktabs,longtable,pgfplots}
\pgfplotsset{compat=1.16}
\setlength{\parindent}{0pt}
\begin{document}
`

func latex(w io.Writer, r *bench.Results) error {
	var out strings.Builder
	fmt.Fprintf(&out, "%s\\section*{%s}\n", latexPreamble, title)
	for _, warning := range r.Warnings {
		fmt.Fprintf(&out, "\\textbf{Warning:} %s\n\n", latexText(warning))
	}
	for _, s := range document(r) {
		fmt.Fprintf(&out, "\n\\subsection*{%s}\n%s\n\n", s.title, latexText(s.note))
		for _, chart := range s.charts {
			latexChart(&out, chart)
		}
		if len(s.table.Rows) > 0 {
			latexTable(&out, s.table)
		}
	}
	_, err := io.WriteString(w, out.String()+"\\end{document}\n")
	return err
}

func latexRow(cells []string) string {
	escaped := make([]string, len(cells))
	for i, cell := range cells {
		escaped[i] = latexText(cell)
	}
	return strings.Join(escaped, " & ") + " \\\\\n"
}

func latexTable(out *strings.Builder, t *report.Table) {
	var columns string
	for column, heading := range t.Header {
		switch {
		case heading == "Reason":
			columns += `p{0.3\linewidth}`
		case heading == "Value":
			columns += `p{0.8\linewidth}`
		case t.Numeric(column):
			columns += "r"
		default:
			columns += "l"
		}
	}
	fmt.Fprintf(out, "\n{\\footnotesize\\setlength{\\tabcolsep}{4pt}\n\\begin{longtable}{%s}\n\\toprule\n%s\\midrule\n\\endhead\n", columns, latexRow(t.Header))
	for _, row := range t.Rows {
		out.WriteString(latexRow(row))
	}
	out.WriteString("\\bottomrule\n\\end{longtable}}\n")
}

// latexChart draws a chart whose X axis is logarithmic. The series differ in print as well as in colour.
func latexChart(out *strings.Builder, c *report.Chart) {
	if len(c.Series) == 0 {
		return
	}
	colours := []string{"blue!80!black", "orange!90!black", "green!50!black", "red!80!black"}
	dashes, marks := []string{"solid", "dashed", "dotted", "dashdotted"}, []string{"*", "square", "triangle", "x"}
	vertical := "ymode=log"
	if !c.Y.Log {
		vertical = fmt.Sprintf("ymin=%g, ymax=%g, enlarge y limits=0.03, log ticks with fixed point", c.Y.Min, c.Y.Max)
	}
	fmt.Fprintf(out, "\\begin{tikzpicture}\\begin{axis}[width=0.48\\linewidth, height=6cm, font=\\footnotesize, xmode=log, %s,\n"+
		"  title={%s}, xlabel={%s}, ylabel={%s},\n  legend columns=-1, legend style={at={(0.5,-0.25)}, anchor=north, draw=none}]\n",
		vertical, latexText(c.Title), latexText(c.X.Label), latexText(c.Y.Label))
	for _, s := range c.Series {
		look := (s.Colour - 1) % len(colours)
		style := "only marks, mark size=1.5pt, mark=" + marks[look]
		if s.Style == report.Steps {
			style = "const plot, thick, " + dashes[look]
		}
		fmt.Fprintf(out, "\\addplot[%s, %s] coordinates {", colours[look], style)
		for i, x := range s.X {
			fmt.Fprintf(out, " (%.6g,%.6g)", x, s.Y[i])
		}
		fmt.Fprintf(out, " };\n\\addlegendentry{%s}\n", latexText(s.Name))
	}
	out.WriteString("\\end{axis}\\end{tikzpicture}\\hfil\n")
}

// latexText writes text so that LaTeX prints it and obeys none of it. What pdflatex may have no letter for is written
// as its code point.
func latexText(text string) string {
	var out strings.Builder
	for _, r := range report.Printable(text) {
		switch {
		case strings.ContainsRune(`#$%&_{}`, r):
			out.WriteString(`\` + string(r))
		case strings.ContainsRune("\\^~<>|\"`", r):
			fmt.Fprintf(&out, `\texttt{\char%d}`, r)
		case strings.ContainsRune("[]*", r): // would be an argument of the \\ before
			out.WriteString("{" + string(r) + "}")
		case r == '-' && strings.HasSuffix(out.String(), "-"): // would be part of a long dash
			out.WriteString("{}-")
		case r <= unicode.MaxASCII || r >= 'À' && r <= 'ÿ' && !strings.ContainsRune("ÐÞðþ", r):
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, "(%U)", r)
		}
	}
	return out.String()
}
