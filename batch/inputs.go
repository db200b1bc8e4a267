package batch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
)

const (
	caseName       = "base_case.m" // "case" is a keyword in MATLAB
	baseResultName = "base_result.json"
)

// storeCase writes the folder's copy of the case, and never over another file.
func (f *Folder) storeCase(base *network.Network) error {
	if f.Manifest.Feeder != "" { // its outline is no case that anything could solve
		return nil
	}
	named := *base
	named.Name = "base_case"
	var text bytes.Buffer
	if err := matpower.Write(&text, &named, nil); err != nil {
		return fmt.Errorf("cannot store the case in %s: %w", f.dir, err)
	}
	switch old, err := os.ReadFile(f.path(caseName)); {
	case err == nil && !bytes.Equal(old, text.Bytes()):
		return fmt.Errorf("%s holds another %s already: write to a new folder", f.dir, caseName)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return atomicfile.Write(f.path(caseName), func(w io.Writer) error {
		_, err := text.WriteTo(w)
		return err
	})
}

// Network returns the folder's copy of the case, or nil if it has none, like those of the first release.
func (f *Folder) Network() (*network.Network, error) {
	text, err := os.ReadFile(f.path(caseName))
	if !f.Manifest.Inputs || errors.Is(err, fs.ErrNotExist) {
		return nil, nil //nolint:nilnil // The results are whole without it.
	} else if err != nil {
		return nil, err
	}
	net, err := matpower.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path(caseName), err)
	}
	net.Name = f.Manifest.Case
	return net, nil
}

// readBase returns the base case's own row, or nil if the folder has none.
func (f *Folder) readBase() (row *Row, err error) {
	text, err := os.ReadFile(f.path(baseResultName))
	if errors.Is(err, fs.ErrNotExist) {
		return row, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &row)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w; delete it and run the batch again", f.path(baseResultName), err)
	}
	return row, nil
}

// inputRow is one number in which a scenario differs from the base case.
type inputRow struct {
	Scenario int     `parquet:"scenario,dict"`
	Element  string  `parquet:"element,dict"`
	ID       int     `parquet:"id,dict"` // the number of a bus, or else a row from 1
	Field    string  `parquet:"field,dict"`
	Value    float64 `parquet:"value"`
}

// The numbers of each kind of equipment, and their names in the table of inputs.
var (
	busFields       = []string{"pd", "qd", "gs", "bs", "vmin", "vmax", "vm", "va", "type"}
	generatorFields = []string{"status", "pg", "qg", "vg", "pmin", "pmax", "qmin", "qmax", "smax", "pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max"}
	branchFields    = []string{
		"status", "r", "x", "b", "g_from", "b_from", "g_to", "b_to", "tap", "shift", "rate", "rate_b", "rate_c", "current_rate", "angmin", "angmax",
	}
	dcLineFields = []string{"status", "pmin", "pmax", "qmin_from", "qmax_from", "qmin_to", "qmax_to", "loss0", "loss1"}
)

// numbers are the values of one piece of equipment, in the order of its fields.
type numbers []float64

func status(inService bool) float64 {
	if inService {
		return 1
	}
	return 0
}

func busNumbers(b *network.Bus) numbers {
	return numbers{b.Pd, b.Qd, b.Gs, b.Bs, b.Vmin, b.Vmax, b.Vm, b.Va, float64(b.Type)}
}

func generatorNumbers(g *network.Generator) numbers {
	c := &g.Capability
	return numbers{status(g.InService), g.Pg, g.Qg, g.Vg, g.Pmin, g.Pmax, g.Qmin, g.Qmax, g.Smax, c.P1, c.P2, c.Q1Min, c.Q1Max, c.Q2Min, c.Q2Max}
}

func branchNumbers(b *network.Branch) numbers {
	return numbers{
		status(b.InService), b.R, b.X, b.B, b.GFrom, b.BFrom, b.GTo, b.BTo, b.Tap, b.Shift, b.RateA, b.RateB, b.RateC, b.CurrentA, b.AngleMin, b.AngleMax,
	}
}

