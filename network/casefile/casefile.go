// Package casefile reads a power network from a file in any supported format, which it tells from the content.
package casefile

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/coneflow/coneflow/internal/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
)

// Options change how a case is read. The zero value reads the file as it is.
type Options struct {
	// Costs is the path of a file whose generator costs replace those of the case.
	Costs string
	// IgnoreUnmodelled reads a case without the parts that the model lacks, and warns of them, where the default is to
	// refuse it.
	IgnoreUnmodelled bool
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
	net, err := o.parse(data)
	if err != nil {
		return nil, source.InFile(source.Name(path), err)
	}
	if net.Name == "" && path != "-" {
		name := strings.TrimSuffix(filepath.Base(path), ".gz")
		net.Name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return net, nil
}

func (o Options) parse(data []byte) (*network.Network, error) {
	net, err := matpower.Parse(data)
	if err != nil {
		return nil, err
	}
	if len(net.Unmodelled) == 0 {
		return net, nil
	}
	parts := strings.Join(net.Unmodelled, ", ")
	if !o.IgnoreUnmodelled {
		return nil, fmt.Errorf("the case has parts that change the optimum and are not modelled: %s; "+
			"--ignore-unmodelled reads it without them", parts)
	}
	net.Warnings = append(net.Warnings, "results are for the case without these parts, which are not modelled: "+parts)
	return net, nil
}
