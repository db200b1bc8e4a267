// Package batch solves many scenarios of one network into a folder, with a certified bound and a verified AC point for
// each. [Run] writes the folder, and picks up where an earlier run stopped, however that ended. [Open] checks the
// folder and reads it.
//
// The folder holds manifest.json, the case, and one subfolder of Parquet files for each table: results, with one [Row]
// for each scenario; inputs, with every number in which a scenario differs from the case; and those that [Tables] asks for.
package batch

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/files/ledger"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Options control a run. The zero value is the default.
type Options struct {
	// Solve applies to each scenario, its time limit too. Its Threads is 0 for one thread, its Progress is not called,
	// and Save stands for its Duals and Lifted.
	Solve opf.Options
	// Feeder, if not nil, makes this a batch of a three-phase feeder, whose Outline the base network must be.
	Feeder *unbalanced.Case
	// Save asks for tables besides the results.
	Save Tables
	// Workers is how many goroutines solve scenarios, or 0 for as many as keep all processors busy.
	Workers int
	// Shard is this run's share of the scenarios.
	Shard Shard
	// SolveBase asks for [Folder.Base]. The shard that holds the first scenario solves it.
	SolveBase bool
	// CaseFile and ScenarioFile name the files that the batch was made from, for reports.
	CaseFile, ScenarioFile string
	// Progress, if not nil, is called as solving begins and after each scenario, by one goroutine at a time.
	Progress func(Progress)
}

// Tables chooses the tables that hold the operating points.
type Tables struct {
	Buses      bool `json:"buses"`            // loads, voltages and prices
	Generators bool `json:"generators"`       // dispatch
	Branches   bool `json:"branches"`         // flows, on DC lines too, and the values of the network's constraints
	Duals      bool `json:"duals,omitempty"`  // the multipliers of both points
	Lifted     bool `json:"lifted,omitempty"` // the relaxation's W, and the eigenvalues of its blocks
}

// Shard is every Count-th scenario, beginning with scenario Index, which counts from 0. The zero value is all
// scenarios. Runs whose shards have no scenario in common may write one folder at the same time.
type Shard struct{ Index, Count int }

// Progress counts the scenarios of a shard.
type Progress struct {
	Total   int
	Done    int // by this run or an earlier one
	Earlier int // by earlier runs
}

// Run solves those scenarios of base that the folder dir lacks, and creates the folder if need be. A scenario that is
// infeasible or fails is a row like any other. Apart from their times, rows do not depend on workers or shards.
// A folder that holds the beginning of a [scenario.Growing] set grows to hold all of it.
//
// An error means that the run could not go on: the folder was made from another network, other scenarios or other
// options; another run holds the shard; the disk is full; or ctx ended. Finished scenarios are kept, and the same call
// does the rest. A process that is killed loses the last tenth of its time, but no more than about a minute.
func Run(ctx context.Context, dir string, base *network.Network, scenarios scenario.Set, opts Options) (Progress, error) {
	j, err := newJob(ctx, dir, base, scenarios, opts)
	if err != nil {
		return Progress{}, err
	}
	release, err := ledger.Lock(ctx, dir, j.shard)
	if err != nil {
		return Progress{}, err
	}
	defer release()
	done, err := j.folder.resume(j.shard)
	if err != nil {
		return Progress{}, err
	}
	if err := j.solveBase(ctx); err != nil {
		return Progress{}, err
	}
	var start Progress
	for k := j.shard.Index; k < scenarios.Len(); k += j.shard.Count {
		if start.Total++; done.has(k) {
			start.Earlier++
		}
	}
	if start.Done = start.Earlier; start.Done == start.Total {
		return start, nil
	}
	return j.solve(ctx, done, start)
}

// Create checks all that [Run] would check, and makes the folder without solving any scenario. It is for a program that
// hands the shards to others.
func Create(ctx context.Context, dir string, base *network.Network, scenarios scenario.Set, opts Options) error {
	_, err := newJob(ctx, dir, base, scenarios, opts)
	return err
}

// job is a run whose folder exists and belongs to it.
type job struct {
	folder    *Folder
	base      *network.Network
	scenarios scenario.Set
	opts      Options
	shard     ledger.Shard
	prepare   func() (*opf.Prepared, error) // does its work once, and only if there is any to do
}

