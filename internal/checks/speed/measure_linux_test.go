package speed

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/bench/publish"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/testkit/peer"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var (
	chosen   = flag.String("cases", "", "PGLib cases, such as 118_ieee,300_ieee, in place of each benchmark's own")
	patience = flag.Duration("patience", 4*time.Second, "begin no more repeats of a solver once it has taken this long")
)

const (
	mostRepeats = 5
	timeLimit   = 3 * time.Minute
)

// cases returns the cases that the user chose, or else the defaults.
func cases(defaults ...string) []string {
	if *chosen == "" {
		return defaults
	}
	return strings.FieldsFunc(*chosen, func(r rune) bool { return r == ',' || r == ' ' })
}

// sample is one solve, by us or by the peer, which gives no bound, no memory and only the time of the solve.
type sample struct {
	Status     string  `json:"status"`
	Objective  float64 `json:"objective"`
	LowerBound float64 `json:"lower_bound"`
	Iterations int     `json:"iterations"`
	Seconds    struct {
		Read, Formulate, Solve, AC, Total float64
	} `json:"seconds"`
	AC        *struct{ Iterations int } `json:"ac"`
	peakBytes int64
	cpu       float64 // of the whole command
}

// usage is what one run of the command took.
type usage struct {
	seconds, cpu float64
	peakBytes    int64
	log          string
}

// program returns the path of the command.
func program(b *testing.B) string {
	path := filepath.Join(testenv.Root(b), "bin", "coneflow")
	if _, err := os.Stat(path); err != nil {
		testenv.Missing(b, "bin/coneflow is absent: run make build")
	}
	return path
}

// launch runs a build of the command in a new process, whatever its exit code. With 0 processors it may use them all.
func launch(b *testing.B, program string, processors int, args ...string) (output []byte, used usage) {
	// A child's peak memory starts from that of its parent, so bring ours down.
	debug.FreeOSMemory()
	require.NoError(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	command := exec.CommandContext(b.Context(), program, args...)
	if processors > 0 {
		command.Env = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(processors))
	}
	var log bytes.Buffer
	command.Stderr = &log
	began := time.Now()
	output, failure := command.Output()
	state := command.ProcessState
	require.NotNil(b, state, failure)
	return output, usage{
		seconds: time.Since(began).Seconds(), cpu: (state.UserTime() + state.SystemTime()).Seconds(),
		peakBytes: state.SysUsage().(*syscall.Rusage).Maxrss << 10, log: fmt.Sprintf("%v: %s", state, &log),
	}
}

// ours returns a function that solves the relaxation of a case with the command, in a new process each time.
func ours(b *testing.B, name, relaxation, solver string, threads int, flags ...string) func() sample {
	if *processorClock && solver == "native" && threads == 1 && len(flags) == 0 {
		return byProcessorClock(b, testenv.PGLib(b, name), relaxation)
	}
	return solveWith(b, program(b), testenv.PGLib(b, name), relaxation, solver, threads, flags...)
}

// solveWith is ours for any build and any file.
func solveWith(b *testing.B, program, path, relaxation, solver string, threads int, flags ...string) func() sample {
	return func() sample {
		output, used := launch(b, program, threads, append([]string{
			"solve", path, "--json", "--no-ac", "--relaxation", relaxation, "--solver", solver,
			"--threads", strconv.Itoa(threads), "--time-limit", timeLimit.String(),
		}, flags...)...)
		s := sample{peakBytes: used.peakBytes, cpu: used.cpu}
		require.NoError(b, json.Unmarshal(output, &s), used.log)
		if solver == "native" && s.Status != "optimal" {
			b.Errorf("%s of %s ends %s, so its time does not count", relaxation, filepath.Base(path), s.Status)
		}
		return s
	}
}

// theirs returns a function that solves a case with the peer.
func theirs(b *testing.B, name, relaxation, solver string) func() sample {
	return func() sample {
		result := peer.Solve(b, testenv.PGLib(b, name), relaxation, solver, timeLimit)
		s := sample{Status: result.Status, Objective: result.Objective, Iterations: result.Iterations}
		if s.Seconds.Solve = result.Seconds; *processorClock {
			s.Seconds.Solve = result.CPU
		}
		return s
	}
}

// sideBySide runs the solves in turns, and returns of each the run with the median time.
func sideBySide(solves ...func() sample) []sample {
	runs, spent := make([][]sample, len(solves)), make([]time.Duration, len(solves))
	for range mostRepeats {
		for i, solve := range solves {
			if began := time.Now(); spent[i] <= *patience {
				runs[i] = append(runs[i], solve())
				spent[i] += time.Since(began)
			}
		}
	}
	medians := make([]sample, len(solves))
	for i, samples := range runs {
		slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.Seconds.Solve, b.Seconds.Solve) })
		medians[i] = samples[(len(samples)-1)/2]
	}
	return medians
}

var printMachine = sync.OnceFunc(func() {
	fmt.Printf("\nMachine: %v. Each time is the median of %d runs, or of as many as begin within %v.\n", bench.ThisMachine(), mostRepeats, *patience)
})

// show prints a table under a heading, with a line of conclusion if there is one.
func show(heading string, table *report.Table, conclusion string) {
	printMachine()
	fmt.Printf("\n### %s\n\n%s\n", heading, publish.MarkdownTable(table))
	if conclusion != "" {
		fmt.Print(conclusion, "\n\n")
	}
}

func ratio(v float64) string { return report.Digits(v, 3) }
