package scenario

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// rows is a scenario table. Each item of its spool is the length of an id, the id, and the row's edits.
type rows struct {
	shape
	spool
	digest    []byte
	hours     []float64 // nil unless the table has that column
	onlyBuses bool
}

func (r *rows) Len() int { return len(r.ends) }

// OnlyBuses is that of samples.
func (r *rows) OnlyBuses() bool { return r.onlyBuses }

func (r *rows) Identity() string {
	return fmt.Sprintf("%d rows of a table with checksum %x", r.Len(), r.digest[:8])
}

func (r *rows) Apply(k int, net *network.Network) (string, error) {
	if err := r.check(k, r.Len(), net); err != nil {
		return "", err
	}
	id, edits, err := r.row(k)
	for edit := range slices.Chunk(edits, editSize) {
		action(edit[0]).apply(net, int(binary.LittleEndian.Uint32(edit[1:])), math.Float64frombits(binary.LittleEndian.Uint64(edit[5:])))
	}
	return id, err
}

func (r *rows) row(k int) (id string, edits []byte, err error) {
	item, err := r.item(k)
	if err != nil {
		return "", nil, err
	}
	end := 4 + binary.LittleEndian.Uint32(item)
	return string(item[4:end]), item[end:], nil
}

func (r *rows) id(k int) (string, error) {
	id, _, err := r.row(k)
	return id, err
}

// column is a column of a table, tied to the base network.
type column struct {
	columnType
	name  string
	index int // in the table
	at    int // position of its bus, generator or branch
}

// tableReader encodes the rows of one table.
type tableReader struct {
	base    busIndex
	unused  []string
	columns []column
	notes   []string // the first few changes that can have no effect, or a surprising one
}

func readTable(path string, base *network.Network, opts ReadOptions, timed bool) (*rows, error) {
	source, err := table.OpenContext(cmp.Or(opts.Context, context.Background()), path, tableSchema)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()
	if hours := source.Index("hours"); hours >= 0 && !timed {
		return nil, fmt.Errorf("%s: column %q is for the periods of a schedule, and here each row stands alone: remove it",
			path, source.Columns[hours].Name)
	}
	reader := &tableReader{base: indexBuses(base), unused: opts.Unused}
	if err := reader.bind(source.Columns); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(reader.columns) == 0 {
		reader.notef("no column changes anything, so every scenario is the case itself")
	}
	set, err := reader.read(source)
	if err != nil {
		return nil, err
	}
	set.onlyBuses = !slices.ContainsFunc(reader.columns, func(c column) bool { return c.of != buses })
	for _, message := range source.Warnings {
		opts.Warn(message)
	}
	for _, message := range reader.notes {
		opts.Warn(path + ": " + message)
	}
	return set, nil
}

// maxNotes keeps a table with a column for each of a thousand units from burying the other warnings.
const maxNotes = 5

func (t *tableReader) notef(format string, args ...any) {
	if len(t.notes) > maxNotes {
		return
	}
	switch message := fmt.Sprintf(format, args...); {
	case slices.Contains(t.notes, message):
	case len(t.notes) == maxNotes:
		t.notes = append(t.notes, "there are more such warnings")
	default:
		t.notes = append(t.notes, message)
	}
}

// bind finds what each column refers to, and puts the columns in the order in which they act.
func (t *tableReader) bind(named []table.Column) (err error) {
	for index, n := range named {
		kind, ok := parseColumn(n.Key)
		if !ok {
			continue
		}
		c := column{columnType: kind, name: n.Name, index: index}
		if c.indexed {
			_, target, _ := strings.Cut(norm.NFKC.String(n.Name), ":")
			if c.at, err = t.base.find(c.of, c.withoutUnit(strings.Trim(target, " \t\r\n_-"))); err != nil {
				return fmt.Errorf("column %q: %w", n.Name, err)
			}
		}
		if word, _, _ := strings.Cut(n.Key, ":"); slices.Contains(t.unused, word) {
			t.notef("column %q has no effect on this study", n.Name)
		} else if reason := t.whyIdle(c); reason != "" {
			t.notef("column %q has no effect: %s", n.Name, reason)
		}
		t.columns = append(t.columns, c)
	}
	order := func(a, b column) int { return cmp.Or(cmp.Compare(a.action, b.action), cmp.Compare(a.at, b.at)) }
	slices.SortStableFunc(t.columns, order)
	for i := 1; i < len(t.columns); i++ {
		if a, b := t.columns[i-1], t.columns[i]; order(a, b) == 0 {
			return fmt.Errorf("columns %q and %q mean the same", a.name, b.name)
		}
	}
	return nil
}

func (t *tableReader) whyIdle(c column) string {
	switch n := t.base; {
	case !c.indexed:
	case c.of == buses && !n.busLive(n.Buses[c.at].ID):
		return fmt.Sprintf("bus %d is out of service", n.Buses[c.at].ID)
	case c.of == branches && !n.branchLive(c.at):
		return fmt.Sprintf("branch %d is out of service", c.at+1)
	case c.of == generators && !n.generatorLive(c.at):
		return fmt.Sprintf("generator %d is out of service", c.at+1)
	case c.action == scaleCost && n.Generators[c.at].CostP.Model == network.NoCost && n.Generators[c.at].CostQ.Model == network.NoCost:
		return fmt.Sprintf("generator %d has no cost", c.at+1)
	}
	return ""
}

