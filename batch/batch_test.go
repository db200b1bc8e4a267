package batch_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

var (
	quick     = opf.Options{Relaxation: opf.BranchFlow, NoAC: true}
	allTables = batch.Tables{Buses: true, Generators: true, Branches: true}
)

// ring returns a network of five buses in service, one of which hangs on a single line, and a DC line.
func ring(t testing.TB) *network.Network {
	t.Helper()
	net, err := casefile.Read("testdata/ring.m")
	require.NoError(t, err)
	return net
}

func samples(t testing.TB, count int) scenario.Set {
	t.Helper()
	set, err := scenario.Sample(count, 1, scenario.DefaultSpread())
	require.NoError(t, err)
	return set
}

// edits is a user's own set of scenarios.
type edits []func(*network.Network) error

func (e edits) Len() int         { return len(e) }
func (e edits) Identity() string { return "edits" }

func (e edits) Apply(k int, net *network.Network) (string, error) {
	return "edit " + strconv.Itoa(k), e[k](net)
}

// finish runs a batch to its end, and opens it.
func finish(t testing.TB, dir string, net *network.Network, set scenario.Set, opts batch.Options) *batch.Folder {
	t.Helper()
	end, err := batch.Run(t.Context(), dir, net, set, opts)
	require.NoError(t, err)
	require.Equal(t, end.Total, end.Done)
	folder, err := batch.Open(dir)
	require.NoError(t, err)
	return folder
}

func rowsOf(t testing.TB, folder *batch.Folder) []batch.Row {
	t.Helper()
	var rows []batch.Row
	for row, err := range folder.Rows() {
		require.NoError(t, err)
		rows = append(rows, row)
	}
	return rows
}

// agreeWithFreshSolves checks every row of a batch against a solve that shares nothing with it.
func agreeWithFreshSolves(t *testing.T, net *network.Network, set scenario.Set, opts opf.Options) {
	t.Helper()
	rows := rowsOf(t, finish(t, t.TempDir(), net, set, batch.Options{Solve: opts, Workers: 2}))
	require.Len(t, rows, set.Len())
	opts.Threads = 1
	for k, row := range rows {
		variant := net.Clone()
		id, err := set.Apply(k, variant)
		require.NoError(t, err)
		fresh, err := opf.Solve(t.Context(), variant, opts)
		require.NoError(t, err)
		assert.Equal(t, id, row.ID)
		assert.Equal(t, fresh.Status, row.Status, id)
		assert.Equal(t, fresh.Relaxation, row.Relaxation, id)
		assert.Equal(t, fresh.Exact, row.Exact, id)
		assert.Equal(t, row.ACObjective == nil, row.NoACReason != "", id)
		var cost *float64
		if fresh.AC != nil {
			cost = &fresh.AC.Objective
		}
		for _, pair := range [][2]*float64{{fresh.Objective, row.Objective}, {fresh.LowerBound, row.LowerBound}, {cost, row.ACObjective}} {
			if assert.Equal(t, pair[0] == nil, pair[1] == nil, id) && pair[0] != nil {
				assert.InEpsilon(t, *pair[0], *pair[1], 2*backend.DefaultTolerance, id)
			}
		}
	}
}

func TestRowsAgreeWithFreshSolves(t *testing.T) {
	net := ring(t)
	table, err := scenario.Read("testdata/ring.csv", net, scenario.ReadOptions{})
	require.NoError(t, err)
	run := func(name string, opts opf.Options) {
		t.Run(name, func(t *testing.T) {
			for _, solver := range opts.Solvers {
				testenv.Require(t, solver)
			}
			for _, set := range []scenario.Set{samples(t, 4), scenario.Outages(net), table} {
				agreeWithFreshSolves(t, net, set, opts)
			}
		})
	}
	for _, relaxation := range []opf.Relaxation{opf.Auto, opf.BusInjection, opf.SDP} {
		run(string(relaxation), opf.Options{Relaxation: relaxation})
	}
	for _, solver := range opf.Solvers() {
		run(solver.Info().Name, opf.Options{Relaxation: opf.BranchFlow, Solvers: []backend.Solver{solver}})
	}
}

