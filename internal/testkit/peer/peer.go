// Package peer runs the independent implementation that the speed benchmarks compare with: a Python script in the
// reference folder beside the checkout, which builds the same relaxations and hands them to Clarabel, ECOS or SCS.
package peer

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// The peer's names for its relaxations and solvers.
const (
	BranchFlow = "bfm"
	Chordal    = "chordal-bf"

	Clarabel = "clarabel"
	ECOS     = "ecos"
)

// Result is the peer's own account of one solve.
type Result struct {
	Status     string  `json:"status"` // in the solver's words
	Objective  float64 `json:"objective"`
	Iterations int     `json:"iterations"`
	Seconds    float64 `json:"seconds"` // of the solver's set-up and solve, without building the program
	CPU        float64 `json:"cpu"`     // processor time over the same span
}

// Solve solves one relaxation of the MATPOWER case at path, on one thread. ECOS does not heed the limit. It skips
// the test or benchmark when the reference folder is absent.
func Solve(t testing.TB, path, relaxation, solver string, limit time.Duration) Result {
	t.Helper()
	command := exec.CommandContext(t.Context(), "bash", testenv.Shared(t, "tools/python"), testenv.Shared(t, "tools/peer.py"),
		path, relaxation, solver, "--threads", "1", "--limit", strconv.FormatFloat(limit.Seconds(), 'f', -1, 64))
	var log bytes.Buffer
	command.Stderr = &log
	output, err := command.Output()
	if err != nil {
		t.Fatalf("the peer failed on %s: %v\n%s", path, err, &log)
	}
	// Python writes NaN, which JSON lacks, for the objective of a failed solve.
	output = bytes.ReplaceAll(output, []byte(": NaN"), []byte(": null"))
	var result Result
	if err := json.Unmarshal(output, &result); err != nil {
		t.Fatalf("the peer printed %q: %v", output, err)
	}
	return result
}
