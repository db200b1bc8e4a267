//go:build sweep && unix

package opf_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

var share = flag.Float64("share", 1, "the share of its time that each case gets to close its gap")

// gapTime is the time that a case of so many buses gets.
func gapTime(buses float64) time.Duration {
	seconds := 600.0
	if buses <= 300 {
		seconds = 60
	} else if buses <= 3375 {
		seconds = 120
	}
	return time.Duration(*share * seconds * float64(time.Second))
}

// TestSweepPGLib solves every case as a user would, by default and then to a gap of 0.1%, and logs the rows of the table in
// docs/using/results.md. It uses one thread and goes by processor time, so that other work on the machine matters little.
func TestSweepPGLib(t *testing.T) {
	for _, c := range pglibCases(t, math.MaxInt) {
		t.Run(c.name, func(t *testing.T) {
			path, opts := testenv.PGLib(t, c.name), c.options(opf.Auto)
			net := read(t, path)
			opts.Threads = 1
			r, seconds := timed(t, net, opts, time.Hour)
			assert.Equal(t, backend.Optimal, r.Status)
			c.checkAC(t, r)
			if reference, known := c.Number("chordal"); known && r.Relaxation == opf.Chordal {
				assert.Greater(t, *r.LowerBound, reference*(1-1e-5))
			}
			checkIndependently(t, path, r)
			exact := ""
			if r.Exact {
				exact = ", exact"
			}
			row := fmt.Sprintf("| %s | %s%s | %.7g | %.7g | %.3f | %.2g |", c.name, r.Relaxation, exact, *r.LowerBound, r.AC.Objective, 100*max(*r.Gap, 0), seconds)
			if opts.TargetGap = 1e-3; *r.Gap <= opts.TargetGap {
				t.Logf("%s | | | %s | %s |", row, c.Text("ac"), c.Text("soc_gap"))
				return
			}
			buses, _ := c.Number("buses")
			r, seconds = timed(t, net, opts, gapTime(buses))
			c.checkAC(t, r)
			t.Logf("%s %.3f | %.3g | %s | %s | %s |", row, 100**r.Gap, seconds, r.Progress[len(r.Progress)-1].Step, c.Text("ac"), c.Text("soc_gap"))
			for _, step := range r.Progress {
				t.Logf("%.1f s, %s: %.3f", step.Seconds, step.Step, 100*(1-*step.LowerBound/r.AC.Objective))
			}
		})
	}
}

// timed stops a solve after so much processor time, and returns the seconds that it took.
func timed(t *testing.T, net *network.Network, opts opf.Options, limit time.Duration) (*opf.Result, float64) {
	t.Helper()
	used := func() time.Duration {
		var usage syscall.Rusage
		assert.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	runtime.GC()
	ctx, cancel := context.WithTimeout(t.Context(), 24*time.Hour) // with a deadline, the tightening does not give up by itself
	defer cancel()
	began := used()
	go func() {
		for ctx.Err() == nil && used()-began < limit {
			time.Sleep(50 * time.Millisecond)
		}
		cancel()
	}()
	r := solveUnder(ctx, t, net, opts)
	return r, (used() - began).Seconds()
}

func TestLargeReferenceSchedules(t *testing.T) { checkReferenceSchedules(t, 31, 2000) }
