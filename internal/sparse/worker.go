package sparse

import (
	"math"
	"runtime"
	"slices"

	"github.com/coneflow/coneflow/internal/dense"
)

// A panel with diagonal part A1 and strips A2 below it first loses L(s) D(s) L1(s)' for each earlier panel s, in
// ascending order, where L1(s) are the rows of s in the panel's columns. Then A1 = L1 D L1' and
// L2 = A2 inverse(D L1'), a block of four columns at a time. Each tile sees the same operations in the same order
// however the strips are divided among threads.

// worker is the private state of one thread.
type worker struct {
	*LDL
	info      Info
	sweep     sweep
	scratch   []float64
	strips    []int32 // offsets of consecutive strips of the current panel
	unchecked int     // tile products since Cancel was last called
	help      func()  // made once, so that starting the goroutine allocates nothing
}

func newWorker(f *LDL) *worker {
	w := &worker{LDL: f, scratch: aligned(64 * maxColumnTiles), strips: make([]int32, max(chunkStrips, maxPanelWidth/4))}
	w.sweep = sweep{rows: f.sym.rows, sums: aligned(8 * maxPanelWidth)}
	w.help = func() {
		w.takeTasks()
		f.running.Done()
	}
	return w
}

// stopped accounts for work done, and reports whether the factorization is cancelled.
func (w *worker) stopped(products int) bool {
	const interval = 1 << 19
	if w.unchecked += products; w.unchecked >= interval {
		w.unchecked = 0
		if w == w.workers[0] && w.options.Cancel != nil && w.options.Cancel() {
			w.cancelled.Store(true)
		}
	}
	return w.cancelled.Load()
}

func (w *worker) factorColumns() {
	const batch = 2048 // assembly cannot be preempted
	s := w.sym
	for j := 0; j < len(s.columns) && !w.stopped(16*batch); {
		end := min(j+batch, len(s.columns))
		for j < end {
			if j += w.factorGoodColumns(j, end); j < end {
				w.factorColumn(j)
				j++
			}
		}
	}
}

func (w *worker) takeTasks() {
	for !w.cancelled.Load() {
		next := int(w.nextTask.Add(1)) - 1
		if next >= len(w.sym.tasks) {
			return
		}
		w.run(w.sym.tasks[next])
	}
}

func (w *worker) run(t task) {
	if t.to != 0 {
		w.completeStrips(t.first, t.from, t.to)
		return
	}
	for k := t.first; k <= t.last; k++ {
		p := &w.sym.panels[k]
		from := int32(0)
		if p.strips <= chunkStrips {
			w.completeStrips(k, 0, p.strips)
			continue
		}
		for ; from < p.strips; from = p.chunkEnd(from) {
			w.completeStrips(k, from, p.chunkEnd(from))
		}
	}
}

// await returns once that many strips of panel k are complete, or false if the factorization is cancelled.
func (w *worker) await(k, strips int32) bool {
	for spins := 1; w.finished[k].Load() < strips; spins++ {
		if spins%256 == 0 {
			if w.stopped(256) {
				return false
			}
			runtime.Gosched()
		}
	}
	return true
}

// completeStrips turns some strips of panel k into those of L. They include all of its diagonal part or none.
func (w *worker) completeStrips(k, from, to int32) {
	s := w.sym
	p := &s.panels[k]
	for i := p.updates; i < p.updatesEnd; i++ {
		u := &s.updates[i]
		source := &s.panels[u.source]
		if !w.await(u.source, source.strips) || w.stopped(int(u.blocks*(to-from)*source.width/4)) {
			return
		}
		w.applyUpdate(p, u, from, to)
	}
	if from > 0 && !w.await(k, p.width/4) || w.stopped(int(p.width*(to-from))) {
		return
	}
	w.eliminate(p, int(from), int(to))
	w.finished[k].Add(to - from)
}

func (w *worker) applyUpdate(p *panel, u *update, from, to int32) {
	source := &w.sym.panels[u.source]
	relative := w.sym.relative[u.relative:][:source.strips-u.strip]
	low, high := 0, len(relative)
	if from > 0 {
		low, _ = slices.BinarySearch(relative, from*4*p.width)
	}
	if to < p.strips {
		high, _ = slices.BinarySearch(relative, to*4*p.width)
	}
	if low == high {
		return
	}
	stride := source.stride()
	strips := w.Values[int(source.offset)+int(u.strip)*stride:]
	product := dense.TileProduct{Step: 4, Stride: stride, D: w.pivots[source.first:], Depth: int(source.depth)}
	for b, col := range w.sym.rows[source.rows+u.strip:][:u.blocks] {
		top := max(b, low)
		product.C, product.Targets = w.Values[p.offset+4*(col-p.first):], relative[top:high]
		product.A, product.B = strips[top*stride:], strips[b*stride:]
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
	product := dense.TileProduct{Step: 4, Stride: stride, D: w.pivots[p.first:]}
	for b := range p.blocks() {
		if top := max(b, from); b > 0 {
			product.C, product.Targets, product.Depth = values[16*b:], targets[top-from:], 4*b
			product.A, product.B = values[top*stride:], values[b*stride:]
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

// paddingPivot stands on the diagonal where there is no index.
const paddingPivot = 1e300

// pivotLimits is the test for a pivot in the form that the kernels use.
type pivotLimits struct {
	tiny, relative float64
	mask           uint64 // clears the sign bit if either sign will do
}

func newPivotLimits(o *FactorOptions) pivotLimits {
	limits := pivotLimits{o.Tiny, o.TinyRelative, math.MaxUint64}
	if o.Indefinite {
		limits.mask >>= 1
	}
	return limits
}

// droppedPivot makes its row and column vanish from the factor.
const droppedPivot = 1e60

// accept returns the pivot to use for d, given the matrix's diagonal entry with the expected sign.
func (w *worker) accept(d, original float64) float64 {
	o, sign, size := &w.options, math.Copysign(1, original), math.Abs(original)
	measure := sign * d
	if o.Indefinite {
		measure = math.Abs(d)
	}
	finite := math.Abs(d) <= math.MaxFloat64
	if !finite || measure <= max(o.Tiny, o.TinyRelative*size) {
		w.info.Replaced++
		w.info.NotFinite = w.info.NotFinite || !finite
		if d = sign * max(o.Replacement, o.ReplacementRelative*size); d == 0 {
			d = sign
		}
		if sign < 0 && o.DropNegative {
			d = -droppedPivot
		}
	}
	if d < 0 {
		w.info.Negative++
	}
	return d
}
