package scenario

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// changeTable is a MATPOWER change table. Scenario k makes changes[starts[k]:starts[k+1]], in the order of the file.
type changeTable struct {
	shape
	changes  []change
	starts   []int
	identity string
}

func (t *changeTable) Len() int { return len(t.starts) - 1 }

func (t *changeTable) Identity() string { return t.identity }

func (t *changeTable) Apply(k int, net *network.Network) (string, error) {
	if err := t.check(k, t.Len(), net); err != nil {
		return "", err
	}
	set := t.changes[t.starts[k]:t.starts[k+1]]
	for i := range set {
		if err := set[i].apply(net); err != nil {
			return "", fmt.Errorf("change %d, of label %d: %w", set[i].number, set[i].label, err)
		}
	}
	return t.id(k)
}

func (t *changeTable) id(k int) (string, error) {
	return strconv.Itoa(t.changes[t.starts[k]].label), nil
}

func readChanges(path string, base *network.Network, opts ReadOptions) (Set, error) {
	data, err := source.Load(path)
	var set *changeTable
	if err == nil {
		set, err = parseChanges(data, base, opts.AreasFromZones)
	}
	if err != nil {
		return nil, source.InFile(path, err)
	}
	return set, nil
}

// evaluate returns the matrix that a function returns, or that a script calls chgtab.
func evaluate(data []byte) (*matlab.Matrix, error) {
	text, err := source.Text(data)
	if err != nil {
		return nil, err
	}
	result, err := matlab.Run(text)
	if err != nil {
		return nil, err
	}
	name := "chgtab"
	if len(result.Outputs) > 0 {
		name = result.Outputs[0]
	}
	if err := matlab.Fault(result.Variables.Get(name)); err != nil {
		return nil, err
	}
	matrix, ok := result.Variables.Get(name).(*matlab.Matrix)
	switch {
	case !ok:
		return nil, fmt.Errorf("this is no change table: it does not make %s a matrix", name)
	case matrix.Rows == 0:
		return nil, errors.New("the change table has no rows")
	case matrix.Cols != 7:
		return nil, matrix.Locate(0, 0).Errorf("a change table has 7 columns, not %d", matrix.Cols)
	}
	return matrix, nil
}

func parseChanges(data []byte, base *network.Network, areasFromZones bool) (*changeTable, error) {
	matrix, err := evaluate(data)
	if err != nil {
		return nil, err
	}
	t, hash := &changeTable{shape: shapeOf(base), changes: make([]change, matrix.Rows)}, sha256.New()
	regions := newRegions(base, areasFromZones)
	for i := range t.changes {
		if t.changes[i], err = parseChange(matrix.Row(i), regions); err != nil {
			return nil, matrix.Locate(i, 0).Errorf("change %d: %w", i+1, err)
		}
		t.changes[i].number = i + 1
		_ = binary.Write(hash, binary.LittleEndian, matrix.Row(i)) // a hash takes everything
	}
	slices.SortStableFunc(t.changes, func(a, b change) int { return cmp.Compare(a.label, b.label) })
	for i := range t.changes {
		if i == 0 || t.changes[i].label != t.changes[i-1].label {
			t.starts = append(t.starts, i)
		}
	}
	t.starts = append(t.starts, len(t.changes))
	t.identity = fmt.Sprintf("%d labels of a change table with checksum %x", t.Len(), hash.Sum(nil)[:8])
	if areasFromZones {
		t.identity += ", areas from zones"
	}
	return t, t.rehearse(base)
}

// rehearse applies each scenario that may ask for load where there is none, so that this is found before any solving.
func (t *changeTable) rehearse(base *network.Network) error {
	net := base.Clone()
	for k := range t.Len() {
		if !slices.ContainsFunc(t.changes[t.starts[k]:t.starts[k+1]], func(c change) bool { return c.subject == loads }) {
			continue
		}
		copy(net.Buses, base.Buses)
		copy(net.Generators, base.Generators) // changes replace a cost, and never write into one
		if _, err := t.Apply(k, net); err != nil {
			return err
		}
	}
	return nil
}

// tables holds what each of MATPOWER's table codes changes, and whether its row is the number of an area.
var tables = map[int]struct {
	subject subject
	byArea  bool
}{
	1: {buses, false}, 2: {generators, false}, 3: {branches, false}, 7: {loads, false}, 9: {costs, false},
	4: {buses, true}, 5: {generators, true}, 6: {branches, true}, 8: {loads, true}, 10: {costs, true},
}

// parseChange reads the cells label, probability, table, row, column, type and value.
func parseChange(cells []float64, regions *regions) (change, error) {
	for i, name := range []string{0: "label", 2: "table", 3: "row", 4: "column", 5: "type of change"} {
		if v := cells[i]; name != "" && (v != math.Trunc(v) || math.Abs(v) > math.MaxInt32) {
			return change{}, fmt.Errorf("the %s is %g, which is no whole number", name, v)
		}
	}
	code, known := tables[int(cells[2])]
	c := change{label: int(cells[0]), subject: code.subject, column: int(cells[4]), mode: mode(cells[5]), value: cells[6]}
	switch {
	case !known:
		return c, fmt.Errorf("there is no table %g: the codes run from 1 to 10", cells[2])
	case c.mode < replace || c.mode > add:
		return c, fmt.Errorf("the type of change is %d, and must be 1 (replace), 2 (multiply) or 3 (add)", c.mode)
	}
	if err := c.check(); err != nil {
		return c, err
	}
	var err error
	if code.byArea {
		c.region, err = regions.area(int(cells[3]))
	} else {
		c.region, err = regions.row(c.subject, int(cells[3]))
	}
	return c, err
}
