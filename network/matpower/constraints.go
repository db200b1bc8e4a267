package matpower

// A case states linear constraints in three ways, and a network has them in this order: MATPOWER's interfaces (if),
// MATPOWER's user constraints (A, l and u), and any others in two tables that only coneflow reads.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/decimal"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
)

const (
	constraintField, termField = "linear_constraint", "linear_constraint_term"
	interfaceName              = "interface "
)

var (
	mapColumns        = []column{{"ifnum", ""}, {"branch", ""}}
	limitColumns      = []column{{"ifnum", ""}, {"lower", ""}, {"upper", ""}}
	constraintColumns = []column{{"min", ""}, {"max", ""}}
	termColumns       = []column{{"constraint", ""}, {"quantity", ""}, {"id", ""}, {"coefficient", ""}}
	// quantities have their numbers in a file from 1.
	quantities = []network.Quantity{network.Pg, network.Qg, network.Pf, network.Qf, network.Pt, network.Qt, network.Vm2}
)

func userName(row int) string { return fmt.Sprintf("A row %d", row+1) }
func ownName(row int) string  { return fmt.Sprintf("constraint %d", row+1) }

// within returns a reader of the fields of a struct in the case. Its fault is the caller's to take over.
func (r *reader) within(name string, s *matlab.Struct) *reader {
	return &reader{fields: s, prefix: r.prefix + name + ".", net: r.net}
}

func (r *reader) readInterfaces(f *matlab.Field) bool {
	s, ok := f.Value.(*matlab.Struct)
	// PYPOWER counts the branches of an interface from 0, and its own sample case from 1.
	if !ok || s.Get("map") == nil || s.Get("lims") == nil || r.fromPython {
		return false
	}
	inner := r.within(f.Name, s)
	members, limits := inner.table("map", mapColumns, true), inner.table("lims", limitColumns, true)
	terms := map[int][]network.Term{}
	for i := range members.Rows {
		number, row := members.whole(i, 0, "the interface"), members.whole(i, 1, "the branch")
		term := network.Term{Quantity: network.Pf, ID: max(row, -row), Coefficient: math.Copysign(1, float64(row))}
		if terms[number] = append(terms[number], term); term.ID < 1 || term.ID > len(r.net.Branches) {
			members.fail(i, 1, "there is no branch %d", term.ID)
		}
	}
	limited := map[int]bool{}
	for i := 0; i < limits.Rows && inner.err == nil; i++ {
		number := limits.whole(i, 0, "the interface")
		switch {
		case len(terms[number]) == 0:
			limits.fail(i, 0, "interface %d has no branch in %s", number, members.name)
		case limited[number]:
			limits.fail(i, 0, "interface %d has limits twice", number)
		}
		limited[number] = true
		r.net.Constraints = append(r.net.Constraints, network.Constraint{
			Name: interfaceName + strconv.Itoa(number), Terms: terms[number], Min: limits.Row(i)[1], Max: limits.Row(i)[2],
		})
	}
	if r.failWith(inner.err); limits.Rows > 0 {
		r.warn("the interfaces in %sif limit the AC real power at the from end of their branches; "+
			"MATPOWER limits DC flows, and only after toggle_iflims", r.prefix)
	}
	return true
}

// readUserConstraints reads l <= A x <= u, where x is in per unit and has a column for every row of the case: Va, Vm, Pg
// and Qg, or in a matrix for the DC model Va and Pg, and then the user's own variables.
func (r *reader) readUserConstraints(f *matlab.Field) bool {
	a, ok := f.Value.(*matlab.Sparse)
	if full, isFull := f.Value.(*matlab.Matrix); isFull {
		a, ok = full.Sparse(), true
	}
	if !ok || matlab.IsEmpty(a) || len(a.Entries) == 0 && matlab.IsEmpty(r.fields.Get("l")) && matlab.IsEmpty(r.fields.Get("u")) {
		return ok
	}
	buses, units := len(r.net.Buses), len(r.net.Generators)
	first, width := 2*buses, 2*units
	if a.Cols < first+width {
		first, width = buses, units
	}
	if a.Cols < first+width || matlab.IsEmpty(r.fields.Get("l")) && matlab.IsEmpty(r.fields.Get("u")) {
		return false
	}
	lower, upper := r.side("l", a.Rows), r.side("u", a.Rows)
	if r.err != nil {
		return true
	}
	rows, foreign := make([]network.Constraint, a.Rows), make([]bool, a.Rows)
	for _, e := range a.Entries {
		if j := e.Col - first; j < 0 || j >= width {
			foreign[e.Row] = true
		} else {
			rows[e.Row].Terms = append(rows[e.Row].Terms, network.Term{Quantity: quantities[j/units], ID: j%units + 1, Coefficient: e.Value})
		}
	}
	for i, c := range rows {
		c.Name, c.Min, c.Max = userName(i), math.Inf(-1), math.Inf(1)
		if lower != nil {
			c.Min = fromPerUnit(lower[i], r.net.BaseMVA)
		}
		if upper != nil {
			c.Max = fromPerUnit(upper[i], r.net.BaseMVA)
		}
		if !foreign[i] {
			r.net.Constraints = append(r.net.Constraints, c)
		}
	}
	if at := slices.Index(foreign, true); at >= 0 {
		r.unmodelled("user constraints on voltages or on further variables", fmt.Sprintf("A, first in row %d", at+1))
	}
	return true
}

