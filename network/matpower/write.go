package matpower

import (
	"bufio"
	"errors"
	"io"
	"slices"

	"github.com/coneflow/coneflow/internal/files/matfile"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// Results fill the columns that MATPOWER adds to a solved case. Each slice has one entry for every row of the network,
// in service or not. The voltages and outputs of the solution belong in the network itself.
type Results struct {
	Objective  float64 // written as mpc.f
	Buses      []BusResult
	Generators []GeneratorResult
	Branches   []BranchResult
	DCLines    []DCLineResult // may be nil
	// Shed, which may be nil, is the load in MW that each bus has dropped, and that the network's Pd must not hold any more.
	Shed []float64
}

// BusResult holds prices in $/MWh and $/MVArh, and the multipliers of the voltage limits in $/h per p.u.
type BusResult struct{ PriceP, PriceQ, MuVmax, MuVmin float64 }

// GeneratorResult holds the multipliers of the output limits, in $/MWh and $/MVArh.
type GeneratorResult struct{ MuPmax, MuPmin, MuQmax, MuQmin float64 }

// BranchResult holds the power that enters a branch at each end, in MW and MVAr, and the multipliers of its ratings and
// angle limits, in $/MVAh and $/h per degree.
type BranchResult struct {
	Pf, Qf, Pt, Qt                           float64
	MuRateFrom, MuRateTo, MuAngMin, MuAngMax float64
}

// DCLineResult holds the multipliers of the limits on P and on Q at each end, in $/MWh and $/MVArh.
type DCLineResult struct{ MuPmin, MuPmax, MuQminFrom, MuQmaxFrom, MuQminTo, MuQmaxTo float64 }

// Write writes net as a version 2 .m file, from which Parse reads the same network. The function takes its name from
// net.Name, which should be that of the file. Results may be nil.
func Write(w io.Writer, net *network.Network, results *Results) error {
	out, err := layOut(net, results)
	if err != nil {
		return err
	}
	p := printer{bufio.NewWriter(w)}
	p.header(net)
	for _, e := range out.entries {
		p.entry(e)
	}
	for _, part := range net.Unmodelled {
		p.printf("%% left out of this file: %s\n", oneLine(part))
	}
	return p.Flush()
}

// WriteMAT is like Write, for a MAT file of version 7 that holds the struct mpc.
func WriteMAT(w io.Writer, net *network.Network, results *Results) error {
	out, err := layOut(net, results)
	if err != nil {
		return err
	}
	if net.Description != "" {
		out.add("", "description", matlab.Text(net.Description))
	}
	if len(net.Unmodelled) > 0 {
		out.add("", "left_out", out.cells(len(net.Unmodelled), func(i int) string { return net.Unmodelled[i] }))
	}
	return matfile.WriteBinary(w, "mpc", nest(out.entries))
}

// writer gathers the fields of a case.
type writer struct {
	net     *network.Network
	results *Results
	entries []entry
}

func layOut(net *network.Network, results *Results) (*writer, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	if r := results; r != nil && (len(r.Buses) != len(net.Buses) || len(r.Generators) != len(net.Generators) ||
		len(r.Branches) != len(net.Branches) || r.DCLines != nil && len(r.DCLines) != len(net.DCLines) ||
		r.Shed != nil && len(r.Shed) != len(net.Buses)) {
		return nil, errors.New("the results do not have one entry for each row of the network")
	}
	w := &writer{net: net, results: results}
	w.add("MATPOWER Case Format : Version 2", "version", matlab.Text("2"))
	w.add("system MVA base", "baseMVA", matlab.Scalar(net.BaseMVA))
	if results != nil {
		w.add("objective of the solution", "f", matlab.Scalar(results.Objective))
	}
	folded := foldedShunts(net)
	w.buses(folded)
	w.generators()
	w.branches()
	w.dcLines()
	w.costs()
	w.constraints()
	w.softRatings()
	w.storage()
	w.extras(folded)
	return w, nil
}

func (w *writer) add(title, name string, value matlab.Value) {
	w.entries = append(w.entries, entry{title: title, name: name, value: value})
}

func (w *writer) last() *entry { return &w.entries[len(w.entries)-1] }

// table adds the rows that fill appends to an empty slice. Those of the columns that they have head it.
func (w *writer) table(title, name string, columns []column, rows int, fill func(i int, row []float64) []float64) {
	m := &matlab.Matrix{Rows: rows}
	var row []float64
	for i := range rows {
		row = fill(i, row[:0])
		m.Cols, m.Data = len(row), append(slices.Grow(m.Data, (rows-i)*len(row)), row...)
	}
	e := entry{title: title, name: name, value: m, isTable: true}
	for _, c := range columns[:min(m.Cols, len(columns))] {
		e.heading += "\t" + c.heading
	}
	w.entries = append(w.entries, e)
}

// flat adds a table whose numbers are given row after row.
func (w *writer) flat(title, name string, columns []column, numbers []float64) {
	n := len(columns)
	w.table(title, name, columns, len(numbers)/n, func(i int, row []float64) []float64 { return append(row, numbers[i*n:(i+1)*n]...) })
}

func status(inService bool) float64 {
	if inService {
		return 1
	}
	return 0
}

func (w *writer) buses(folded []complex128) {
	w.table("bus data", "bus", busColumns, len(w.net.Buses), func(i int, row []float64) []float64 {
		b := &w.net.Buses[i]
		gs, bs := b.Gs, b.Bs
		if folded != nil {
			gs, bs = gs+real(folded[i]), bs+imag(folded[i])
		}
		row = append(row, float64(b.ID), float64(max(b.Type, network.PQ)), b.Pd, b.Qd, gs, bs, float64(b.Area),
			b.Vm, b.Va, b.BaseKV, float64(b.Zone), b.Vmax, b.Vmin)
		if w.results == nil {
			return row
		}
		r := &w.results.Buses[i]
		return append(row, r.PriceP, r.PriceQ, r.MuVmax, r.MuVmin)
	})
}

func (w *writer) generators() {
	w.table("generator data", "gen", genColumns, len(w.net.Generators), func(i int, row []float64) []float64 {
		g := &w.net.Generators[i]
		c := &g.Capability
		row = append(row, float64(g.Bus), g.Pg, g.Qg, g.Qmax, g.Qmin, g.Vg, g.MBase, status(g.InService), g.Pmax, g.Pmin,
			c.P1, c.P2, c.Q1Min, c.Q1Max, c.Q2Min, c.Q2Max,
			g.Ramp.AGC, g.Ramp.Reserve10, g.Ramp.Reserve30, g.Ramp.Q, g.Participation)
		if w.results == nil {
			return row
		}
		r := &w.results.Generators[i]
		return append(row, r.MuPmax, r.MuPmin, r.MuQmax, r.MuQmin)
	})
}

func (w *writer) branches() {
	w.table("branch data", "branch", branchColumns, len(w.net.Branches), func(i int, row []float64) []float64 {
		b := &w.net.Branches[i]
		row = append(row, float64(b.From), float64(b.To), b.R, b.X, b.B, b.RateA, b.RateB, b.RateC, b.Tap, b.Shift,
			status(b.InService), b.AngleMin, b.AngleMax)
		if w.results == nil {
			return row
		}
		r := &w.results.Branches[i]
		return append(row, r.Pf, r.Qf, r.Pt, r.Qt, r.MuRateFrom, r.MuRateTo, r.MuAngMin, r.MuAngMax)
	})
}

func (w *writer) dcLines() {
	if len(w.net.DCLines) == 0 {
		return
	}
	const title = "DC line data, which MATPOWER uses only after toggle_dcline"
	w.table(title, "dcline", dclineColumns, len(w.net.DCLines), func(i int, row []float64) []float64 {
		d := &w.net.DCLines[i]
		row = append(row, float64(d.From), float64(d.To), status(d.InService), d.Pf, d.Pt, d.Qf, d.Qt, d.Vf, d.Vt,
			d.Pmin, d.Pmax, d.QminFrom, d.QmaxFrom, d.QminTo, d.QmaxTo, d.Loss0, d.Loss1)
		if w.results == nil || w.results.DCLines == nil {
			return row
		}
		r := &w.results.DCLines[i]
		return append(row, r.MuPmin, r.MuPmax, r.MuQminFrom, r.MuQmaxFrom, r.MuQminTo, r.MuQmaxTo)
	})
}

func hasCost(c *network.Cost) bool { return c.Model != network.NoCost }

func (w *writer) costs() {
	var active, reactive, lines []*network.Cost
	for i := range w.net.Generators {
		active, reactive = append(active, &w.net.Generators[i].CostP), append(reactive, &w.net.Generators[i].CostQ)
	}
	for i := range w.net.DCLines {
		lines = append(lines, &w.net.DCLines[i].Cost)
	}
	if slices.ContainsFunc(reactive, hasCost) {
		active = append(active, reactive...)
	}
	w.costTable("generator cost data", "gencost", active)
	w.costTable("DC line cost data", "dclinecost", lines)
}

// costTable writes a polynomial of no terms for an absent cost.
func (w *writer) costTable(title, name string, costs []*network.Cost) {
	if !slices.ContainsFunc(costs, hasCost) {
		return
	}
	width := 1
	for _, c := range costs {
		width = max(width, len(c.Coefficients), 2*len(c.Points))
	}
	title += ": model 1 has n points x1 y1 ... xn yn, and model 2 has n coefficients, highest power first"
	w.table(title, name, costColumns, len(costs), func(i int, row []float64) []float64 {
		c := costs[i]
		if c.Model == network.PiecewiseLinear {
			row = append(row, 1, c.Startup, c.Shutdown, float64(len(c.Points)))
			for _, p := range c.Points {
				row = append(row, p.Output, p.Cost)
			}
		} else {
			row = append(append(row, 2, c.Startup, c.Shutdown, float64(len(c.Coefficients))), c.Coefficients...)
		}
		return append(row, make([]float64, len(costColumns)+width-len(row))...)
	})
}

func (w *writer) extras(folded []complex128) {
	buses, units, areas := w.net.Buses, w.net.Generators, w.net.Areas
	if len(areas) > 0 {
		w.table("area data", "areas", areaColumns, len(areas), func(i int, row []float64) []float64 {
			return append(row, float64(areas[i].ID), float64(areas[i].PriceBus))
		})
	}
	if w.results != nil && w.results.Shed != nil {
		w.flat("load that the solution sheds, MW; Pd and Qd hold what is served", "bus_shed", []column{{"shed", ""}}, w.results.Shed)
	}
	addColumns(w, extension.Buses, buses)
	addColumns(w, extension.Generators, units)
	addColumns(w, extension.Branches, w.net.Branches)
	if folded != nil {
		w.branchShunts()
	}
	w.names("bus names", "bus_name", len(buses), func(i int) string { return buses[i].Name })
	w.names("generator names", "gen_name", len(units), func(i int) string { return units[i].Name })
	w.names("generator unit types", "gentype", len(units), func(i int) string { return units[i].Type })
	w.names("generator fuel types", "genfuel", len(units), func(i int) string { return units[i].Fuel })
	const unknown = "fields of the original file that were not read, since their meaning is not known"
	w.names(unknown, extension.UnknownField, len(w.net.Unknown), func(i int) string { return w.net.Unknown[i] })
}

// names adds a column of texts, unless all are empty.
func (w *writer) names(title, field string, count int, name func(i int) string) {
	for i := range count {
		if name(i) != "" {
			w.add(title, field, w.cells(count, name))
			return
		}
	}
}

func (w *writer) cells(count int, text func(i int) string) *matlab.Cell {
	c := &matlab.Cell{Rows: count, Cols: 1, Items: make([]matlab.Value, count)}
	for i := range c.Items {
		c.Items[i] = matlab.Text(text(i))
	}
	return c
}
