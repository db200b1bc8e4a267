package matpower

// MATPOWER has no columns for conductance or unequal shunts at the ends of a branch. Write adds them to the shunts of
// the buses, so that every tool finds the right admittance matrix, and records them in two tables of its own, from
// which Parse moves them back.

import (
	"slices"

	"github.com/coneflow/coneflow/internal/decimal"
	"github.com/coneflow/coneflow/internal/matlab"
	"github.com/coneflow/coneflow/network"
)

const branchShuntField, foldedField = "branch_end_shunt", "bus_end_shunt"

var (
	branchShuntColumns = []column{{"g_fr", ""}, {"b_fr", ""}, {"g_to", ""}, {"b_to", ""}}
	foldedColumns      = []column{{"Gs", ""}, {"Bs", ""}}
)

// foldedShunts returns what the end shunts of branches in service add to each bus, in MW and MVAr. It is nil if no
// branch has any.
func foldedShunts(net *network.Network) []complex128 {
	if !slices.ContainsFunc(net.Branches, func(b network.Branch) bool {
		return b.GFrom != 0 || b.BFrom != 0 || b.GTo != 0 || b.BTo != 0
	}) {
		return nil
	}
	index := make(map[int]int, len(net.Buses))
	for i := range net.Buses {
		index[net.Buses[i].ID] = i
	}
	folded := make([]complex128, len(net.Buses))
	for i := range net.Branches {
		b := &net.Branches[i]
		from, to := index[b.From], index[b.To]
		if !b.InService || net.Buses[from].Type == network.Isolated || net.Buses[to].Type == network.Isolated {
			continue
		}
		scale := net.BaseMVA
		if b.Tap != 0 {
			scale /= b.Tap * b.Tap
		}
		folded[from] += complex(b.GFrom*scale, b.BFrom*scale)
		folded[to] += complex(b.GTo*net.BaseMVA, b.BTo*net.BaseMVA)
	}
	return folded
}

func (w writer) branchShunts(folded []complex128) {
	const title = "further shunts at the ends of each branch, p.u.; MATPOWER finds them in Gs and Bs of the buses"
	w.table(title, branchShuntField, branchShuntColumns, len(w.net.Branches), func(i int, row []float64) []float64 {
		b := &w.net.Branches[i]
		return append(row, b.GFrom, b.BFrom, b.GTo, b.BTo)
	})
	const part = "the part of Gs and Bs of each bus that stands for those shunts"
	w.table(part, foldedField, foldedColumns, len(folded), func(i int, row []float64) []float64 {
		return append(row, real(folded[i]), imag(folded[i]))
	})
}

func (r *reader) readBranchShunts(f *matlab.Field) {
	ends, folded := r.table(branchShuntField, branchShuntColumns, true), r.table(foldedField, foldedColumns, true)
	if ends.Rows != len(r.net.Branches) || folded.Rows != len(r.net.Buses) {
		r.fail(f.Locate(), "%s needs a row for each branch, and %s one for each bus", ends.name, folded.name)
		return
	}
	if f.Name != branchShuntField {
		return
	}
	for i := range ends.Rows {
		v, b := ends.Row(i), &r.net.Branches[i]
		b.GFrom, b.BFrom, b.GTo, b.BTo = b.GFrom+v[0], b.BFrom+v[1], b.GTo+v[2], b.BTo+v[3]
	}
	subtract := func(total, part float64) float64 {
		return decimal.Undo(total-part, total, func(x float64) float64 { return x + part })
	}
	for i := range folded.Rows {
		v, b := folded.Row(i), &r.net.Buses[i]
		b.Gs, b.Bs = subtract(b.Gs, v[0]), subtract(b.Bs, v[1])
	}
}
