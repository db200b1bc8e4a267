package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/num/dense"
)

// nodesPerCall bounds a call of a kernel, since assembly cannot be preempted.
const nodesPerCall = 2048

// factorLeaves, like factorColumns, leaves to Go the nodes that the assembly stops at, which have a bad pivot.
func (w *worker) factorLeaves(batches span) {
	for _, b := range within(w.sym.batches, batches) {
		for b.packs > 0 && !w.stopped(16*nodesPerCall) {
			for stop := max(b.packs-nodesPerCall, 0); b.packs > stop; {
				if b.skip(w.factorGoodPacks(&b, b.packs-stop)); b.packs > stop {
					w.factorPack(&b)
					b.skip(1)
				}
			}
		}
	}
}

// skip drops the first packs of a batch.
func (b *batch) skip(packs int32) {
	b.offset += packs * b.values()
	b.rows += packs * 4 * int32(b.below)
	b.targets += packs * 4 * triangular(int32(b.below))
	b.first += packs * 4 * int32(b.width)
	b.packs -= packs
}

func (w *worker) factorColumns(columns span) {
	for j := int(columns.first); j < int(columns.end) && !w.stopped(16*nodesPerCall); {
		for end := min(j+nodesPerCall, int(columns.end)); j < end; {
			if j += w.factorGoodColumns(j, end); j < end {
				w.factorColumn(j)
				j++
			}
		}
	}
}

// columnPivots returns the pivots of column j.
func (f *LDL) columnPivots(j int) []float64 {
	return f.pivots[4*(len(f.sym.leafBlocks)+j):][:f.sym.columns[j].width]
}

func (f *LDL) addGhosts() {
	ghosts := f.Values[f.sym.values-16*len(f.sym.ghosts):]
	for k, offset := range f.sym.ghosts {
		tile, ghost := (*[16]float64)(f.Values[offset:]), (*[16]float64)(ghosts[16*k:])
		for i := 0; i < 16; i += 4 {
			subtractMultiple((*vector)(tile[i:]), ghost[i:], -1)
		}
	}
}

// A panel with diagonal part A1 and strips A2 below it first loses L(s) D(s) L1(s)' for each earlier panel s, in
// ascending order, where L1(s) are the rows of s in the panel's columns. Then A1 = L1 D L1' and
// L2 = A2 inverse(D L1'), a block of four columns at a time. Each tile sees the same operations in the same order
// however the strips are divided among threads.

func (w *worker) completePanels(panels span) {
	for k := panels.first; k < panels.end; k++ {
		p := &w.sym.panels[k]
		if p.strips <= chunkStrips {
			w.completeStrips(k, span{0, p.strips})
			continue
		}
		for from := int32(0); from < p.strips; from = p.chunkEnd(from, chunkStrips) {
			w.completeStrips(k, span{from, p.chunkEnd(from, chunkStrips)})
		}
	}
}

// awaitStrips returns once that many strips of panel k are complete, or false if the work is cancelled.
func (w *worker) awaitStrips(k, strips int32) bool {
	k -= w.sym.top.panels.first
	return k < 0 || w.await(&w.finished[k], strips)
}

// completeStrips turns some strips of panel k into those of L. They include all of its diagonal part or none.
func (w *worker) completeStrips(k int32, strips span) {
	s, from, to := w.sym, strips.first, strips.end
	p := &s.panels[k]
	for i := p.updates.first; i < p.updates.end; i++ {
		u := &s.updates[i]
		source := &s.panels[u.source]
		if w.stopped(int(u.blocks*(to-from)*source.blocks())) || !w.awaitStrips(u.source, source.strips) {
			return
		}
		var next []float64
		if i+1 < p.updates.end {
			_, _, next = w.reaching(p, &s.updates[i+1], strips)
		}
		w.applyUpdate(p, u, strips, next)
	}
	if w.stopped(int(p.width*(to-from))) || from > 0 && !w.awaitStrips(k, p.blocks()) {
		return
	}
	w.eliminate(p, int(from), int(to))
	if k >= s.top.panels.first {
		w.team.advance(&w.finished[k-s.top.panels.first], to-from)
	}
}

// reaching returns the strips of an update, counted from its first, that reach some strips of its target, and their values.
func (w *worker) reaching(p *panel, u *update, strips span) (low, high int, values []float64) {
	source := &w.sym.panels[u.source]
	relative := w.sym.relative[u.relative:][:source.strips-u.strip]
	if high = len(relative); strips.first > 0 {
		low, _ = slices.BinarySearch(relative, strips.first*4*p.width)
	}
	if strips.end < p.strips {
		high, _ = slices.BinarySearch(relative, strips.end*4*p.width)
	}
	return low, high, w.Values[source.offset:][(int(u.strip)+low)*source.stride() : (int(u.strip)+high)*source.stride()]
}

func (w *worker) applyUpdate(p *panel, u *update, targets span, next []float64) {
	source, relative := &w.sym.panels[u.source], w.sym.relative[u.relative:]
	low, high, _ := w.reaching(p, u, targets)
	if low == high {
		return
	}
	stride := source.stride()
	strips := w.Values[int(source.offset)+int(u.strip)*stride:]
	product := dense.TileProduct{C: w.Values[p.offset:], Stride: stride, D: w.pivots[source.first:][:source.depth], Next: next}
	// Two blocks of columns go together. The second then gets one tile above the diagonal too, where nothing is kept.
	for b := 0; b < int(u.blocks); b += 2 {
		product.Columns = w.columns[:min(2, int(u.blocks)-b)]
		for i := range product.Columns {
			product.Columns[i] = 4 * (w.sym.rows[int(source.rows+u.strip)+b+i] - p.first)
		}
		top := max(b, low)
		product.Targets, product.A, product.B = relative[top:high], strips[top*stride:], strips[b*stride:]
		product.Subtract()
	}
}

// eliminate finishes strips that have had all their updates.
func (w *worker) eliminate(p *panel, from, to int) {
	stride, values := p.stride(), w.Values[p.offset:]
	targets := w.strips[:to-from]
	for i := range targets {
		targets[i] = int32((from + i) * stride)
	}
	product := dense.TileProduct{C: values, Stride: stride, Next: values[to*stride : min(len(values), (2*to-from)*stride)]}
	for b := range int(p.blocks()) {
		// An even block takes the earlier ones off itself and off the next, which then lacks only that one.
		first, together := b-1, 1
		if b%2 == 0 {
			first, together = 0, min(2, int(p.blocks())-b)
		}
		if top := max(b, from); b > 0 {
			w.columns = [2]int32{int32(16 * b), int32(16 * (b + 1))}
			product.Targets, product.Columns, product.D = targets[top-from:], w.columns[:together], w.pivots[p.first:][4*first:4*b]
			product.A, product.B = values[top*stride+16*first:], values[b*stride+16*first:]
			product.Subtract()
		}
		diagonal := values[b*stride+16*b:][:16]
		if from == 0 {
			w.factorDiagonal(diagonal, w.pivots[int(p.first)+4*b:][:4])
		}
		if top := max(b+1, from); top < to {
			divideTiles(diagonal, values[top*stride+16*b:], stride, to-top)
		}
	}
}
