package publish

import (
	"fmt"
	"io"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

func html(w io.Writer, r *bench.Results) error {
	page := &report.Page{Title: title, Subtitle: r.Machine.String(), Warnings: r.Warnings}
	if len(r.Groups) > 0 {
		widest := r.Groups[len(r.Groups)-1]
		for _, s := range widest.Scores {
			figure := report.Figure{Label: s.Solver, Value: fmt.Sprintf("%d of %d", s.Solved, widest.Problems), Unit: "solved"}
			if s.Unsupported > 0 {
				figure.Note = fmt.Sprintf("%d unsupported", s.Unsupported)
			} else if s.Mean != nil {
				figure.Note = "shifted geometric mean " + report.Seconds(*s.Mean)
			}
			page.Figures = append(page.Figures, figure)
		}
	}
	if r.Baseline != nil && r.Baseline.Compared > 0 {
		page.Verdict, page.Tone = verdict(r.Baseline)
	}
	for _, s := range document(r) {
		var blocks []report.Block
		for _, chart := range s.charts {
			blocks = append(blocks, chart)
		}
		if len(s.table.Rows) > 0 {
			blocks = append(blocks, s.table)
		}
		page.Add(s.title, s.note, blocks...)
	}
	return page.WriteHTML(w)
}

func verdict(b *bench.Comparison) (string, report.Tone) {
	count := map[bench.Kind]int{}
	for _, change := range b.Changes {
		count[change.Kind]++
	}
	stopped, other, slower := count[bench.StoppedSolving], count[bench.OtherAnswer], count[bench.Slower]
	if stopped+other+slower == 0 {
		return "Nothing got slower or stopped solving since the baseline.", report.Good
	}
	return fmt.Sprintf("Since the baseline, %d stopped solving, %d gave a different answer and %d got slower.", stopped, other, slower), report.Bad
}
