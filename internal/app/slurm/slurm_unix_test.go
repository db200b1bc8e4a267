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

func TestArguments(t *testing.T) {
	job := Job{Name: "n", LogDir: "/50%/logs", Array: []int{0, 1, 2, 5, 7, 8}, After: "41", CPUs: 2, Options: []string{"--time=5"}}
	assert.Equal(t, []string{
		"--parsable", "--job-name=n", "--chdir=/50%/logs", "--ntasks=1", "--array=0-2,5,7-8", "--dependency=afterany:41",
		"--cpus-per-task=2", "--output=n-%A_%a.log", "--time=5",
	}, job.arguments())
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
