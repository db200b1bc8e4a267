package batch

import (
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// The tables, by the names of their folders.
const (
	resultsTable        = "results"
	inputsTable         = "inputs"
	busesTable          = "buses"
	generatorsTable     = "generators"
	branchesTable       = "branches"
	dcLinesTable        = "dc_lines"
	constraintsTable    = "constraints"
	dualsTable          = "duals"
	liftedBusesTable    = "lifted_buses"
	liftedBranchesTable = "lifted_branches"
	cliquesTable        = "cliques"
)

var allTables = []string{
	resultsTable, inputsTable, busesTable, generatorsTable, branchesTable, dcLinesTable, constraintsTable, dualsTable,
	liftedBusesTable, liftedBranchesTable, cliquesTable, nodesTable, feederBranchesTable,
}

// In the rows below, the plain columns hold the verified AC point and the relaxed ones the relaxation's point. Either
// is null where that point does not exist.

type busRow struct {
	Scenario      int      `parquet:"scenario,dict"`
	Bus           int      `parquet:"bus,dict"`
	Pd            float64  `parquet:"pd"`
	Qd            float64  `parquet:"qd"`
	Vm            *float64 `parquet:"vm"`
	Va            *float64 `parquet:"va"`
	PriceP        *float64 `parquet:"price_p"`
	PriceQ        *float64 `parquet:"price_q"`
	RelaxedVm     *float64 `parquet:"relaxed_vm"`
	RelaxedVa     *float64 `parquet:"relaxed_va"`
	RelaxedPriceP *float64 `parquet:"relaxed_price_p"`
	RelaxedPriceQ *float64 `parquet:"relaxed_price_q"`
	Shed          *float64 `parquet:"shed"`
	RelaxedShed   *float64 `parquet:"relaxed_shed"`
}

type generatorRow struct {
	Scenario  int      `parquet:"scenario,dict"`
	Row       int      `parquet:"row,dict"`
	Bus       int      `parquet:"bus,dict"`
	Pg        *float64 `parquet:"pg"`
	Qg        *float64 `parquet:"qg"`
	RelaxedPg *float64 `parquet:"relaxed_pg"`
	RelaxedQg *float64 `parquet:"relaxed_qg"`
}

type flowRow struct {
	Scenario        int      `parquet:"scenario,dict"`
	Row             int      `parquet:"row,dict"`
	From            int      `parquet:"from_bus,dict"`
	To              int      `parquet:"to_bus,dict"`
	Pf              *float64 `parquet:"pf"`
	Qf              *float64 `parquet:"qf"`
	Pt              *float64 `parquet:"pt"`
	Qt              *float64 `parquet:"qt"`
	RelaxedPf       *float64 `parquet:"relaxed_pf"`
	RelaxedQf       *float64 `parquet:"relaxed_qf"`
	RelaxedPt       *float64 `parquet:"relaxed_pt"`
	RelaxedQt       *float64 `parquet:"relaxed_qt"`
	Overload        *float64 `parquet:"overload"`
	RelaxedOverload *float64 `parquet:"relaxed_overload"`
}

type constraintRow struct {
	Scenario     int      `parquet:"scenario,dict"`
	Row          int      `parquet:"row,dict"`
	Name         string   `parquet:"name,dict"`
	Value        *float64 `parquet:"value"`
	Price        *float64 `parquet:"price"`
	RelaxedValue *float64 `parquet:"relaxed_value"`
	RelaxedPrice *float64 `parquet:"relaxed_price"`
}

// details holds one scenario's rows of the tables other than the results. They point into its result.
type details struct {
	feeder            *unbalanced.Result
	nodes             []nodeRow
	feederBranches    []feederBranchRow
	inputs            inputs
	buses             []busRow
	generators        []generatorRow
	branches, dcLines []flowRow
	constraints       []constraintRow
	duals             []dualRow
	lifted            lifted
}

func (d *details) fill(save Tables, number int, net *network.Network, result *opf.Result) {
	var ac, relaxed opf.Point
	if result != nil && result.AC != nil {
		ac = result.AC.Point
	}
	if result != nil && result.Relaxed != nil {
		relaxed = *result.Relaxed
	}
	if save.Buses {
		d.buses = appendBuses(d.buses[:0], number, net, ac.Buses, relaxed.Buses)
	}
	if save.Generators {
		d.generators = appendGenerators(d.generators[:0], number, ac.Generators, relaxed.Generators)
	}
	if save.Branches {
		d.branches = appendFlows(d.branches[:0], number, ac.Branches, relaxed.Branches)
		d.dcLines = appendFlows(d.dcLines[:0], number, asBranches(ac.DCLines), asBranches(relaxed.DCLines))
		d.constraints = appendConstraints(d.constraints[:0], number, ac.Constraints, relaxed.Constraints)
	}
	if save.Duals {
		d.duals = appendDuals(d.duals[:0], number, ac.Duals, relaxed.Duals)
	}
	d.lifted.fill(number, result)
}

// appendBuses gives the loads even of a scenario that has no point.
func appendBuses(rows []busRow, number int, net *network.Network, ac, relaxed []opf.Bus) []busRow {
	for i := range net.Buses {
		if b := &net.Buses[i]; b.Type != network.Isolated {
			rows = append(rows, busRow{Scenario: number, Bus: b.ID, Pd: b.Pd, Qd: b.Qd})
		}
	}
	for i := range ac {
		r, b := &rows[i], &ac[i]
		r.Vm, r.Va, r.PriceP, r.PriceQ, r.Shed = &b.Vm, &b.Va, b.PriceP, b.PriceQ, &b.Shed
	}
	for i := range relaxed {
		r, b := &rows[i], &relaxed[i]
		r.RelaxedVm, r.RelaxedVa, r.RelaxedPriceP, r.RelaxedPriceQ, r.RelaxedShed = &b.Vm, &b.Va, b.PriceP, b.PriceQ, &b.Shed
	}
	return rows
}

func appendGenerators(rows []generatorRow, number int, ac, relaxed []opf.Generator) []generatorRow {
	for _, g := range longer(ac, relaxed) {
		rows = append(rows, generatorRow{Scenario: number, Row: g.Row, Bus: g.Bus})
	}
	for i := range ac {
		rows[i].Pg, rows[i].Qg = &ac[i].Pg, &ac[i].Qg
	}
	for i := range relaxed {
		rows[i].RelaxedPg, rows[i].RelaxedQg = &relaxed[i].Pg, &relaxed[i].Qg
	}
	return rows
}

func appendFlows(rows []flowRow, number int, ac, relaxed []opf.Branch) []flowRow {
	for _, b := range longer(ac, relaxed) {
		rows = append(rows, flowRow{Scenario: number, Row: b.Row, From: b.From, To: b.To})
	}
	for i := range ac {
		r, b := &rows[i], &ac[i]
		r.Pf, r.Qf, r.Pt, r.Qt, r.Overload = &b.Pf, &b.Qf, &b.Pt, &b.Qt, &b.Overload
	}
	for i := range relaxed {
		r, b := &rows[i], &relaxed[i]
		r.RelaxedPf, r.RelaxedQf, r.RelaxedPt, r.RelaxedQt, r.RelaxedOverload = &b.Pf, &b.Qf, &b.Pt, &b.Qt, &b.Overload
	}
	return rows
}

func appendConstraints(rows []constraintRow, number int, ac, relaxed []opf.Constraint) []constraintRow {
	for i, c := range longer(ac, relaxed) {
		rows = append(rows, constraintRow{Scenario: number, Row: i + 1, Name: c.Name})
	}
	for i := range ac {
		rows[i].Value, rows[i].Price = &ac[i].Value, ac[i].Price
	}
	for i := range relaxed {
		rows[i].RelaxedValue, rows[i].RelaxedPrice = &relaxed[i].Value, relaxed[i].Price
	}
	return rows
}

func longer[T any](a, b []T) []T {
	if len(a) > len(b) {
		return a
	}
	return b
}

func asBranches(lines []opf.DCLine) []opf.Branch {
	branches := make([]opf.Branch, len(lines))
	for i, line := range lines {
		branches[i] = opf.Branch{Row: line.Row, From: line.From, To: line.To, Pf: line.Pf, Qf: line.Qf, Pt: line.Pt, Qt: line.Qt}
	}
	return branches
}
