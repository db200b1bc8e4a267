package cli

import (
	"fmt"
	"strconv"

	"github.com/coneflow/coneflow/backend"
)

// exitCode ends a command with that code and no further message.
type exitCode int

const (
	exitCannotRun   exitCode = 1
	exitUsage       exitCode = 2
	exitInfeasible  exitCode = 3 // proved infeasible or unbounded
	exitNoAnswer    exitCode = 4 // no answer to tolerance
	exitInterrupted exitCode = 130
)

func (c exitCode) Error() string { return "exit code " + strconv.Itoa(int(c)) }

// exitFor returns what a command returns after printing a result of the given status.
func exitFor(status backend.Status) error {
	switch status {
	case backend.Optimal:
		return nil
	case backend.Infeasible, backend.Unbounded:
		return exitInfeasible
	default:
		return exitNoAnswer
	}
}

// usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