func TestRowsAgreeWithFreshSolvesWhateverTheColumns(t *testing.T) {
	columns := []struct {
		name      string
		low, high float64
	}{
		{"scale", 0, 1.2}, {"pd:30", -20, 150}, {"qd:30", -30, 60}, {"cost_scale:1", 0, 3}, {"cost_scale:2", 0.5, 2}, {"vmin:30", 0.9, 0.97},
		{"vmax:30", 1.02, 1.1}, {"pmin:1", 0, 20}, {"pmax:1", 100, 300}, {"qmin:1", -50, 0}, {"qmax:1", 30, 90}, {"pg:2", 20, 60}, {"rate:1", 80, 200},
	}
	random, text := rand.New(rand.NewPCG(1, 2)), "id"
	for _, c := range columns {
		text += "," + c.name
	}
	for k := range 40 {
		text += "\n" + strconv.Itoa(k)
		for n, c := range columns {
			if text += ","; random.IntN(2) == 0 && (n < 5 || k%2 == 0 && random.IntN(3) == 0) { // half change only loads and costs
				text += strconv.FormatFloat(c.low+(c.high-c.low)*random.Float64(), 'f', 3, 64)
			}
		}
	}
	path := filepath.Join(t.TempDir(), "random.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	table, err := scenario.Read(path, ring(t), scenario.ReadOptions{})
	require.NoError(t, err)
	sampled, err := scenario.Sample(20, 1, scenario.Spread{Low: 0.2, High: 1.1, Noise: 0.3, QNoise: 0.5, CostNoise: 0.5, OutageChance: 0.2})
	require.NoError(t, err)
	for _, objective := range []opf.Objective{opf.MinCost, opf.MinLoss} {
		opts := opf.Options{Relaxation: opf.BranchFlow, NoAC: true, Objective: objective}
		agreeWithFreshSolves(t, ring(t), table, opts)
		agreeWithFreshSolves(t, ring(t), sampled, opts)
	}
}

func TestRowsOfALargerCaseAgreeWithFreshSolves(t *testing.T) {
	net, err := casefile.Read(testenv.PGLib(t, "118_ieee"))
	require.NoError(t, err)
	agreeWithFreshSolves(t, net, samples(t, 10), quick)
	agreeWithFreshSolves(t, net, samples(t, 2), opf.Options{})
}

// panicky is the native solver, except on a problem whose objective has a negative constant.
type panicky struct{ backend.Solver }

func (p panicky) Solve(ctx context.Context, problem *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if problem.Offset < 0 {
		panic("a bug")
	}
	return p.Solver.Solve(ctx, problem, opts)
}

func TestBadScenariosAreRowsWithReasons(t *testing.T) {
	net, opts := ring(t), batch.Options{Solve: quick, Workers: 1, Save: allTables}
	opts.Solve.Solvers = []backend.Solver{panicky{opf.Solvers()[0]}}
	same := func(*network.Network) error { return nil }
	rows := rowsOf(t, finish(t, t.TempDir(), net, edits{
		same,
		func(n *network.Network) error { n.Buses[2].Pd = 5000; return nil },
		func(n *network.Network) error { n.Branches[4].InService = false; return nil },
		func(n *network.Network) error {
			n.Branches[0].R, n.Branches[0].X, n.Branches[0].Tap = 0, 0, 0.9
			return nil
		},
		func(n *network.Network) error { n.Generators[0].CostP.Coefficients[2] = -1e6; return nil },
		func(n *network.Network) error { n.Buses, n.Generators = nil, nil; return nil },
		same,
	}, opts))
	for k, want := range []struct {
		status backend.Status
		reason string
	}{
		{backend.Infeasible, "no dispatch meets the load"},
		{backend.Infeasible, "island of bus 50"},
		{backend.Failed, "zero impedance"},
		{backend.Failed, "a bug"},
		{backend.Failed, "bus"},
	} {
		row := rows[k+1]
		assert.Equal(t, want.status, row.Status, row.ID)
		assert.Contains(t, row.NoACReason, want.reason)
		assert.Nil(t, row.LowerBound, row.ID)
		assert.Nil(t, row.Objective, row.ID)
	}
	assert.Equal(t, backend.Optimal, rows[6].Status)
	assert.Equal(t, rows[0].LowerBound, rows[6].LowerBound, "no scenario may leave a trace in the next")
	assert.Equal(t, ring(t), net)
}

func TestSetThatFailsEndsTheRunAndKeepsItsRows(t *testing.T) {
	gone := errors.New("the database is gone")
	set := edits{func(*network.Network) error { return nil }, func(*network.Network) error { return gone }}
	end, err := batch.Run(t.Context(), t.TempDir(), ring(t), set, batch.Options{Solve: quick, Workers: 1})
	require.ErrorIs(t, err, gone)
	assert.Equal(t, batch.Progress{Total: 2, Done: 1}, end)
}

func TestRowsDoNotDependOnTheSavedTables(t *testing.T) {
	net, err := casefile.Read("../examples/mesh.m")
	require.NoError(t, err)
	for _, noAC := range []bool{false, true} {
		solve := opf.Options{Relaxation: opf.BranchFlow, NoAC: noAC}
		brief := finish(t, t.TempDir(), net, samples(t, 3), batch.Options{Solve: solve}).Summary
		full := finish(t, t.TempDir(), net, samples(t, 3), batch.Options{Solve: solve, Save: allTables}).Summary
		assert.Zero(t, brief.Exact, "an exact relaxation would skip what differs")
		assert.Equal(t, full.Checksum, brief.Checksum)
		require.NotEmpty(t, brief.Limits)
		assert.Len(t, brief.Limits, len(full.Limits))
	}
}

func TestRowsDoNotDependOnWorkersShardsOrInterruptions(t *testing.T) {
	net, set := ring(t), samples(t, 60)
	want := finish(t, t.TempDir(), net, set, batch.Options{Workers: 1}).Summary.Checksum
	assert.Equal(t, want, finish(t, t.TempDir(), net, set, batch.Options{Workers: 5}).Summary.Checksum)

	dir := t.TempDir()
	var shards sync.WaitGroup
	for _, shard := range []batch.Shard{{Index: 0, Count: 2}, {Index: 1, Count: 4}} {
		shards.Go(func() {
			_, err := batch.Run(t.Context(), dir, net, set, batch.Options{Shard: shard})
			assert.NoError(t, err)
		})
	}
	shards.Wait()
	_, err := batch.Open(dir)
	require.ErrorContains(t, err, "15 of 60 scenarios are missing, from number 4 on")
	partial, err := batch.OpenPartial(dir)
	require.NoError(t, err)
	assert.Equal(t, []int{3}, partial.Unfinished(4))

	ctx, cancel := context.WithCancel(t.Context())
	end, err := batch.Run(ctx, dir, net, set, batch.Options{Workers: 2, Progress: func(p batch.Progress) {
		if p.Done == 50 {
			cancel()
		}
	}})
	cancel()
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 45, end.Earlier)
	assert.Contains(t, []int{50, 51}, end.Done)

	last, err := batch.Run(t.Context(), dir, net, set, batch.Options{})
	require.NoError(t, err)
	assert.Equal(t, batch.Progress{Total: 60, Done: 60, Earlier: end.Done}, last)
	assert.Equal(t, want, finish(t, dir, net, set, batch.Options{}).Summary.Checksum)
}

