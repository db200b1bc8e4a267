// Package opendss reads a feeder from the scripts of OpenDSS, as one snapshot.
//
// What would change the power flow and is not modelled is refused, by name and with its file and line. Commands that show,
// plot or export are skipped, so reading writes nothing and runs nothing.
package opendss

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network/multiphase"
)

// The limits on a script and all that it redirects to. The largest public feeders use a hundredth of each.
const (
	maxBytes      = 256 << 20 // a file counts each time it is read
	maxFiles      = 100_000
	maxDepth      = 50
	maxObjects    = 2_000_000
	maxConductors = 16 // of a terminal
	maxWindings   = 8
	maxNodes      = 64 // of a bus
	// maxVisits bounds the commands that go through all objects: batchedit counts one for each, and a solve solveVisits.
	maxVisits   = 20_000_000
	solveVisits = 20
)

// Read returns the valid network that the script at path leaves. An error starts with a file's name, and then the line and
// column if it has them.
func Read(ctx context.Context, path string) (*multiphase.Network, error) {
	data, err := source.Load(path)
	if err != nil {
		return nil, source.InFile(source.Name(path), err)
	}
	return Parse(ctx, path, data)
}

// Parse is like Read, for a script that is already in memory. Other files are looked for beside path.
func Parse(ctx context.Context, path string, data []byte) (*multiphase.Network, error) {
	s := &script{ctx: ctx, frequency: 60, folder: filepath.Dir(path)}
	s.clear()
	if err := s.run(path, data); err != nil {
		return nil, err
	}
	net, err := s.finish()
	if _, placed := errors.AsType[*placedError](err); err != nil && !placed {
		return nil, source.InFile(source.Name(path), err)
	}
	return net, err
}

// IsScript reports whether path is named as a script is: it ends in .dss or .dss.gz, in any letter case.
func IsScript(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".dss")
}
