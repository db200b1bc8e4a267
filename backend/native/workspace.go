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
	w := &workspace{threads: threads}
	w.path = newPath(l, threads, func() bool { return w.job.cancelled() })
	allocate(l.size, &w.records.best.u, &w.records.strongest.u)
	allocate(l.rows, &w.records.best.z, &w.records.strongest.z)
	for k, r := range w.path.cones.reserves {
		w.records.best.admitted[k], w.records.strongest.admitted[k] = make([]int32, 0, len(r.limits)), make([]int32, 0, len(r.limits))
	}
	return w
}

func (w *workspace) load(j *job, scale *scaling) {
	w.job, w.reported = j, j.iterations
	w.records.forget()
	w.path.load(j.problem, scale, j.options.EffectiveTolerance())
}

// allocate sets the vectors to zeros that start on a cache line.
func allocate(length int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = dense.Zeros(length)
	}
}
