package publish

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/table"
)

// cell keeps a spreadsheet from taking text for a formula.
func cell(text string) string { return table.Inert(report.Printable(text)) }

// exact writes all the digits of a number, and nothing for one that does not exist.
func exact[Number int | int64 | float64](v *Number) string {
	if v == nil {
		return ""
	}
	return fmt.Sprint(*v)
}

func writeCSV(w io.Writer, header string, records [][]string) error {
	return csv.NewWriter(w).WriteAll(append([][]string{strings.Split(header, ",")}, records...))
}

func resultsCSV(w io.Writer, r *bench.Results) error {
	var records [][]string
	for _, row := range r.Rows {
		size := make([]string, 3)
		if row.Variables > 0 {
			size = []string{exact(&row.Variables), exact(&row.Rows), exact(&row.Nonzeros)}
		}
		records = append(records, []string{
			cell(row.Case), cell(row.Relaxation), cell(row.Solver), cell(string(row.Status)), exact(row.Objective), exact(row.LowerBound),
			exact(row.Seconds), strconv.FormatBool(row.Status.Solved()), cell(string(row.Claim)), exact(row.Iterations),
			exact(row.PrimalResidual), exact(row.DualResidual), exact(row.GapResidual), exact(&row.Repeats), exact(row.Fastest),
			exact(row.Slowest), exact(row.PeakBytes), size[0], size[1], size[2], cell(row.Settings), cell(row.Message),
		})
	}
	return writeCSV(w, "case,relaxation,solver,status,objective,lower_bound,seconds,solved,claim,iterations,primal_residual,"+
		"dual_residual,gap_residual,repeats,seconds_min,seconds_max,peak_bytes,variables,rows,nonzeros,settings,message", records)
}

func summaryCSV(w io.Writer, r *bench.Results) error {
	var records [][]string
	for _, group := range r.Groups {
		for _, s := range group.Scores {
			records = append(records, []string{
				cell(group.Relaxation), cell(s.Solver), exact(&group.Problems), exact(&s.Solved), exact(&s.Unsupported),
				exact(&s.Share), exact(s.Mean), exact(s.Relative), exact(s.Growth),
			})
		}
	}
	return writeCSV(w, "relaxation,solver,problems,solved,unsupported,share_solved,shifted_geometric_mean,relative,growth", records)
}

func profilesCSV(w io.Writer, r *bench.Results) error {
	var records [][]string
	for _, group := range r.Groups {
		for _, s := range group.Scores {
			for _, step := range s.Profile {
				records = append(records, []string{cell(group.Relaxation), cell(s.Solver), exact(&step.Ratio), exact(&step.Share)})
			}
		}
	}
	return writeCSV(w, "relaxation,solver,ratio,share", records)
}

func changesCSV(w io.Writer, r *bench.Results) error {
	var records [][]string
	if r.Baseline != nil {
		for _, c := range r.Baseline.Changes {
			records = append(records, []string{
				cell(c.Case), cell(c.Relaxation), cell(c.Solver), string(c.Kind), cell(string(c.Before.Status)),
				cell(string(c.After.Status)), exact(c.Before.Seconds), exact(c.After.Seconds), exact(c.Ratio),
			})
		}
	}
	return writeCSV(w, "case,relaxation,solver,change,status_before,status,seconds_before,seconds,ratio", records)
}
