package native

import "github.com/coneflow/coneflow/internal/num/dense"

// workspace is all the memory of a solve. It can be loaded again with any problem of its layout.
type workspace struct {
	path     *path
	records  records
	threads  int
	job      *job
	reported int // the last iteration that progress was told of
}

func newWorkspace(l *layout, threads int) *workspace {
	// This counts what every solve touches, give or take a little: points, cone vectors, scalings and coefficients.
	numbers := 11*l.size + 16*l.rows + l.entries + len(l.linear.offset) + 5*l.matrices.rows.to + len(l.matrices.termSlots)
	w, memory := &workspace{threads: threads}, &arena{dense.Zeros(numbers)}
	w.path = newPath(l, memory, threads, func() bool { return w.job.cancelled() })
	memory.take(l.size, &w.records.best.u)
	memory.take(l.rows, &w.records.best.z)
	w.records.strongest.u, w.records.strongest.z = make([]float64, l.size), make([]float64, l.rows) // seldom touched
	return w
}

func (w *workspace) load(j *job, scale *scaling) {
	w.job, w.reported = j, j.iterations
	w.records.forget()
	w.path.load(j.problem, scale, j.options.EffectiveTolerance())
}

// arena hands out vectors from one array, which can then lie on huge pages. Touching fresh memory a small page at a time
// would take a fifth of a solve.
type arena struct{ left []float64 }

// take sets the vectors to zeros that start on a cache line.
func (a *arena) take(length int, vectors ...*[]float64) {
	const line = 8
	room := (length + line - 1) &^ (line - 1)
	for _, v := range vectors {
		if len(a.left) < room {
			*v = dense.Zeros(length)
			continue
		}
		*v, a.left = a.left[:length:length], a.left[room:]
	}
}
