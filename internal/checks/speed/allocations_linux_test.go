package speed

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// BenchmarkAllocations reads the allocator's counters between the iterations of the native solver.
func BenchmarkAllocations(b *testing.B) {
	table := report.NewTable("Case", "Relaxation", "Iterations", "Of which allocate", "Allocated by the whole solve")
	for _, part := range []struct {
		relaxation formulate.Relaxation
		names      []string
	}{{formulate.BranchFlow, cases("1354_pegase", "13659_pegase__sad")}, {formulate.Chordal, cases("1354_pegase")}} {
		for _, name := range part.names {
			net, err := casefile.Read(testenv.PGLib(b, name))
			require.NoError(b, err)
			model, err := formulate.Build(net, formulate.Options{Relaxation: part.relaxation})
			require.NoError(b, err)
			iterations, allocating, bytes := allocations(b, model.Problem)
			table.Add(name, string(part.relaxation), report.Count(iterations), report.Count(allocating), bench.Bytes(bytes))
		}
	}
	show("Allocations of the native solver, on one thread", table, "")
}

func allocations(b *testing.B, p *backend.Problem) (iterations, allocating int, bytes int64) {
	var start, now runtime.MemStats
	runtime.ReadMemStats(&start)
	answer, err := native.Solver{}.Solve(b.Context(), p, backend.Options{Threads: 1, Progress: func(backend.Progress) {
		before := now.Mallocs
		if runtime.ReadMemStats(&now); before > 0 && now.Mallocs > before {
			allocating++
		}
	}})
	require.NoError(b, err)
	require.NotZero(b, now.Mallocs, "the solver reported no iteration")
	runtime.ReadMemStats(&now)
	return answer.Iterations, allocating, int64(now.TotalAlloc - start.TotalAlloc)
}
