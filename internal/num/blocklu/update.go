package blocklu

import "slices"

// Variant holds the factors of a matrix that differs in a few rows from one already factored. A row of the factors depends
// only on those below it in the elimination tree, so just the paths from the changed rows to the root are worked out again
// (Chan and Brandwajn, "Partial matrix refactorization", 1986). Negative is not kept.
type Variant struct {
	*LU
	original *LU
	// state goes by step. altered lists the steps that differ from the original.
	state            []rowState
	altered, pending []int32
}

type rowState struct{ altered, pending bool }

// Variant returns a copy of the factors f, which must not change while it is in use.
func (f *LU) Variant() *Variant {
	v := &Variant{LU: f.New(), original: f, state: make([]rowState, len(f.at))}
	copy(v.Entries, f.Entries)
	return v
}

// Change notes that row i of the matrix is no longer the one that was factored.
func (v *Variant) Change(i int32) {
	for k := v.step[i]; !v.state[k].pending; k = v.rows.Items[v.diagonal[k]+1] {
		if v.state[k].pending, v.pending = true, append(v.pending, k); v.diagonal[k]+1 == v.rows.Start[k+1] {
			return
		}
	}
}

// Refactor brings the factors up to date. It clears each row that it needs, and calls fill to add the matrix's entries there.
func (v *Variant) Refactor(fill func(i int32)) {
	slices.Sort(v.pending)
	for _, k := range v.pending {
		clear(v.Entries[v.rows.Start[k]:v.rows.Start[k+1]])
		fill(v.at[k])
		v.factorRow(int(k))
		if !v.state[k].altered {
			v.altered = append(v.altered, k)
		}
		v.state[k] = rowState{altered: true}
	}
	v.pending = v.pending[:0]
}

// Revert goes back to the original factors, and forgets any changes.
func (v *Variant) Revert() {
	for _, k := range v.altered {
		copy(v.Entries[v.rows.Start[k]:v.rows.Start[k+1]], v.original.Entries[v.rows.Start[k]:])
		v.state[k] = rowState{}
	}
	for _, k := range v.pending {
		v.state[k] = rowState{}
	}
	v.altered, v.pending = v.altered[:0], v.pending[:0]
}
