package matpower

import (
	"fmt"
	"math"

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
	hasNaN bool // in a column that is only kept
}

// table returns the named table, which must have the given columns unless it is empty.
func (r *reader) table(name string, columns []column, required bool) *table {
	t := &table{Matrix: &matlab.Matrix{}, reader: r, name: r.prefix + name, field: r.fields.Field(name)}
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

// kept returns a value that no calculation uses, with 0 for NaN: pandapower writes that for what it does not know.
func (t *table) kept(x float64) float64 {
	if !math.IsNaN(x) {
		return x
	}
	if !t.hasNaN {
		t.hasNaN = true
		t.reader.warn("%s has NaN in a column that no calculation uses: it is read as 0", t.name)
	}
	return 0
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
		var v [21]float64
		copy(v[:], t.Row(i)[:width])
		g := &r.net.Generators[i]
		g.Bus, g.InService = t.whole(i, 0, "the bus number"), t.status(i, 7) > 0
		g.Pg, g.Qg, g.Qmax, g.Qmin, g.Vg, g.MBase, g.Pmax, g.Pmin = v[1], v[2], v[3], v[4], v[5], t.kept(v[6]), v[8], v[9]
		g.Capability = network.Capability{P1: v[10], P2: v[11], Q1Min: v[12], Q1Max: v[13], Q2Min: v[14], Q2Max: v[15]}
		g.Ramp = network.Ramp{AGC: t.kept(v[16]), Reserve10: t.kept(v[17]), Reserve30: t.kept(v[18]), Q: t.kept(v[19])}
		g.Participation = t.kept(v[20])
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
		v, b := t.Row(i), &r.net.Branches[i]
		b.From, b.To = t.whole(i, 0, "the from bus"), t.whole(i, 1, "the to bus")
		b.R, b.X, b.B, b.RateA, b.RateB, b.RateC, b.Tap, b.Shift = v[2], v[3], v[4], v[5], t.kept(v[6]), t.kept(v[7]), v[8], v[9]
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
		v := t.Row(i)
		r.net.DCLines = append(r.net.DCLines, network.DCLine{
			From: t.whole(i, 0, "the from bus"), To: t.whole(i, 1, "the to bus"), InService: t.status(i, 2) > 0,
			Pf: v[3], Pt: v[4], Qf: v[5], Qt: v[6], Vf: v[7], Vt: v[8], Pmin: v[9], Pmax: v[10],
			QminFrom: v[11], QmaxFrom: v[12], QminTo: v[13], QmaxTo: v[14], Loss0: v[15], Loss1: v[16],
		})
	}
}

func (r *reader) readCosts() {
	r.readGeneratorCosts()
	t, lines := r.dclinecost, r.net.DCLines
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
	v := t.Row(row)
	c := network.Cost{Model: network.CostModel(t.whole(row, 0, "the cost model")), Startup: t.kept(v[1]), Shutdown: t.kept(v[2])}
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
