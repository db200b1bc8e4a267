// Package inputs reads a case together with the tables that add to it, as the command does.
package inputs

import (
	"context"
	"fmt"
	"io"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/costfile"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/network/tablefile"
)

// Files names a case and its tables. A table whose path is empty is not read.
type Files struct {
	// Case is the path of the case. If Stream is not nil the case is read from there, and this is its name in errors.
	Case    string
	Stream  io.Reader
	Reading casefile.Options
	// Costs replaces the generators' costs: see package costfile.
	Costs string
	// Devices adds generators: see [feeder.ReadDevices].
	Devices string
	// Constraints and Storage add to those of the case: see package tablefile. They may name the rows of devices.
	Constraints, Storage string
}

// Read returns the network. The tables' warnings are among its own.
func Read(ctx context.Context, f Files) (net *network.Network, err error) {
	if opendss.IsScript(f.Case) {
		return nil, fmt.Errorf("%s is a three-phase feeder, and only a balanced case will do here", f.Case)
	}
	if f.Stream != nil {
		net, err = f.Reading.Decode(f.Stream, f.Case)
	} else {
		net, err = f.Reading.Read(f.Case)
	}
	if err == nil && f.Costs != "" {
		net, err = unlessDone(ctx, costfile.Apply, f.Costs, net)
	}
	if err == nil && f.Devices != "" {
		net, err = unlessDone(ctx, withDevices, f.Devices, net)
	}
	if err == nil && f.Constraints != "" {
		err = add(ctx, tablefile.ReadConstraints, f.Constraints, net, &net.Constraints)
	}
	if err == nil && f.Storage != "" {
		err = add(ctx, tablefile.ReadStorage, f.Storage, net, &net.Storage)
	}
	if err != nil {
		return nil, err
	}
	return net, nil
}

// unlessDone gives up waiting for a reader that takes no context. The limits on a table bound the work that it has left.
func unlessDone(ctx context.Context, read func(string, *network.Network) (*network.Network, error), path string, net *network.Network,
) (*network.Network, error) {
	var err error
	done := make(chan struct{})
	go func() {
		net, err = read(path, net)
		close(done)
	}()
	select {
	case <-done:
		return net, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func withDevices(path string, net *network.Network) (*network.Network, error) {
	devices, warnings, err := feeder.ReadDevices(path, net)
	if err != nil {
		return nil, err
	}
	net.Warnings = append(net.Warnings, warnings...)
	return feeder.WithDevices(net, devices)
}

// add appends the rows of a table to one of the network's lists.
func add[Row any](ctx context.Context, read func(context.Context, string, *network.Network) ([]Row, []string, error),
	path string, net *network.Network, list *[]Row,
) error {
	rows, warnings, err := read(ctx, path, net)
	*list, net.Warnings = append(*list, rows...), append(net.Warnings, warnings...)
	return err
}
