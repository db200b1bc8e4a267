// Package scenario describes variants of one network: the rows of a table, the change sets of a MATPOWER change table,
// single outages, or random samples.
package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// Set is a list of scenarios of one base network. It is safe for use from many goroutines. This interface never gains
// a method.
type Set interface {
	// Len returns the number of scenarios.
	Len() int
	// Apply turns net, a copy of the base network, into scenario k, counted from 0, and returns that scenario's id.
	// What it does depends on k alone, and it does not keep net.
	Apply(k int, net *network.Network) (id string, err error)
	// Identity is a short text for people that differs whenever the scenarios do. A batch resumes only with the
	// identity that it began with.
	Identity() string
}

// ReadOptions control [Read]. The zero value is the default.
type ReadOptions struct {
	// AreasFromZones makes the area numbers of a change table refer to the buses' zones.
	AreasFromZones bool
	// Warn, if not nil, is told of what was assumed, and of changes that can have no effect.
	Warn func(message string)
	// Unused lists the kinds of column, such as "cost_scale", that cannot affect the caller's study. Each column of
	// such a kind is warned of.
	Unused []string
	// Context, if not nil, ends the reading of a table with its error once it is done.
	Context context.Context
}

// Read reads the scenarios of base in a file, and checks every one. A file whose name ends in .m is a MATPOWER change
// table, with one scenario for each label, in rising order. Any other is a table in CSV, TSV, xlsx or Parquet, with one
// scenario in each row and any of these columns:
//
//	id                   the scenario's name; by default its number, from 1
//	scale                multiplies Pd and Qd of every bus
//	pd:BUS, qd:BUS       then replace the load at a bus, in MW and MVAr
//	vmin:BUS, vmax:BUS   replace its voltage limits, in p.u.
//	pmin:ROW, pmax:ROW   replace a generator's limits, in MW
//	qmin:ROW, qmax:ROW   and in MVAr
//	pg:ROW               holds its output at that many MW
//	cost_scale:ROW       multiplies its costs
//	rate:ROW             replaces a branch's RateA, in MVA, or CurrentA if that is its only rating
//	branch_out, gen_out  rows, from 1, to take out of service
//
// The name of a bus or a generator may stand for its number or row. An empty cell keeps the value of base.
func Read(path string, base *network.Network, opts ReadOptions) (Set, error) {
	return read(path, base, opts, false)
}

// ReadPeriods is [Read] for the periods of a schedule. A table may have one more column, hours, which is 1 by default.
// The result has the hours of each period.
func ReadPeriods(path string, base *network.Network, opts ReadOptions) (periods Set, hours []float64, err error) {
	if periods, err = read(path, base, opts, true); err != nil {
		return nil, nil, err
	}
	if table, ok := periods.(*rows); ok && table.hours != nil {
		return periods, table.hours, nil
	}
	return periods, slices.Repeat([]float64{1}, periods.Len()), nil
}

func read(path string, base *network.Network, opts ReadOptions, timed bool) (Set, error) {
	if opts.Warn == nil {
		opts.Warn = func(string) {}
	}
	if filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")) == ".m" {
		return readChanges(path, base, opts)
	}
	if opts.AreasFromZones {
		opts.Warn(path + " is no change table and names no areas, so taking areas from zones has no effect")
	}
	table, err := readTable(path, base, opts, timed)
	if err != nil {
		return nil, err
	}
	return table, nil
}

// Pick returns a copy of base that is the scenario with the given id.
func Pick(set Set, base *network.Network, id string) (*network.Network, error) {
	idOf := func(k int) (string, error) { return set.Apply(k, base.Clone()) }
	if own, ok := set.(interface{ id(k int) (string, error) }); ok {
		idOf = own.id
	}
	var first, last string
	for k := range set.Len() {
		var err error
		if last, err = idOf(k); err != nil {
			return nil, err
		}
		if first = cmp.Or(first, last); last == id {
			net := base.Clone()
			_, err = set.Apply(k, net)
			return net, err
		}
	}
	return nil, fmt.Errorf("no scenario has the id %q: the ids run from %q to %q", id, first, last)
}

// shape is the size of a base network. A Set that holds positions in it fits no other.
type shape struct{ buses, generators, branches int }

func shapeOf(net *network.Network) shape {
	return shape{len(net.Buses), len(net.Generators), len(net.Branches)}
}

func (s shape) check(k, count int, net *network.Network) error {
	if k < 0 || k >= count {
		return fmt.Errorf("there is no scenario %d among %d, counted from 0", k, count)
	}
	if s != shapeOf(net) {
		return errors.New("the scenarios were made for another network")
	}
	return nil
}

// busIndex finds buses by number, and tells what is in service.
type busIndex struct {
	*network.Network
	position map[int]int
}

func indexBuses(net *network.Network) busIndex {
	position := make(map[int]int, len(net.Buses))
	for i := range net.Buses {
		position[net.Buses[i].ID] = i
	}
	return busIndex{net, position}
}

func (n busIndex) busLive(id int) bool {
	i, exists := n.position[id]
	return exists && n.Buses[i].Type != network.Isolated
}

func (n busIndex) generatorLive(i int) bool {
	return n.Generators[i].InService && n.busLive(n.Generators[i].Bus)
}

func (n busIndex) branchLive(i int) bool {
	b := &n.Branches[i]
	return b.InService && n.busLive(b.From) && n.busLive(b.To)
}

// affine is the map from v to times*v + plus.
type affine struct{ times, plus float64 }

var unchanged = affine{times: 1}

func (a affine) of(v float64) float64 {
	if a.times == 0 { // v may be infinite
		return a.plus
	}
	return float64(a.times*v) + a.plus // not fused, so that every processor gives the same
}

// mapCost returns the cost g with g(output(x)) = value(f(x)), where output.times is not 0. It shares no memory with f.
func mapCost(f network.Cost, output, value affine) network.Cost {
	f.Points = slices.Clone(f.Points)
	for i, p := range f.Points {
		f.Points[i] = network.CostPoint{Output: output.of(p.Output), Cost: value.of(p.Cost)}
	}
	if output.times < 0 {
		slices.Reverse(f.Points)
	}
	// Horner's rule on polynomials, for g(y) = f(slope y + shift).
	slope, shift := 1/output.times, -output.plus/output.times
	composed := make([]float64, 0, len(f.Coefficients))
	for _, coefficient := range f.Coefficients {
		composed = append(composed, 0)
		for i := len(composed) - 1; i > 0; i-- {
			composed[i] = composed[i]*slope + composed[i-1]*shift
		}
		composed[0] *= slope
		composed[len(composed)-1] += coefficient
	}
	for i := range composed {
		composed[i] *= value.times
	}
	if len(composed) > 0 {
		composed[len(composed)-1] += value.plus
		f.Coefficients = composed
	}
	return f
}
