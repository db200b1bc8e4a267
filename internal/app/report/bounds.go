package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/powerflow"
)

// addLinearBounds tells what LinDistFlow proves, if the method was a radial one.
func addLinearBounds(summary *Table, r *powerflow.Result) {
	const label = "linear bounds"
	switch b := r.Bounds; {
	case b == nil:
	case !b.Hold:
		summary.Add(label, "none, as "+*b.Reason)
	case len(b.Buses) > 0:
		byVoltage := func(a, b powerflow.BusBound) int { return cmp.Compare(a.VmMax, b.VmMax) }
		lowest, highest := slices.MinFunc(b.Buses, byVoltage), slices.MaxFunc(b.Buses, byVoltage)
		if lowest.VmMax == 0 {
			summary.Add(label, fmt.Sprintf("they leave bus %d no voltage, which proves that there is no solution", lowest.ID))
			return
		}
		summary.Add(label, fmt.Sprintf("any solution has at most %.4f p.u. at bus %d, and at most %.4f at any bus but a slack",
			lowest.VmMax, lowest.ID, highest.VmMax))
	}
	if r.Method == powerflow.Linear {
		summary.Add("note", "LinDistFlow leaves out the losses in the lines; the mismatch is that of the AC equations")
	}
}

func linearBoundTables(r *powerflow.Result) []string {
	if r.Bounds == nil || len(r.Bounds.Buses) == 0 {
		return nil
	}
	table := NewTable("bus", "p.u. at most", "fed by", "MW at least", "MVAr at least")
	for _, b := range r.Bounds.Buses {
		table.Add(strconv.Itoa(b.ID), Fixed(b.VmMax, 5), strconv.Itoa(b.Parent), Fixed(b.Pmin, 4), Fixed(b.Qmin, 4))
	}
	return []string{table.String()}
}
