package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// outcome is what one run of the command gave.
type outcome struct {
	code           int
	stdout, stderr string
}

// run runs the command with nothing on standard input.
func run(t *testing.T, args ...string) outcome {
	t.Helper()
	return runWithInput(t, "", args...)
}

func runWithInput(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	code := Run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	for _, args := range [][]string{{"slove"}, {"--nonsense"}, {"solvers", "extra"}, {"solvers", "--nonsense"}} {
		got := run(t, args...)
		assert.Equal(t, 2, got.code, args)
		assert.Empty(t, got.stdout, args)
		assert.Contains(t, got.stderr, "--help", args)
	}
}

func TestABadValueOfAFlagIsExplained(t *testing.T) {
	for flag, want := range map[string]string{
		"--gap=0.5%": `"0.5%" for "--gap" flag: give a number alone`, "--threads=1.5": "give a whole number\n",
		"--gap=1e999": "out of range", "--plain=yes": "true or false", "--seed=-1": "from 0 up",
	} {
		got := run(t, "solve", solveMesh, flag)
		assert.Equal(t, 2, got.code, flag)
		assert.Contains(t, got.stderr, want)
	}
}

func TestVersionAndCompletion(t *testing.T) {
	assert.Equal(t, outcome{0, "coneflow version " + Version() + "\n", ""}, run(t, "--version"))
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		got := run(t, "completion", shell)
		assert.Zero(t, got.code, shell)
		assert.Contains(t, got.stdout, "__complete", shell)
	}
}

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	for _, command := range newRoot(&app{}).Commands() {
		got := run(t, command.Name(), "--help")
		assert.Zero(t, got.code)
		assert.Contains(t, got.stdout, "Examples:\n  ", command.Name())
	}
}
