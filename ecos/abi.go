//go:build cgo && linux

package ecos

import (
	"cmp"
	"math"
	"slices"
	"structs"
	"unsafe"

	"github.com/coneflow/coneflow/internal/conic/dl"
)

// These mirror the structures of ECOS 2.0 in its default configuration, with indices of type I. The library allocates
// them. The check at load time refuses a build that lays them out otherwise.

type cWork[I dl.Index] struct {
	_                      structs.HostLayout
	n, m, p, _             I
	x, y, z, s             *float64
	_                      [2]uintptr
	tau                    float64
	_                      [19]uintptr
	c, b, h                *float64
	_                      [2]uintptr
	xScale, aScale, gScale *float64 // of the equilibration
	_                      [19]uintptr
	info                   *cStatistics[I]
	settings               *cSettings[I]
}

type cSettings[I dl.Index] struct {
	_                                                    structs.HostLayout
	gamma, delta, eps                                    float64
	feasibility, absolute, relative                      float64
	reducedFeasibility, reducedAbsolute, reducedRelative float64
	refinements, maxIterations, verbose, maxBacktracks   I
	backtrackFactor, centrality                          float64
}

// cStatistics is the part that does not depend on how the library was configured.
type cStatistics[I dl.Index] struct {
	_                                  structs.HostLayout
	primalCost, dualCost, primal, dual float64
	_                                  [4]float64
	gap, relativeGap                   float64
	_                                  [5]float64
	iterations                         I
}

// recognise reports whether the workspace at block, made for one variable and one row from the arrays c and h,
// has this layout. It follows no pointer before it has reason to trust it.
func recognise[I dl.Index](block unsafe.Pointer, c, h *float64) bool {
	w := (*cWork[I])(block)
	if dl.BlockSize(block) < unsafe.Sizeof(*w) || w.n != 1 || w.m != 1 || w.p != 0 || w.c != c || w.h != h || w.settings == nil {
		return false
	}
	s := w.settings
	return dl.BlockSize(unsafe.Pointer(s)) >= unsafe.Sizeof(*s) &&
		s.gamma == 0.99 && s.feasibility == 1e-8 && s.maxIterations == 100 && s.backtrackFactor == 0.8 && s.centrality == 1
}

func (c *cSettings[I]) apply(s Settings) {
	count := func(value int, standard I) I { return cmp.Or(I(min(value, math.MaxInt32)), standard) }
	c.gamma, c.delta, c.eps = cmp.Or(s.StepFraction, c.gamma), cmp.Or(s.Regularization, c.delta), cmp.Or(s.PivotThreshold, c.eps)
	c.feasibility = cmp.Or(s.FeasibilityTolerance, c.feasibility)
	c.absolute = cmp.Or(s.AbsoluteTolerance, c.absolute)
	c.relative = cmp.Or(s.RelativeTolerance, c.relative)
	c.reducedFeasibility = cmp.Or(s.ReducedFeasibilityTolerance, c.reducedFeasibility)
	c.reducedAbsolute = cmp.Or(s.ReducedAbsoluteTolerance, c.reducedAbsolute)
	c.reducedRelative = cmp.Or(s.ReducedRelativeTolerance, c.reducedRelative)
	c.refinements = max(count(max(s.RefinementSteps, -1), c.refinements), 0)
	c.maxIterations, c.maxBacktracks = count(s.MaxIterations, c.maxIterations), count(s.MaxBacktracks, c.maxBacktracks)
	c.backtrackFactor, c.centrality = cmp.Or(s.BacktrackFactor, c.backtrackFactor), cmp.Or(s.Centrality, c.centrality)
	c.verbose = 0
	if s.Log != nil {
		c.verbose = 1
	}
}

func (c *cStatistics[I]) read() Statistics {
	return Statistics{
		Iterations: int(c.iterations), PrimalObjective: c.primalCost, DualObjective: c.dualCost,
		PrimalResidual: c.primal, DualResidual: c.dual, Gap: c.gap, RelativeGap: c.relativeGap,
	}
}

// point copies out the iterate, with the first m rows of z and s.
func (w *cWork[I]) point(m int) Point {
	take := func(values *float64, n int) []float64 { return slices.Clone(unsafe.Slice(values, n)) }
	return Point{X: take(w.x, int(w.n)), Y: take(w.y, int(w.p)), Z: take(w.z, m), S: take(w.s, m)}
}

// unscale undoes the equilibration and the homogeneous embedding, as ECOS itself does when a solve ends.
func (w *cWork[I]) unscale(p Point) Point {
	for j, scale := range unsafe.Slice(w.xScale, len(p.X)) {
		p.X[j] /= scale * w.tau
	}
	for i, scale := range unsafe.Slice(w.aScale, len(p.Y)) {
		p.Y[i] /= scale * w.tau
	}
	for i, scale := range unsafe.Slice(w.gScale, len(p.Z)) {
		p.Z[i] /= scale * w.tau
		p.S[i] *= scale / w.tau
	}
	return p
}
