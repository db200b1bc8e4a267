package relax_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// BenchmarkAroundTheSolver times what a branch-flow solve does before and after the solver.
func BenchmarkAroundTheSolver(b *testing.B) {
	for _, name := range []string{"118_ieee", "2000_goc"} {
		net, err := casefile.Read(testenv.PGLib(b, name))
		require.NoError(b, err)
		plan := relax.Plan{Relaxation: relax.BranchFlow}
		m := compile(b, net, plan)
		s := solve(b, m.Conic)
		run := func(stage string, do func()) {
			b.Run(name+"/"+stage, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					do()
				}
			})
		}
		run("read", func() { _, _ = casefile.Read(testenv.PGLib(b, name)) })
		run("formulate", func() { compile(b, net, plan) })
		run("validate", func() { _ = m.Conic.Validate() })
		run("assess", func() { backend.Assess(m.Conic, &backend.Answer{X: s.X, Z: s.Z}, backend.Options{}) })
		run("binding", func() { m.Binding(s.X, s.Z) })
	}
}
