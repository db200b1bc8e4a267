package native

import (
	"math"
	"sync/atomic"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/crew"
)

// matrixCones is the family of the semidefinite cones. This file shares its operations among threads, and pack.go does
// them for one pack.
type matrixCones struct {
	*matrixLayout
	values             []float64       // all coefficients
	termValues         []float64       // those of the Hessian's terms, in their order
	r, adjoint, metric []lanes.Complex // R, R^H and R^H R of each pack
	quotient, buffer   []float64       // cone vectors: what divides by Lambda o, and room for one more
	secondSum          []float64       // a point; see transposeHalf

	team      *team
	call      call
	beside    func() // is done during each operation on the packs
	failed    atomic.Bool
	cuts      [2]atomic.Int64 // of the primal and the dual step; see shorten
	cancelled func() bool
}

// call is the operation under way, and those arguments that it has.
type call struct {
	onPack         func(c *matrixCones, p *matrixPack, s *matrixScratch)
	onTask         func(c *matrixCones, s *matrixScratch, task int) // in its place, for work that is not cut by packs
	out, in        []float64
	lambda         []float64
	r              []lanes.Complex
	step           step
	target, weight float64
	low, high      float64
}

// matrixScratch is room for one thread's work on the largest pack.
type matrixScratch struct {
	a, b, c, d    []lanes.Complex
	packed, norms []float64
	hessianScratch
}

func newMatrixCones(m *matrixLayout, values []float64, size int, threads *crew.Crew, cancelled func() bool) *matrixCones {
	k, entries := m.largest, (m.rows.to-m.rows.from)/lanes.Width
	matrices := func(n int) []lanes.Complex { return make([]lanes.Complex, n) }
	c := &matrixCones{
		matrixLayout: m, values: values, r: matrices(entries), adjoint: matrices(entries), metric: matrices(entries),
		quotient: make([]float64, m.rows.to), buffer: make([]float64, m.rows.to), cancelled: cancelled,
		termValues: make([]float64, len(m.termSlots)), secondSum: make([]float64, size),
	}
	scratch := make([]matrixScratch, min(threads.Threads(), 1+int(m.work/threadWork), hessianTasks))
	for i := range scratch {
		scratch[i] = matrixScratch{
			a: matrices(k * k), b: matrices(k * k), c: matrices(k * k), d: matrices(k * k),
			packed: make([]float64, k*k*lanes.Width), norms: make([]float64, k*lanes.Width), hessianScratch: newHessianScratch(m),
		}
	}
	c.team = newTeam(threads, len(scratch), func(thread, task int) {
		if c.call.onTask != nil {
			c.call.onTask(c, &scratch[thread], task)
			return
		}
		if task == 0 {
			c.beside()
			return
		}
		for i := m.chunks[task-1].from; i < m.chunks[task-1].to; i++ {
			c.call.onPack(c, &m.packs[i], &scratch[thread])
		}
	})
	return c
}

func (c *matrixCones) load() {
	for k, slot := range c.termSlots {
		c.termValues[k] = c.values[slot]
	}
}

// each does an operation on every pack.
func (c *matrixCones) each(operation call) {
	c.call = operation
	c.team.run(1 + len(c.chunks))
}

func (c *matrixCones) multiply(rows, x []float64) {
	c.each(call{onPack: (*matrixCones).multiplyPack, out: rows, in: x})
}

func (c *matrixCones) transpose(x, rows []float64) {
	c.call = call{onTask: (*matrixCones).transposeHalf, out: x, in: rows}
	if c.half == len(c.packs) {
		c.transposeHalf(nil, 0)
		return
	}
	c.team.run(2)
	lanes.Combine(x, x, c.secondSum, 1, 1)
}

// transposeHalf adds the first half of the packs to the point, or sums the second half apart.
func (c *matrixCones) transposeHalf(_ *matrixScratch, task int) {
	x, packs := c.call.out, c.packs[:c.half]
	if task == 1 {
		x, packs = c.secondSum, c.packs[c.half:]
		clear(x)
	}
	for i := range packs {
		p := &packs[i]
		p.pattern.Transpose(x, p.values.of(c.values), p.rows.of(c.call.in))
	}
}

func (c *matrixCones) multiplyScaled(rows, x []float64) {
	c.each(call{onPack: (*matrixCones).multiplyScaledPack, out: rows, in: x})
}

func (c *matrixCones) transposeScaled(x, rows []float64) {
	c.unscaleDual(c.buffer, rows)
	c.transpose(x, c.buffer)
}

func (c *matrixCones) scalePrimal(out, s []float64) {
	c.each(call{onPack: (*matrixCones).congruencePack, out: out, in: s, r: c.r})
}

func (c *matrixCones) unscaleDual(out, z []float64) {
	c.each(call{onPack: (*matrixCones).congruencePack, out: out, in: z, r: c.adjoint})
}

func (c *matrixCones) shift(s []float64, margin float64) {
	c.each(call{onPack: (*matrixCones).shiftPack, out: s, low: margin})
}

func (c *matrixCones) scale(lambda, s, z []float64) bool {
	clear(c.adjoint)
	clear(c.rows.of(lambda))
	for i := range c.packs {
		p := &c.packs[i]
		for j := range p.order {
			c.adjoint[p.matrix+j*p.order+j].Re = [lanes.Width]float64{1, 1, 1, 1}
		}
	}
	return c.rescale(lambda, s, z, &step{ds: s, dz: z, primal: 1, dual: 1, factor: 1, precision: 1e-22})
}

func (c *matrixCones) rescale(lambda, _, _ []float64, st *step) bool {
	c.failed.Store(false)
	c.each(call{onPack: (*matrixCones).rescalePack, lambda: lambda, step: *st})
	return !c.failed.Load()
}

func (c *matrixCones) reach(lambda, ds, dz []float64, primal, dual float64) (float64, float64) {
	c.cuts[0].Store(0)
	c.cuts[1].Store(0)
	c.each(call{onPack: (*matrixCones).reachPack, lambda: lambda, step: step{ds: ds, dz: dz, primal: primal, dual: dual}})
	return shorten(primal, c.cuts[0].Load()), shorten(dual, c.cuts[1].Load())
}

// A step length is the longest of a fixed scale that all packs allow, and so does not depend on the order in which
// they are asked. A cut moves one place down the scale.
const (
	cutsPerHalving = 256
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

func (c *matrixCones) correct(out, lambda, ds, dz []float64, target, weight float64) {
	c.each(call{onPack: (*matrixCones).correctPack, out: out, lambda: lambda, step: step{ds: ds, dz: dz}, target: target, weight: weight})
}

func (c *matrixCones) center(out, lambda []float64, st *step, low, high float64) {
	c.each(call{onPack: (*matrixCones).centerPack, out: out, lambda: lambda, step: *st, low: low, high: high})
}
