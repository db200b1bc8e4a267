package batch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Row is the outcome of one scenario. Its fields mean what they do in [opf.Result], and a value that does not exist is
// nil.
type Row struct {
	Scenario    int            `json:"scenario" parquet:"scenario"` // from 1: k+1 for the k of scenario.Set
	ID          string         `json:"id" parquet:"id"`
	Status      backend.Status `json:"status" parquet:"status,dict"`
	Objective   *float64       `json:"objective" parquet:"objective"`
	LowerBound  *float64       `json:"lower_bound" parquet:"lower_bound"`
	ACObjective *float64       `json:"ac_objective" parquet:"ac_objective"`
	Gap         *float64       `json:"gap" parquet:"gap"`
	Exact       bool           `json:"exact" parquet:"exact"`
	Iterations  int            `json:"iterations" parquet:"iterations"`
	Seconds     float64        `json:"seconds" parquet:"seconds"`
	// MaxViolation is that of the AC point.
	MaxViolation *float64 `json:"max_violation" parquet:"max_violation"`
	// Load is the fixed load of the buses in service, in MW.
	Load       float64        `json:"load" parquet:"load"`
	Relaxation opf.Relaxation `json:"relaxation" parquet:"relaxation,dict"`
	Solver     string         `json:"solver" parquet:"solver,dict"`
	Unit       string         `json:"unit" parquet:"unit,dict"`
	// NoACReason says why there is no AC point, and so why a scenario is infeasible or failed. It is empty if there is one.
	NoACReason string `json:"no_ac_reason" parquet:"no_ac_reason,dict"`
	// Warnings are those of this solve, one to a line, without those of the case file and without the reason.
	Warnings string `json:"warnings" parquet:"warnings,dict"`
	// BranchOut and GenOut list the rows that the scenario takes out of service, from 1, with spaces between them.
	BranchOut string `json:"branch_out" parquet:"branch_out,dict"`
	GenOut    string `json:"gen_out" parquet:"gen_out,dict"`
	// Shed, in MW, and Overload, in MVA, are the totals of the AC point. ShedCause says why load is shed, if any is.
	Shed      *float64 `json:"shed" parquet:"shed"`
	Overload  *float64 `json:"overload" parquet:"overload"`
	ShedCause string   `json:"shed_cause" parquet:"shed_cause,dict"`
}

// laterFields are those of a Row that the first release lacked. A folder that it began is finished without them, since
// the readers of Parquet expect the same columns in every file.
var laterFields = []string{"BranchOut", "GenOut", "Shed", "Overload", "ShedCause"}

// newRow sums up a result, or the error that came instead. The row keeps nothing of the result alive.
func newRow(net *network.Network, result *opf.Result, failure error) Row {
	row := Row{Status: backend.Failed}
	for i := range net.Buses {
		if net.Buses[i].Type != network.Isolated {
			row.Load += net.Buses[i].Pd
		}
	}
	if failure != nil {
		row.NoACReason = failure.Error()
		return row
	}
	row.Status, row.Exact, row.Iterations = result.Status, result.Exact, result.Iterations
	row.Relaxation, row.Solver, row.Unit = result.Relaxation, result.Solver, result.Unit
	row.Objective, row.LowerBound, row.Gap = detached(result.Objective), detached(result.LowerBound), detached(result.Gap)
	if result.AC != nil {
		row.ACObjective, row.MaxViolation = new(result.AC.Objective), new(result.AC.MaxViolation)
		row.addPenalties(&result.AC.Point)
	} else if result.NoACReason != nil {
		row.NoACReason = *result.NoACReason
	}
	if result.Status == backend.Infeasible && !strings.Contains(row.NoACReason, "island") {
		row.NoACReason += describeIslands(net)
	}
	own := slices.DeleteFunc(slices.Clone(result.Warnings), func(w string) bool {
		return slices.Contains(net.Warnings, w) || strings.Contains(row.NoACReason, w)
	})
	row.Warnings = strings.Join(own, "\n")
	return row
}

func (r *Row) addPenalties(ac *opf.Point) {
	r.Shed, r.Overload = new(0.0), new(0.0)
	if ac.Shortage != nil {
		*r.Shed, r.ShedCause = ac.Shortage.Shed, ac.Shortage.Cause
	}
	for i := range ac.Branches {
		*r.Overload += ac.Branches[i].Overload
	}
}

func detached(value *float64) *float64 {
	if value == nil {
		return nil
	}
	return new(*value)
}

// describeIslands returns a clause about a network that is in pieces, which an outage seldom shows at first sight.
func describeIslands(net *network.Network) string {
	g, err := grid.New(net)
	if err != nil || len(g.Islands) < 2 {
		return ""
	}
	smallest := slices.MinFunc(g.Islands, func(a, b grid.Island) int { return a.Buses - b.Buses })
	clause := fmt.Sprintf("; the network is in %d islands, and the smallest is bus %d", len(g.Islands), g.Buses[smallest.Reference].ID)
	if smallest.Buses > 1 {
		clause += fmt.Sprintf(" with %d more", smallest.Buses-1)
	}
	return clause
}

// bindingLimits returns the limits that bind at the AC point, or else at an optimal relaxed one.
func bindingLimits(result *opf.Result) []opf.Binding {
	switch {
	case result == nil:
		return nil
	case result.AC != nil:
		return result.AC.Binding
	case result.Relaxed != nil && result.Status == backend.Optimal:
		return result.Relaxed.Binding
	}
	return nil
}
