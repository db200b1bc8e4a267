package batch

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"hash"
	"maps"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/opf"
)

// listLength bounds the lists of a Summary.
const listLength = 10

// Summary is a digest of a folder's rows.
type Summary struct {
	Rows     int                    `json:"rows"`
	Missing  int                    `json:"missing"`
	Statuses map[backend.Status]int `json:"statuses"`
	Exact    int                    `json:"exact"`
	// Unit is that of the bounds and costs.
	Unit string `json:"unit"`
	// Each range is over the rows that have the value, and is nil if none has.
	LowerBound  *Range `json:"lower_bound"`
	ACObjective *Range `json:"ac_objective"`
	Gap         *Range `json:"gap"`
	Seconds     *Range `json:"seconds"`
	// Shed and Overload are over the rows that have more than 0, and MostShed holds up to ten of those that shed.
	Shed     *Range `json:"shed"`
	Overload *Range `json:"overload"`
	MostShed []Row  `json:"most_shed"`
	// Costliest holds up to ten rows with the highest lower bounds, WidestGaps the inexact ones with the widest gaps, and
	// Unsolved the first that are not optimal or, unless the batch asked for none, have no AC point.
	Costliest  []Row `json:"costliest"`
	WidestGaps []Row `json:"widest_gaps"`
	Unsolved   []Row `json:"unsolved"`
	// Limits holds every limit that ever binds, the most frequent first.
	Limits []LimitCount `json:"limits"`
	// Warnings counts the rows that have each of the first ten different warnings.
	Warnings map[string]int `json:"warnings"`
	// Checksum covers the rows apart from their times. One build of coneflow on one kind of processor gives the same
	// whatever the workers, shards and interruptions, unless a time limit cuts in.
	Checksum string `json:"checksum"`
}

// Range sums up Count values.
type Range struct {
	Count int     `json:"count"`
	Min   float64 `json:"min"`
	Mean  float64 `json:"mean"`
	Max   float64 `json:"max"`
}

// with returns r, which may be nil, with one more value if that exists.
func (r *Range) with(value *float64) *Range {
	if value == nil {
		return r
	}
	if r == nil {
		return &Range{1, *value, *value, *value}
	}
	r.Count++
	r.Min, r.Mean, r.Max = min(r.Min, *value), r.Mean+(*value-r.Mean)/float64(r.Count), max(r.Max, *value)
	return r
}

// LimitCount tells how often a limit binds: at a scenario's AC point, or at its optimal relaxed point if it has none.
type LimitCount struct {
	opf.Limit
	Scenarios int `json:"scenarios"`
	// TotalPrice is the sum of [opf.Binding.Price] over those scenarios.
	TotalPrice float64 `json:"total_price"`
}

type limitTally map[opf.Limit]*LimitCount

func (t limitTally) add(count LimitCount) {
	total := t[count.Limit]
	if total == nil {
		total = &LimitCount{Limit: count.Limit}
		t[count.Limit] = total
	}
	total.Scenarios += count.Scenarios
	total.TotalPrice += count.TotalPrice
}

func (t limitTally) sorted() []LimitCount {
	counts := make([]LimitCount, 0, len(t))
	for count := range maps.Values(t) {
		counts = append(counts, *count)
	}
	slices.SortFunc(counts, func(a, b LimitCount) int {
		return cmp.Or(b.Scenarios-a.Scenarios, cmp.Compare(a.Element, b.Element), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Kind, b.Kind))
	})
	return counts
}

// summarizer builds a Summary from rows in order.
type summarizer struct {
	Summary
	noAC, inputs bool
	limits       limitTally
	hash         hash.Hash
	cells        []string
}

func newSummarizer(m *Manifest) *summarizer {
	return &summarizer{
		Summary: Summary{
			Missing: m.Scenarios, Statuses: map[backend.Status]int{}, Warnings: map[string]int{},
			Costliest: []Row{}, WidestGaps: []Row{}, Unsolved: []Row{}, MostShed: []Row{},
		},
		noAC: m.NoAC, inputs: m.Inputs, limits: limitTally{}, hash: sha256.New(),
	}
}

func (s *summarizer) addLimits(counts []LimitCount) {
	for _, count := range counts {
		s.limits.add(count)
	}
}

func (s *summarizer) add(row Row) {
	s.Rows++
	s.Missing--
	s.Statuses[row.Status]++
	if row.Exact {
		s.Exact++
	} else {
		s.WidestGaps = keepLargest(s.WidestGaps, row, func(r Row) *float64 { return r.Gap })
	}
	s.Unit = cmp.Or(s.Unit, row.Unit)
	s.LowerBound, s.ACObjective = s.LowerBound.with(row.LowerBound), s.ACObjective.with(row.ACObjective)
	s.Gap, s.Seconds = s.Gap.with(row.Gap), s.Seconds.with(&row.Seconds)
	s.Costliest = keepLargest(s.Costliest, row, func(r Row) *float64 { return r.LowerBound })
	s.Shed, s.Overload = s.Shed.with(ifPositive(row.Shed)), s.Overload.with(ifPositive(row.Overload))
	s.MostShed = keepLargest(s.MostShed, row, func(r Row) *float64 { return ifPositive(r.Shed) })
	if len(s.Unsolved) < listLength && (row.Status != backend.Optimal || row.ACObjective == nil && !s.noAC) {
		s.Unsolved = append(s.Unsolved, row)
	}
	for line := range strings.Lines(row.Warnings) {
		if warning := strings.TrimSuffix(line, "\n"); len(s.Warnings) < listLength || s.Warnings[warning] > 0 {
			s.Warnings[warning]++
		}
	}
	row.Seconds = 0
	s.cells = row.appendCells(s.cells[:0])
	if !s.inputs { // the first release's folders keep their checksums
		s.cells = s.cells[:len(s.cells)-len(laterFields)]
	}
	s.hash.Write([]byte(strings.Join(s.cells, "\x00") + "\n"))
}

func ifPositive(value *float64) *float64 {
	if value == nil || *value <= 0 {
		return nil
	}
	return value
}

// keepLargest adds row to a list that falls by key, if it is among the largest. Of equals, the earlier comes first.
func keepLargest(list []Row, row Row, key func(Row) *float64) []Row {
	at := len(list)
	for at > 0 && key(row) != nil && *key(list[at-1]) < *key(row) {
		at--
	}
	if key(row) == nil || at == listLength {
		return list
	}
	return slices.Insert(list[:min(len(list), listLength-1)], at, row)
}

func (s *summarizer) finish() Summary {
	s.Limits, s.Checksum = s.limits.sorted(), fmt.Sprintf("%.8x", s.hash.Sum(nil))
	return s.Summary
}
