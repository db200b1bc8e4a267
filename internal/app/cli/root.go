// Package cli is the coneflow command. Each subcommand is one file, with one line in the list of newRoot.
//
// Results go to standard output, and warnings and progress to standard error. A subcommand returns an error for "could
// not run", one made by usagef for wrong usage, or an exitCode once it has printed a result that is not a success.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/report"
)

// app is the world of one run of the command.
type app struct {
	interrupt      context.Context // ends at Ctrl-C
	stdin          io.Reader
	stdout, stderr io.Writer
	// started is false while the command line is being parsed, when every error is wrong usage.
	started bool
}

func newRoot(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "coneflow",
		Short: "Optimal power flow with a proven lower bound, an AC-feasible point and the gap between them",
		Long: `coneflow solves optimal power flow by convex relaxation. It tells the least that operating a network can cost
(a proven lower bound), how to operate it (a verified AC point), and how far apart the two are.

Exit codes: 0 solved, 1 could not run, 2 wrong usage, 3 proved infeasible or unbounded,
4 no answer to tolerance, 130 interrupted.`,
		Example: `  coneflow solve examples/mesh.m
  coneflow solve examples/mesh.m -o report.html
  coneflow help solve`,
		Version:       Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(plainFlagError)
	root.AddCommand(
		newInfoCommand(a),
		newConvertCommand(a),
		newSolveCommand(a),
		newScheduleCommand(a),
		newPowerFlowCommand(a),
		newScreenCommand(a),
		newSecureCommand(a),
		newHostingCommand(a),
		newBatchCommand(a),
		newMergeCommand(a),
		newSolversCommand(a),
		newBenchCommand(a),
		newBenchWorkerCommand(a),
		newExportCommand(a),
		newPythonWorkerCommand(a),
	)
	for _, command := range root.Commands() {
		run := command.RunE
		command.RunE = func(command *cobra.Command, args []string) error {
			a.started = true
			return run(command, args)
		}
	}
	return root
}

// Run runs the command line args, which leave out the program's name, and returns the exit code. The end of ctx is an
// interrupt.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{interrupt: ctx, stdin: interruptible{ctx, stdin}, stdout: stdout, stderr: stderr}
	root := newRoot(a)
	offerChoices(root, args)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)

	var code exitCode
	var usage usageError
	switch {
	case err == nil:
		return 0
	case errors.As(err, &code):
		return int(code)
	case ctx.Err() != nil:
		if !errors.Is(err, context.Canceled) {
			a.complain(err)
		}
		a.notef("coneflow: interrupted")
		return int(exitInterrupted)
	case !a.started || errors.As(err, &usage):
		a.complain(err)
		a.notef("Run '%s --help' for usage.", command.CommandPath())
		return int(exitUsage)
	default:
		a.complain(err)
		return int(exitCannotRun)
	}
}

func (a *app) complain(err error) {
	_, _ = fmt.Fprintln(a.stderr, "coneflow:", report.PrintableLines(advised(err.Error())))
}
