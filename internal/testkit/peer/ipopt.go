package peer

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"testing"
	"time"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// Ipopt solves the AC problem of the case at path locally, on one thread, with the flags of the command that poses it. The
// peer times only the wall clock, so CPU is those seconds times the share of a processor that its whole run had.
func Ipopt(t testing.TB, path string, flags ...string) Result {
	t.Helper()
	command := exec.CommandContext(t.Context(), "bash",
		append([]string{testenv.Shared(t, "tools/python"), testenv.Shared(t, "tools/ac_peer.py"), path}, flags...)...)
	var log bytes.Buffer
	command.Stderr = &log
	began := time.Now()
	output, err := command.Output()
	elapsed := time.Since(began)
	var printed struct {
		Result
		AC *struct{ Objective float64 }
	}
	if err != nil || json.Unmarshal(output, &printed) != nil || printed.AC == nil {
		t.Fatalf("the peer failed on %s: %v\n%.200s\n%s", path, err, output, &log)
	}
	used := command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	printed.Objective, printed.CPU = printed.AC.Objective, printed.Seconds*min(1, used.Seconds()/elapsed.Seconds())
	return printed.Result
}