// preparationSpy records the right-hand side that a solver is prepared on.
type preparationSpy struct {
	backend.Solver
	seen *[]float64
}

func (f preparationSpy) Prepare(_ context.Context, base *backend.Problem, _ backend.Options) (backend.Solver, error) {
	*f.seen = base.B
	return f.Solver, nil
}

func TestSolversArePreparedOnTheMeanLoads(t *testing.T) {
	preparedOn := func(loads ...float64) (seen []float64) {
		var set edits
		for _, load := range loads {
			set = append(set, func(n *network.Network) error { n.Buses[2].Pd = load; return nil })
		}
		opts := batch.Options{Solve: opf.Options{Solvers: []backend.Solver{preparationSpy{opf.Solvers()[0], &seen}}}}
		require.NoError(t, batch.Create(t.Context(), t.TempDir(), ring(t), set, opts))
		return seen
	}
	assert.Equal(t, preparedOn(50), preparedOn(20, 80))
	assert.NotEqual(t, preparedOn(50), preparedOn(110))
}

func TestTwoRunsCannotWriteOneShard(t *testing.T) {
	dir, net, set := t.TempDir(), ring(t), samples(t, 2)
	var rival error
	finish(t, dir, net, set, batch.Options{Solve: quick, Progress: func(batch.Progress) {
		_, rival = batch.Run(t.Context(), dir, net, set, batch.Options{Solve: quick, Shard: batch.Shard{Index: 1, Count: 2}})
	}})
	assert.ErrorContains(t, rival, "another run is writing shard 0/1")
}

