package opf_test

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

// Each is compared with Ipopt's cost, and the reference folder's own script checks every state.
func TestSecureReferenceStudies(t *testing.T) {
	if pythonWithNumPy() == "" {
		testenv.Missing(t, "python3 with NumPy is not installed")
	}
	checked := 0
	for _, row := range testenv.Reference(t, "studies.csv") {
		if row.Text("command") != "secure" {
			continue
		}
		checked++
		t.Run(row.Text("case"), func(t *testing.T) {
			path, flags := testenv.PGLib(t, row.Text("case")), strings.Fields(row.Text("flags"))
			require.Equal(t, "--contingencies", flags[0])
			flags[1] = testenv.Shared(t, "cases/studies/"+flags[1])
			opts, parser := opf.SecureOptions{Options: opf.Options{Relaxation: opf.BranchFlow}, AllStates: true}, flag.NewFlagSet("", flag.ContinueOnError)
			redispatch, emergency := parser.Float64("redispatch", 10, ""), parser.Float64("emergency", 100, "")
			parser.Float64Var(&opts.Shed, "shed", 0, "")
			parser.BoolVar(&opts.HoldVoltages, "hold-voltages", false, "")
			require.NoError(t, parser.Parse(flags[2:]))
			opts.Redispatch, opts.Emergency = *redispatch/100, *emergency/100
			net := read(t, path)
			set, err := scenario.Read(flags[1], net, scenario.ReadOptions{})
			require.NoError(t, err)
			outages, err := scenario.Contingencies(set, net)
			require.NoError(t, err)

			r := secured(t, net, outages, opts)
			ipopt, _ := row.Number("ac")
			assert.LessOrEqual(t, r.AC.Objective, 1.001*ipopt)
			assert.Less(t, *r.LowerBound, ipopt)
			text, err := json.Marshal(r)
			require.NoError(t, err)
			result := filepath.Join(t.TempDir(), "result.json")
			require.NoError(t, os.WriteFile(result, text, 0o600))
			output, err := exec.CommandContext(t.Context(), pythonWithNumPy(),
				append([]string{"-B", testenv.Shared(t, "tools/check_study.py"), path, result}, flags...)...).CombinedOutput()
			assert.NoError(t, err, string(output))
		})
	}
	require.Positive(t, checked)
}
