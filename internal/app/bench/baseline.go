package bench

import (
	"cmp"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// A time has changed if the medians differ by this ratio and by this many seconds, and the repeats do not overlap.
const (
	changeRatio   = 1.25
	changeSeconds = 0.005
)

// Kind is a way in which a row has changed.
type Kind string

// The kinds of change.
const (
	StoppedSolving Kind = "stopped solving"
	OtherAnswer    Kind = "different answer"
	Slower         Kind = "slower"
	NowSolves      Kind = "now solves"
	Faster         Kind = "faster"
)

// Comparison is how the rows differ from those of a baseline.
type Comparison struct {
	Dir         string   `json:"dir"`
	Compared    int      `json:"compared"`    // rows in both
	Missing     int      `json:"missing"`     // rows in the baseline alone
	Differences []string `json:"differences"` // in the conditions
	Changes     []Change `json:"changes"`     // the worst first
}

// Change is one row that differs from the baseline's.
type Change struct {
	Key
	Kind   Kind     `json:"change"`
	Before Row      `json:"before"`
	After  Row      `json:"after"`
	Ratio  *float64 `json:"ratio"` // of the time after to the time before, if both solved
}

func compare(r *Results, baseline *Folder) *Comparison {
	c := &Comparison{Dir: baseline.Dir, Differences: append([]string{}, r.Differences(&baseline.Manifest)...), Changes: []Change{}}
	for _, was := range baseline.Cases {
		if slices.ContainsFunc(r.Cases, func(is Case) bool { return is.Name == was.Name && is.SHA256 != was.SHA256 }) {
			c.Differences = append(c.Differences, "the file of "+was.Name+" has changed")
		}
	}
	rows := map[Key]Row{}
	for _, row := range r.Rows {
		rows[row.Key] = row
	}
	for _, before := range baseline.rows() {
		after, found := rows[before.Key]
		if !found {
			c.Missing++
			continue
		}
		c.Compared++
		change := Change{Key: after.Key, Before: before, After: after}
		if change.classify(max(r.Settings.Tolerance, baseline.Settings.Tolerance)); change.Kind != "" {
			c.Changes = append(c.Changes, change)
		}
	}
	kinds := []Kind{StoppedSolving, OtherAnswer, Slower, NowSolves, Faster}
	slices.SortStableFunc(c.Changes, func(a, b Change) int {
		if a.Kind == b.Kind && a.Ratio != nil && b.Ratio != nil {
			return cmp.Compare(*b.Ratio, *a.Ratio)
		}
		return slices.Index(kinds, a.Kind) - slices.Index(kinds, b.Kind)
	})
	return c
}

func (c *Change) classify(tolerance float64) {
	before, after := &c.Before, &c.After
	switch was, is := before.Status.Solved(), after.Status.Solved(); {
	case was && !is:
		c.Kind = StoppedSolving
	case is && !was:
		c.Kind = NowSolves
	case was && is:
		c.Ratio = arith.IfFinite(*after.Seconds / *before.Seconds)
		switch {
		case !sameAnswer(before, after, tolerance):
			c.Kind = OtherAnswer
		case slower(after, before):
			c.Kind = Slower
		case slower(before, after):
			c.Kind = Faster
		}
	}
}

func slower(a, b *Row) bool {
	return *a.Seconds > max(changeRatio**b.Seconds, *b.Seconds+changeSeconds) && *a.Fastest > *b.Slowest
}
