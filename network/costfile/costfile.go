// Package costfile gives the generators of a network their costs from a second file, as a PSS/E RAW case needs.
package costfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matfile"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/matpower"
)

// Apply returns a copy of net with the costs in the file at path, which is one of:
//
//   - a table (CSV, TSV, xlsx or Parquet) with the columns c2, c1 and c0 of the cost c2 P^2 + c1 P + c0, in $/h against MW,
//     and c3 to c9 for higher powers. It names each generator by its row, or by its bus and, where a bus has several,
//     its id;
//   - a MATPOWER gencost table, as an assignment or as bare rows;
//   - another case with the same generators.
//
// It is an error if a generator in service is left without a cost.
func Apply(path string, net *network.Network) (*network.Network, error) {
	data, err := source.Load(path)
	if err != nil {
		return nil, source.InFile(source.Name(path), err)
	}
	return apply(net, source.Name(path), data)
}

func apply(net *network.Network, name string, data []byte) (*network.Network, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	net = net.Clone()
	text, _ := source.Text(data) // nil for a binary file
	var err error
	switch {
	case len(bytes.TrimSpace(data)) == 0:
		return nil, fmt.Errorf("%s: the file is empty", name)
	case matfile.IsBinary(data), isCase(text):
		err = fromCase(net, name, data)
	default:
		err = fromTable(net, name, data)
	}
	if err != nil {
		return nil, err
	}
	return net, nil
}

// isCase recognises what is no table with named columns.
func isCase(text []byte) bool {
	const (
		matlab  = `(?m)^\s*(function\s|def \w+\(|\w+\[.gencost.\]\s*=|# name: |gencost\s*=|\w+\.\w+\s*=)`
		json    = `\A\s*\{`
		numbers = `\A(\s*([%#]|@!).*\n)*[\s\[]*\d+[\s,]+-?\.?\d` // bare rows, or a RAW file
	)
	return regexp.MustCompile(matlab + "|" + json + "|" + numbers).Match(text)
}

// fromCase reads a whole case, or failing that a gencost table.
func fromCase(net *network.Network, name string, data []byte) error {
	other, caseErr := casefile.Options{IgnoreUnmodelled: true}.Decode(bytes.NewReader(data), name)
	isSpareCost := func(field string) bool { return strings.Contains(field, "gencost spare") }
	if caseErr == nil && !slices.ContainsFunc(other.Unknown, isSpareCost) { // ParseCosts refuses spare rows
		if err := copyCosts(net, other); err != nil {
			return source.InFile(name, err)
		}
		return nil
	}
	if text, _ := source.Text(data); bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return caseErr
	}
	active, reactive, err := matpower.ParseCosts(data, len(net.Generators))
	if err != nil {
		return source.InFile(name, err)
	}
	for i := range net.Generators {
		net.Generators[i].CostP, net.Generators[i].CostQ = active[i], reactive[i]
	}
	return nil
}

// copyCosts pairs the generators of each bus in the order of their rows, since converting a case often sorts them.
func copyCosts(net, other *network.Network) error {
	if len(other.Generators) != len(net.Generators) {
		return fmt.Errorf("this case has %d generators, and the one that needs costs has %d", len(other.Generators), len(net.Generators))
	}
	waiting, priced := byBus(other), false
	for i := range net.Generators {
		g := &net.Generators[i]
		rows := waiting[g.Bus]
		if len(rows) == 0 {
			return fmt.Errorf("this case has no generator at bus %d to match generator %d: if its buses are only "+
				"numbered differently, give its gencost table alone", g.Bus, i+1)
		}
		g.CostP, g.CostQ, waiting[g.Bus] = other.Generators[rows[0]].CostP, other.Generators[rows[0]].CostQ, rows[1:]
		priced = priced || g.CostP.Model != network.NoCost || g.CostQ.Model != network.NoCost
	}
	if !priced {
		return errors.New("this case has no costs")
	}
	return nil
}

// byBus returns the indices of the generators at each bus.
func byBus(net *network.Network) map[int][]int {
	indices := map[int][]int{}
	for i := range net.Generators {
		indices[net.Generators[i].Bus] = append(indices[net.Generators[i].Bus], i)
	}
	return indices
}
