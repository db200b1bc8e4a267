package sparse

import (
	"sync/atomic"

	"github.com/coneflow/coneflow/internal/num/crew"
	"github.com/coneflow/coneflow/internal/num/dense"
)

// LDL holds a symmetric matrix and then, in its place, the factors of A = L D L'. Its methods allocate nothing,
// and their results do not depend on the number of threads. They must not be called concurrently.
type LDL struct {
	// Values is the matrix. Before each Factor, clear all of it and add the entries at their offsets.
	Values []float64

	sym *Symbolic
	// pivots is by position, but not kept for leaves. Until its turn, an entry is the matrix's diagonal entry with the
	// expected sign; then it is D. The diagonal of the factor holds 1/D.
	pivots  []float64
	options FactorOptions
	limits  pivotLimits

	x     []float64 // during Solve and Clear
	outer []float64 // for each part, what its forward pass adds to the top of x; zero between calls

	team     team
	done     atomic.Int32   // parts that are complete, and one more once the top may use or has used them
	finished []atomic.Int32 // by panel of the top: strips that are complete
}

// worker is the private state of one thread.
type worker struct {
	*LDL
	info      Info
	scratch   []float64 // for the kernels of Factor
	sums      []float64 // for those of Solve; zero between passes
	strips    []int32   // offsets of consecutive strips of the current panel
	columns   [2]int32  // and of the blocks of columns that are updated together
	unchecked int       // tile products since the last poll
}

// FactorOptions say which pivots Factor accepts. With a the matrix's own diagonal entry, a pivot is replaced
// unless its size exceeds max(Tiny, TinyRelative*|a|) and it has the expected sign. The replacement has the expected
// sign and the size max(Replacement, ReplacementRelative*|a|), or 1 if that is 0.
type FactorOptions struct {
	Tiny, TinyRelative               float64
	Replacement, ReplacementRelative float64
	// NegativeGain, if positive, gives the replacement of a pivot that should be negative that many times the size of
	// the rounding that was found in its place, or of a. With +Inf its equation is left out.
	NegativeGain float64
	// Indefinite accepts pivots of either sign.
	Indefinite bool
	// Cancel, if not nil, is called every few milliseconds, on the goroutine that called Factor. If it returns
	// true, Factor stops.
	Cancel func() bool
}

// Info describes a factorization.
type Info struct {
	// Positive and Negative count the pivots by sign. If none was replaced, they are the inertia of the matrix.
	Positive, Negative int
	// Replaced counts the pivots that were replaced.
	Replaced int
	// NotFinite reports a pivot that was infinite or NaN, and Cancelled that Factor stopped early. After either,
	// the factor is of no use.
	NotFinite, Cancelled bool
}

// NewLDL allocates a factor, with Values cleared, that works on up to the given number of threads. It panics
// unless s.Fits().
func (s *Symbolic) NewLDL(threads int) *LDL {
	const workPerThread = 1.5e6 // less does not repay waking a thread
	if !s.Fits() {
		panic("sparse: the factor is too large")
	}
	f := &LDL{
		Values: dense.Zeros(s.values), sym: s, pivots: dense.Zeros(s.size),
		outer:    dense.Zeros(len(s.parts) * (s.size - int(s.topStart()))),
		finished: make([]atomic.Int32, s.top.panels.end-s.top.panels.first),
	}
	f.team.changed.L, f.team.crew = &f.team.lock, crew.New(threads)
	threads = min(f.team.crew.Threads(), len(s.parts)+len(s.chunks), int(min(s.work/workPerThread, 1024)))
	for range max(threads, 1) {
		w := &worker{
			LDL: f, scratch: dense.Zeros(64 * maxColumnTiles), sums: dense.Zeros(4 * maxPanelWidth),
			strips: make([]int32, max(chunkStrips, maxPanelWidth/4)),
		}
		f.team.workers = append(f.team.workers, w)
	}
	f.team.step, f.team.idle = func(thread int) { f.team.workers[thread].takeTasks() }, f.team.workers[0].poll
	return f
}

