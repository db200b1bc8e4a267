package phases

// Nothing that was solved in floating point is trusted. Let h be the true currents that leave a cluster's nodes downwards,
// less what the computed admittance of its children explains. Then its y solves M y = -(B u + h) exactly, for an M and a B
// within rounding of the computed ones. The computed solutions X have the residual R = M X + [B I]. If some W > 0 has
// |X_I| + W |R_I| < W for every such M, then each is regular and |M^-1| <= W (Rump, "Verification methods: rigorous results using
// floating-point arithmetic", 2010, section 10). So the error of y is at most |X_I R| times the magnitudes of u and h, with a term
// of second order, and W times the rounding of M and B at the true y and u. That, and the rounding of the products with X, is the
// cluster's slop. The errors that it makes are carried up the tree in h, and down it in the voltages. All of this is entry by
// entry, so the huge impedance to ground of a delta secondary meets only the tiny errors of its currents.

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/num/cmat"
)

const roundoff = 0x1p-53

// boundInverse returns bounds on |M^-1| and on its distance from X_I, given the magnitudes of X_I and a bound on those of R_I, or nil if it finds no W.
func boundInverse(inverse, residual [][]float64) (w, off [][]float64) {
	const tries, tiny = 8, 1e-100
	off = cmat.Product(inverse, residual)
	for range tries {
		w = off
		for i, row := range w {
			for j := range row {
				row[j] = 2*(row[j]+inverse[i][j]) + tiny
			}
		}
		off = cmat.Product(w, residual)
		proved := true
		for i, row := range off {
			for j, e := range row {
				proved = proved && safety*(inverse[i][j]+e) < w[i][j]
			}
		}
		for i := 0; i < len(w) && proved; i++ {
			copy(w[i], inverse[i])
			cmat.AddTo(w[i], 1, off[i])
		}
		if proved {
			return w, off
		}
	}
	return nil, nil
}

// measureSlop takes what eliminate found, and reports whether there is a W. Left is R, and then what the parent's h gains.
func (c *cluster) measureSlop(sizes [][]float64, solution, left cmat.Matrix) bool {
	// A sum of k complex products errs by (k + 2) sqrt 2 roundings of its terms, and an entry by those of its data and its sum.
	c.rounding = 2 * roundoff * float64(len(sizes)+len(c.elements)+len(c.parent.children)+8)
	n, own, above, x, residual := len(c.nodes), c.unknowns, len(c.parent.nodes), cmat.Abs(solution), cmat.Abs(left)
	// Blur is what rounding does to each equation. The currents are taken from X, and the voltages at their true sizes.
	blur, terms := cmat.Product(cmat.Columns(sizes, n, len(sizes)), cmat.Columns(x[n:], 0, above+n)), cmat.Product(sizes, x)
	for i, row := range residual {
		if cmat.AddTo(row, c.rounding, terms[i]); i < own {
			row[above+i] += 2 * roundoff // the residual is rounded before I is added
		}
		cmat.AddTo(blur[i], 1, row[:above+n])
		blur[i] = append(blur[i], sizes[i][:n]...)
		for j := range blur[i] {
			blur[i][j] *= c.rounding
		}
		if i < n {
			blur[i][above+i] += 2 * roundoff
		}
	}
	w, off := boundInverse(cmat.Columns(x[:own], above, above+own), cmat.Columns(residual[:own], above, above+own))
	if w == nil {
		return false
	}
	r := cmat.Columns(left[:own], 0, above+n)
	wrong, second := cmat.Abs(cmat.Product(cmat.Columns(solution[:own], above, above+own), r)), cmat.Product(off, cmat.Abs(r))
	c.slop = cmat.Product(w, blur[:own])
	for i, row := range c.slop {
		cmat.AddTo(wrong[i], 1, second[i])
		cmat.AddTo(row, 1, wrong[i])
		cmat.AddTo(row, 1.5*roundoff*float64(above+n+2), x[i][:above+n])
	}
	// The parent draws C y, and C M^-1 is far less than |C| W where a current can circle in a delta.
	coupling := cmat.Columns(sizes[own:], 0, own)
	drawn, carried := cmat.Product(coupling, off), cmat.Product(coupling, wrong)
	for i, row := range drawn {
		cmat.AddTo(row, 1, residual[own+i][above:])
	}
	for i, row := range cmat.Product(drawn, blur[:own]) {
		cmat.AddTo(row, 1, carried[i])
		cmat.AddTo(row, 1, blur[own+i])
		c.slop = append(c.slop, row)
	}
	return true
}

// ledger has an account of the voltage and of the h of each entry of a vector.
type ledger []struct{ v, h account }

// account has the most that a computed value is, the errors that were added to it outside the tree, and its whole error.
type account struct{ size, added, doubt float64 }

// doubts sets those of a ledger, and returns by cluster those of y and u. It takes each true value to be within room of the
// computed one, and then finds that it is nearer. The errors are linear in the values, so that proves what it took.
func (t *tree) doubts(l ledger) (map[*cluster][]float64, error) {
	const least = 1e-4 // p.u. or MVA
	room := func(i int32) (v, h float64) {
		return l[i].v.size/16 + least*t.Base[i], l[i].h.size/16 + least/t.Base[i]
	}
	errorOf := func(c *cluster, row int, fromParent, fromPorts []complex128) (sum float64) {
		for j, i := range c.parent.nodes {
			v, _ := room(i)
			if sum += c.slop[row][j] * (l[i].v.size + v); fromParent != nil {
				sum += cmat.Norm(fromParent[j:j+1]) * l[i].v.doubt
			}
		}
		for j, i := range c.nodes {
			v, h := room(i)
			slop := c.slop[row][len(c.parent.nodes)+j:]
			sum += slop[0]*(l[i].h.size+h) + slop[len(c.nodes)]*(l[i].v.size+v) + cmat.Norm(fromPorts[j:j+1])*l[i].h.doubt
		}
		return sum * safety
	}
	for _, c := range slices.Backward(t.clusters[1:]) {
		for _, i := range c.nodes {
			l[i].h.doubt += l[i].h.added
		}
		for k, i := range c.parent.nodes {
			l[i].h.doubt += errorOf(c, c.unknowns+k, nil, c.toParent[k])
		}
	}
	all := make(map[*cluster][]float64, len(t.clusters))
	for _, c := range t.clusters[1:] {
		doubts := make([]float64, 0, len(c.slop))
		for row := range c.unknowns {
			doubts = append(doubts, errorOf(c, row, c.fromParent[row], c.fromPorts[row]))
		}
		for k, i := range c.nodes {
			l[i].v.doubt = doubts[k] + l[i].v.added
			if v, h := room(i); !(l[i].v.doubt < v && l[i].h.doubt < h) {
				return nil, fmt.Errorf("the equations near bus %s are too close to singular to prove anything", t.busName(c))
			}
		}
		for _, i := range c.parent.nodes {
			doubts = append(doubts, l[i].v.doubt)
		}
		all[c] = doubts
	}
	return all, nil
}
