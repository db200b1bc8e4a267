// Package casefile reads a power network from a file in any supported format, which it tells from the content: MATPOWER
// (.m, .mat and Octave's text format), PYPOWER, PSS/E RAW and PowerModels JSON. It writes .m, .mat and JSON.
package casefile

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// Options change how a case is read. The zero value reads the file as it is.
type Options struct {
	// IgnoreUnmodelled reads a case without the parts that the model lacks, and warns of them, where the default is to
	// refuse it.
	IgnoreUnmodelled bool
	// KeepStorage is for a case that is read for a schedule, or to be written again. Without it, IgnoreUnmodelled also
	// leaves out the storage units, which a single period cannot model.
	KeepStorage bool
}

// Read returns the valid network in the file at path, or on standard input if path is "-". The file may be compressed
// with gzip. An error starts with the name of the file, and then the line and column if it has them.
func Read(path string) (*network.Network, error) { return Options{}.Read(path) }

// Read is like the function Read, with options.
func (o Options) Read(path string) (*network.Network, error) {
	data, err := source.Load(path)
	if err != nil {
		return nil, source.InFile(source.Name(path), err)
	}
	return o.parseFile(path, data)
}

// Decode is like Read, for content that comes from r. The name stands for the file in errors.
func (o Options) Decode(r io.Reader, name string) (*network.Network, error) {
	data, err := source.LoadFrom(r, 0)
	if err != nil {
		return nil, source.InFile(source.Name(name), err)
	}
	return o.parseFile(name, data)
}

func (o Options) parseFile(path string, data []byte) (*network.Network, error) {
	net, err := parse(data)
	if err == nil {
		err = o.checkUnmodelled(net)
	}
	if err != nil {
		return nil, source.InFile(source.Name(path), err)
	}
	if net.Name == "" && path != "-" {
		net.Name, _ = splitName(path)
	}
	return net, nil
}

// splitName returns the name of a file, and its extension in lower case, without any ".gz".
func splitName(path string) (stem, extension string) {
	name := filepath.Base(path)
	if isCompressed(name) {
		name = name[:len(name)-len(".gz")]
	}
	extension = filepath.Ext(name)
	return strings.TrimSuffix(name, extension), strings.ToLower(extension)
}

func isCompressed(path string) bool { return strings.EqualFold(filepath.Ext(path), ".gz") }

func (o Options) checkUnmodelled(net *network.Network) error {
	if o.IgnoreUnmodelled && !o.KeepStorage && slices.ContainsFunc(net.Storage, func(s network.Storage) bool { return s.InService }) {
		net.Storage, net.Unmodelled = nil, append(net.Unmodelled, "storage units")
	}
	if len(net.Unmodelled) == 0 {
		return nil
	}
	parts := strings.Join(net.Unmodelled, ", ")
	if !o.IgnoreUnmodelled {
		return fmt.Errorf("the case has %s: %s", advice.Unmodelled, parts)
	}
	net.Warnings = append(net.Warnings, "results are for the case without these parts, which are not modelled: "+parts)
	return nil
}