// Crew returns the threads of f, which the caller may use between the calls of its methods.
func (f *LDL) Crew() *crew.Crew { return f.team.crew }

// Factor replaces the matrix in Values by its factors.
func (f *LDL) Factor(options FactorOptions) Info {
	s, t := f.sym, &f.team
	f.Values = f.Values[:s.values] // the kernels check no bounds
	t.cancel, options.Cancel = options.Cancel, nil
	f.options, f.limits = options, newPivotLimits(&options)
	for _, w := range t.workers {
		w.info = Info{}
	}
	f.done.Store(0)
	clear(f.finished)
	if len(t.workers) > 1 {
		t.run(len(s.parts)+1+len(s.chunks), (*worker).factorTask)
	} else {
		t.run(len(s.parts)+1, (*worker).factorTask)
		t.workers[0].completePanels(s.top.panels)
	}
	t.cancel = nil
	info := Info{Cancelled: t.cancelled.Swap(false)}
	for _, w := range t.workers {
		info.Negative += w.info.Negative
		info.Replaced += w.info.Replaced
		info.NotFinite = info.NotFinite || w.info.NotFinite
	}
	info.Positive = len(s.position) - info.Negative
	return info
}

// factorTask factors a part, adds the ghosts of all parts to the top, or completes a chunk of the top.
func (w *worker) factorTask(number int) {
	s := w.sym
	parts := len(s.parts)
	switch {
	case number < parts:
		p := &s.parts[number]
		w.prepare(p)
		w.factorLeaves(p.batches)
		w.factorColumns(p.columns)
		w.completePanels(p.panels)
		w.team.advance(&w.done, 1)
	case number == parts:
		if w.prepare(&s.top); w.await(&w.done, int32(parts)) {
			w.addGhosts()
			w.team.advance(&w.done, 1)
		}
	case w.await(&w.done, int32(parts+1)):
		c := s.chunks[number-parts-1]
		w.completeStrips(c.panel, c.strips)
	}
}

// Solve replaces x, a vector in the factor's order, by the solution of A x = x.
func (f *LDL) Solve(x []float64) {
	f.Values, f.x = f.Values[:f.sym.values], x[:f.sym.size]
	f.done.Store(0)
	f.team.run(2*len(f.sym.parts)+1, (*worker).solveTask)
	f.x = nil
}

// solveTask is the forward pass over a part, both passes over the top, or the backward pass over a part.
func (w *worker) solveTask(number int) {
	s := w.sym
	parts := len(s.parts)
	pass := sweep{values: w.Values, rows: s.rows, x: w.x, sums: w.sums, top: s.topStart()}
	switch {
	case number < parts:
		p := &s.parts[number]
		pass.outer = w.outerOf(number)
		pass.forward(s.nodes(p))
		w.team.advance(&w.done, 1)
	case number == parts:
		w.await(&w.done, int32(parts))
		w.addOuter()
		pass.top = int32(s.size)
		pass.forward(s.nodes(&s.top))
		pass.backward(s.nodes(&s.top))
		w.team.advance(&w.done, 1)
	default:
		p := &s.parts[number-parts-1]
		if len(w.team.workers) == 1 {
			p = &s.parts[2*parts-number] // the last is still in the cache
		}
		w.await(&w.done, int32(parts+1))
		pass.backward(s.nodes(p))
	}
}

func (s *Symbolic) nodes(p *part) ([]batch, []column, []panel) {
	return within(s.batches, p.batches), within(s.columns, p.columns), within(s.panels, p.panels)
}

func (f *LDL) outerOf(part int) []float64 {
	n := f.sym.size - int(f.sym.topStart())
	return f.outer[part*n:][:n]
}

func (f *LDL) addOuter() {
	top := f.sym.topStart()
	for k := range f.sym.parts {
		outer := f.outerOf(k)
		for _, row := range within(f.sym.reached, f.sym.parts[k].reached) {
			sum := outer[row-top:][:4]
			subtractMultiple((*vector)(f.x[row:]), sum, -1)
			clear(sum)
		}
	}
}
