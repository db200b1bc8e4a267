//go:build sweep

package reliability

import (
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var (
	minBuses = flag.Int("min-buses", 0, "pass over the cases with fewer buses")
	maxBuses = flag.Int("max-buses", math.MaxInt, "pass over the cases with more buses")
)

// How far the reference values may be from the truth.
const (
	relaxedError = 1e-7 // relative
	acError      = 5e-5 // relative: five digits are published
	gapError     = 0.02 // percentage points
)

// mediumBuses is the size up to which every relaxation is tried on every case.
const mediumBuses = 3375

// pglibCase is a row of the table of reference values.
type pglibCase struct {
	testenv.Row
	name  string
	buses int
}

// typical reports whether the case is neither the congested variant nor the one with small angle limits.
func (c pglibCase) typical() bool { return !strings.Contains(c.name, "__") }

// onCases runs a check on the chosen cases, the smallest first, each as a subtest with a name such as 118_ieee__api.
func onCases(t *testing.T, chosen func(pglibCase) bool, check func(*testing.T, pglibCase)) {
	var cases []pglibCase
	for _, row := range testenv.Reference(t, "pglib.csv") {
		buses, _ := row.Number("buses")
		cases = append(cases, pglibCase{row, strings.TrimPrefix(row.Text("case"), "pglib_opf_case"), int(buses)})
	}
	slices.SortStableFunc(cases, func(a, b pglibCase) int { return a.buses - b.buses })
	for _, c := range cases {
		if c.buses >= *minBuses && c.buses <= *maxBuses && chosen(c) {
			t.Run(c.name, func(t *testing.T) { check(t, c) })
		}
	}
}

// optimum solves a relaxation of the case, and compares it with the named column where that has a value.
func (c pglibCase) optimum(t *testing.T, relaxation formulate.Relaxation, column string) *backend.Solution {
	t.Helper()
	s := pglibStudy(t, c.name, relaxation).optimum(t, c.name)
	if want, known := c.Number(column); known {
		assertNear(t, want, s.Objective, "the objective")
		assert.LessOrEqual(t, s.LowerBound, want+relaxedError*math.Abs(want), "the bound lies above the optimum")
	}
	return s
}

// gaps returns that of a bound to the published AC cost, and the published gap of the SOCP, in percent.
func (c pglibCase) gaps(t *testing.T, bound float64) (ours, published float64) {
	t.Helper()
	ac, _ := c.Number("ac")
	published, _ = c.Number("soc_gap")
	ours = 100 * (ac - bound) / ac
	t.Logf("%-28s gap to the AC cost %.4f%%; published for the SOCP %.2f%%", c.name, ours, published)
	return ours, published
}

func TestSweepBranchFlow(t *testing.T) {
	onCases(t, func(pglibCase) bool { return true }, func(t *testing.T, c pglibCase) {
		ours, published := c.gaps(t, c.optimum(t, formulate.BranchFlow, "socp").LowerBound)
		assert.InDelta(t, published, ours, gapError)
	})
}

func TestSweepChordal(t *testing.T) {
	large := []string{"6468_rte", "6470_rte", "9241_pegase__sad"}
	chosen := func(c pglibCase) bool { return c.buses <= mediumBuses || slices.Contains(large, c.name) }
	onCases(t, chosen, func(t *testing.T, c pglibCase) {
		ours, published := c.gaps(t, c.optimum(t, formulate.Chordal, "chordal").LowerBound)
		assert.LessOrEqual(t, ours, published+gapError, "the bound is weaker than the SOCP's")
		assert.GreaterOrEqual(t, ours, -100*acError, "the bound lies above the cost of an AC point")
	})
}

func TestSweepBusInjection(t *testing.T) {
	onCases(t, func(c pglibCase) bool { return c.buses <= mediumBuses }, func(t *testing.T, c pglibCase) {
		want := pglibStudy(t, c.name, formulate.BranchFlow).optimum(t, c.name)
		assertNear(t, want.Objective, c.optimum(t, formulate.BusInjection, "socp").Objective, "the objective")
	})
}

// onTypicalCases runs a check that takes several solves on the branch-flow and on the chordal relaxation, each up to a
// size.
func onTypicalCases(t *testing.T, branchFlow, chordal int, check func(*testing.T, string, study)) {
	for _, part := range []struct {
		relaxation formulate.Relaxation
		buses      int
	}{{formulate.BranchFlow, branchFlow}, {formulate.Chordal, chordal}} {
		t.Run(string(part.relaxation), func(t *testing.T) {
			onCases(t, func(c pglibCase) bool { return c.typical() && c.buses <= part.buses }, func(t *testing.T, c pglibCase) {
				check(t, c.name, pglibStudy(t, c.name, part.relaxation))
			})
		})
	}
}

func TestSweepInvariance(t *testing.T) { onTypicalCases(t, mediumBuses, 1354, checkInvariance) }
func TestSweepThreads(t *testing.T)    { onTypicalCases(t, mediumBuses, 1888, checkThreads) }

func TestSweepOverload(t *testing.T) {
	onTypicalCases(t, mediumBuses, 1354, func(t *testing.T, name string, s study) { checkOverload(t, name, s, 6) })
}
