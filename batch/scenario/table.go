package scenario

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// action is what a column does. A row's actions are applied in this order, and the numbers are part of its identity.
type action uint8

const (
	scaleLoads action = iota
	setPd
	setQd
	setPmax
	scaleCost
	branchOut
	generatorOut
)

// editSize is the length of one encoded edit: its action, a position and a value.
const editSize = 1 + 4 + 8

var (
	plainColumns   = map[string]action{"scale": scaleLoads, "branch_out": branchOut, "gen_out": generatorOut}
	indexedColumns = map[string]action{"pd": setPd, "qd": setQd, "pmax": setPmax, "cost_scale": scaleCost}
	units          = map[action]string{setPd: "mw", setQd: "mvar", setPmax: "mw"}
	indexedName    = regexp.MustCompile(`^([a-z_]+):(\d{1,9})(?:_?[(\[]([a-z]+)[)\]])?$`)

	tableSchema = table.Schema{
		Kind:     columnKind,
		Expected: "id, scale, pd:BUS, qd:BUS, pmax:ROW, cost_scale:ROW, branch_out and gen_out",
	}
)

// parseColumn reads a name such as "scale", "pd:7" or "pd:7 (MW)".
func parseColumn(key string) (what action, number int, ok bool) {
	parts := indexedName.FindStringSubmatch(key)
	if parts == nil {
		what, ok = plainColumns[key]
		return what, 0, ok
	}
	what, ok = indexedColumns[parts[1]]
	number, _ = strconv.Atoi(parts[2]) // at most nine digits
	return what, number, ok && (parts[3] == "" || parts[3] == units[what])
}

func columnKind(key string) table.Kind {
	what, _, ok := parseColumn(key)
	switch {
	case key == "id" || what >= branchOut:
		return table.Text
	case ok:
		return table.Number
	}
	return table.Unknown
}

// rows is a scenario table. Each item of its spool is the length of an id, the id, and the row's edits.
type rows struct {
	shape
	spool
	digest []byte
}

func (r *rows) Len() int { return len(r.ends) }

func (r *rows) Identity() string {
	return fmt.Sprintf("%d rows of a table with checksum %x", r.Len(), r.digest[:8])
}

func (r *rows) Apply(k int, net *network.Network) (string, error) {
	if err := r.check(k, r.Len(), net); err != nil {
		return "", err
	}
	item, err := r.item(k)
	if err != nil {
		return "", err
	}
	end := 4 + binary.LittleEndian.Uint32(item)
	for edit := range slices.Chunk(item[end:], editSize) {
		action(edit[0]).apply(net, int(binary.LittleEndian.Uint32(edit[1:])), math.Float64frombits(binary.LittleEndian.Uint64(edit[5:])))
	}
	return string(item[4:end]), nil
}

func (a action) apply(net *network.Network, at int, value float64) {
	switch a {
	case scaleLoads:
		for i := range net.Buses {
			net.Buses[i].Pd *= value
			net.Buses[i].Qd *= value
		}
	case setPd:
		net.Buses[at].Pd = value
	case setQd:
		net.Buses[at].Qd = value
	case setPmax:
		net.Generators[at].Pmax = value
	case scaleCost:
		g := &net.Generators[at]
		g.CostP, g.CostQ = mapCost(g.CostP, unchanged, affine{times: value}), mapCost(g.CostQ, unchanged, affine{times: value})
	case branchOut:
		net.Branches[at].InService = false
	case generatorOut:
		net.Generators[at].InService = false
	}
}

func (a action) encode(item []byte, at int, value float64) []byte {
	item = binary.LittleEndian.AppendUint32(append(item, byte(a)), uint32(at))
	return binary.LittleEndian.AppendUint64(item, math.Float64bits(value))
}

// column is a column of a table, tied to the base network.
type column struct {
	index int // in the table
	action
	at int // position of its bus or generator
}

// tableReader encodes the rows of one table.
type tableReader struct {
	base    busIndex
	columns []column
	idle    []string // the first few changes that can have no effect
}

func readTable(path string, base *network.Network, warn func(string)) (Set, error) {
	source, err := table.Open(path, tableSchema)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()
	reader := &tableReader{base: indexBuses(base)}
	if err := reader.bind(source.Columns); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	set, err := reader.read(source)
	if err != nil {
		return nil, err
	}
	for _, message := range source.Warnings {
		warn(message)
	}
	for _, message := range reader.idle {
		warn(path + ": " + message)
	}
	return set, nil
}

