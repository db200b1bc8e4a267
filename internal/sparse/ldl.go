package sparse

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

// LDL holds a symmetric matrix and then, in its place, the factors of A = L D L'. Its methods allocate nothing,
// and their results do not depend on the number of threads. They must not be called concurrently.
type LDL struct {
	// Values is the matrix. Before each Factor, clear all of it and add the entries at their offsets.
	Values []float64

	sym *Symbolic
	// pivots is by position. Until its turn, an entry is the matrix's diagonal entry with the expected sign; then
	// it is D. The diagonal of the factor holds 1/D.
	pivots  []float64
	options FactorOptions
	limits  pivotLimits

	workers   []*worker
	running   sync.WaitGroup
	nextTask  atomic.Int32
	finished  []atomic.Int32 // by panel: strips that are complete
	cancelled atomic.Bool
}

// FactorOptions say which pivots Factor accepts. With a the matrix's own diagonal entry, a pivot is replaced
// unless its size exceeds max(Tiny, TinyRelative*|a|) and it has the expected sign. The replacement has the expected
// sign and the size max(Replacement, ReplacementRelative*|a|), or 1 if that is 0.
type FactorOptions struct {
	Tiny, TinyRelative               float64
	Replacement, ReplacementRelative float64
	// DropNegative replaces a pivot that should be negative by a huge one, which leaves out a dependent equation.
	DropNegative bool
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
	const flopsPerThread = 4e6 // less work does not repay waking a thread
	if !s.Fits() {
		panic("sparse: the factor is too large")
	}
	f := &LDL{Values: aligned(s.values), sym: s, pivots: aligned(s.size), finished: make([]atomic.Int32, len(s.panels))}
	for range max(1, min(threads, len(s.tasks), int(s.flops/flopsPerThread))) {
		f.workers = append(f.workers, newWorker(f))
	}
	return f
}

// aligned returns n zeros that start on a cache line.
func aligned(n int) []float64 {
	room := make([]float64, n+8)
	skip := int(-uintptr(unsafe.Pointer(&room[0])) % 64 / 8)
	return room[skip : skip+n : skip+n]
}

// Factor replaces the matrix in Values by its factors.
func (f *LDL) Factor(options FactorOptions) Info {
	f.Values = f.Values[:f.sym.values] // the kernels check no bounds
	f.options, f.limits = options, newPivotLimits(&options)
	f.cancelled.Store(false)
	for _, w := range f.workers {
		w.info = Info{}
	}
	f.recordDiagonal()
	for _, offset := range f.sym.padding {
		f.Values[offset] = paddingPivot
	}
	f.workers[0].factorColumns()
	f.factorPanels()
	info := Info{Cancelled: f.cancelled.Load()}
	for _, w := range f.workers {
		info.Negative += w.info.Negative
		info.Replaced += w.info.Replaced
		info.NotFinite = info.NotFinite || w.info.NotFinite
	}
	info.Positive = len(f.sym.position) - info.Negative
	f.options.Cancel = nil
	return info
}

func (f *LDL) factorPanels() {
	for k := range f.finished {
		f.finished[k].Store(0)
	}
	if len(f.workers) == 1 {
		f.workers[0].run(task{last: int32(len(f.sym.panels) - 1)})
		return
	}
	f.nextTask.Store(0)
	f.running.Add(len(f.workers) - 1)
	for _, w := range f.workers[1:] {
		go w.help()
	}
	f.workers[0].takeTasks()
	f.running.Wait()
}

// Solve replaces x, a vector in the factor's order, by the solution of A x = x.
func (f *LDL) Solve(x []float64) { f.solve(x[:f.sym.size], nil) }

// Solve2 is Solve for two vectors in one pass over the factor. They must not overlap.
func (f *LDL) Solve2(x, y []float64) { f.solve(x[:f.sym.size], y[:f.sym.size]) }

func (f *LDL) solve(x, y []float64) {
	s := f.sym
	job := &f.workers[0].sweep
	job.values, job.columns, job.panels, job.x, job.y = f.Values[:s.values], s.columns, s.panels, x, y
	job.forwardColumns()
	job.forwardPanels()
	job.backwardPanels()
	job.backwardColumns()
}
