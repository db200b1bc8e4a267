package batch

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/table"
)

var csvHeader = []string{
	"id", "status", "objective", "lower_bound", "ac_objective", "gap", "exact", "iterations", "seconds",
	"scenario", "max_violation", "load", "relaxation", "solver", "unit", "no_ac_reason", "warnings",
	"branch_out", "gen_out", "shed", "overload", "shed_cause",
}

// WriteCSV writes a header and the rows, in order. A value that does not exist is an empty cell. Text that a spreadsheet
// would run as a formula gets an apostrophe in front.
func (f *Folder) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write(csvHeader); err != nil {
		return err
	}
	var cells []string
	for row, err := range f.Rows() {
		if err != nil {
			return err
		}
		cells = row.appendCells(cells[:0])
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// appendCells follows csvHeader.
func (r *Row) appendCells(cells []string) []string {
	return append(cells,
		table.Inert(r.ID), table.Inert(string(r.Status)), number(r.Objective), number(r.LowerBound), number(r.ACObjective),
		number(r.Gap), strconv.FormatBool(r.Exact), strconv.Itoa(r.Iterations), number(&r.Seconds),
		strconv.Itoa(r.Scenario), number(r.MaxViolation), number(&r.Load), table.Inert(string(r.Relaxation)),
		table.Inert(r.Solver), table.Inert(r.Unit), table.Inert(r.NoACReason), table.Inert(r.Warnings),
		table.Inert(r.BranchOut), table.Inert(r.GenOut), number(r.Shed), number(r.Overload), table.Inert(r.ShedCause))
}

// number writes the shortest text that reads back as the same value, with an exponent only if it is tiny or huge.
func number(value *float64) string {
	if value == nil {
		return ""
	}
	format := byte('g')
	if size := max(*value, -*value); size >= 1 && size < 1e15 {
		format = 'f'
	}
	return strconv.FormatFloat(*value, format, -1, 64)
}
