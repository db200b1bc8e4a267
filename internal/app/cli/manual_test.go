package cli

import (
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// The manual's commands go through a shell, in which coneflow is a link to the test program.
func init() {
	if filepath.Base(os.Args[0]) == "coneflow" {
		os.Exit(Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
}

const usersPages = "docs/using"

func readPage(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), filepath.Join(path...)))
	require.NoError(t, err)
	return string(text)
}

func TestTheREADMEAndTheTasksRun(t *testing.T) {
	assert.Greater(t, runExamples(t, readPage(t, "README.md")), 4)
	assert.Greater(t, runExamples(t, readPage(t, usersPages, "tasks.md")), 14)
}

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	figure    = regexp.MustCompile(`\d[\d,]*(\.\d+)?(e-\d+)?`)
)

// runExamples runs the commands in a page's sh blocks that use coneflow, in a folder with the examples, and counts them.
// Each must exit with 0, or with the code in its comment. A text block must be part of what the block before it printed.
func runExamples(t *testing.T, page string) (count int) {
	t.Helper()
	if _, err := exec.LookPath("sh"); err != nil {
		testenv.Missing(t, "there is no sh")
	}
	folder, bin := t.TempDir(), t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(folder, "examples"), os.DirFS(filepath.Join(testenv.Root(t), "examples"))))
	program, err := os.Executable()
	require.NoError(t, err)
	require.NoError(t, os.Symlink(program, filepath.Join(bin, "coneflow")))

	var output string
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == "text" {
			assert.Empty(t, linesOutside(output, block[2]), "the commands printed:\n%s", output)
		}
		if output = ""; block[1] != "sh" || !regexp.MustCompile(`(?m)^coneflow `).MatchString(block[2]) {
			continue
		}
		for line := range strings.Lines(strings.ReplaceAll(block[2], "\\\n", "")) {
			if strings.Contains(line, "--submit") {
				continue
			}
			shell := exec.CommandContext(t.Context(), "sh", "-c", line)
			shell.Dir, shell.Env = folder, append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
			text, err := shell.CombinedOutput()
			if _, exited := errors.AsType[*exec.ExitError](err); !exited {
				require.NoError(t, err)
			}
			want := "0"
			if comment := regexp.MustCompile(`# exits with (\d+)`).FindStringSubmatch(line); comment != nil {
				want = comment[1]
			}
			assert.Equal(t, want, strconv.Itoa(shell.ProcessState.ExitCode()), "%s%s", line, text)
			output += string(text)
			count++
		}
	}
	return count
}

// linesOutside returns the lines of shown that output does not have. Spacing may differ, and figures by 1% or 0.01,
// which leaves room for another processor's rounding.
func linesOutside(output, shown string) (missing []string) {
	figures := func(line string) (values []float64) {
		for _, text := range figure.FindAllString(line, -1) {
			value, _ := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
			values = append(values, value)
		}
		return values
	}
	words := func(line string) []string { return strings.Fields(figure.ReplaceAllString(line, "#")) }
	near := func(a, b float64) bool { return math.Abs(a-b) <= 0.01*max(a, 1) }
	for want := range strings.Lines(shown) {
		if strings.TrimSpace(want) != "..." && !slices.ContainsFunc(strings.Split(output, "\n"), func(got string) bool {
			return slices.Equal(words(want), words(got)) && slices.EqualFunc(figures(want), figures(got), near)
		}) {
			missing = append(missing, want)
		}
	}
	return missing
}

func TestAnOutdatedExampleIsNoticed(t *testing.T) {
	assert.Equal(t, []string{"cost 1,020.0 $/h\n", "price 1,000.0 $/h\n"},
		linesOutside("cost  1,000.0 $/h\n", "cost 1,001.0 $/h\n...\ncost 1,020.0 $/h\nprice 1,000.0 $/h\n"))
}