func dcLineNumbers(d *network.DCLine) numbers {
	return numbers{status(d.InService), d.Pmin, d.Pmax, d.QminFrom, d.QmaxFrom, d.QminTo, d.QmaxTo, d.Loss0, d.Loss1}
}

// inputs are the differences between one scenario and the base case.
type inputs struct {
	rows []inputRow
	// Of the next row.
	scenario, id int
	element      string
}

func (in *inputs) fill(number int, base, net *network.Network) {
	in.rows, in.scenario = in.rows[:0], number
	at := func(element string, id int) { in.element, in.id = element, id }
	if len(net.Buses) != len(base.Buses) || len(net.Generators) != len(base.Generators) ||
		len(net.Branches) != len(base.Branches) || len(net.DCLines) != len(base.DCLines) {
		at("case", 0) // only a program's own Set can do this
		in.add("replaced", 1)
		return
	}
	for i := range net.Buses {
		at("bus", base.Buses[i].ID)
		in.compare(busFields, busNumbers(&base.Buses[i]), busNumbers(&net.Buses[i]))
	}
	for i := range unlessShared(net.Generators, base.Generators) {
		was, is := &base.Generators[i], &net.Generators[i]
		at("generator", i+1)
		in.compare(generatorFields, generatorNumbers(was), generatorNumbers(is))
		in.compareCosts("cost", &was.CostP, &is.CostP)
		in.compareCosts("qcost", &was.CostQ, &is.CostQ)
	}
	for i := range unlessShared(net.Branches, base.Branches) {
		if was, is := &base.Branches[i], &net.Branches[i]; *was != *is {
			at("branch", i+1)
			in.compare(branchFields, branchNumbers(was), branchNumbers(is))
		}
	}
	for i := range net.DCLines {
		was, is := &base.DCLines[i], &net.DCLines[i]
		at("dc_line", i+1)
		in.compare(dcLineFields, dcLineNumbers(was), dcLineNumbers(is))
		in.compareCosts("cost", &was.Cost, &is.Cost)
	}
}

// unlessShared returns a list, or nothing if it is the very list of the base.
func unlessShared[T any](list, base []T) []T {
	if len(list) > 0 && &list[0] == &base[0] {
		return nil
	}
	return list
}

func (in *inputs) add(field string, value float64) {
	in.rows = append(in.rows, inputRow{in.scenario, in.element, in.id, field, value})
}

func (in *inputs) compare(fields []string, was, is numbers) {
	for i, value := range is {
		if value != was[i] && !(math.IsNaN(value) && math.IsNaN(was[i])) {
			in.add(fields[i], value)
		}
	}
}

// compareCosts lists the whole of a cost that differs: cost_c2 is the coefficient of the square, and cost_x1 and cost_y1
// are the first breakpoint.
func (in *inputs) compareCosts(prefix string, was, is *network.Cost) {
	if slices.Equal(was.Coefficients, is.Coefficients) && slices.Equal(was.Points, is.Points) {
		return
	}
	for i, coefficient := range is.Coefficients {
		in.add(prefix+"_c"+strconv.Itoa(len(is.Coefficients)-1-i), coefficient)
	}
	for i, point := range is.Points {
		in.add(prefix+"_x"+strconv.Itoa(i+1), point.Output)
		in.add(prefix+"_y"+strconv.Itoa(i+1), point.Cost)
	}
}

// outages lists the rows of an element that the scenario takes out of service, with spaces between them.
func (in *inputs) outages(element string) string {
	var list []byte
	for i := range in.rows {
		if r := &in.rows[i]; r.Value == 0 && r.Field == "status" && r.Element == element {
			list = strconv.AppendInt(append(list, ' '), int64(r.ID), 10)
		}
	}
	return string(bytes.TrimSpace(list))
}
