package matpower

// The tables that PowerModels adds to a MATPOWER case: further columns of its equipment, storage and switches.

import (
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// numbers returns the numbers of a matrix or a cell array, by rows, with the shape. Nil stands for any other item.
func numbers(v matlab.Value) (cells []*float64, rows, cols int) {
	switch v := v.(type) {
	case *matlab.Matrix:
		for i := range v.Data {
			cells = append(cells, &v.Data[i])
		}
		return cells, v.Rows, v.Cols
	case *matlab.Cell:
		cells = make([]*float64, len(v.Items))
		for i, item := range v.Items {
			if m, ok := item.(*matlab.Matrix); ok && len(m.Data) == 1 {
				cells[i] = &m.Data[0]
			}
		}
		return cells, v.Rows, v.Cols
	}
	return nil, 0, 0
}

// readColumns reads a field whose name starts with that of its parent, and which has a row for each of items. It reports
// whether it knows any of the columns.
func readColumns[T any](r *reader, f *matlab.Field, parent string, tables []extension.Table[T], items []T) bool {
	keys := f.Columns
	if at := slices.IndexFunc(tables, func(t extension.Table[T]) bool { return t.Name == f.Name }); at >= 0 && len(keys) == 0 {
		keys = keysOf(tables[at].Columns)
	}
	isKnown := func(key string) bool { return extension.Find(tables, key) != nil || extension.IsSpare(key) }
	if !strings.HasPrefix(f.Name, parent) || !slices.ContainsFunc(keys, isKnown) {
		return false
	}
	r.failWith(matlab.Fault(f.Value))
	cells, rows, cols := numbers(f.Value)
	if len(keys) == 1 && rows == 1 {
		rows, cols = cols, rows
	}
	if rows != len(items) || cols != len(keys) {
		r.fail(f.Locate(), "%s is %s, and needs a row for each of the %d in %s%s, and %d columns",
			r.label(f.Name, keys), f.Value.Describe(), len(items), r.prefix, strings.TrimSuffix(parent, "_"), len(keys))
		return true
	}
	for j, key := range keys {
		column := extension.Find(tables, key)
		for i := 0; i < rows && column != nil; i++ {
			if x := cells[i*cols+j]; x == nil || !column.Set(&items[i], *x) {
				r.fail(f.Locate(), "row %d of %s has no valid number for %s", i+1, r.label(f.Name, nil), column.Keys[0])
			}
		}
	}
	if others := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return isKnown(key) || isLabel(key) }); len(others) > 0 {
		r.unknown = append(r.unknown, r.label(f.Name, others))
	}
	return true
}

func keysOf[T any](columns []extension.Column[T]) []string {
	keys := make([]string, len(columns))
	for i, c := range columns {
		keys[i] = c.Keys[0]
	}
	return keys
}

// readCoordinates reads positions whose columns have no names: x and y for each row of the buses, or after a bus number.
// A table of another shape is passed over as a remark, since no calculation needs it.
func (r *reader) readCoordinates(f *matlab.Field) bool {
	if len(f.Columns) > 0 || !slices.Contains([]string{"bus_coord", "bus_coords", "bus_coordinates", "bus_xy"}, f.Name) {
		return false
	}
	buses := r.net.Buses
	switch m, ok := f.Value.(*matlab.Matrix); {
	case ok && m.Cols == 2 && m.Rows == len(buses):
		for i := range buses {
			buses[i].Position = &network.Position{X: m.Row(i)[0], Y: m.Row(i)[1]}
		}
	case ok && m.Cols == 3:
		positions := make(map[float64]*network.Position, m.Rows)
		for i := range m.Rows {
			positions[m.Row(i)[0]] = &network.Position{X: m.Row(i)[1], Y: m.Row(i)[2]}
		}
		for i := range buses {
			buses[i].Position = positions[float64(buses[i].ID)]
		}
	case !matlab.IsEmpty(f.Value):
		r.warn("%s%s is not read: it needs x and y for each bus, alone or after its number", r.prefix, f.Name)
	}
	return true
}

var storageKeys = slices.Concat([]string{"storage_bus"}, keysOf(extension.StorageColumns), []string{"status"})

// hasLayout reports whether f is a table whose first columns are those with the given keys.
func hasLayout(f *matlab.Field, keys []string) bool {
	m, ok := f.Value.(*matlab.Matrix)
	return ok && m.Cols == len(keys) && (len(f.Columns) == 0 || slices.Equal(f.Columns, keys))
}

func (r *reader) readStorage(f *matlab.Field) bool {
	if !hasLayout(f, storageKeys) {
		return false
	}
	t := r.table(f.Name, nil, true)
	rows := make([]extension.StorageRow, t.Rows)
	for i := range rows {
		s := &rows[i]
		s.Bus, s.InService = t.whole(i, 0, "the bus number"), t.status(i, t.Cols-1) != 0
		for j, column := range extension.StorageColumns {
			if x := t.Row(i)[j+1]; !column.Set(s, x) {
				t.fail(i, j+1, "%s cannot be %g", column.Keys[0], x)
			}
		}
	}
	r.storage = t
	extension.AddStorage(r.net, t.name, rows)
	return true
}

var switchKeys = []string{"f_bus", "t_bus", "psw", "qsw", "state", "thermal_rating", "status"}

func (r *reader) readSwitches(f *matlab.Field) bool {
	if !hasLayout(f, switchKeys) {
		return false
	}
	t := r.table(f.Name, nil, true)
	for i := range t.Rows {
		b := extension.Switch(t.whole(i, 0, "the from bus"), t.whole(i, 1, "the to bus"), t.status(i, 4) != 0 && t.status(i, 6) != 0)
		b.RateA = t.Row(i)[5]
		r.switches = append(r.switches, b)
	}
	r.switchTable = t
	return true
}

// addColumns adds the tables in which any of items has a number.
func addColumns[T any](w *writer, tables []extension.Table[T], items []T) {
	for _, t := range tables {
		needed := false
		for i := 0; i < len(items) && !needed; i++ {
			needed = slices.ContainsFunc(t.Columns, func(c extension.Column[T]) bool {
				_, has := c.Get(&items[i])
				return has
			})
		}
		if needed {
			w.table(t.Title, t.Name, nil, len(items), func(i int, row []float64) []float64 { return appendColumns(row, t.Columns, &items[i]) })
			w.last().heading = "column_names%\t" + strings.Join(keysOf(t.Columns), "\t")
		}
	}
}

func appendColumns[T any](row []float64, columns []extension.Column[T], item *T) []float64 {
	for _, c := range columns {
		x, _ := c.Get(item)
		row = append(row, x)
	}
	return row
}

func (w *writer) storage() {
	units := w.net.Storage
	if len(units) == 0 {
		return
	}
	w.table("storage data, as in PowerModels; MATPOWER ignores it", "storage", nil, len(units), func(i int, row []float64) []float64 {
		row = appendColumns(append(row, float64(units[i].Bus)), extension.StorageColumns, &extension.StorageRow{Storage: units[i]})
		return append(row, status(units[i].InService))
	})
	w.last().heading = "\t" + strings.Join(storageKeys, "\t")
	addColumns(w, extension.Storage, units)
	w.names("storage names", "storage_name", len(units), func(i int) string { return units[i].Name })
}
