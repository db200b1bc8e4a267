package casefile

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/network/powermodels"
)

// ErrExtension reports a file name that tells no format that can be written.
var ErrExtension = errors.New("the name must end in .m, .mat or .json, with or without .gz")

// Write replaces the file at path with net, in the format that the name tells: .m, .mat or .json, compressed if .gz
// follows. In a .m file the case takes the name of the file, as MATLAB expects. After an error the old file is
// untouched.
func Write(path string, net *network.Network) error {
	if err := net.Validate(); err != nil {
		return err
	}
	var write func(io.Writer) error
	switch stem, extension := splitName(path); extension {
	case ".m":
		named := *net
		named.Name = stem
		write = func(w io.Writer) error { return matpower.Write(w, &named, nil) }
	case ".mat":
		write = func(w io.Writer) error { return matpower.WriteMAT(w, net, nil) }
	case ".json":
		write = func(w io.Writer) error { return powermodels.Write(w, net) }
	default:
		return fmt.Errorf("cannot write %s: %w", path, ErrExtension)
	}
	if !isCompressed(path) {
		return atomicfile.Write(path, write)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		packed := gzip.NewWriter(w)
		if err := write(packed); err != nil {
			return err
		}
		return packed.Close()
	})
}
