package casefile

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/survey"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/network/powermodels"
	"github.com/coneflow/coneflow/powerflow"
)

func readShared(t *testing.T, name string) *network.Network {
	t.Helper()
	net, err := Read(testenv.Shared(t, "cases/"+name))
	require.NoError(t, err)
	return net
}

func TestCountsLoadsAndLossesAreThoseOfMATPOWER(t *testing.T) {
	for _, row := range testenv.Reference(t, "matpower.csv") {
		t.Run(row.Text("file"), func(t *testing.T) {
			net := readShared(t, row.Text("file"))
			s, err := survey.Of(net)
			require.NoError(t, err)
			for column, got := range map[string]float64{
				"buses": float64(s.InService.Buses), "branches": float64(s.InService.Branches),
				"generators": float64(s.InService.Generators), "pd": s.Pd, "qd": s.Qd,
			} {
				want, _ := row.Number(column)
				assert.InEpsilon(t, want, got, 1e-7, column)
			}
			loss, known := row.Number("pf_loss")
			if !known || strings.HasSuffix(row.Text("file"), ".raw") { // package powerflow checks those, in MATPOWER's meaning of them
				return
			}
			flow, err := powerflow.Solve(t.Context(), net, powerflow.Options{})
			require.NoError(t, err)
			require.True(t, flow.Converged)
			assert.InEpsilon(t, loss, flow.Loss, 1e-5)
			lowest := math.Inf(1)
			for _, b := range flow.Buses {
				lowest = min(lowest, b.Vm)
			}
			want, _ := row.Number("pf_min_vm")
			assert.InDelta(t, want, lowest, 1e-6)
		})
	}
}

// refused holds the reference files that are not read, each with a part of its reason.
var refused = map[string]string{
	"matpower/contab_ACTIVSg200.m":         "a change table",
	"matpower/contab_ACTIVSg500.m":         "a change table",
	"matpower/scenarios_ACTIVSg200.m":      "a change table",
	"matpower/t_case30_userfcns.m":         "reserve requirements (mpc.reserves)",
	"powermodels/case0.raw":                ":1:8: this is not a MATPOWER, PSS/E RAW or PowerModels case",
	"powermodels/case5_strg.m":             "storage units",
	"powermodels/case5_uc_strg.m":          "storage units",
	"powermodels/case7_tplgy.m":            "storage units",
	"powermodels/case7_tplgy.raw":          "two converters have the same TYPE",
	"powermodels/frankenstein_70.raw":      "FACTS devices",
	"powermodels/parser_test_b.raw":        "bus 1005, which does not exist",
	"powermodels/parser_test_c.raw":        "0 is not a bus number",
	"powermodels/parser_test_d.raw":        "it is truncated",
	"powermodels/parser_test_defaults.raw": "the DC line cannot carry DCSET",
	"powermodels/parser_test_e.raw":        "no buses",
	"powermodels/parser_test_f.raw":        "no buses",
	"powermodels/parser_test_g.raw":        "no buses",
	"powermodels/parser_test_h.raw":        "no buses",
	"powermodels/parser_test_j.raw":        "no closing '",
	"powermodels/parser_test_l.raw":        "no closing '",
}

// eachReferenceFile reads every file, and gives check those of up to the given size that are cases.
func eachReferenceFile(t *testing.T, largest int64, check func(require.TestingT, *network.Network)) {
	t.Helper()
	root := testenv.Shared(t, "cases")
	var paths []string
	for _, folder := range []string{"matpower", "optima", "pglib", "powermodels", "saved", "traps"} {
		found, err := filepath.Glob(filepath.Join(root, folder, "*"))
		require.NoError(t, err)
		paths = append(paths, found...)
	}
	require.Greater(t, len(paths), 200)
	for _, path := range paths {
		name := filepath.ToSlash(path[len(root)+1:])
		t.Run(name, func(t *testing.T) {
			net, err := Read(path)
			if reason, ok := refused[name]; ok {
				require.ErrorContains(t, err, reason)
				return
			}
			if strings.Contains(name, "LICENSE") {
				require.ErrorContains(t, err, "this is not a MATPOWER, PSS/E RAW or PowerModels case")
				return
			}
			require.NoError(t, err)
			if info, err := os.Stat(path); err == nil && info.Size() <= largest {
				check(t, net)
			}
		})
	}
}

func TestEveryReferenceFileIsReadOrRefusedForItsReason(t *testing.T) {
	eachReferenceFile(t, 100_000, assertRoundTrips)
}

// content leaves out what belongs to the file rather than to the network.
func content(net *network.Network) *network.Network {
	c := net.Clone()
	c.Name, c.Description, c.Warnings, c.Unmodelled = "", "", nil, nil
	for i := range c.Buses { // a .m file has no way to hold a control character, which one RAW file has in a name
		c.Buses[i].Name = strings.ReplaceAll(c.Buses[i].Name, "\u0090", " ")
	}
	return c
}

var writers = map[string]func(io.Writer, *network.Network) error{
	".m":    func(w io.Writer, net *network.Network) error { return matpower.Write(w, net, nil) },
	".mat":  func(w io.Writer, net *network.Network) error { return matpower.WriteMAT(w, net, nil) },
	".json": powermodels.Write,
}

func assertRoundTrips(t require.TestingT, net *network.Network) {
	for format, write := range writers {
		var file bytes.Buffer
		require.NoError(t, write(&file, net))
		back, err := parse(file.Bytes())
		require.NoError(t, err, format)
		assert.Equal(t, content(net), content(back), format)
		assert.Equal(t, net.Description, back.Description, format)
		for _, warning := range back.Warnings {
			assert.Contains(t, warning, "MATPOWER limits DC flows", format)
		}
	}
}

func TestSavedCasesAreTheirSources(t *testing.T) {
	for _, name := range []string{"case118_v6.mat", "case118_v7.mat", "case30_v6.mat", "case30_v7.mat", "case30_octave_text.mat", "case30_version1.m"} {
		stem, _, _ := strings.Cut(name, "_")
		assert.Equal(t, content(readShared(t, "matpower/"+stem+".m")), content(readShared(t, "saved/"+name)), name)
	}
	// A solved case differs in its stored point alone.
	want, solved := readShared(t, "matpower/case30.m"), readShared(t, "saved/case30_solved.m")
	for i, b := range solved.Buses {
		want.Buses[i].Vm, want.Buses[i].Va = b.Vm, b.Va
	}
	for i, g := range solved.Generators {
		want.Generators[i].Pg, want.Generators[i].Qg, want.Generators[i].Vg = g.Pg, g.Qg, g.Vg
	}
	assert.Equal(t, content(want), content(solved))
}

func TestDeadCodeIsNotRun(t *testing.T) {
	unlimited := 0
	for _, g := range readShared(t, "matpower/case8387pegase.m").Generators {
		if math.IsInf(g.Pmax, 1) {
			unlimited++
		}
	}
	assert.Equal(t, 615, unlimited)
}
