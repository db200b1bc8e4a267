package native

import (
	"math"
	"sync/atomic"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// matrixCones is the memory of the semidefinite cones. Their arithmetic is in pack.go and hessian.go.
type matrixCones struct {
	*matrixLayout
	values           []float64 // all coefficients
	termValues       []float64 // those of the Hessian's terms, in their order
	r, adjoint       []float64 // R and R^H of each pack
	metric           []float64 // R^H R of each cone
	quotient, buffer []float64 // cone vectors: what divides by Lambda o, and room for one more
	secondSum        []float64 // a point; see transposeHalf

	rooms     []packWork // by thread
	outside   atomic.Bool
	cuts      [2]atomic.Int64 // of the primal and the dual step; see shorten
	cancelled func() bool
}

func newMatrixCones(p *scaledProblem, threads int, cancelled func() bool) *matrixCones {
	m := &matrixCones{matrixLayout: &p.matrices, values: p.values, cancelled: cancelled}
	allocate(len(m.termSlots), &m.termValues)
	allocate(m.packs[len(m.packs)-1].matrix.to, &m.r, &m.adjoint)
	allocate(m.metrics, &m.metric)
	allocate(m.rows.to, &m.quotient, &m.buffer)
	allocate(p.size, &m.secondSum)
	m.rooms = make([]packWork, min(threads, 1+int(m.work/threadWork), sharedTasks))
	for i := range m.rooms {
		m.rooms[i].allocate(m)
	}
	return m
}

// transposeHalf adds N'in for the first half of the packs to the point, or sums the second half apart.
func (m *matrixCones) transposeHalf(_ *packWork, c *cones, task int) {
	x, packs := c.op.point, m.packs[:m.half]
	if task == 1 {
		x, packs = m.secondSum, m.packs[m.half:]
		clear(x)
	}
	for i := range packs {
		p := &packs[i]
		p.pattern.Transpose(x, p.values.of(m.values), p.rows.of(c.op.in))
	}
}

// A step length is the longest of a fixed scale that all packs allow, and so does not depend on the order in which
// they are asked. A cut moves one place down the scale.
const (
	cutsPerHalving = 256 // which loses 0.3% of a step at most, well within what is kept from the boundary anyway
	mostCuts       = 40 * cutsPerHalving
)

func shorten(step float64, cuts int64) float64 {
	switch {
	case cuts == 0:
		return step
	case cuts >= mostCuts:
		return 0
	}
	return step * math.Exp2(-float64(cuts)/cutsPerHalving)
}

// cutsAbove returns a number of cuts that leaves the limit no shorter than the step.
func cutsAbove(step, limit float64) int64 {
	if cuts := cutsPerHalving*math.Log2(limit/step) - 1; cuts > 0 {
		return int64(min(cuts, mostCuts-1))
	}
	return 0
}

func raise(cuts *atomic.Int64, least int64) {
	for seen := cuts.Load(); seen < least && !cuts.CompareAndSwap(seen, least); {
		seen = cuts.Load()
	}
}

// packWork is one thread's room for the largest pack, and the pack that it is working on.
type packWork struct {
	*matrixPack
	all           *matrixCones
	a, b, c, d    []float64 // matrices
	packed, norms []float64
	hessianWork
}

func (p *packWork) allocate(m *matrixCones) {
	k := m.largest
	p.all = m
	allocate(2*k*k*lanes.MatrixWidth, &p.a, &p.b, &p.c, &p.d)
	allocate(k*k*lanes.MatrixWidth, &p.packed)
	allocate(k*lanes.MatrixWidth, &p.norms)
	p.hessianWork.allocate(m.matrixLayout)
}

func (p *packWork) on(pack int) *packWork {
	p.matrixPack = &p.all.packs[pack]
	p.packed = p.packed[:p.rows.to-p.rows.from]
	return p
}
