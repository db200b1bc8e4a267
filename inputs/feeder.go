package inputs

import (
	"context"
	"errors"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network/costfile"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/network/tablefile"
)

// ReadFeeder is Read for a three-phase feeder in the scripts of OpenDSS. Its storage, constraints and warnings are those of its Outline.
func ReadFeeder(ctx context.Context, f Files, limits unbalanced.Limits) (*unbalanced.Case, error) {
	if f.Stream != nil {
		return nil, errors.New("a three-phase feeder is read from a file")
	}
	net, err := opendss.Read(ctx, f.Case)
	if err != nil {
		return nil, err
	}
	c, err := unbalanced.NewCase(net, limits)
	if err != nil {
		return nil, source.InFile(f.Case, err)
	}
	outline := c.Outline()
	if f.Costs != "" {
		if outline, err = costfile.Apply(f.Costs, outline); err != nil {
			return nil, err
		}
	}
	if f.Storage != "" {
		if err := add(ctx, tablefile.ReadStorage, f.Storage, outline, &outline.Storage); err != nil {
			return nil, err
		}
	}
	var devices []feeder.Device
	if f.Devices != "" {
		var warnings []string
		if devices, warnings, err = feeder.ReadDevices(f.Devices, outline); err != nil {
			return nil, err
		}
		outline.Warnings = append(outline.Warnings, warnings...)
	}
	if c, err = c.With(outline); err != nil {
		return nil, err
	}
	if c, err = c.WithDevices(devices); err != nil {
		return nil, source.InFile(f.Devices, err)
	}
	if outline = c.Outline(); f.Constraints == "" {
		return c, nil
	}
	if err := add(ctx, tablefile.ReadConstraints, f.Constraints, outline, &outline.Constraints); err != nil {
		return nil, err
	}
	if c, err = c.With(outline); err != nil {
		return nil, source.InFile(f.Constraints, err)
	}
	return c, nil
}