func (t *tableReader) read(source *table.Table) (*rows, error) {
	set, hash := &rows{shape: shapeOf(t.base.Network)}, sha256.New()
	idColumn, hoursColumn := source.Index("id"), source.Index("hours")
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
		if hoursColumn >= 0 {
			if err := set.addHours(row, hoursColumn); err != nil {
				return nil, err
			}
		}
		item = append(binary.LittleEndian.AppendUint32(item[:0], uint32(len(id))), id...)
		if item, err = t.encode(item, row); err != nil {
			return nil, err
		}
		set.add(item)
		hash.Write(binary.LittleEndian.AppendUint32(item, uint32(len(item))))
	}
	set.digest = hash.Sum(nil)
	return set, nil
}

func (r *rows) addHours(row table.Row, column int) error {
	hours, present, err := row.Number(column)
	switch {
	case err != nil:
		return err
	case !present:
		hours = 1
	case hours <= 0:
		return row.Errorf(column, "a period lasts %g hours, and must last more than 0", hours)
	}
	r.hours = append(r.hours, hours)
	return nil
}

// encode appends the edits of a row.
func (t *tableReader) encode(item []byte, row table.Row) ([]byte, error) {
	for _, c := range t.columns {
		if c.isOutage() {
			list, err := t.outages(row, c)
			if err != nil {
				return nil, err
			}
			for _, at := range list {
				item = c.encode(item, at, 0)
			}
			continue
		}
		value, present, err := row.Number(c.index)
		if present && err == nil {
			item, err = c.encode(item, c.at, value), t.checkValue(row, c, value)
		}
		if err != nil {
			return nil, err
		}
	}
	return item, nil
}

// checkValue refuses or notes a value that would do something other than what its writer meant.
func (t *tableReader) checkValue(row table.Row, c column, value float64) error {
	switch {
	case c.action == setRating && value == 0:
		t.notef("column %q: a rating of 0 means no limit, as in MATPOWER", c.name)
	case c.action >= setRating && value < 0:
		return row.Errorf(c.index, "the limit is %g, and cannot be negative", value)
	case c.action == setPmin || c.action == setPmax || c.action == fixPg:
		g := &t.base.Generators[c.at]
		if g.Type == "load" && g.Pmax <= 0 && value > 0 {
			return row.Errorf(c.index, "generator %d is a flexible load, and %g MW would make it generate: "+
				"its output is negative, so the most that it draws is -pmin", c.at+1, value)
		}
		if c.action == fixPg && (value < g.Pmin || value > g.Pmax) {
			t.notef("column %q holds generator %d outside the case's limits of %g to %g MW", c.name, c.at+1, g.Pmin, g.Pmax)
		}
		if c.action == fixPg {
			return t.checkOwnLimits(row, c, value)
		}
	}
	return nil
}

// checkOwnLimits refuses a fixed output that would override a limit in the same row.
func (t *tableReader) checkOwnLimits(row table.Row, output column, value float64) error {
	for limit, sign := range map[action]float64{setPmin: -1, setPmax: 1} {
		i, exists := slices.BinarySearchFunc(t.columns, limit, func(c column, a action) int {
			return cmp.Or(cmp.Compare(c.action, a), cmp.Compare(c.at, output.at))
		})
		if !exists {
			continue
		}
		if bound, present, _ := row.Number(t.columns[i].index); present && sign*value > sign*bound {
			return row.Errorf(output.index, "%g MW lies beyond the %g MW of column %q", value, bound, t.columns[i].name)
		}
	}
	return nil
}

// outages returns the positions that a cell of branch_out or gen_out lists.
func (t *tableReader) outages(row table.Row, c column) ([]int, error) {
	kind, count, live := "branch", len(t.base.Branches), t.base.branchLive
	if c.action == generatorOut {
		kind, count, live = "generator", len(t.base.Generators), t.base.generatorLive
	}
	list, err := row.Integers(c.index, count)
	if err != nil && c.action == generatorOut && strings.ContainsFunc(row.Text(c.index), unicode.IsLetter) &&
		slices.ContainsFunc(t.base.Generators, func(g network.Generator) bool { return g.Name != "" }) {
		if list, err = t.namedRows(row.Text(c.index)); err != nil {
			err = row.Errorf(c.index, "%w", err)
		}
	}
	for i, number := range list {
		if err := checkRow(kind, number, count); err != nil {
			return nil, row.Errorf(c.index, "%w", err)
		}
		if list[i]--; !live(list[i]) {
			t.notef("%s %d is out of service already", kind, number)
		}
	}
	return list, err
}

// namedRows returns the rows, from 1, of one named generator or a list of them. A name may have spaces in it.
func (t *tableReader) namedRows(text string) (list []int, err error) {
	for _, separators := range []string{"", ";+|,", ";+|, "} {
		list = nil
		for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
			var at int
			if at, err = t.base.find(generators, strings.TrimSpace(name)); err != nil {
				break
			}
			list = append(list, at+1)
		}
		if err == nil {
			return list, nil
		}
	}
	return nil, err
}
