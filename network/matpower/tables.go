package matpower

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// table is a numeric field of a case. An absent one has no rows.
type table struct {
	*matlab.Matrix
	reader *reader
	name   string
	field  *matlab.Field
	hasNaN bool // where no calculation uses it
}

// table returns the named table, which must have the given columns unless it is empty.
func (r *reader) table(name string, columns []column, required bool) *table {
	t := &table{Matrix: &matlab.Matrix{}, reader: r, name: r.prefix + name, field: r.field(name)}
	if t.field == nil {
		if required {
			r.fail(source.Place{}, "the case has no %s table: the file may be truncated", t.name)
		}
		return t
	}
	m, ok := t.field.Value.(*matlab.Matrix)
	switch {
	case !ok:
		r.fail(t.field.Locate(), "%s is %s, and must be a table of real numbers", t.name, t.field.Value.Describe())
	case len(m.Data) == 0:
	case m.Cols < len(columns):
		t.Matrix = m
		r.fail(t.place(0, m.Cols), "%s has %d columns and needs %d: %s is missing",
			t.name, m.Cols, len(columns), columns[m.Cols].heading)
		t.Matrix = &matlab.Matrix{}
	default:
		if at, found := matlab.DecimalComma(m); found {
			r.fail(at, "%s seems to have decimal commas, which separate values here: write decimal points", t.name)
		}
		t.Matrix = m
	}
	return t
}

// place returns the place of a cell, or failing that the place of the table.
func (t *table) place(row, col int) source.Place {
	if at := t.Locate(row, col); at.Line > 0 {
		return at
	}
	return t.field.Locate()
}

func (t *table) fail(row, col int, format string, args ...any) {
	if t.reader.err == nil {
		t.reader.fail(t.place(row, col), "%s (%s, row %d, column %d)", fmt.Sprintf(format, args...), t.name, row+1, col+1)
	}
}

// whole returns a cell that must hold a whole number.
func (t *table) whole(row, col int, what string) int {
	x := t.Data[row*t.Cols+col]
	if x != math.Trunc(x) || math.Abs(x) > min(1<<53, math.MaxInt) {
		t.fail(row, col, "%s is %g, and must be a whole number of at most 15 digits", what, x)
		return 0
	}
	return int(x)
}

// status returns a cell that must hold a number.
func (t *table) status(row, col int) float64 {
	x := t.Data[row*t.Cols+col]
	if math.IsNaN(x) {
		t.fail(row, col, "the status is NaN, and must be 0 or 1")
	}
	return x
}

// fill replaces NaN in those columns of a row that the table has, and on which no result depends: pandas and pandapower
// write NaN for what they do not know.
func (t *table) fill(row int, with float64, columns ...int) {
	for _, col := range columns {
		if col >= t.Cols || !math.IsNaN(t.Row(row)[col]) {
			continue
		}
		if !t.hasNaN {
			t.hasNaN = true
			t.reader.warn("%s has NaN where no result depends on it, first in row %d, column %d: it is read as %g", t.name, row+1, col+1, with)
		}
		t.Row(row)[col] = with
	}
}

// checkWidth refuses a table that is so wide that it must be several rows run together, as when line ends were lost.
func (t *table) checkWidth(least, most int) {
	if t.Rows == 1 && t.Cols > most && t.Cols >= 2*least {
		t.fail(0, most, "the table is one row of %d values: rows must end with a semicolon or a new line", t.Cols)
	}
}

func (r *reader) readBuses() {
	t := r.bus
	t.checkWidth(13, 25)
	var untyped []int
	r.net.Buses = make([]network.Bus, t.Rows)
	for i := range r.net.Buses {
		v, b := t.Row(i), &r.net.Buses[i]
		b.ID, b.Type = t.whole(i, 0, "the bus number"), network.BusType(t.whole(i, 1, "the bus type"))
		t.fill(i, 0, 6, 9, 10)           // area, baseKV, zone
		if b.Type != network.Reference { // the stored voltage is only where a power flow starts
			t.fill(i, 1, 7)
			t.fill(i, 0, 8)
		}
		if b.Type == network.Isolated {
			t.fill(i, 0, 2, 3, 4, 5, 11, 12)
		}
		if b.Type == 0 {
			b.Type = network.PQ
			untyped = append(untyped, b.ID)
		}
		b.Pd, b.Qd, b.Gs, b.Bs = v[2], v[3], v[4], v[5]
		b.Area, b.Zone = t.whole(i, 6, "the area"), t.whole(i, 10, "the zone")
		b.Vm, b.Va, b.BaseKV, b.Vmax, b.Vmin = v[7], v[8], v[9], v[11], v[12]
	}
	if len(untyped) > 0 {
		r.warn("bus %d has type 0, which is read as type 1, PQ (buses of that type: %d)", untyped[0], len(untyped))
	}
}

