// Command coneflow solves optimal power flow with a proven lower bound, an AC-feasible point and the gap between them.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/coneflow/coneflow/internal/app/cli"
)

func main() {
	delayFirstCollection()
	// The first signal asks the command to stop and report what it has. A second one ends the process at once.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
