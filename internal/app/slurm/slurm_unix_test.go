//go:build unix

package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fakeSbatch leaves nothing on the PATH but a program called sbatch.
func fakeSbatch(t *testing.T, script string) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "sbatch"), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	t.Setenv("PATH", dir)
}

func TestScriptPassesEveryWordOnAsItIs(t *testing.T) {
	words := []string{"a b", "it's", `"$HOME"`, "`id`", "$(id); id", "x\n#SBATCH --time=1", `\`, "", "*", "%j"}
	dir := filepath.Join(t.TempDir(), "it's $a folder")
	require.NoError(t, os.Mkdir(dir, 0o700))
	job := Job{Dir: dir, Command: append([]string{"printf", `%s\0`}, words...)}
	output, err := exec.CommandContext(t.Context(), "sh", "-c", job.script()).Output()
	require.NoError(t, err)
	assert.Equal(t, strings.Join(words, "\x00")+"\x00", string(output))
}

func options(t *testing.T, line string) Options {
	t.Helper()
	parsed, err := ParseOptions(strings.Fields(line))
	require.NoError(t, err)
	return parsed
}

func TestArguments(t *testing.T) {
	job := Job{
		Name: "n", LogDir: "/50%/logs", Array: []int{0, 1, 2, 5, 7, 8}, Throttle: 3, After: []string{"41", "42"}, CPUs: 2,
		Options: options(t, "--time=5 -d afterok:9"),
	}
	assert.Equal(t, []string{
		"--parsable", "--job-name=n", "--chdir=/50%/logs", "--ntasks=1", "--array=0-2,5,7-8%3", "--dependency=afterany:41:42,afterok:9",
		"--cpus-per-task=2", "--output=n-%A_%a.log", "--time=5",
	}, job.arguments())
}

func TestFollowerKeepsOnlyWhatSuitsIt(t *testing.T) {
	all := options(t, "--time=5 --dep=afterok:9 -A grid -dsingleton -c 8 --job-name mine --hold --partition=short")
	job := Job{Name: "n", LogDir: "logs", After: []string{"41"}, Options: all.ForFollower()}
	assert.Equal(t, "--parsable --job-name=n --chdir=logs --ntasks=1 --dependency=afterany:41 --output=n-%j.log --time=5 -A grid --partition=short",
		strings.Join(job.arguments(), " "))
	for _, line := range []string{"--array=0-99%10", "--arr 1", "-a0-3", "--wrap=id", "job.sh", "--time=5 job.sh", "--hold --"} {
		_, err := ParseOptions(strings.Fields(line))
		assert.Error(t, err, line)
	}
}

func FuzzOptions(f *testing.F) {
	f.Add("--time=5 -d afterok:9 --hold")
	f.Fuzz(func(t *testing.T, line string) {
		words := strings.Split(line, " ")
		if parsed, err := ParseOptions(words); err == nil {
			arguments := Job{Options: parsed}.arguments()
			require.Equal(t, words, arguments[len(arguments)-len(words):])
		}
	})
}

// This sbatch runs the task with index 1 at once, and numbers the job by what that task saw.
func TestIndicesBeyondTheClustersLimit(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log")
	fakeSbatch(t, `echo "$@$SBATCH_ARRAY_INX" >>`+quote(log)+`; SLURM_ARRAY_TASK_ID=1 /bin/sh`)
	t.Setenv("SBATCH_ARRAY_INX", "0-9")
	assert.Equal(t, 1001, ArraySize(t.Context()))
	require.NoError(t, os.WriteFile(filepath.Join(os.Getenv("PATH"), "scontrol"), []byte("#!/bin/sh\necho 'MaxArraySize   = 4'\n"), 0o700))

	job := Job{Dir: ".", Command: []string{"/bin/sh", "-c", "echo $SLURM_ARRAY_TASK_ID"}, Array: []int{1, 2, 3, 4, 5, 13}, Throttle: 2}
	queued := map[string]int{}
	require.NoError(t, job.SubmitArrays(t.Context(), ArraySize(t.Context()), func(id string, tasks int) { queued[id] = tasks }))
	assert.Equal(t, map[string]int{"1": 3, "5": 2, "13": 1}, queued)
	text, err := os.ReadFile(log)
	require.NoError(t, err)
	assert.Regexp(t, `^.*=1-3%2 --output.*log\n.*=0-1%2 --dependency=afterany:1 .*\n.*=1%2 --dependency=afterany:5 .*\n$`, string(text))
}

func TestSubmitReadsTheReceipt(t *testing.T) {
	fakeSbatch(t, "echo 'Welcome to cluster 7'; echo '42;north'")
	id, err := Job{}.Submit(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "42", id)
}

func TestSubmitSaysWhyItFailed(t *testing.T) {
	for script, message := range map[string]string{
		"echo 'invalid partition' >&2; exit 1": "sbatch refused the job: invalid partition",
		"exit 3":                               "exit status 3",
		"echo queued":                          "instead of a job id",
	} {
		fakeSbatch(t, script)
		_, err := Job{}.Submit(t.Context())
		require.ErrorContains(t, err, message)
	}
	t.Setenv("PATH", t.TempDir())
	_, err := Job{}.Submit(t.Context())
	assert.ErrorContains(t, err, "sbatch is not on the PATH")
}