func (r *reader) readGenerators(version int) {
	t := r.gen
	if t.Rows == 0 {
		return
	}
	t.checkWidth(10, 29)
	width := t.Cols
	if version == 1 {
		width = 10
	} else if width > 10 && width < 16 {
		r.warn("%s has %d columns, too few for capability curves: those after the 10th are not read", t.name, width)
		width = 10
	}
	r.net.Generators = make([]network.Generator, t.Rows)
	for i := range r.net.Generators {
		t.fill(i, 0, 6, 16, 17, 18, 19, 20) // mBase, ramps, apf
		off := !(t.status(i, 7) > 0)
		if off {
			t.fill(i, 0, 1, 2, 3, 4, 5, 8, 9)
		}
		if off || width >= 16 && !slices.ContainsFunc(t.Row(i)[10:16], isSet) { // no capability curve
			t.fill(i, 0, 10, 11, 12, 13, 14, 15)
		}
		var v [21]float64
		copy(v[:], t.Row(i)[:width])
		g := &r.net.Generators[i]
		g.Bus, g.InService = t.whole(i, 0, "the bus number"), !off
		g.Pg, g.Qg, g.Qmax, g.Qmin, g.Vg, g.MBase, g.Pmax, g.Pmin = v[1], v[2], v[3], v[4], v[5], v[6], v[8], v[9]
		g.Capability = network.Capability{P1: v[10], P2: v[11], Q1Min: v[12], Q1Max: v[13], Q2Min: v[14], Q2Max: v[15]}
		g.Ramp = network.Ramp{AGC: v[16], Reserve10: v[17], Reserve30: v[18], Q: v[19]}
		g.Participation = v[20]
	}
}

func (r *reader) readBranches(version int) {
	t := r.branch
	if t.Rows == 0 {
		return
	}
	t.checkWidth(13, 25)
	if version == 2 && t.Cols == 12 {
		t.fail(0, 11, "the table has angmin but no angmax")
		return
	}
	r.net.Branches = make([]network.Branch, t.Rows)
	odd := false
	for i := range r.net.Branches {
		t.fill(i, 0, 6, 7) // rateB, rateC
		if t.status(i, 10) == 0 {
			t.fill(i, 0, 2, 3, 4, 5, 8, 9, 11, 12)
		}
		v, b := t.Row(i), &r.net.Branches[i]
		b.From, b.To = t.whole(i, 0, "the from bus"), t.whole(i, 1, "the to bus")
		b.R, b.X, b.B, b.RateA, b.RateB, b.RateC, b.Tap, b.Shift = v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9]
		status := t.status(i, 10)
		if b.InService = status != 0; b.InService && status != 1 && !odd {
			odd = true
			r.warn("branch %d has status %g: any status but 0 is read as in service", i+1, status)
		}
		b.AngleMin, b.AngleMax = -360, 360
		if version == 2 && len(v) >= 13 {
			b.AngleMin, b.AngleMax = v[11], v[12]
		}
	}
}

func (r *reader) readDCLines() {
	t := r.dcline
	t.checkWidth(17, 33)
	for i := range t.Rows {
		t.fill(i, 0, 4) // Pt, which follows from Pf
		if !(t.status(i, 2) > 0) {
			t.fill(i, 0, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16)
		}
		v := t.Row(i)
		r.net.DCLines = append(r.net.DCLines, network.DCLine{
			From: t.whole(i, 0, "the from bus"), To: t.whole(i, 1, "the to bus"), InService: t.status(i, 2) > 0,
			Pf: v[3], Pt: v[4], Qf: v[5], Qt: v[6], Vf: v[7], Vt: v[8], Pmin: v[9], Pmax: v[10],
			QminFrom: v[11], QmaxFrom: v[12], QminTo: v[13], QmaxTo: v[14], Loss0: v[15], Loss1: v[16],
		})
	}
}

// isSet reports whether x is a number other than 0.
func isSet(x float64) bool { return x != 0 && !math.IsNaN(x) }

