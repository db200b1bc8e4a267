package native

import (
	"context"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/dense"
)

// Work is what an iteration must do at the least: a factorization, two directions and the check of the second.
type Work struct {
	Seconds    float64 // that the quickest iteration took
	Flops      float64 // of the factorization alone
	Bytes      float64 // read and written
	WorkingSet int     // the numbers that it touches
}

// MeasureWork solves a problem on one thread.
func MeasureWork(ctx context.Context, p *backend.Problem) (Work, error) {
	var ends []time.Time
	j, err := newJob(ctx, p, backend.Options{Threads: 1, Progress: func(backend.Progress) { ends = append(ends, time.Now()) }})
	if err != nil {
		return Work{}, err
	}
	l, err := newLayout(j.problem, 1, j.cancelled)
	if err != nil {
		return Work{}, err
	}
	w := newWorkspace(l, 1)
	w.solveCold(j)
	work := Work{Seconds: time.Hour.Seconds(), Flops: l.symbolic.Flops()}
	for i, end := range ends[1:] {
		work.Seconds = min(work.Seconds, end.Sub(ends[i]).Seconds())
	}
	add := func(numbers, copies, passes int) {
		work.WorkingSet, work.Bytes = work.WorkingSet+numbers*copies, work.Bytes+float64(8*numbers*passes)
	}
	add(int(l.symbolic.Bytes()/8), 1, 9) // cleared, assembled, factored, and read twice by each solve
	add(l.size, 10, 25)
	add(l.linear.pattern.Entries()*2, 1, 2)
	for rows := range w.path.cones.spans {
		add(rows.to-rows.from, 12, 40)
	}
	for _, f := range w.path.cones.small {
		add(len(f.n)+len(f.pattern.Index)/2, 1, 8)
		add(len(f.scaling), 1, 10)
	}
	add((l.matrices.values.to-l.matrices.values.from)*3/2, 1, 9)
	add(2*(l.matrices.rows.to-l.matrices.rows.from), 3, 12) // the scalings of the matrix cones
	return work, nil
}

// Bandwidth returns the bytes a second of the simplest kernel, on vectors that hold so many numbers in all.
func Bandwidth(numbers int) float64 {
	n := lanes.Round(numbers / 3)
	x, y, z := dense.Zeros(n), dense.Zeros(n), dense.Zeros(n)
	lanes.Scale(y, x, 1)
	lanes.Scale(x, y, 1)
	return float64(24*n) / leastTime(func() { lanes.Combine(z, x, y, 1, 1) })
}

// PeakFlops returns the flops a second of the matrix product, on strips that stay in the cache.
func PeakFlops() float64 {
	const strips, depth, repeats = 24, dense.MaxDepth, 200
	p := dense.TileProduct{C: dense.Zeros(32 * strips), Columns: []int32{0, 16}, A: dense.Zeros(4 * depth * strips), Stride: 4 * depth, D: dense.Zeros(depth)}
	p.B = p.A
	for t := range int32(strips) {
		p.Targets = append(p.Targets, 32*t)
	}
	return 2 * 32 * strips * depth * repeats / leastTime(func() {
		for range repeats {
			p.Subtract()
		}
	})
}

func leastTime(run func()) float64 {
	least := time.Hour
	for range 10 {
		began := time.Now()
		run()
		least = min(least, time.Since(began))
	}
	return least.Seconds()
}
