package bench

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryEndingIsARow(t *testing.T) {
	for solver, want := range map[string]struct {
		status  Status
		message string
		limit   float64
	}{
		"is right":            {"optimal", "", 60},
		"is modest":           {"optimal", "", 60},
		"prints":              {"optimal", "", 60},
		"claims too little":   {"failed", "claimed optimal", 60},
		"claims too much":     {"failed", "claimed optimal", 60},
		"claims infeasible":   {"failed", "claimed infeasible", 60},
		"gives up":            {"inaccurate", "gave up short of the tolerance", 60},
		"tires":               {"limit", "its own limit on iterations", 60},
		"changes the program": {Error, "changed the program", 60},
		"refuses":             {Error, "not today", 60},
		"crashes":             {Crashed, "exit status 2 while solving: panic: index out of range", 60},
		"crashes on loading":  {Crashed, "while loading the solver: panic: a bad library", 60},
		"exits":               {Crashed, "exit status 0 while solving", 60},
		"eats memory":         {OutOfMemory, "over the limit of 300 MB", 60},
		"hangs":               {Timeout, "killed after 1.05s of solving", 0.05},
		"stops in time":       {"limit", "stopped at the time limit", 0.05},
		"is late":             {"limit", "optimal, but after the time limit", 0.05},
	} {
		t.Run(solver, func(t *testing.T) {
			t.Parallel()
			plan := newPlan(t, solver)
			plan.Settings.TimeLimit, plan.Settings.MemoryLimit = want.limit, 300e6
			results := execute(t, plan).Results(1, nil)
			require.Len(t, results.Rows, 1)
			row := results.Rows[0]
			assert.Equal(t, Key{Problem{"norm", "cbf"}, solver}, row.Key)
			assert.Equal(t, want.status, row.Status)
			assert.Contains(t, row.Message, want.message)
		})
	}
}

func TestSolversTakeTurnsUnderTheSameConditions(t *testing.T) {
	plan := newPlan(t, "a", "crashes", "b", "a")
	plan.Repeats = 2
	var last Progress
	plan.Progress = func(p Progress) { last = p }
	folder := execute(t, plan)
	var order []string
	for _, run := range folder.Runs {
		order = append(order, run.Solver)
		assert.Equal(t, folder.Runs[0].Program, run.Program)
		assert.Equal(t, Size{1, 3, 1}, run.Size)
	}
	assert.Equal(t, []string{"a", "crashes", "b", "a", "b"}, order, "a failure is not repeated")
	assert.Equal(t, Progress{5, 6, Key{Problem{"norm", "cbf"}, "b"}}, last)
	run := folder.Runs[2]
	assert.Equal(t, "1e-07 3 3 3", run.Settings)
	assert.Equal(t, 5.0, *run.Objective)
	assert.NotNil(t, run.Processors)
	assert.Greater(t, *run.PeakBytes, int64(1e6))
	assert.Equal(t, Solver{Name: "b", Version: "1.2"}, folder.Solvers[2])
	assert.Equal(t, ThisMachine(), folder.Machine)
}

func TestOtherPrograms(t *testing.T) {
	plan := newPlan(t, "a")
	twin := write(t, "norm.cbf", maximum)
	plan.Paths = append(plan.Paths, plan.Paths[0], twin, write(t, "matrix.cbf", matrix), write(t, "whole.cbf", matrix+"INT\n1\n0\n"))
	results := execute(t, plan).Results(1, nil)
	rows := results.Rows
	require.Len(t, rows, 4)
	assert.Equal(t, twin, rows[1].Case, "two files of one name are told apart")
	assert.Equal(t, -5.0, *rows[1].Objective)
	assert.Nil(t, rows[1].LowerBound)
	assert.Equal(t, []Status{Unsupported, Unsupported}, []Status{rows[2].Status, rows[3].Status})
	assert.Equal(t, "a has no semidefinite cone", rows[2].Message)
	assert.Contains(t, rows[3].Message, "integer variables")
	assert.Equal(t, 3, results.Groups[0].Problems, "no solver is blamed for a file that cannot be read")
}