func TestFolderOfAnotherBatchIsRefused(t *testing.T) {
	dir, net, set := t.TempDir(), ring(t), samples(t, 2)
	require.NoError(t, batch.Create(t.Context(), dir, net, set, batch.Options{}))
	for message, solve := range map[string]opf.Options{
		`relaxation: "auto" there, "bfm" here`: {Relaxation: opf.BranchFlow},
		"solver":                               {Solvers: opf.Solvers()[:1]},
		"objective":                            {Objective: opf.MinLoss},
		"plain":                                {Plain: true},
		"free-load-q":                          {FreeLoadQ: true},
		"no-ac":                                {NoAC: true},
		"target gap":                           {TargetGap: 0.01},
		"tolerance":                            {Tolerance: 1e-7},
		"time limit":                           {TimeLimit: time.Second},
	} {
		_, err := batch.Run(t.Context(), dir, net, set, batch.Options{Solve: solve})
		require.ErrorContains(t, err, "other options ("+message)
	}
	_, err := batch.Run(t.Context(), dir, net, set, batch.Options{Save: allTables})
	require.ErrorContains(t, err, "saved tables")
	reseeded, err := scenario.Sample(2, 2, scenario.DefaultSpread())
	require.NoError(t, err)
	_, err = batch.Run(t.Context(), dir, net, reseeded, batch.Options{})
	require.ErrorContains(t, err, "seed 2")
	other := net.Clone()
	other.Generators[1].CostP.Coefficients[0] *= 1 + 1e-15
	_, err = batch.Run(t.Context(), dir, other, set, batch.Options{})
	require.ErrorContains(t, err, "another case")

	renamed := net.Clone()
	renamed.Name, renamed.Description = "copy", "a new comment"
	finish(t, dir, renamed, set, batch.Options{Workers: 3, Solve: opf.Options{Relaxation: opf.Auto, Tolerance: backend.DefaultTolerance, Threads: 2}})
}

func TestBadOptionsLeaveNoFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	for message, opts := range map[string]batch.Options{
		"no shard 2 of 2": {Shard: batch.Shard{Index: 2, Count: 2}},
		"workers is -1":   {Workers: -1},
		"nonsense":        {Solve: opf.Options{Relaxation: "nonsense"}},
	} {
		_, err := batch.Run(t.Context(), dir, ring(t), samples(t, 1), opts)
		require.ErrorContains(t, err, message)
	}
	require.ErrorContains(t, batch.Create(t.Context(), dir, ring(t), samples(t, 2_000_000_000), batch.Options{}), "at most")
	require.ErrorContains(t, batch.Create(t.Context(), dir, ring(t), edits{}, batch.Options{}), "at least one scenario")
	_, err := os.Stat(dir)
	assert.ErrorIs(t, err, os.ErrNotExist)
}

// gregarious is the native solver as a [backend.Batcher] that leaves a third of the problems to Solve, answers nonsense to
// another third, and panics as panicky does.
type gregarious struct {
	panicky
	most *atomic.Int64 // problems at once
}

func (g gregarious) Prepare(context.Context, *backend.Problem, backend.Options) (backend.Solver, error) {
	return g, nil
}

func (gregarious) BatchSize() int { return 4 }

func (g gregarious) SolveAll(ctx context.Context, problems []*backend.Problem, opts backend.Options) []*backend.Answer {
	g.most.Store(max(g.most.Load(), int64(len(problems))))
	answers := make([]*backend.Answer, len(problems))
	for k, p := range problems {
		switch math.Float64bits(floats.Sum(p.B)) >> 8 % 3 {
		case 0:
			answers[k], _ = g.Solve(ctx, p, opts)
		case 1:
			answers[k] = &backend.Answer{Claim: backend.Optimal, X: make([]float64, len(p.C)), Z: make([]float64, len(p.B))}
		default:
		}
	}
	return answers
}

func TestRowsDoNotDependOnWhatIsSolvedTogether(t *testing.T) {
	var set edits
	for k := range 30 {
		set = append(set, func(n *network.Network) error {
			n.Buses[2].Pd += float64(k) / 7
			switch k % 10 {
			case 3:
				n.Branches[0].InService = false
			case 5:
				n.Generators[0].CostP.Coefficients[2] = -1e6
			case 8:
				n.Buses = nil
			}
			return nil
		})
	}
	run := func(solver backend.Solver, workers int) string {
		opts := batch.Options{Solve: quick, Workers: workers}
		opts.Solve.Solvers = []backend.Solver{solver}
		summary := finish(t, t.TempDir(), ring(t), set, opts).Summary
		assert.Equal(t, map[backend.Status]int{backend.Optimal: 24, backend.Failed: 6}, summary.Statuses)
		return summary.Checksum
	}
	together := gregarious{panicky{opf.Solvers()[0]}, new(atomic.Int64)}
	assert.Equal(t, run(together, 1), run(gregarious{together.panicky, new(atomic.Int64)}, 11))
	assert.EqualValues(t, 4, together.most.Load())
}
