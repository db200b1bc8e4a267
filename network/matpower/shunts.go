package matpower

// MATPOWER has no columns for conductance or unequal shunts at the ends of a branch. Write adds them to the shunts of
// the buses, so that every tool finds the right admittance matrix, and records them in two tables of its own, from
// which Parse moves them back.

import (
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
)

const branchShuntField, ownShuntField = "branch_end_shunt", "bus_own_shunt"

var (
	branchShuntColumns = []column{{"g_fr", ""}, {"b_fr", ""}, {"g_to", ""}, {"b_to", ""}}
	ownShuntColumns    = []column{{"Gs", ""}, {"Bs", ""}}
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
		// The conversions forbid fused arithmetic, so that every machine finds the same sums.
		folded[from] += complex(float64(b.GFrom*scale), float64(b.BFrom*scale))
		folded[to] += complex(float64(b.GTo*net.BaseMVA), float64(b.BTo*net.BaseMVA))
	}
	return folded
}

func (w *writer) branchShunts() {
	const title = "further shunts at the ends of each branch, p.u.; MATPOWER finds them in Gs and Bs of the buses"
	w.table(title, branchShuntField, branchShuntColumns, len(w.net.Branches), func(i int, row []float64) []float64 {
		b := &w.net.Branches[i]
		return append(row, b.GFrom, b.BFrom, b.GTo, b.BTo)
	})
	const own = "Gs and Bs of each bus without those shunts"
	w.table(own, ownShuntField, ownShuntColumns, len(w.net.Buses), func(i int, row []float64) []float64 {
		return append(row, w.net.Buses[i].Gs, w.net.Buses[i].Bs)
	})
}

// readBranchShunts keeps the admittance matrix that MATPOWER finds, even if the case has been edited since it was
// written. The table of the buses' own shunts only saves them from rounding.
func (r *reader) readBranchShunts(f *matlab.Field) {
	ends, own := r.table(branchShuntField, branchShuntColumns, true), r.table(ownShuntField, ownShuntColumns, false)
	if ends.Rows != len(r.net.Branches) {
		r.fail(f.Locate(), "%s has %d rows, and needs one for each of the %d branches", ends.name, ends.Rows, len(r.net.Branches))
		return
	}
	moved := network.Network{BaseMVA: r.net.BaseMVA, Buses: r.net.Buses, Branches: slices.Clone(r.net.Branches)}
	for i := range ends.Rows {
		v, b, m := ends.Row(i), &r.net.Branches[i], &moved.Branches[i]
		m.GFrom, m.BFrom, m.GTo, m.BTo = v[0], v[1], v[2], v[3]
		b.GFrom, b.BFrom, b.GTo, b.BTo = b.GFrom+v[0], b.BFrom+v[1], b.GTo+v[2], b.BTo+v[3]
	}
	for i, part := range foldedShunts(&moved) {
		b := &r.net.Buses[i]
		total := complex(b.Gs, b.Bs)
		rest := total - part
		if i < own.Rows {
			if stated := complex(own.Row(i)[0], own.Row(i)[1]); stated+part == total {
				rest = stated
			}
		}
		b.Gs, b.Bs = real(rest), imag(rest)
	}
}
