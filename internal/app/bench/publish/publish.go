// Package publish writes the results of a benchmark for a terminal, and as CSV, JSON, Markdown, LaTeX and HTML.
package publish

import (
	"encoding/json"
	"errors"
	"io"
	"path/filepath"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
)

var files = []struct {
	name  string
	write func(io.Writer, *bench.Results) error
}{
	{"results.csv", resultsCSV},
	{"summary.csv", summaryCSV},
	{"profiles.csv", profilesCSV},
	{"changes.csv", changesCSV},
	{"gaps.csv", gapsCSV},
	{"gaps.md", gapsMarkdown},
	{"gaps.tex", gapsLaTeX},
	{"results.json", JSON},
	{"report.md", markdown},
	{"report.tex", latex},
	{"report.html", html},
}

// Names returns the names of the files that [Files] writes.
func Names() []string {
	var names []string
	for _, file := range files {
		names = append(names, file.name)
	}
	return names
}

// Files writes every report into dir, each atomically. One that fails does not stop the others.
func Files(dir string, r *bench.Results) error {
	var failures []error
	for _, file := range files {
		failures = append(failures, atomicfile.Write(filepath.Join(dir, file.name), func(w io.Writer) error { return file.write(w, r) }))
	}
	return errors.Join(failures...)
}

// JSON writes the results as one object.
func JSON(w io.Writer, r *bench.Results) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
