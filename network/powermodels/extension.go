package powermodels

// Storage, switches, constraints, and the keys that PowerModels' own model does not have.

import (
	"math"
	"slices"
	"unicode"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

const constraintKind = "linear_constraint"

func printable(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}

func unitOf[T any](u units, c *extension.Column[T]) unit {
	if c.Power {
		return u.power
	}
	return same
}

func readColumn[T any](o *object, c *extension.Column[T], item *T) {
	for _, key := range c.Keys {
		v, ok := o.take(key)
		if !ok || v.is("null") {
			continue
		}
		x := math.NaN()
		if !v.isUnknown() {
			x = o.number(key, v, unitOf(o.units, c), true)
		}
		if !c.Set(item, x) {
			o.fail(v.offset, "%s of %s cannot be %g", key, o.name, x)
		}
	}
}

func readTables[T any](o *object, tables []extension.Table[T], item *T) {
	for _, t := range tables {
		for i := range t.Columns {
			readColumn(o, &t.Columns[i], item)
		}
	}
}

// writeColumns writes the numbers that item has, and with all set the others too.
func writeColumns[T any](w *writer, columns []extension.Column[T], item *T, all bool) {
	for i := range columns {
		c := &columns[i]
		if x, has := c.Get(item); has || all {
			w.key(c.Keys[0])
			w.number(c.Keys[0], x, unitOf(w.units, c))
		}
	}
}

func writeTables[T any](w *writer, tables []extension.Table[T], item *T) {
	for _, t := range tables {
		writeColumns(w, t.Columns, item, false)
	}
}

// isStub reports whether o is out of service and names no bus, and if so passes over all of it.
func (o *object) isStub(bus string) bool {
	if o.members[bus].raw != nil || !o.members["status"].is("0") {
		return false
	}
	clear(o.members)
	return true
}

func (r *reader) readStorage() {
	var rows []extension.StorageRow
	r.eachRow("storage", func(o *object) {
		if o.isStub("storage_bus") {
			return
		}
		s := extension.StorageRow{Storage: network.Storage{Name: o.text("name"), Bus: o.bus("storage_bus").ID, InService: o.inService("status")}}
		for _, key := range extension.NeededStorage {
			if v, ok := o.members[key]; s.InService && (!ok || v.is("null")) {
				o.fail(o.offset, "%s has no %s", o.name, key)
			}
		}
		for i := range extension.StorageColumns {
			readColumn(o, &extension.StorageColumns[i], &s)
		}
		readColumn(o, &extension.StorageCurrent, &s)
		readTables(o, extension.Storage, &s.Storage)
		rows = append(rows, s)
	})
	extension.AddStorage(r.net, "storage", rows)
}

func (w *writer) storage(s *network.Storage) {
	w.whole("storage_bus", s.Bus)
	w.status("status", s.InService)
	w.text("name", s.Name)
	writeColumns(w, extension.StorageColumns, &extension.StorageRow{Storage: *s}, true)
	writeTables(w, extension.Storage, s)
}

// readBranches puts the switches after the branches, unless their keys "row" fill the gaps among the branches' ids.
func (r *reader) readBranches() {
	var rows []int
	consecutive := r.each("branch", func(o *object, id int) {
		r.readBranch(o)
		rows = append(rows, id)
	})
	var switches []network.Branch
	r.each("switch", func(o *object, _ int) {
		if o.isStub("f_bus") {
			return
		}
		closed, inService := o.inService("state"), o.inService("status")
		b := extension.Switch(o.bus("f_bus").ID, o.bus("t_bus").ID, closed && inService)
		o.fill(r.switchFields(&b))
		row, _ := o.whole("row", 0)
		switches, rows = append(switches, b), append(rows, row)
	})
	sorted := slices.Compact(slices.Sorted(slices.Values(rows)))
	if n := len(rows); len(switches) > 0 && len(sorted) == n && sorted[0] == 1 && sorted[n-1] == n {
		all := slices.Concat(r.net.Branches, switches)
		r.net.Branches = make([]network.Branch, n)
		for k, row := range rows {
			r.net.Branches[row-1] = all[k]
		}
		return
	}
	if !consecutive {
		r.warnOfIDs("branch")
	}
	extension.AddSwitches(r.net, "switch", switches)
}

// branches writes a plain tie as a switch, since PowerModels takes a branch of no impedance for one that is open.
func (w *writer) branches() {
	var switches []int
	w.key("branch")
	w.object(func() {
		for i := range w.net.Branches {
			b := &w.net.Branches[i]
			if b.IsTie() && [...]float64{b.B, b.GFrom, b.BFrom, b.GTo, b.BTo, b.Tap, b.Shift} == [7]float64{} {
				switches = append(switches, i)
			} else {
				w.component("branch", i+1, func() { w.branch(b) })
			}
		}
	})
	w.rows("switch", len(switches), func(k int) {
		b := &w.net.Branches[switches[k]]
		w.whole("f_bus", b.From)
		w.whole("t_bus", b.To)
		w.status("state", b.InService)
		w.whole("status", 1)
		w.whole("row", switches[k]+1)
		w.literal("psw", "0.0")
		w.literal("qsw", "0.0")
		w.fields(w.switchFields(b))
	})
}

func (r *reader) readConstraint(o *object) {
	c := network.Constraint{Name: o.text("name")}
	o.fill(constraintFields(&c))
	terms, ok := o.take("terms")
	if !ok || !terms.isArray() {
		o.fail(o.offset, "%s needs an array of terms", o.name)
		return
	}
	for item := range terms.items() {
		term := r.object("a term of "+o.name, item)
		t := network.Term{Quantity: network.Quantity(term.text("quantity"))}
		t.ID, _ = term.whole("id", -1)
		term.fill([]field{{"coefficient", &t.Coefficient, same, required, 0}})
		term.noteUnread(constraintKind + ".terms.")
		c.Terms = append(c.Terms, t)
	}
	r.net.Constraints = append(r.net.Constraints, c)
}

func (w *writer) constraint(c *network.Constraint) {
	w.text("name", c.Name)
	w.fields(constraintFields(c))
	w.literal("terms", "[")
	for k, t := range c.Terms {
		if k > 0 {
			w.raw(", ")
		}
		w.object(func() {
			w.text("quantity", string(t.Quantity))
			w.whole("id", t.ID)
			w.fields([]field{{"coefficient", &t.Coefficient, same, required, 0}})
		})
	}
	w.raw("]")
}