// checkColumns accounts for the columns that are neither data nor one of MATPOWER's sets of results.
func (r *reader) checkColumns(version int) {
	const converterType = 25 // CONV of MATPOWER-FUBM, from 0
	for i := 0; r.branch.Cols > converterType && i < len(r.net.Branches); i++ {
		if r.net.Branches[i].InService && isSet(r.branch.Row(i)[converterType]) {
			r.unmodelled("converters", fmt.Sprintf("branch, column %d", converterType+1))
			break
		}
	}
	switch {
	case version == 1:
	case r.fields.Field("internal") != nil: // pandapower's own results
		r.bus.checkRest(13, 18)
		r.gen.checkRest(21, 26)
		r.branch.checkRest(13, 22)
	default:
		r.bus.checkRest(13, 17)
		r.gen.checkRest(10, min(max(r.gen.Cols, 16), 21), 25) // any of columns 17 to 21 may be the last
		r.branch.checkRest(13, 17, 21)
	}
	r.dcline.checkRest(17, 23)
}

// checkRest notes the columns that hold numbers after the largest of the known widths that the table reaches.
func (t *table) checkRest(widths ...int) {
	known := widths[0]
	for _, width := range widths {
		if width <= t.Cols {
			known = width
		}
	}
	for i := 0; t.Cols > known && i < t.Rows; i++ {
		if slices.ContainsFunc(t.Row(i)[known:], isSet) {
			t.reader.unknown = append(t.reader.unknown, t.name+" "+span("column", known+1, t.Cols))
			return
		}
	}
}

func span(noun string, first, last int) string {
	if first == last {
		return fmt.Sprintf("%s %d", noun, first)
	}
	return fmt.Sprintf("%ss %d to %d", noun, first, last)
}

// dropSpareRows keeps a cost for each piece of equipment. The rest are mostly left from equipment that was deleted, but
// not always from the end, so a result must say that it holds without them.
func (t *table) dropSpareRows(count int) {
	if t.Rows > count {
		t.reader.unknown = append(t.reader.unknown, t.name+" "+span("spare row", count+1, t.Rows))
		t.Matrix = &matlab.Matrix{Rows: count, Cols: t.Cols, Data: t.Data[:count*t.Cols], Origin: t.Origin}
	}
}

func (r *reader) readCosts() {
	if units := len(r.net.Generators); r.gencost.Rows != 2*units {
		r.gencost.dropSpareRows(units)
	}
	r.readGeneratorCosts()
	t, lines := r.dclinecost, r.net.DCLines
	t.dropSpareRows(len(lines))
	if t.Rows != 0 && t.Rows != len(lines) {
		r.fail(t.field.Locate(), "%s has %d rows, and needs one for each of the %d DC lines", t.name, t.Rows, len(lines))
		return
	}
	for i := range t.Rows {
		lines[i].Cost = t.cost(i)
	}
}

func (r *reader) readGeneratorCosts() {
	t, units := r.gencost, r.net.Generators
	if n := len(units); t.Rows != 0 && t.Rows != n && t.Rows != 2*n {
		r.fail(t.field.Locate(), "%s has %d rows, and needs one for each of the %d generators, or %d with reactive costs",
			t.name, t.Rows, n, 2*n)
		return
	}
	priced := false
	for i := range t.Rows {
		c := t.cost(i)
		if priced = priced || hasCost(&c); i < len(units) {
			units[i].CostP = c
		} else {
			units[i-len(units)].CostQ = c
		}
	}
	if t.Rows > 0 && !priced { // costs of nothing are still costs: losses must not become the objective
		units[0].CostP.Model = network.Polynomial
	}
}

// cost returns no cost for a polynomial of no terms.
func (t *table) cost(row int) network.Cost {
	t.fill(row, 0, 1, 2)
	v := t.Row(row)
	c := network.Cost{Model: network.CostModel(t.whole(row, 0, "the cost model")), Startup: v[1], Shutdown: v[2]}
	count := t.whole(row, 3, "the number of cost terms")
	if c.Model == network.PiecewiseLinear {
		count *= 2
	} else if c.Model != network.Polynomial {
		t.fail(row, 0, "the cost model is %d, and the models are 1 (piecewise linear) and 2 (polynomial)", c.Model)
	}
	if v = v[4:]; count < 0 || count > len(v) {
		t.fail(row, 3, "this cost needs %d numbers, and its row has %d", count, len(v))
		return c
	}
	v = v[:count:count]
	for j, x := range v {
		if x*0 != 0 {
			t.fail(row, 4+j, "a cost has %g, and must be finite", x)
		}
	}
	switch {
	case count == 0:
		if c.Model == network.Polynomial && c.Startup == 0 && c.Shutdown == 0 {
			return network.Cost{}
		}
	case c.Model == network.Polynomial:
		c.Coefficients = v
	default:
		c.Points = make([]network.CostPoint, count/2)
		for j := range c.Points {
			c.Points[j] = network.CostPoint{Output: v[2*j], Cost: v[2*j+1]}
		}
	}
	return c
}
