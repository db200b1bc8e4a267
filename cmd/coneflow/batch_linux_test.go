package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/files/ledger"
)

// TestBatchProcess is the command itself, in the processes that the tests below start.
func TestBatchProcess(t *testing.T) {
	args := os.Getenv("CONEFLOW_TEST_BATCH")
	if args == "" {
		t.Skip("other tests run this one")
	}
	os.Args = append([]string{"coneflow"}, strings.Split(args, "\n")...)
	main()
}

// batchProcess returns a process that writes a batch into dir, inside the shell command line wrapper, which has the
// program as "$@" and the folder as "$0".
func batchProcess(t *testing.T, wrapper, dir string, samples int) (*exec.Cmd, *strings.Builder) {
	t.Helper()
	args := []string{
		"batch", "../../batch/testdata/ring.m", "--out", dir, "--sample", strconv.Itoa(samples), "--save", "all",
		"--relaxation", "bfm", "--no-ac", "--workers", "2",
	}
	command := exec.CommandContext(t.Context(), "sh", "-c", wrapper, dir, os.Args[0], "-test.run=^TestBatchProcess$")
	command.Env = append(os.Environ(), "CONEFLOW_TEST_BATCH="+strings.Join(args, "\n"))
	log := &strings.Builder{}
	command.Stderr = log
	return command, log
}

const plainly = `exec "$@"`

func exitCodeOf(t *testing.T, err error) int {
	t.Helper()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	require.NoError(t, err)
	return 0
}

func partsOf(t *testing.T, dir, table string) []ledger.Part {
	t.Helper()
	parts, err := ledger.Parts(filepath.Join(dir, table))
	require.NoError(t, err)
	return parts
}

// requireOnceEach checks that the buses of a folder are those of its results, once each, and that nothing is left over.
func requireOnceEach(t *testing.T, dir string) *batch.Folder {
	t.Helper()
	folder, err := batch.OpenPartial(dir)
	require.NoError(t, err)
	want, got := map[int]int{}, map[int]int{}
	for row, err := range folder.Rows() {
		require.NoError(t, err)
		want[row.Scenario] = 5
	}
	type bus struct {
		Scenario int `parquet:"scenario"`
	}
	for _, part := range partsOf(t, dir, "buses") {
		buses, _, err := ledger.Read[bus](filepath.Join(dir, "buses", part.Name()), 1<<20)
		require.NoError(t, err)
		for _, b := range buses {
			got[b.Scenario]++
		}
	}
	require.Equal(t, want, got)
	leftOver, err := filepath.Glob(filepath.Join(dir, "*", ".shard-*"))
	require.NoError(t, err)
	require.Empty(t, leftOver)
	return folder
}

func TestBatchResumesAfterSignals(t *testing.T) {
	dir, saved := t.TempDir(), 0
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL, syscall.SIGKILL, syscall.SIGTERM} {
		before := len(partsOf(t, dir, "results"))
		command, log := batchProcess(t, plainly, dir, 10_000_000) // which cannot end before the signal
		require.NoError(t, command.Start())
		for deadline := time.Now().Add(time.Minute); len(partsOf(t, dir, "results")) == before; time.Sleep(5 * time.Millisecond) {
			require.True(t, time.Now().Before(deadline), "nothing was saved")
		}
		require.NoError(t, command.Process.Signal(signal))
		code := exitCodeOf(t, command.Wait())
		if signal == syscall.SIGKILL {
			continue
		}
		assert.Equal(t, 130, code, log)
		assert.Contains(t, log.String(), "the same command does the rest")
		rows := requireOnceEach(t, dir).Summary.Rows
		require.Greater(t, rows, saved)
		saved = rows
	}
}

// resumeAfter runs a batch inside a wrapper that makes its writes fail, and then to its end.
func resumeAfter(t *testing.T, wrapper, cause string) {
	t.Helper()
	const samples = 1500
	dir, undisturbed := t.TempDir(), t.TempDir()
	command, log := batchProcess(t, wrapper, dir, samples)
	require.Equal(t, 1, exitCodeOf(t, command.Run()), log)
	require.Contains(t, log.String(), cause)
	require.Contains(t, log.String(), "the same run goes on from what is saved")
	require.Positive(t, requireOnceEach(t, dir).Summary.Missing)
	for _, out := range []string{dir, undisturbed} {
		command, log = batchProcess(t, plainly, out, samples)
		require.NoError(t, command.Run(), log)
	}
	resumed := requireOnceEach(t, dir)
	require.NoError(t, resumed.CheckComplete())
	assert.Equal(t, requireOnceEach(t, undisturbed).Summary.Checksum, resumed.Summary.Checksum)
}

func TestBatchResumesAfterAQuota(t *testing.T) {
	resumeAfter(t, `ulimit -f 4; exec "$@"`, "file too large")
}

// The disk is a small tmpfs that only this process sees. What it holds in the end is copied to the folder beneath it.
func TestBatchResumesAfterAFullDisk(t *testing.T) {
	if output, err := exec.CommandContext(t.Context(), "unshare", "-rm", "mount", "-t", "tmpfs", "none", t.TempDir()).CombinedOutput(); err != nil {
		t.Skipf("cannot mount a private file system: %v %s", err, output)
	}
	resumeAfter(t, `exec unshare -rm sh -c '
		exec 3<"$0"; mount -t tmpfs -o size=600k none "$0" || exit 9
		"$@"; code=$?; cp -r "$0/." /dev/fd/3/ && exit $code' "$0" "$@"`, "no space left on device")
}