func (t *tableReader) noteIdle(format string, args ...any) {
	if message := fmt.Sprintf(format, args...); len(t.idle) < 5 && !slices.Contains(t.idle, message) {
		t.idle = append(t.idle, message)
	}
}

// bind finds what each column refers to, and puts the columns in the order in which they act.
func (t *tableReader) bind(named []table.Column) error {
	for index, c := range named {
		if what, number, ok := parseColumn(c.Key); ok {
			at, err := t.locate(c.Name, what, number)
			if err != nil {
				return fmt.Errorf("column %q: %w", c.Name, err)
			}
			t.columns = append(t.columns, column{index, what, at})
		}
	}
	order := func(a, b column) int { return cmp.Or(cmp.Compare(a.action, b.action), cmp.Compare(a.at, b.at)) }
	slices.SortStableFunc(t.columns, order)
	for i := 1; i < len(t.columns); i++ {
		if a, b := t.columns[i-1], t.columns[i]; order(a, b) == 0 {
			return fmt.Errorf("columns %q and %q mean the same", named[a.index].Name, named[b.index].Name)
		}
	}
	if len(t.columns) == 0 {
		t.noteIdle("no column changes anything, so every scenario is the case itself")
	}
	return nil
}

func (t *tableReader) locate(name string, what action, number int) (at int, err error) {
	switch what {
	case setPd, setQd:
		at, exists := t.base.position[number]
		if !exists {
			return 0, fmt.Errorf("the case has no bus %d", number)
		}
		if !t.base.busLive(number) {
			t.noteIdle("column %q has no effect: bus %d is out of service", name, number)
		}
		return at, nil
	case setPmax, scaleCost:
		if err := checkRow("generator", number, len(t.base.Generators)); err != nil {
			return 0, err
		}
		if !t.base.generatorLive(number - 1) {
			t.noteIdle("column %q has no effect: generator %d is out of service", name, number)
		} else if g := &t.base.Generators[number-1]; what == scaleCost && g.CostP.Model == network.NoCost && g.CostQ.Model == network.NoCost {
			t.noteIdle("column %q has no effect: generator %d has no cost", name, number)
		}
		return number - 1, nil
	default:
		return 0, nil
	}
}

func checkRow(kind string, row, count int) error {
	if row < 1 || row > count {
		return fmt.Errorf("the case has no %s %d: its rows count from 1 to %d", kind, row, count)
	}
	return nil
}

func (t *tableReader) read(source *table.Table) (*rows, error) {
	set, hash, idColumn := &rows{shape: shapeOf(t.base.Network)}, sha256.New(), source.Index("id")
	seen := map[[12]byte]struct{}{} // digests, which hold on to no text
	var item []byte
	for row, err := range source.Rows() {
		if err != nil {
			return nil, err
		}
		id := cmp.Or(row.Text(idColumn), strconv.Itoa(set.Len()+1))
		if idColumn >= 0 {
			digest := sha256.Sum256([]byte(id))
			if _, repeated := seen[[12]byte(digest[:])]; repeated {
				return nil, row.Errorf(idColumn, "an earlier row has the id %q too: give each its own", id)
			}
			seen[[12]byte(digest[:])] = struct{}{}
		}
		item = append(binary.LittleEndian.AppendUint32(item[:0], uint32(len(id))), id...)
		for _, c := range t.columns {
			if item, err = t.encode(item, row, c); err != nil {
				return nil, err
			}
		}
		set.add(item)
		hash.Write(binary.LittleEndian.AppendUint32(item, uint32(len(item))))
	}
	set.digest = hash.Sum(nil)
	return set, nil
}

func (t *tableReader) encode(item []byte, row table.Row, c column) ([]byte, error) {
	if c.action < branchOut {
		value, present, err := row.Number(c.index)
		if present {
			item = c.encode(item, c.at, value)
		}
		return item, err
	}
	kind, count, live := "branch", len(t.base.Branches), t.base.branchLive
	if c.action == generatorOut {
		kind, count, live = "generator", len(t.base.Generators), t.base.generatorLive
	}
	list, err := row.Integers(c.index, count)
	for _, number := range list {
		if err := checkRow(kind, number, count); err != nil {
			return nil, row.Errorf(c.index, "%w", err)
		}
		if !live(number - 1) {
			t.noteIdle("%s %d is out of service already", kind, number)
		}
		item = c.encode(item, number-1, 0)
	}
	return item, err
}
