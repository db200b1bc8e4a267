package batch

import (
	"container/heap"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/coneflow/coneflow/internal/files/ledger"
)

// Folder is a folder of results as it stood when it was opened. Runs may go on writing it.
type Folder struct {
	Manifest Manifest
	Summary  Summary
	// Base is the row of the case itself, as scenario 0, or nil unless [Options.SolveBase] asked for it.
	Base *Row

	dir   string
	parts []ledger.Part
	done  bitset
}

// Open reads the folder dir through, and checks that it has every scenario exactly once and that no file is damaged.
func Open(dir string) (*Folder, error) {
	f, err := OpenPartial(dir)
	if err != nil {
		return nil, err
	}
	if err := f.CheckComplete(); err != nil {
		return nil, err
	}
	return f, nil
}

// OpenPartial is [Open] for a folder that may lack scenarios.
func OpenPartial(dir string) (*Folder, error) {
	f := &Folder{dir: dir}
	var err error
	if f.Manifest, err = f.readManifest(); err != nil {
		return nil, err
	}
	if f.Base, err = f.readBase(); err != nil {
		return nil, err
	}
	if f.parts, err = ledger.Parts(f.path(resultsTable)); err != nil {
		return nil, err
	}
	f.done = newBitset(f.Manifest.Scenarios)
	summary := newSummarizer(&f.Manifest)
	see := func(p ledger.Part, note partNote) error {
		summary.addLimits(note.Limits)
		return f.checkDetails(p, note)
	}
	for row, err := range f.rows(see) {
		if err != nil {
			return nil, err
		}
		f.done.add(row.Scenario - 1)
		summary.add(row)
	}
	f.Summary = summary.finish()
	return f, nil
}

// CheckComplete returns an error that says what is missing, or nil if nothing is.
func (f *Folder) CheckComplete() error {
	if f.Summary.Missing == 0 {
		return nil
	}
	first := 0
	for f.done.has(first) {
		first++
	}
	shards := ""
	if count := f.shardCount(); count > 1 {
		switch unfinished := f.Unfinished(count); {
		case len(unfinished) == 1:
			shards = fmt.Sprintf(", in shard %d of %d", unfinished[0], count)
		case len(unfinished) <= 20:
			shards = fmt.Sprintf(", in shards %v of %d", unfinished, count)
		default:
			shards = fmt.Sprintf(", in %d of %d shards", len(unfinished), count)
		}
	}
	return fmt.Errorf("%s is incomplete: %d of %d scenarios are missing, from number %d on%s; run the batch again to finish it",
		f.dir, f.Summary.Missing, f.Manifest.Scenarios, first+1, shards)
}

// shardCount returns the number of shards that all writers so far have agreed on, or 0.
func (f *Folder) shardCount() int {
	if len(f.parts) == 0 || slices.ContainsFunc(f.parts, func(p ledger.Part) bool { return p.Shard.Count != f.parts[0].Shard.Count }) {
		return 0
	}
	return f.parts[0].Shard.Count
}

// Unfinished returns the indices of those among count shards that lack a scenario.
func (f *Folder) Unfinished(count int) []int {
	var indices []int
	for index := range min(count, f.Manifest.Scenarios) {
		for k := index; k < f.Manifest.Scenarios; k += count {
			if !f.done.has(k) {
				indices = append(indices, index)
				break
			}
		}
	}
	return indices
}

// Rows yields the rows in the order of the scenarios, and stops after an error. It holds only a few files in memory for
// each shard.
func (f *Folder) Rows() iter.Seq2[Row, error] {
	return f.rows(func(ledger.Part, partNote) error { return nil })
}

// rows merges the parts, each of which is sorted. It reads a part, and shows it to see, when the merge reaches its first
// scenario.
func (f *Folder) rows(see func(ledger.Part, partNote) error) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		var open cursors
		var previous cursor
		for waiting := f.parts; len(waiting)+len(open) > 0; {
			if len(waiting) > 0 && (len(open) == 0 || waiting[0].First <= open[0].rows[0].Scenario) {
				rows, note, err := f.readPart(waiting[0])
				if err == nil {
					err = see(waiting[0], note)
				}
				if err != nil {
					yield(Row{}, err)
					return
				}
				heap.Push(&open, cursor{waiting[0], rows})
				waiting = waiting[1:]
				continue
			}
			next := open[0]
			if previous.rows != nil && previous.rows[0].Scenario == next.rows[0].Scenario {
				yield(Row{}, fmt.Errorf("scenario %d is in both %s and %s: delete one, and run the batch again",
					next.rows[0].Scenario, f.path(resultsTable, previous.part.Name()), next.part.Name()))
				return
			}
			if previous = next; !yield(next.rows[0], nil) {
				return
			}
			open.advance()
		}
	}
}

