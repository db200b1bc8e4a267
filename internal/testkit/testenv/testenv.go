// Package testenv gives tests what a fresh checkout may lack: the reference cases and the C libraries.
package testenv

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

// Missing skips the test for the given reason, or fails it when CI=true.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working folder")
	return ""
}

// Shared returns the path of a file in the reference folder beside the checkout, such as "cases/traps/ring4.m".
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the reference file ../shared/"+name+" is absent")
	}
	return path
}

// PGLib returns the path of a PGLib-OPF case, such as "118_ieee".
func PGLib(t testing.TB, name string) string {
	t.Helper()
	return Shared(t, "cases/pglib/pglib_opf_case"+name+".m")
}

// Row is one row of a table of reference values.
type Row struct{ header, cells []string }

// Text returns the cell in the named column.
func (r Row) Text(column string) string { return r.cells[slices.Index(r.header, column)] }

// Number returns the cell in the named column, and whether it holds a number.
func (r Row) Number(column string) (float64, bool) {
	v, err := strconv.ParseFloat(r.Text(column), 64)
	return v, err == nil
}

// Reference returns the rows of a table of reference values, such as "pglib.csv".
func Reference(t testing.TB, name string) []Row {
	t.Helper()
	file, err := os.Open(Shared(t, "reference/"+name))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]Row, 0, len(records))
	for _, cells := range records[1:] {
		rows = append(rows, Row{records[0], cells})
	}
	return rows
}
