package scenario

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// Contingencies returns the scenarios of a set of base as outages. The set comes from [Outages] or [Read], and one that
// does anything but take branches and generators out of service is refused.
func Contingencies(set Set, base *network.Network) ([]network.Outage, error) {
	source, ok := set.(interface {
		check(k, count int, net *network.Network) error
		id(k int) (string, error)
		outage(k int) (network.Outage, error)
	})
	if !ok {
		return nil, errors.New("these scenarios are not outages")
	}
	list := make([]network.Outage, set.Len())
	for k := range list {
		if err := source.check(k, len(list), base); err != nil {
			return nil, err
		}
		id, err := source.id(k)
		if err != nil {
			return nil, err
		}
		if list[k], err = source.outage(k); err != nil {
			return nil, fmt.Errorf("contingency %q: %w", id, err)
		}
		o := &list[k]
		slices.Sort(o.Branches)
		slices.Sort(o.Generators)
		o.ID, o.Branches, o.Generators = id, slices.Compact(o.Branches), slices.Compact(o.Generators)
	}
	return list, nil
}

func (o *outages) outage(k int) (network.Outage, error) { //nolint:unparam // as the other sets have it
	if k < len(o.branchRows) {
		return network.Outage{Branches: []int{o.branchRows[k] + 1}}, nil
	}
	return network.Outage{Generators: []int{o.generatorRows[k-len(o.branchRows)] + 1}}, nil
}

func (r *rows) outage(k int) (o network.Outage, err error) {
	_, edits, err := r.row(k)
	for edit := range slices.Chunk(edits, editSize) {
		switch kind, row := action(edit[0]), int(binary.LittleEndian.Uint32(edit[1:]))+1; kind {
		case branchOut:
			o.Branches = append(o.Branches, row)
		case generatorOut:
			o.Generators = append(o.Generators, row)
		default:
			return o, fmt.Errorf("it has a value for %s, and a table of outages has only id, branch_out and gen_out", kind.word())
		}
	}
	return o, err
}

// word returns what the action's columns begin with.
func (a action) word() string {
	for word, t := range columnTypes {
		if t.action == a {
			return word
		}
	}
	return "another column"
}

func (t *changeTable) outage(k int) (o network.Outage, err error) {
	for _, c := range t.changes[t.starts[k]:t.starts[k+1]] {
		switch edit := c.affine(); {
		case c.subject == branches && c.column == branchStatus && edit == affine{}:
			for _, i := range c.region.branches {
				o.Branches = append(o.Branches, i+1)
			}
		case c.subject == generators && c.column == generatorStatus && edit.of(0) <= 0 && edit.of(1) <= 0:
			for _, i := range c.region.generators {
				o.Generators = append(o.Generators, i+1)
			}
		default:
			return o, fmt.Errorf("change %d does not set the status of a branch or a generator to 0, and only outages are studied", c.number)
		}
	}
	return o, nil
}
