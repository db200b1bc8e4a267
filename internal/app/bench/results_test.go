package bench

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func newFolder() *Folder {
	return &Folder{Manifest: Manifest{Settings: Settings{Tolerance: 1e-6, TimeLimit: 63}}}
}

// with adds a run for each time, on a problem whose size is its name's length to the power of 10.
func (f *Folder) with(name, solver string, status Status, times ...float64) *Folder {
	for _, seconds := range times {
		f.Runs = append(f.Runs, Run{
			Key: Key{Problem{name, "bfm"}, solver}, Status: status, Seconds: &seconds, Objective: new(100.0), Program: name,
			Size: Size{1, 1, int(math.Pow10(len(name)))},
		})
	}
	return f
}

func TestStatisticsByHand(t *testing.T) {
	r := newFolder().
		with("p", "a", "optimal", 9, 1, 0.5).with("p", "b", "optimal", 2, 4).with("p", "c", Unsupported, 0).
		with("pp", "a", "optimal", 7).with("pp", "b", "optimal", 0.5).with("pp", "b", Crashed, 0.1).with("pp", "c", Unsupported, 0).
		with("ppp", "a", "optimal", 49).with("ppp", "b", "optimal", 7).with("ppp", "c", Unsupported, 0).
		with("only a", "a", "optimal", 1000).Results(1, nil)
	require.Len(t, r.Groups, 1)
	assert.Equal(t, 3, r.Groups[0].Problems)
	require.Len(t, r.Warnings, 1)
	assert.Contains(t, r.Warnings[0], "leave out 1 of 4 problems")

	a, b, c := r.Groups[0].Scores[0], r.Groups[0].Scores[1], r.Groups[0].Scores[2]
	meanA, meanB := math.Cbrt(2*8*50)-1, math.Cbrt(4*64*8)-1
	assert.InDeltaSlice(t, []float64{1, meanA, 1, math.Log10(7)}, []float64{a.Share, *a.Mean, *a.Relative, *a.Growth}, 1e-12)
	assert.InDeltaSlice(t, []float64{2.0 / 3, meanB, meanB / meanA}, []float64{b.Share, *b.Mean, *b.Relative}, 1e-12)
	assert.Nil(t, b.Growth)
	assert.Equal(t, []Step{{1, 2.0 / 3}, {7, 1}}, a.Profile)
	assert.Equal(t, []Step{{1, 1.0 / 3}, {3, 2.0 / 3}}, b.Profile)
	assert.Equal(t, []float64{1.0 / 3, 2.0 / 3}, []float64{b.Within(2.9), b.Within(3)})
	assert.Equal(t, Score{Solver: "c", Unsupported: 3, Profile: []Step{}}, c)
	assert.Equal(t, []float64{0.5, 1, 9}, []float64{*r.Rows[0].Fastest, *r.Rows[0].Seconds, *r.Rows[0].Slowest})
}

func TestWarnsOfRowsThatDisagree(t *testing.T) {
	f := newFolder().with("p", "a", "optimal", 1).with("p", "b", "optimal", 1)
	assert.Empty(t, f.Results(1, nil).Warnings)
	f.Runs[1].Objective, f.Runs[1].Program = new(100.1), "another"
	assert.Equal(t, []string{
		"p bfm: a and b were given different programs",
		"p bfm: the answers of a and b are each within the tolerance, yet disagree",
	}, f.Results(1, nil).Warnings)
}

func TestWarnsOfABusyMachine(t *testing.T) {
	f := newFolder().with("p", "a", "optimal", 0.01, 1, 2)
	f.Runs[0].Processors, f.Runs[1].Processors, f.Runs[2].Processors = new(0.1), new(0.95), new(1.9)
	assert.Empty(t, f.Results(1, nil).Warnings, "a short run is mostly the start of its process")
	f.Runs[1].Processors = new(0.5)
	assert.Contains(t, f.Results(1, nil).Warnings[0], "the machine was busy: 1 of the 2 runs")
}

func TestBaseline(t *testing.T) {
	before, after := newFolder(), newFolder()
	for _, row := range []struct {
		name          string
		was, is       Status
		earlier, then []float64
	}{
		{"faster", "optimal", "optimal", []float64{2}, []float64{1}},
		{"slower", "optimal", "optimal", []float64{1}, []float64{2}},
		{"slowest", "optimal", "optimal", []float64{1}, []float64{3}},
		{"a little", "optimal", "optimal", []float64{1}, []float64{1.2}},
		{"tiny", "optimal", "optimal", []float64{0.001}, []float64{0.003}},
		{"noisy", "optimal", "optimal", []float64{1, 1, 2.5}, []float64{2, 2, 2}},
		{"mended", Timeout, "optimal", []float64{1}, []float64{1}},
		{"flipped", "optimal", "infeasible", []float64{1}, []float64{1}},
		{"broken", "optimal", "inaccurate", []float64{1}, []float64{0.1}},
		{"never", Crashed, Timeout, []float64{1}, []float64{9}},
		{"dropped", "optimal", "", []float64{1}, nil},
	} {
		before.with(row.name, "a", row.was, row.earlier...)
		after.with(row.name, "a", row.is, row.then...)
	}
	after.Settings.Threads = 2
	c := after.Results(1, before).Baseline
	var got []string
	for _, change := range c.Changes {
		got = append(got, change.Case+": "+string(change.Kind))
	}
	assert.Equal(t, []string{
		"broken: stopped solving", "flipped: different answer", "slowest: slower", "slower: slower", "mended: now solves", "faster: faster",
	}, got)
	assert.Equal(t, []int{10, 1}, []int{c.Compared, c.Missing})
	assert.Equal(t, []string{"--threads was 0 and is now 2"}, c.Differences)
}
