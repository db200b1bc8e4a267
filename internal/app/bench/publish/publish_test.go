package publish

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
)

// Names that a spreadsheet, a browser, Markdown, LaTeX or a terminal would obey.
const (
	formula = `=1+2,"x"`
	script  = `</td><script>console.log(1)</script><img src=x>`
	link    = "[a](b)|*c*_`d`"
	macro   = `[\undefined{x}%&#$^~_--`
	escape  = "red\x1b[31m\nline\u202e é 网"
)

// folder has a row of every kind, with the names in every place that a user's text reaches.
func folder(slowdown float64) *bench.Folder {
	f := &bench.Folder{Dir: script + macro, Manifest: bench.Manifest{
		Schema: 1, Version: "1.0", Machine: bench.Machine{CPU: script},
		Settings: bench.Settings{Tolerance: 1e-6, TimeLimit: 60 * slowdown, Threads: 1, Objective: "cost"},
		Solvers:  []bench.Solver{{Name: "native"}, {Name: "ecos", Version: link + macro}},
	}}
	for i, name := range []string{formula, script, link, macro, escape} {
		run := bench.Run{
			Key: bench.Key{Problem: bench.Problem{Case: name, Relaxation: "bfm"}, Solver: "native"}, Status: "optimal", Claim: "optimal",
			Objective: new(-1234.5), LowerBound: new(-1234.75), Seconds: new(slowdown * float64(1+i*i) / 4), Iterations: new(9),
			Size: bench.Size{Variables: 3, Rows: 4, Nonzeros: 100 << i}, Program: "same", Settings: name, Warnings: []string{name},
		}
		other := run
		other.Solver, other.Seconds = "ecos", new(3**run.Seconds)
		if i%2 == 0 {
			other.Status, other.Objective, other.LowerBound, other.Iterations, other.Message = bench.Crashed, nil, nil, nil, name
		}
		f.Runs = append(f.Runs, run, other)
		f.ACPoints = append(f.ACPoints, bench.ACPoint{Case: name, Objective: new(-1000.0), Seconds: new(0.5)})
	}
	return f
}

func results() *bench.Results { return folder(2).Results(1, folder(1)) }

func written(t *testing.T, write func(io.Writer, *bench.Results) error) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, write(&out, results()))
	for _, obeyed := range []string{"\x1b", "\nline", "\u202e"} {
		assert.NotContains(t, out.String(), obeyed)
	}
	return out.String()
}

func records(t *testing.T, write func(io.Writer, *bench.Results) error) [][]string {
	t.Helper()
	all, err := csv.NewReader(strings.NewReader(written(t, write))).ReadAll()
	require.NoError(t, err)
	for _, record := range all {
		assert.NotContains(t, record, formula)
	}
	return all
}

func TestCSV(t *testing.T) {
	rows := records(t, resultsCSV)
	require.Len(t, rows, 11)
	assert.Equal(t, "case,relaxation,solver,status,objective,lower_bound,seconds", strings.Join(rows[0][:7], ","))
	assert.Equal(t, []string{"'" + formula, "bfm", "native", "optimal", "-1234.5", "-1234.75", "0.5", "true"}, rows[1][:8])
	assert.Equal(t, []string{"crashed", "", "", "1.5", "false"}, rows[2][3:8], "what does not exist is empty, not 0")
	assert.Equal(t, []string{"bfm", "ecos", "5", "2", "0", "0.4"}, records(t, summaryCSV)[2][:6])
	assert.Equal(t, [][]string{{"bfm", "native", "1", "1"}, {"bfm", "ecos", "3", "0.4"}}, records(t, profilesCSV)[1:])
	assert.Equal(t, []string{"'" + formula, "bfm", "native", "slower", "optimal", "optimal", "0.25", "0.5", "2"}, records(t, changesCSV)[1])
}

func TestJSONKeepsEverything(t *testing.T) {
	var out strings.Builder
	require.NoError(t, JSON(&out, results()))
	var back bench.Results
	require.NoError(t, json.Unmarshal([]byte(out.String()), &back))
	assert.Equal(t, results(), &back)
}

func TestText(t *testing.T) {
	text := written(t, Text)
	assert.Regexp(t, `(?m)^  bfm +ecos +2 of 5 +40% +0 `, text)
	assert.Regexp(t, `(?m)^  red\\x1b\[31m\\nline\\u202e é 网 +bfm +1,600 +8\.50 +crashed$`, text)
	assert.Contains(t, text, "--time-limit was 1m0s and is now 2m0s")
}

func TestMarkdown(t *testing.T) {
	text := written(t, markdown)
	assert.Contains(t, text, "| \\[a\\](b)\\|\\*c\\*\\_\\`d\\` | bfm | 400 | 2.50 | crashed |\n")
	bare := regexp.MustCompile(`\\.`).ReplaceAllString(text, "")
	assert.NotRegexp(t, "[][<>`&$~]", bare)
	assert.Equal(t, `pglib_opf_case5__api \_x\_`, markdownText("pglib_opf_case5__api _x_"))
}

func TestLaTeX(t *testing.T) {
	text := written(t, latex)
	assert.Contains(t, text, "\n"+`{[}\texttt{\char92}undefined\{x\}\%\&\#\$\texttt{\char94}\texttt{\char126}\_-{}- & bfm & 800 & 5.00 & 15.0 \\`)
	assert.Contains(t, text, "é (U+7F51)")
	assert.NotContains(t, text, `\undefined`)
	assert.Contains(t, text, "coordinates { (1,0) (3,40) (3.9,40) }", "the profile of ecos")
}

func TestPageInChromium(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, Files(dir, results()))
	page := reporttest.Open(t, filepath.Join(dir, "report.html"))
	assert.Contains(t, page, "&lt;/td&gt;&lt;script&gt;console.log(1)&lt;/script&gt;")
	assert.NotContains(t, page, "<img")
	assert.Equal(t, 2, strings.Count(page, "<svg"))
	assert.Contains(t, page, "0 stopped solving, 0 gave a different answer and 7 got slower")
}

func TestFolderWithNothingToPlot(t *testing.T) {
	for _, runs := range [][]bench.Run{nil, folder(1).Runs[1:2]} {
		f, dir := folder(1), t.TempDir()
		f.Runs = runs
		require.NoError(t, Files(dir, f.Results(1, f)))
		entries, err := os.ReadDir(dir)
		require.NoError(t, err)
		assert.Len(t, entries, len(Names()))
	}
}

func TestTheTableForAPaper(t *testing.T) {
	f := folder(1)
	stopped := f.Runs[0]
	stopped.Relaxation, stopped.Status, stopped.LowerBound = "chordal", "limit", new(-1100.0)
	weaker := stopped
	weaker.Solver, weaker.LowerBound = "ecos", new(-1200.0)
	f.Runs = append(f.Runs, weaker, stopped)
	var out strings.Builder
	require.NoError(t, gapsLaTeX(&out, f.Results(1, nil)))
	assert.Contains(t, out.String(), " & 23.47 & (limit) 10.00 & 0.500 & 0.250 & 0.250 \\\\\n")
	assert.Contains(t, out.String(), " & 23.47 & - & 0.500 & 0.500 & - \\\\\n", "the faster solver, and a relaxation that was not run")
	assert.NotContains(t, written(t, gapsLaTeX), `\undefined`)
	assert.NotContains(t, written(t, gapsMarkdown), "<script>")
	assert.Contains(t, written(t, gapsCSV), `"'=1+2,""x""",-1000,0.5,-1234.75,0.23475,0.5,optimal,native`)
}
