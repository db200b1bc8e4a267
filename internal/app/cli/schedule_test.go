package cli

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

// solarDay returns the command line of the example.
func solarDay(t *testing.T, more ...string) []string {
	example := func(name string) string { return filepath.Join(testenv.Root(t), "examples", name) }
	return append([]string{
		"schedule", example("feeder.m"), "--devices", example("devices.csv"), "--periods", example("solar-day.csv"), "--storage", example("battery.csv"),
	}, more...)
}

func tableFile(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestScheduleOfTheExample(t *testing.T) {
	path := filepath.Join(t.TempDir(), "day")
	got := run(t, solarDay(t, "-o", path+".json", "-o", path+".csv")...)
	require.Zero(t, got.code, got.stderr)
	assert.Empty(t, got.stderr)
	for _, want := range []string{"1 storage unit\n24 periods over 24 h", "exact: this is the global optimum", "storage 1 (battery, bus 18)", "23:00"} {
		assert.Contains(t, got.stdout, want)
	}

	stored, err := os.ReadFile(path + ".json")
	require.NoError(t, err)
	r, err := opf.ReadScheduleResult(strings.NewReader(string(stored)))
	require.NoError(t, err)
	noon, evening := r.AC.Periods[12], r.AC.Periods[19]
	assert.InDelta(t, 1, noon.Storage[0].Charge, 1e-4)
	assert.InDelta(t, 1, evening.Storage[0].Discharge, 1e-4)
	assert.InDelta(t, 126, *evening.Buses[0].PriceP, 1e-2, "the substation's price")

	stored, err = os.ReadFile(path + ".csv")
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(stored))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 25)
	loss := 0.0
	for _, b := range evening.Branches {
		loss += b.Pf + b.Pt
	}
	for column, want := range map[string]float64{
		"energy:1": evening.Storage[0].Energy, "pg:4": evening.Generators[3].Pg, "price:18": *evening.Buses[17].PriceP, "loss": loss,
	} {
		value, err := strconv.ParseFloat(rows[20][slices.Index(rows[0], column)], 64)
		require.NoError(t, err)
		assert.InDelta(t, want, value, 1e-6, column)
	}
}

func TestSchedulePageKeepsIDsAsText(t *testing.T) {
	periods := tableFile(t, "periods.csv", "id;hours;scale\n=1+1;0,5;1\n<b>late;2;5\n")
	path := filepath.Join(t.TempDir(), "day")
	got := run(t, solarDay(t, "--periods", periods, "--shed", "900", "-o", path+".html", "-o", path+".csv")...)
	require.Zero(t, got.code, got.stderr)
	assert.Contains(t, got.stdout, "MWh of load in 1 period")
	stored, err := os.ReadFile(path + ".csv")
	require.NoError(t, err)
	assert.NotContains(t, string(stored), "\n=1+1")
	html := reporttest.Open(t, path+".html")
	for _, want := range []string{"Dispatch", "Energy held", "Prices", "load shed", "&lt;b&gt;late"} {
		assert.Contains(t, html, want)
	}
}

func TestAnImpossibleRampExitsWithThree(t *testing.T) {
	periods := tableFile(t, "periods.csv", "id,pg:1\n2026-03-01 06:00,1\n2026-03-01 07:00,1.1\n2026-03-01 08:00,3.9\n")
	path := filepath.Join(t.TempDir(), "day")
	feeder := filepath.Join(testenv.Root(t), "examples", "feeder.m")
	got := run(t, "schedule", feeder, "--periods", periods, "--ramp", "10", "--shed", "500", "-o", path+".csv", "-o", path+".html")
	assert.Equal(t, 3, got.code, got.stderr)
	assert.Contains(t, strings.Join(strings.Fields(got.stdout), " "), "upward ramp of generator 1 in period 3 (2026-03-01 08:00)")
	assert.NoFileExists(t, path+".csv")
	assert.FileExists(t, path+".html")
}

func TestScheduleNamesWhatIsWrong(t *testing.T) {
	own := tableFile(t, "own.csv", "scale\n1\n")
	storage := func(row string) []string {
		return []string{"--storage", tableFile(t, "units.csv", "bus,power,energy,initial,charge_efficiency\n"+row+"\n")}
	}
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"--periods", ""}, 2, "give the table of periods"},
		{[]string{"--ramp", "-1"}, 2, "--ramp must be"},
		{[]string{"-o", "day.m"}, 2, ".json, .csv or .html"},
		{[]string{"--periods", own, "-o", own}, 2, "would overwrite the table"},
		{[]string{"--periods", tableFile(t, "p.csv", "hours\n1\n0\n")}, 1, `p.csv: line 3, column "hours"`},
		{[]string{"--periods", tableFile(t, "p.csv", "id,pmin:4\na,\nb,5\n")}, 1, "generator 4"},
		{storage("99,1,2,1,1"), 1, "the case has no bus 99"},
		{storage("2,1,2,3,1"), 1, "more than the unit's energy"},
		{storage("2,1,2,1,95"), 1, "write 0.95 for 95%"},
	} {
		got := run(t, solarDay(t, c.args...)...)
		assert.Equal(t, c.code, got.code, c.args)
		assert.Contains(t, got.stderr, c.want)
		assert.Empty(t, got.stdout)
	}
}
