package matpower

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/coneflow/coneflow/internal/files/decimal"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
)

// Results fill the columns that MATPOWER adds to a solved case. Each slice has one entry for every row of the network,
// in service or not. The voltages and outputs of the solution belong in the network itself.
type Results struct {
	Objective  float64 // written as mpc.f
	Buses      []BusResult
	Generators []GeneratorResult
	Branches   []BranchResult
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

// Write writes net as a version 2 .m file, from which Parse reads the same network. The function takes its name from
// net.Name, which should be that of the file. Results may be nil.
func Write(w io.Writer, net *network.Network, results *Results) error {
	if err := net.Validate(); err != nil {
		return err
	}
	if r := results; r != nil &&
		(len(r.Buses) != len(net.Buses) || len(r.Generators) != len(net.Generators) || len(r.Branches) != len(net.Branches)) {
		return errors.New("the results do not have one entry for each row of the network")
	}
	out := writer{Writer: bufio.NewWriter(w), net: net, results: results}
	out.header()
	folded := foldedShunts(net)
	out.buses(folded)
	out.generators()
	out.branches()
	out.dcLines()
	out.costs()
	out.extras(folded)
	return out.Flush()
}

// writer leaves errors to Flush, which reports the first.
type writer struct {
	*bufio.Writer
	net     *network.Network
	results *Results
}

func (w writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// functionName makes a MATLAB identifier of name.
func functionName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return '_'
		}
		return r
	}, name)
	if !matlab.IsName(name) {
		return "case_" + name
	}
	return name
}

// oneLine replaces whatever could end a comment or a string, or act on a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && (unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp)) {
			return ' '
		}
		return r
	}, text)
}

func (w writer) header() {
	w.printf("function mpc = %s\n", functionName(w.net.Name))
	for line := range strings.Lines(w.net.Description) {
		if line = oneLine(strings.TrimSuffix(line, "\n")); strings.HasPrefix(line, "{") || strings.HasPrefix(line, "}") {
			line = " " + line // %{ would open a block comment
		}
		w.printf("%%%s\n", line)
	}
	if strings.HasSuffix(w.net.Description, "\n") {
		w.printf("%%\n")
	}
	w.printf("\n%%%% MATPOWER Case Format : Version 2\nmpc.version = '2';\n")
	for _, part := range w.net.Unmodelled {
		w.printf("%% left out of this file: %s\n", oneLine(part))
	}
	w.printf("\n%%%% system MVA base\nmpc.baseMVA = %s;\n", decimal.Append(nil, w.net.BaseMVA))
	if w.results != nil {
		w.printf("\n%%%% objective of the solution\nmpc.f = %s;\n", decimal.Append(nil, w.results.Objective))
	}
}

// table writes the rows that fill appends to an empty slice. Those of the columns that the first row has head it.
func (w writer) table(title, name string, columns []column, rows int, fill func(i int, row []float64) []float64) {
	var row []float64
	w.printf("\n%%%% %s\n", title)
	if rows > 0 {
		row = fill(0, nil)
		w.printf("%%")
		for _, c := range columns[:min(len(row), len(columns))] {
			w.printf("\t%s", c.heading)
		}
		w.printf("\n")
	}
	w.printf("mpc.%s = [\n", name)
	for i := range rows {
		row = fill(i, row[:0])
		line := w.AvailableBuffer()
		for _, x := range row {
			line = decimal.Append(append(line, '\t'), x)
		}
		_, _ = w.Write(append(line, ";\n"...))
	}
	w.printf("];\n")
}

func status(inService bool) float64 {
	if inService {
		return 1
	}
	return 0
}

func (w writer) buses(folded []complex128) {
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

func (w writer) generators() {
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

func (w writer) branches() {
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

func (w writer) dcLines() {
	if len(w.net.DCLines) == 0 {
		return
	}
	const title = "DC line data, which MATPOWER uses only after toggle_dcline"
	w.table(title, "dcline", dclineColumns, len(w.net.DCLines), func(i int, row []float64) []float64 {
		d := &w.net.DCLines[i]
		return append(row, float64(d.From), float64(d.To), status(d.InService), d.Pf, d.Pt, d.Qf, d.Qt, d.Vf, d.Vt,
			d.Pmin, d.Pmax, d.QminFrom, d.QmaxFrom, d.QminTo, d.QmaxTo, d.Loss0, d.Loss1)
	})
}

func hasCost(c *network.Cost) bool { return c.Model != network.NoCost }

func (w writer) costs() {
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
func (w writer) costTable(title, name string, costs []*network.Cost) {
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

func (w writer) extras(folded []complex128) {
	buses, units, areas := w.net.Buses, w.net.Generators, w.net.Areas
	if len(areas) > 0 {
		w.table("area data", "areas", areaColumns, len(areas), func(i int, row []float64) []float64 {
			return append(row, float64(areas[i].ID), float64(areas[i].PriceBus))
		})
	}
	if slices.ContainsFunc(units, func(g network.Generator) bool { return g.Smax != 0 }) {
		const title = "limits on the apparent power of generators, 0 for none; MATPOWER ignores them"
		w.table(title, "gen_smax", []column{{"Smax", ""}}, len(units), func(i int, row []float64) []float64 {
			return append(row, units[i].Smax)
		})
	}
	if folded != nil {
		w.branchShunts()
	}
	w.names("bus names", "bus_name", len(buses), func(i int) string { return buses[i].Name })
	w.names("generator names", "gen_name", len(units), func(i int) string { return units[i].Name })
	w.names("generator unit types", "gentype", len(units), func(i int) string { return units[i].Type })
	w.names("generator fuel types", "genfuel", len(units), func(i int) string { return units[i].Fuel })
}

func (w writer) names(title, field string, count int, name func(i int) string) {
	named := false
	for i := range count {
		named = named || name(i) != ""
	}
	if !named {
		return
	}
	w.printf("\n%%%% %s\nmpc.%s = {\n", title, field)
	for i := range count {
		w.printf("\t'%s';\n", strings.ReplaceAll(oneLine(name(i)), "'", "''"))
	}
	w.printf("};\n")
}
