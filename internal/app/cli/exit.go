package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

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

// plainFlagError words the complaint of package strconv about a flag's value for those who do not know Go.
func plainFlagError(_ *cobra.Command, err error) error {
	cause, ok := errors.AsType[*strconv.NumError](err)
	if !ok {
		return err
	}
	words := "give a whole number"
	switch {
	case errors.Is(cause, strconv.ErrRange):
		words = "it is out of range"
	case cause.Func == "ParseFloat":
		words = "give a number alone, such as 0.5"
	case cause.Func == "ParseBool":
		words = "give true or false"
	case cause.Func == "ParseUint":
		words = "give a whole number from 0 up"
	}
	return errors.New(strings.Replace(err.Error(), cause.Error(), words, 1))
}