// cursor is the rows of a part that are still to come.
type cursor struct {
	part ledger.Part
	rows []Row
}

// cursors is a heap, with the least scenario on top.
type cursors []cursor

func (c cursors) Len() int           { return len(c) }
func (c cursors) Less(i, j int) bool { return c[i].rows[0].Scenario < c[j].rows[0].Scenario }
func (c cursors) Swap(i, j int)      { c[i], c[j] = c[j], c[i] }
func (c *cursors) Push(item any)     { *c = append(*c, item.(cursor)) }

func (c *cursors) Pop() any {
	*c = slices.Delete(*c, len(*c)-1, len(*c))
	return nil
}

func (c *cursors) advance() {
	top := &(*c)[0]
	if top.rows = top.rows[1:]; len(top.rows) == 0 {
		heap.Pop(c)
	} else {
		heap.Fix(c, 0)
	}
}

// readPart returns the results in a part, having checked them.
func (f *Folder) readPart(p ledger.Part) ([]Row, partNote, error) {
	path := f.path(resultsTable, p.Name())
	rows, text, err := ledger.Read[Row](path, min(f.Manifest.Scenarios, 1<<20))
	var note partNote
	if err == nil && (json.Unmarshal([]byte(text), &note) != nil || note.Batch != f.Manifest.Checksum) {
		err = fmt.Errorf("%s belongs to another batch", path)
	}
	if err == nil && !f.fits(p, rows) {
		err = fmt.Errorf("%s does not hold the scenarios that its name says", path)
	}
	return rows, note, f.withRemedy(p, err)
}

// checkDetails reads through a part's files of the other tables. The inputs, which nobody has to ask for, may be
// gone altogether.
func (f *Folder) checkDetails(p ledger.Part, note partNote) error {
	for _, table := range allTables[1:] {
		if !slices.Contains(note.Tables, table) {
			continue
		}
		if _, err := os.Stat(f.path(table)); table == inputsTable && errors.Is(err, fs.ErrNotExist) {
			continue
		}
		path := f.path(table, p.Name())
		batch, err := ledger.Note(path)
		if err == nil && batch != f.Manifest.Checksum {
			err = fmt.Errorf("%s belongs to another batch", path)
		}
		if err != nil {
			return f.withRemedy(p, err)
		}
	}
	return nil
}

func (f *Folder) withRemedy(p ledger.Part, fault error) error {
	if fault == nil {
		return nil
	}
	return fmt.Errorf("%w; delete %s and run the batch again, which solves its scenarios anew", fault, f.path(resultsTable, p.Name()))
}

// fits reports whether the scenarios rise from the part's first, within its shard and the batch.
func (f *Folder) fits(p ledger.Part, rows []Row) bool {
	last := 0
	for i := range rows {
		number := rows[i].Scenario
		if number <= last || number > f.Manifest.Scenarios || (number-1)%p.Shard.Count != p.Shard.Index {
			return false
		}
		last = number
	}
	return len(rows) > 0 && rows[0].Scenario == p.First
}

// sweep clears away what was begun in a shard and not committed, and returns the parts that hold scenarios of that
// shard. The caller holds its lock.
func (f *Folder) sweep(shard ledger.Shard) ([]ledger.Part, error) {
	parts, err := ledger.Parts(f.path(resultsTable))
	if err != nil {
		return nil, err
	}
	parts = slices.DeleteFunc(parts, func(p ledger.Part) bool { return !p.Shard.Overlaps(shard) })
	committed := map[ledger.Part]bool{}
	for _, p := range parts {
		committed[p] = true
	}
	for _, table := range allTables {
		if err := ledger.Sweep(f.path(table), shard, func(p ledger.Part) bool { return committed[p] }); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// resume sweeps a shard, and returns those of its scenarios that are done.
func (f *Folder) resume(shard ledger.Shard) (bitset, error) {
	parts, err := f.sweep(shard)
	if err != nil {
		return nil, err
	}
	done := newBitset(f.Manifest.Scenarios)
	for _, p := range parts {
		rows, _, err := f.readPart(p)
		if err != nil {
			return nil, err
		}
		for i := range rows {
			done.add(rows[i].Scenario - 1)
		}
	}
	return done, nil
}

func (f *Folder) path(names ...string) string {
	return filepath.Join(f.dir, filepath.Join(names...))
}