func newJob(ctx context.Context, dir string, base *network.Network, scenarios scenario.Set, opts Options) (*job, error) {
	if opts.Shard == (Shard{}) {
		opts.Shard.Count = 1
	}
	switch {
	case base == nil || scenarios == nil || scenarios.Len() < 1:
		return nil, errors.New("a batch needs a network and at least one scenario")
	case scenarios.Len() > maxScenarios:
		return nil, fmt.Errorf("a batch holds at most %d scenarios, and these are %d", maxScenarios, scenarios.Len())
	case opts.Shard.Index < 0 || opts.Shard.Index >= opts.Shard.Count:
		return nil, fmt.Errorf("there is no shard %d of %d: shards count from 0", opts.Shard.Index, opts.Shard.Count)
	case opts.Workers < 0:
		return nil, fmt.Errorf("the number of workers is %d", opts.Workers)
	}
	opts.Solve.Threads, opts.Solve.Progress = max(opts.Solve.Threads, 1), nil
	opts.Solve.Duals, opts.Solve.Lifted = opts.Save.Duals, opts.Save.Lifted
	if opts.Workers == 0 {
		opts.Workers = max(runtime.GOMAXPROCS(0)/opts.Solve.Threads, 1)
	}
	j := &job{
		folder: &Folder{Manifest: newManifest(base, scenarios, opts), dir: dir},
		base:   base, scenarios: scenarios, opts: opts, shard: ledger.Shard(opts.Shard),
		prepare: sync.OnceValues(func() (*opf.Prepared, error) { return opf.Prepare(ctx, typical(base, scenarios), opts.Solve) }),
	}
	if opts.Feeder != nil {
		j.prepare = sync.OnceValues(func() (*opf.Prepared, error) { return nil, j.checkFeeder(ctx) })
	}
	if current, err := j.folder.matchesDisk(scenarios); current || err != nil {
		return j, err
	}
	// Options that cannot work must not leave a folder that then refuses better ones.
	if _, err := j.prepare(); err != nil {
		return nil, err
	}
	return j, j.folder.create(ctx, base, scenarios)
}

// solveBase stores the row of the case itself, if that is this run's task and is not done.
func (j *job) solveBase(ctx context.Context) error {
	if !j.opts.SolveBase || j.shard.Index > 0 || !j.folder.Manifest.Inputs {
		return nil
	}
	if row, err := j.folder.readBase(); row != nil || err != nil {
		return err
	}
	prepared, err := j.prepare()
	if err != nil {
		return err
	}
	began := time.Now()
	result, err := newWorker(j, prepared, 0).finish(ctx, j.base, nil)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	row := newRow(j.base, result, err)
	row.ID, row.Seconds = "base", time.Since(began).Seconds()
	return writeJSON(j.folder.path(baseResultName), row)
}

// garbageAllowance is how many bytes a worker may add to the garbage between two collections.
const garbageAllowance = 16 << 20

// solve has the workers take the scenarios that are not done, in rising order.
func (j *job) solve(ctx context.Context, done bitset, start Progress) (Progress, error) {
	prepared, err := j.prepare()
	if err != nil {
		return start, err
	}
	count, together := min(j.opts.Workers, start.Total-start.Done), 1
	if prepared != nil { // but a short run still has work for every worker
		together = min(prepared.Together(), (start.Total-start.Done)/count)
	}
	// A scenario leaves more garbage than the run keeps alive, so the collector would run every few scenarios. It waits
	// for as much garbage as there is live memory, and these bytes count as such although they are never touched.
	defer runtime.KeepAlive(make([]byte, min(count, runtime.GOMAXPROCS(0))*garbageAllowance))
	out := newRecorder(j.folder, j.shard, start, j.opts.Progress)
	group, running := errgroup.WithContext(ctx)
	var taken atomic.Int64
	take := func(scenarios []int) []int {
		for len(scenarios) < together {
			turn := int(taken.Add(1) - 1)
			if turn >= start.Total {
				break
			}
			if k := j.shard.Index + turn*j.shard.Count; !done.has(k) {
				scenarios = append(scenarios, k)
			}
		}
		return scenarios
	}
	var workers sync.WaitGroup
	for range count {
		workers.Add(1)
		group.Go(func() error {
			defer workers.Done()
			w := newWorker(j, prepared, together)
			for scenarios := take(nil); len(scenarios) > 0 && running.Err() == nil; scenarios = take(scenarios[:0]) {
				if err := w.solve(running, scenarios, out); err != nil {
					return err
				}
			}
			return nil
		})
	}
	saving, stopSaving := context.WithCancel(running)
	group.Go(func() error { return out.commitNowAndThen(saving) })
	workers.Wait()
	stopSaving()
	err = group.Wait()
	if last := out.commit(); err == nil {
		err = last
	}
	if err != nil {
		_, _ = j.folder.sweep(j.shard) // if this fails too, the next run does it
	}
	end := out.saved()
	if err == nil && end.Done < end.Total {
		err = ctx.Err()
	}
	return end, err
}

// bitset is a set of scenarios, counted from 0.
type bitset []uint64

func newBitset(size int) bitset { return make(bitset, size/64+1) }

func (b bitset) has(k int) bool { return b[k/64]>>(k%64)&1 != 0 }

func (b bitset) add(k int) { b[k/64] |= 1 << (k % 64) }