// side returns l or u, or nil if the case has none.
func (r *reader) side(name string, count int) []float64 {
	if f := r.field(name); f != nil && !matlab.IsEmpty(f.Value) {
		return r.vector(f, name, count)
	}
	return nil
}

func fromPerUnit(x, base float64) float64 {
	return decimal.Undo(x*base, x, func(power float64) float64 { return power / base })
}

func (r *reader) readOwnConstraints(f *matlab.Field) bool {
	limits, terms := r.table(f.Name, constraintColumns, true), r.table(termField, termColumns, true)
	rows := make([]network.Constraint, limits.Rows)
	for i := range rows {
		rows[i] = network.Constraint{Name: ownName(i), Min: limits.Row(i)[0], Max: limits.Row(i)[1]}
	}
	for i := range terms.Rows {
		row, quantity, id := terms.whole(i, 0, "the constraint"), terms.whole(i, 1, "the quantity"), terms.whole(i, 2, "the id")
		switch {
		case row < 1 || row > len(rows):
			terms.fail(i, 0, "%s has no row %d", limits.name, row)
		case quantity < 1 || quantity > len(quantities):
			terms.fail(i, 1, "the quantity is %d, and the quantities are 1 to %d", quantity, len(quantities))
		default:
			c := &rows[row-1]
			c.Terms = append(c.Terms, network.Term{Quantity: quantities[quantity-1], ID: id, Coefficient: terms.Row(i)[3]})
		}
	}
	r.net.Constraints = append(r.net.Constraints, rows...)
	return true
}

// constraints uses MATPOWER's two forms for as many constraints as they give back exactly and in order.
func (w *writer) constraints() {
	all := w.net.Constraints
	interfaces := w.interfaces(all)
	users := w.userConstraints(all[interfaces:])
	w.ownConstraints(all[interfaces+users:])
	for i, c := range all[interfaces:] {
		if i < users && c.Name != userName(i) || i >= users && c.Name != ownName(i-users) {
			names := w.cells(len(all), func(i int) string { return all[i].Name })
			w.add("names of the constraints, in the order of their tables", constraintField+"_name", names)
			return
		}
	}
}

// interfaces returns how many of the first constraints it has taken.
func (w *writer) interfaces(all []network.Constraint) (count int) {
	var members, limits []float64
	last := 0
	for _, c := range all {
		number, err := strconv.Atoi(strings.TrimPrefix(c.Name, interfaceName))
		if err != nil || number <= last || number > math.MaxInt32 || c.Name != interfaceName+strconv.Itoa(number) || len(c.Terms) == 0 ||
			slices.ContainsFunc(c.Terms, func(t network.Term) bool { return t.Quantity != network.Pf || math.Abs(t.Coefficient) != 1 }) {
			break
		}
		for _, t := range c.Terms {
			members = append(members, float64(number), t.Coefficient*float64(t.ID))
		}
		limits, last, count = append(limits, float64(number), c.Min, c.Max), number, count+1
	}
	if count > 0 {
		w.flat("branches of each interface, negative against their direction", "if.map", mapColumns, members)
		w.flat("limits of each interface, MW; MATPOWER applies them to DC flows, and only after toggle_iflims", "if.lims", limitColumns, limits)
	}
	return count
}

// userConstraints returns how many of the first constraints it has taken.
func (w *writer) userConstraints(all []network.Constraint) (count int) {
	base, first, units := w.net.BaseMVA, 2*len(w.net.Buses), len(w.net.Generators)
	column := func(t network.Term) int { return first + slices.Index(quantities, t.Quantity)*units + t.ID - 1 }
	var entries []matlab.Entry
	var lower, upper []float64
	for _, c := range all {
		fits := len(c.Terms) > 0 && fromPerUnit(c.Min/base, base) == c.Min && fromPerUnit(c.Max/base, base) == c.Max
		for k, t := range c.Terms {
			fits = fits && slices.Contains(quantities[:2], t.Quantity) && t.Coefficient != 0 &&
				(k == 0 || cmp.Less(column(c.Terms[k-1]), column(t)))
		}
		if !fits {
			break
		}
		for _, t := range c.Terms {
			entries = append(entries, matlab.Entry{Row: count, Col: column(t), Value: t.Coefficient})
		}
		lower, upper, count = append(lower, c.Min/base), append(upper, c.Max/base), count+1
	}
	if count > 0 {
		w.add("user constraints l <= A [Va; Vm; Pg; Qg] <= u, in per unit", "A", matlab.NewSparse(count, first+2*units, entries))
		w.flat("their lower limits", "l", constraintColumns[:1], lower)
		w.flat("their upper limits", "u", constraintColumns[1:], upper)
	}
	return count
}

func (w *writer) ownConstraints(all []network.Constraint) {
	var limits, terms []float64
	for i, c := range all {
		limits = append(limits, c.Min, c.Max)
		for _, t := range c.Terms {
			terms = append(terms, float64(i+1), float64(slices.Index(quantities, t.Quantity)+1), float64(t.ID), t.Coefficient)
		}
	}
	if len(all) > 0 {
		w.flat("limits of further constraints; MATPOWER ignores them", constraintField, constraintColumns, limits)
		w.flat("their terms: the quantities 1 to 7 are pg, qg, pf, qf, pt, qt (MW, MVAr) and vm2", termField, termColumns, terms)
	}
}
