//go:build sweep

package opf_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

// TestSweepPGLib solves every case as a user would, and logs the rows of the table in docs/results.md.
func TestSweepPGLib(t *testing.T) {
	for _, c := range pglibCases(t, math.MaxInt) {
		t.Run(c.name, func(t *testing.T) {
			path := testenv.PGLib(t, c.name)
			r := solve(t, read(t, path), c.options(opf.Auto))
			if assert.Equal(t, backend.Optimal, r.Status) {
				c.checkBound(t, r)
			}
			c.checkAC(t, r)
			checkIndependently(t, path, r)
			exact := ""
			if r.Exact {
				exact = ", exact"
			}
			t.Logf("| %s | %s%s | %.7g | %.7g | %.3f | %s | %s |", c.name, r.Relaxation, exact, *r.LowerBound, r.AC.Objective,
				100*max(*r.Gap, 0), c.Text("ac"), c.Text("soc_gap"))
		})
	}
}

func TestLargeReferenceSchedules(t *testing.T) { checkReferenceSchedules(t, 31, 2000) }
