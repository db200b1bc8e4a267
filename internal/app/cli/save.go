package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
)

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func isCaseFile(path string) bool { return extension(path) == ".m" || extension(path) == ".mat" }

// checkOutput finds, before a solve that may be long, what would keep its result from being saved at path.
func checkOutput(path, casePath string) error {
	if e := extension(path); e != ".json" && e != ".html" && !isCaseFile(path) {
		return usagef("-o must name a file that ends in .json, .m, .mat or .html, and is %q", path)
	}
	return checkPlace(path, casePath)
}

// checkPlace is the part of checkOutput that holds for a file of any kind.
func checkPlace(path, casePath string) error {
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return fmt.Errorf("cannot write %s: there is no folder %s", path, filepath.Dir(path))
	}
	old, _ := os.Stat(path)
	if input, _ := os.Stat(casePath); os.SameFile(old, input) {
		return usagef("-o would overwrite the case %s: choose another name", casePath)
	}
	return nil
}

// hideDuals returns a copy of solved whose result has none.
func hideDuals(solved *report.Solved) *report.Solved {
	plain, result := *solved, *solved.Result
	if result.AC != nil {
		result.AC = new(*result.AC)
		result.AC.Duals = nil
	}
	if result.Relaxed != nil {
		result.Relaxed = new(*result.Relaxed)
		result.Relaxed.Duals = nil
	}
	plain.Result = &result
	return &plain
}

// saveSolved writes the files of -o, and reports whether the result had what each of them needs. A solved case comes from
// withDuals.
func (a *app) saveSolved(outputs []string, result any, page func() *report.Page, withDuals *report.Solved) (complete bool, err error) {
	complete = true
	for _, path := range outputs {
		write := func(w io.Writer) error { return writeJSON(w, result) }
		switch extension(path) {
		case ".html":
			write = page().WriteHTML
		case ".m", ".mat":
			if withDuals.Result.AC == nil {
				a.notef("coneflow: did not write %s: a solved case needs an AC point, and there is none", path)
				complete = false
				continue
			}
			name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
			if write = withDuals.WriteMAT; extension(path) == ".m" {
				write = func(w io.Writer) error { return withDuals.WriteCase(w, name) }
			}
		}
		if err := atomicfile.Write(path, write); err != nil {
			return false, err
		}
	}
	return complete, nil
}
