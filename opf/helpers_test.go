package opf_test

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

var (
	allRelaxations = []opf.Relaxation{opf.BranchFlow, opf.BusInjection, opf.Chordal, opf.SDP}
	// onlyNative keeps a C library from covering for a failure.
	onlyNative = []backend.Solver{native.Solver{}}
)

func read(t testing.TB, path string) *network.Network {
	t.Helper()
	net, err := casefile.Read(path)
	require.NoError(t, err)
	return net
}

func mesh(t testing.TB) *network.Network   { return read(t, "../examples/mesh.m") }
func feeder(t testing.TB) *network.Network { return read(t, "../examples/feeder.m") }

// solve fails unless the result keeps the promises that every result makes.
func solve(t require.TestingT, net *network.Network, opts opf.Options) *opf.Result {
	return solveUnder(context.Background(), t, net, opts)
}

func solveUnder(ctx context.Context, t require.TestingT, net *network.Network, opts opf.Options) *opf.Result {
	r, err := opf.Solve(ctx, net, opts)
	require.NoError(t, err)
	_, err = json.Marshal(r)
	require.NoError(t, err, "a number is not finite")
	assert.NotEqual(t, r.AC == nil, r.NoACReason == nil, "an AC point or a reason")
	if r.AC == nil || r.LowerBound == nil {
		assert.Nil(t, r.Gap)
		assert.False(t, r.Exact)
	}
	if r.AC != nil {
		assert.LessOrEqual(t, r.AC.MaxViolation, 1e-6)
	}
	assert.NotContains(t, strings.Join(r.Warnings, "\n"), "a fault in coneflow")
	return r
}

func optimal(t require.TestingT, net *network.Network, opts opf.Options) *opf.Result {
	r := solve(t, net, opts)
	require.Equal(t, backend.Optimal, r.Status, r.Warnings)
	return r
}

// operable is optimal with an AC point.
func operable(t require.TestingT, net *network.Network, opts opf.Options) *opf.Result {
	r := optimal(t, net, opts)
	if r.AC == nil {
		require.Fail(t, *r.NoACReason)
	}
	return r
}

func scaleLoad(net *network.Network, factor float64) *network.Network {
	net = net.Clone()
	for i := range net.Buses {
		net.Buses[i].Pd *= factor
		net.Buses[i].Qd *= factor
	}
	return net
}

// pglibCase is a row of the table of reference values.
type pglibCase struct {
	testenv.Row
	name string
}

func pglibCases(t *testing.T, mostBuses int) (cases []pglibCase) {
	for _, row := range testenv.Reference(t, "pglib.csv") {
		if buses, _ := row.Number("buses"); int(buses) <= mostBuses {
			cases = append(cases, pglibCase{row, strings.TrimPrefix(row.Text("case"), "pglib_opf_case")})
		}
	}
	require.NotEmpty(t, cases)
	return cases
}

// options are those of PGLib's own model, which has no rule for the power factor of a load.
func (pglibCase) options(relaxation opf.Relaxation) opf.Options {
	return opf.Options{Relaxation: relaxation, Solvers: onlyNative, FreeLoadQ: true}
}

// checkBound compares a relaxation with the reference value. Where there is none it goes by the published SOC gap, which
// has two decimals, and which the chordal relaxation cannot widen.
func (c pglibCase) checkBound(t *testing.T, r *opf.Result) {
	t.Helper()
	column := "socp"
	if r.Relaxation == opf.Chordal {
		column = "chordal"
	}
	require.NotNil(t, r.LowerBound)
	want, known := c.Number(column)
	if !known {
		ac, _ := c.Number("ac")
		published, given := c.Number("soc_gap")
		require.True(t, given)
		gap := 100 * (1 - *r.LowerBound/ac)
		assert.True(t, gap > -0.005 && gap < published+0.03 && (column == "chordal" || gap > published-0.03), "%g against %g", gap, published)
		return
	}
	assert.InEpsilon(t, want, *r.Objective, 1e-6)
	assert.InEpsilon(t, want, *r.LowerBound, 1e-5)
	const referenceError = 1e-7
	assert.LessOrEqual(t, *r.LowerBound, want+referenceError*math.Abs(want))
}

// checkAC compares the AC point with the published local optimum.
func (c pglibCase) checkAC(t *testing.T, r *opf.Result) {
	t.Helper()
	if r.AC == nil {
		t.Fatal(*r.NoACReason)
	}
	published, _ := c.Number("ac")
	assert.LessOrEqual(t, r.AC.Objective, 1.0001*published)
	assert.GreaterOrEqual(t, *r.Gap, -1e-7)
}

var pythonWithNumPy = sync.OnceValue(func() string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import numpy").Run() == nil {
			return python
		}
	}
	return ""
})

// checkIndependently has the reference folder's own script check the AC point against the case file.
func checkIndependently(t *testing.T, casePath string, r *opf.Result) {
	t.Helper()
	if pythonWithNumPy() == "" {
		testenv.Missing(t, "python3 with NumPy is not installed")
	}
	text, err := json.Marshal(r)
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "result.json")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	output, err := exec.CommandContext(t.Context(), pythonWithNumPy(), "-B", testenv.Shared(t, "tools/check_ac.py"), casePath, path).CombinedOutput()
	assert.NoError(t, err, string(output))
}

// fake is a solver whose answers a test chooses.
type fake struct {
	info   backend.Info
	answer func(context.Context, *backend.Problem, backend.Options) (*backend.Answer, error)
}

func newFake(answer func(context.Context, *backend.Problem, backend.Options) (*backend.Answer, error)) []backend.Solver {
	return []backend.Solver{fake{backend.Info{Name: "fake", Available: true, Semidefinite: true}, answer}}
}

func (f fake) Info() backend.Info { return f.info }

func (f fake) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	return f.answer(ctx, p, opts)
}
