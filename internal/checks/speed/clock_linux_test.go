package speed

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"
	"runtime/debug"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/network/casefile"
)

// On a busy machine the wall clock favours the shorter of two runs, which is interrupted less. The command reports only that
// clock, so for processor time this program starts itself to do one solve as the command would.

var processorClock = flag.Bool("processor-time", false, "time the solves on one thread, and those of the peers, by the processor's clock")

const childCommand = "solve-once"

func TestMain(m *testing.M) {
	if len(os.Args) < 4 || os.Args[1] != childCommand {
		os.Exit(m.Run())
	}
	if err := solveOnce(os.Args[2], formulate.Relaxation(os.Args[3])); err != nil {
		log.Fatal(err)
	}
}

func processorSeconds() float64 {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // it cannot fail with these arguments
	return float64(used.Utime.Nano()+used.Stime.Nano()) / 1e9
}

func solveOnce(path string, relaxation formulate.Relaxation) error {
	debug.SetGCPercent(3200) // as the command does until its first collection
	began := processorSeconds()
	net, err := casefile.Read(path)
	if err != nil {
		return err
	}
	read := processorSeconds()
	model, err := formulate.Build(net, formulate.Options{Relaxation: relaxation})
	if err != nil {
		return err
	}
	built := processorSeconds()
	solution, err := backend.Solve(context.Background(), model.Problem, backend.Options{Threads: 1}, native.Solver{})
	if err != nil {
		return err
	}
	solved := processorSeconds()
	s := sample{Status: string(solution.Status), Objective: solution.Objective, LowerBound: solution.LowerBound, Iterations: solution.Iterations}
	s.Seconds.Read, s.Seconds.Formulate, s.Seconds.Solve, s.Seconds.Total = read-began, built-read, solved-built, solved-began
	return json.NewEncoder(os.Stdout).Encode(s)
}

func byProcessorClock(b *testing.B, path, relaxation string) func() sample {
	self, err := os.Executable()
	require.NoError(b, err)
	return func() sample {
		output, used := launch(b, self, 1, childCommand, path, relaxation)
		s := sample{peakBytes: used.peakBytes}
		require.NoError(b, json.Unmarshal(output, &s), used.log)
		require.Equal(b, "optimal", s.Status, path)
		return s
	}
}
