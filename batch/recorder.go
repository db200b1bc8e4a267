package batch

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/coneflow/coneflow/internal/files/ledger"
	"github.com/coneflow/coneflow/opf"
)

// A part is committed when it is full, or older than a tenth of the run within these limits: little is lost in a crash,
// and a long run does not write many small files.
const (
	partRows    = 4096
	minPartTime = 500 * time.Millisecond
	maxPartTime = time.Minute
)

// partNote is stored as JSON in each file of the results.
type partNote struct {
	// Batch is the checksum of the manifest, which tells a file that has strayed in from another folder.
	Batch string `json:"batch"`
	// Tables lists the other tables that have a file of the same name.
	Tables []string     `json:"tables"`
	Limits []LimitCount `json:"limits"`
}

// recorder gathers the workers' scenarios into parts. It is safe for use from many goroutines.
type recorder struct {
	folder *Folder
	shard  ledger.Shard
	report func(Progress)

	mutex     sync.Mutex
	open      *part // nil until the next scenario
	progress  Progress
	committed int
}

func newRecorder(folder *Folder, shard ledger.Shard, start Progress, report func(Progress)) *recorder {
	if report == nil {
		report = func(Progress) {}
	}
	report(start)
	return &recorder{folder: folder, shard: shard, report: report, progress: start}
}

func (r *recorder) add(row Row, limits []opf.Binding, d *details) error {
	r.mutex.Lock()
	if r.open == nil {
		r.open = newPart(r.folder, r.shard)
	}
	var full *part
	if r.open.add(row, limits, d); r.open.err != nil || len(r.open.rows) == partRows {
		full, r.open = r.open, nil
	}
	r.progress.Done++
	r.report(r.progress)
	r.mutex.Unlock()
	return r.store(full)
}

// commit makes the scenarios so far last. Workers do not wait for its disk.
func (r *recorder) commit() error {
	r.mutex.Lock()
	p := r.open
	r.open = nil
	r.mutex.Unlock()
	return r.store(p)
}

func (r *recorder) store(p *part) error {
	if p == nil {
		return nil
	}
	if err := p.commit(); err != nil {
		return fmt.Errorf("cannot save the results; once that is mended, the same run goes on from what is saved: %w", err)
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.committed += len(p.rows)
	return nil
}

func (r *recorder) commitNowAndThen(ctx context.Context) error {
	for began := time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(min(max(time.Since(began)/10, minPartTime), maxPartTime)):
			if err := r.commit(); err != nil {
				return err
			}
		}
	}
}

// saved counts as done only what is on disk.
func (r *recorder) saved() Progress {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return Progress{Total: r.progress.Total, Earlier: r.progress.Earlier, Done: r.progress.Earlier + r.committed}
}

// part is some scenarios on their way into one file of each table. The file of results is committed last, and the
// scenarios count as done only then; a run that resumes removes the other files if that one is absent.
type part struct {
	folder *Folder
	shard  ledger.Shard
	rows   []Row
	limits limitTally
	err    error // the first, after which the part can only be dropped

	inputs            *ledger.Writer[inputRow]
	buses             *ledger.Writer[busRow]
	generators        *ledger.Writer[generatorRow]
	branches, dcLines *ledger.Writer[flowRow]
	constraints       *ledger.Writer[constraintRow]
	duals             *ledger.Writer[dualRow]
	liftedBuses       *ledger.Writer[liftedBusRow]
	liftedBranches    *ledger.Writer[liftedBranchRow]
	cliques           *ledger.Writer[cliqueRow]
	nodes             *ledger.Writer[nodeRow]
	feederBranches    *ledger.Writer[feederBranchRow]
	files             []partFile
}

// partFile is a file being written, whatever its rows.
type partFile struct {
	table   string
	commit  func(first int, note string) error
	discard func()
}

func newPart(folder *Folder, shard ledger.Shard) *part {
	return &part{folder: folder, shard: shard, limits: limitTally{}}
}

func (p *part) add(row Row, limits []opf.Binding, d *details) {
	p.rows = append(p.rows, row)
	for _, binding := range limits {
		p.limits.add(LimitCount{Limit: binding.Limit, Scenarios: 1, TotalPrice: binding.Price})
	}
	write(p, inputsTable, &p.inputs, d.inputs.rows)
	write(p, busesTable, &p.buses, d.buses)
	write(p, generatorsTable, &p.generators, d.generators)
	write(p, branchesTable, &p.branches, d.branches)
	write(p, dcLinesTable, &p.dcLines, d.dcLines)
	write(p, constraintsTable, &p.constraints, d.constraints)
	write(p, dualsTable, &p.duals, d.duals)
	write(p, liftedBusesTable, &p.liftedBuses, d.lifted.buses)
	write(p, liftedBranchesTable, &p.liftedBranches, d.lifted.branches)
	write(p, cliquesTable, &p.cliques, d.lifted.cliques)
	write(p, nodesTable, &p.nodes, d.nodes)
	write(p, feederBranchesTable, &p.feederBranches, d.feederBranches)
}

// write adds rows to the part's file of a table, which it begins if need be.
func write[T any](p *part, table string, file **ledger.Writer[T], rows []T) {
	if p.err != nil || len(rows) == 0 {
		return
	}
	if *file == nil {
		var omitted []string
		if !p.folder.Manifest.Inputs || table == dcLinesTable { // which have no overloads
			omitted = append([]string{"RelaxedShed", "RelaxedOverload"}, laterFields...)
		}
		if *file, p.err = ledger.Create[T](p.folder.path(table), p.shard, omitted...); p.err != nil {
			return
		}
		p.files = append(p.files, partFile{table, (*file).Commit, (*file).Discard})
	}
	p.err = (*file).Add(rows)
}

func (p *part) commit() error {
	slices.SortFunc(p.rows, func(a, b Row) int { return cmp.Compare(a.Scenario, b.Scenario) })
	note := partNote{Batch: p.folder.Manifest.Checksum, Limits: p.limits.sorted()}
	for _, file := range p.files {
		note.Tables = append(note.Tables, file.table)
	}
	var results *ledger.Writer[Row]
	write(p, resultsTable, &results, p.rows)
	text, err := json.Marshal(note)
	err = cmp.Or(p.err, err)
	for _, file := range p.files {
		switch {
		case err != nil:
			file.discard()
		case file.table == resultsTable:
			err = file.commit(p.rows[0].Scenario, string(text))
		default:
			err = file.commit(p.rows[0].Scenario, note.Batch)
		}
	}
	return err
}
