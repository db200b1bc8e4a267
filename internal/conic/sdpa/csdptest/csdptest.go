// Package csdptest solves SDPA files with CSDP, for tests.
package csdptest

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// Solve returns the optimum of the file at path: +Inf if it is infeasible, and -Inf if it is unbounded. It fails the
// test unless CSDP reaches its full accuracy.
func Solve(t testing.TB, path string) float64 {
	t.Helper()
	program, err := exec.LookPath("csdp")
	if err != nil {
		testenv.Missing(t, "csdp is not on the PATH (Debian's coinor-csdp)")
	}
	command := exec.CommandContext(t.Context(), program, filepath.Base(path))
	command.Dir = filepath.Dir(path) // where it would find a file of settings
	command.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1")
	output, err := command.CombinedOutput()
	// What a file states is CSDP's dual. The two values agree, and it keeps its primal point the more nearly feasible.
	switch log := string(output); {
	case strings.Contains(log, "Success: SDP is dual infeasible"):
		return math.Inf(1)
	case strings.Contains(log, "Success: SDP is primal infeasible"):
		return math.Inf(-1)
	case err == nil:
		var optimum float64
		_, rest, _ := strings.Cut(log, "Primal objective value:")
		if _, err = fmt.Sscan(rest, &optimum); err == nil {
			return optimum
		}
	}
	t.Fatalf("csdp did not solve %s: %v\n%s", path, err, output)
	return 0
}