func TestResumesAfterAnInterruptAndATornWrite(t *testing.T) {
	plan := newPlan(t, "a", "b")
	plan.Repeats = 2
	ctx, interrupt := context.WithCancel(t.Context())
	plan.Progress = func(p Progress) {
		if p.Done == 3 {
			interrupt()
		}
	}
	first, err := plan.Execute(ctx)
	require.ErrorIs(t, err, context.Canceled)
	require.Len(t, first.Runs, 3)

	journal := filepath.Join(plan.Dir, journalName)
	text, err := os.ReadFile(journal)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(journal, append(text, text[:40]...), 0o666))
	var notes []string
	plan.Note = func(note string) { notes = append(notes, note) }
	second := execute(t, plan)
	require.Len(t, second.Runs, 4)
	assert.Equal(t, first.Runs, second.Runs[:3])
	assert.Equal(t, []string{"resuming: 3 of 4 runs are already in " + plan.Dir}, notes)
	stored, err := Open(plan.Dir)
	require.NoError(t, err)
	assert.Equal(t, second, stored)

	plan.Solvers, plan.Repeats, plan.Paths = []string{"b", "c"}, 3, []string{write(t, "norm.cbf", norm)}
	assert.Len(t, execute(t, plan).Runs, 4+1+3, "a moved file is the same case, and only what is new is run")
}

func TestInterruptStopsAHungRunAndRecordsNothing(t *testing.T) {
	plan := newPlan(t, "hangs")
	ctx, interrupt := context.WithCancel(t.Context())
	ticks := 0
	plan.Progress = func(Progress) {
		if ticks++; ticks == 5 {
			interrupt()
		}
	}
	folder, err := plan.Execute(ctx)
	require.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, folder.Runs)
}

func TestRefusesToMixWhatCannotBeCompared(t *testing.T) {
	plan := newPlan(t, "a")
	execute(t, plan)
	for want, change := range map[string]func(*Plan){
		"--tol was 1e-07 and is now 0.001":     func(p *Plan) { p.Settings.Tolerance = 1e-3 },
		"--time-limit was 1m0s and is now 10s": func(p *Plan) { p.Settings.TimeLimit = 10 },
		"coneflow was test and is now 2.0":     func(p *Plan) { p.Version = "2.0" },
	} {
		other := *plan
		change(&other)
		_, err := other.Execute(t.Context())
		assert.ErrorContains(t, err, want)
	}
	require.NoError(t, os.WriteFile(plan.Paths[0], []byte(maximum), 0o666))
	_, err := plan.Execute(t.Context())
	assert.ErrorContains(t, err, "norm.cbf has changed")
}

func TestFaultsAreNamedBeforeAnyRun(t *testing.T) {
	plan := newPlan(t, "a", "missing")
	_, err := plan.Execute(t.Context())
	assert.EqualError(t, err, "missing is not available: run make libs")

	plan.SkipMissing = true
	good := plan.Paths
	plan.Paths = append(good[:1:1], "absent.m", t.TempDir(), write(t, "bad.cbf", "VER\nx\n"), write(t, "bad.m", "function mpc = a\nmpc.bus = [1\n"))
	_, err = plan.Execute(t.Context())
	for _, want := range []string{"absent.m", "is not a plain file", "bad.cbf:2:", "bad.m:"} {
		assert.ErrorContains(t, err, want)
	}
	assert.NoFileExists(t, filepath.Join(plan.Dir, journalName))

	plan.Paths = good
	assert.Len(t, execute(t, plan).Runs, 1)
}

func TestKeepsOutOfAFolderInUse(t *testing.T) {
	plan := newPlan(t, "a")
	unlock, err := lock(plan.Dir)
	require.NoError(t, err)
	_, err = plan.Execute(t.Context())
	assert.ErrorContains(t, err, "another benchmark is running")
	unlock()

	plan.Dir = filepath.Dir(write(t, "report.html", "someone's work"))
	_, err = plan.Execute(t.Context())
	assert.ErrorContains(t, err, "its report.html is not a benchmark's to replace")
}
