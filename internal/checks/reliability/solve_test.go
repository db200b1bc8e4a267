package reliability

import (
	"context"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/network"
)

// What any one solve may take, and how closely two values of one optimum must agree.
const (
	timeLimit   = 10 * time.Minute
	memoryLimit = 8e9 // bytes
	tolerance   = 1e-6
)

// solve gives p to the native solver and logs one line about it. With 0 threads it takes every processor.
func solve(t *testing.T, label string, p *backend.Problem, threads int) *backend.Solution {
	t.Helper()
	if len(p.B) > 10_000 {
		debug.FreeOSMemory() // what earlier cases left does not count against this one
	}
	peak := heldBytes()
	opts := backend.Options{Threads: threads, Progress: func(backend.Progress) { peak = max(peak, heldBytes()) }}
	ctx, cancel := context.WithTimeout(t.Context(), timeLimit)
	defer cancel()
	began := time.Now()
	s, err := backend.Solve(ctx, p, opts, native.Solver{})
	require.NoError(t, err, label)
	peak = max(peak, heldBytes())
	t.Logf("%-28s %-10s %3d iterations %8.3f s %5.0f MB  gap %.1e  primal %.1e  dual %.1e  objective %.10g", label, s.Status,
		s.Iterations, time.Since(began).Seconds(), peak/1e6, s.Residuals.Gap, s.Residuals.Primal, s.Residuals.Dual, s.Objective)
	assert.LessOrEqual(t, peak, memoryLimit, "bytes held")
	return s
}

// heldBytes returns the memory that the Go runtime holds from the system.
func heldBytes() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return float64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// study is one relaxation of one network.
type study struct {
	net  *network.Network
	opts formulate.Options
}

func (s study) problem(t *testing.T) *backend.Problem {
	t.Helper()
	model, err := formulate.Build(s.net, s.opts)
	require.NoError(t, err)
	return model.Problem
}

// changed returns the study of a changed copy of the network.
func (s study) changed(change func(*network.Network)) study {
	s.net = s.net.Clone()
	change(s.net)
	return s
}

// optimum solves the study, which must end optimal with a certified bound close to its objective.
func (s study) optimum(t *testing.T, label string) *backend.Solution {
	t.Helper()
	solution := solve(t, label+" "+string(s.opts.Relaxation), s.problem(t), 0)
	requireStatus(t, solution, backend.Optimal)
	assertNear(t, solution.Objective, solution.LowerBound, label+": the certified bound")
	return solution
}

func requireStatus(t *testing.T, s *backend.Solution, allowed ...backend.Status) {
	t.Helper()
	if !slices.Contains(allowed, s.Status) {
		t.Fatalf("the status is %s, and should be among %v", s.Status, allowed)
	}
}

func assertNear(t *testing.T, want, got float64, what string) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.10g, which is off %.10g by %.1e", what, got, want, (got-want)/math.Abs(want))
	}
}
