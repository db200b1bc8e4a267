package opf_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// checkReferenceSchedules solves the reference schedules of the cases whose size is in a range. It compares each with
// Ipopt's cost and with the gaps of its periods alone, and has the reference folder's own script check it.
func checkReferenceSchedules(t *testing.T, leastBuses, mostBuses int) {
	if pythonWithNumPy() == "" {
		testenv.Missing(t, "python3 with NumPy is not installed")
	}
	checked := 0
	for _, row := range testenv.Reference(t, "studies.csv") {
		size, _, _ := strings.Cut(row.Text("case"), "_")
		if buses, _ := strconv.Atoi(size); row.Text("command") != "schedule" || buses < leastBuses || buses > mostBuses {
			continue
		}
		checked++
		t.Run(row.Text("case"), func(t *testing.T) {
			path, flags := testenv.PGLib(t, row.Text("case")), strings.Fields(row.Text("flags"))
			net, periods, opts := posedSchedule(t, path, flags)
			r := runnable(t, net, periods, opts)
			ipopt, _ := row.Number("ac")
			assert.LessOrEqual(t, r.AC.Objective, 1.0002*ipopt)
			assert.LessOrEqual(t, *r.LowerBound, (1+1e-8)*ipopt) // which is given to three decimals

			worst := 0.0
			for _, p := range periods {
				p.Network.Storage = nil
				worst = max(worst, *operable(t, p.Network, opts.Options).Gap)
			}
			assert.LessOrEqual(t, *r.Gap, worst+0.005)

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

// posedSchedule reads what a row's flags ask for, and gives the tables among them their paths.
func posedSchedule(t *testing.T, path string, flags []string) (*network.Network, []opf.Period, opf.ScheduleOptions) {
	var opts opf.ScheduleOptions
	tables := map[string]string{}
	for i := 1; i < len(flags); i += 2 {
		switch value, _ := strconv.ParseFloat(flags[i], 64); flags[i-1] {
		case "--ramp":
			opts.Ramp = new(value / 100)
		case "--shed":
			opts.Shed = value
		default:
			flags[i] = testenv.Shared(t, "cases/studies/"+flags[i])
			tables[flags[i-1]] = flags[i]
		}
	}
	net, err := inputs.Read(t.Context(), inputs.Files{Case: path, Storage: tables["--storage"], Constraints: tables["--constraints"]})
	require.NoError(t, err)
	periods, err := inputs.ReadPeriods(tables["--periods"], net, scenario.ReadOptions{})
	require.NoError(t, err)
	return net, periods, opts
}

func TestSmallReferenceSchedules(t *testing.T) { checkReferenceSchedules(t, 1, 30) }
