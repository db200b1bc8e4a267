//go:build cgo && linux

package scs

import (
	"bytes"
	"cmp"
	"math"
	"structs"
	"time"
	"unsafe"

	"github.com/coneflow/coneflow/internal/conic/dl"
)

// These mirror the structures of SCS 3.2 with indices of type I. Later versions add fields, so each structure that has
// grown ends in room for more, and zeros there mean that a feature is not used.

type cMatrix[I dl.Index] struct {
	_             structs.HostLayout
	values        *float64
	row, start    *I
	rows, columns I
}

type cData[I dl.Index] struct {
	_             structs.HostLayout
	rows, columns I
	a, p          *cMatrix[I]
	b, c          *float64
}

// cCone has the fields that all versions share, and then those that are particular to a version.
type cCone[I dl.Index, Rest cTriples[I] | cComplexAndTriples[I]] struct {
	_                  structs.HostLayout
	zero, nonnegative  I
	boxUpper, boxLower *float64
	boxSize            I
	secondOrder        *I
	secondOrderCount   I
	psd                *I
	rest               Rest
	_                  [48]uintptr
}

// cTriples ends the cone up to 3.2.7.
type cTriples[I dl.Index] struct {
	_                                           structs.HostLayout
	previousCount, exponential, dualExponential I // the first counts the kind of cone that comes before
	power                                       *float64
	powerCount                                  I
}

// cComplexAndTriples ends the cone from 3.2.8, which adds complex matrices.
type cComplexAndTriples[I dl.Index] struct {
	_        structs.HostLayout
	psdCount I
	_        *I
	triples  cTriples[I]
}

type cSettings[I dl.Index] struct {
	_                                              structs.HostLayout
	normalize                                      I
	scale                                          float64
	adaptiveScale                                  I
	primalScale                                    float64
	maxIterations                                  I
	absolute, relative, infeasibility, alpha, time float64
	verbose, warmStart, lookback, interval         I
	_                                              [116]uintptr // the two file names are the last that the library writes
}

type cSolution struct {
	_       structs.HostLayout
	x, y, s *float64
}

type cInfo[I dl.Index] struct {
	_                                       structs.HostLayout
	iterations                              I
	status, _                               [128]byte
	code, scaleUpdates                      I
	primalCost, dualCost, primal, dual, gap float64
	_                                       [3]float64
	setupTime, solveTime, scale, _          float64
	rejected, accepted                      I
	_                                       [96]uintptr
}

// hasDefaults reports whether these are the default settings, read with the right width and precision.
func (c *cSettings[I]) hasDefaults() bool {
	return c.normalize == 1 && c.scale == 0.1 && c.alpha == 1.5 && c.warmStart == 0 && c.lookback == 10
}

// releasedSize returns the size of the settings in the releases of 3.2, which later versions only add to.
func (c *cSettings[I]) releasedSize() uintptr {
	return unsafe.Offsetof(c.interval) + unsafe.Sizeof(c.interval) + unsafe.Sizeof([2]*byte{})
}

// apply writes the settings over the defaults, of which the library wrote size bytes.
func (c *cSettings[I]) apply(s Settings, size uintptr, memory *dl.Arena) {
	count := func(value int, standard I) I { return cmp.Or(I(min(value, math.MaxInt32)), standard) }
	flag := func(on bool) I {
		if on {
			return 1
		}
		return 0
	}
	c.normalize, c.adaptiveScale, c.verbose = flag(!s.NoNormalize), flag(!s.FixedScale), flag(s.Log != nil)
	c.scale, c.primalScale, c.alpha = cmp.Or(s.Scale, c.scale), cmp.Or(s.PrimalScale, c.primalScale), cmp.Or(s.Relaxation, c.alpha)
	c.absolute, c.relative = cmp.Or(s.AbsoluteTolerance, c.absolute), cmp.Or(s.RelativeTolerance, c.relative)
	c.infeasibility = cmp.Or(s.InfeasibilityTolerance, c.infeasibility)
	c.maxIterations, c.time = count(s.MaxIterations, c.maxIterations), s.TimeLimit.Seconds()
	c.lookback = flag(!s.NoAcceleration) * count(s.AccelerationLookback, c.lookback)
	c.interval = count(s.AccelerationInterval, c.interval)
	files := (*[2]*byte)(unsafe.Add(unsafe.Pointer(c), size-unsafe.Sizeof([2]*byte{})))
	for i, name := range []string{s.DataFile, s.CSVFile} {
		if name != "" {
			files[i] = dl.Copy(memory, append([]byte(name), 0))
		}
	}
}

// newCone lays the cones out for a library with or without complex matrices.
func newCone[I dl.Index](c Cones, complexMatrices bool, memory *dl.Arena) unsafe.Pointer {
	triples := cTriples[I]{
		exponential: I(c.Exponential), dualExponential: I(c.DualExponential),
		power: dl.Copy(memory, c.Power), powerCount: I(len(c.Power)),
	}
	if c.triples() == 0 {
		triples = cTriples[I]{} // zeros suit every version
	}
	if complexMatrices {
		return newConeWith[I](c, cComplexAndTriples[I]{psdCount: I(len(c.PSD)), triples: triples}, memory)
	}
	triples.previousCount = I(len(c.PSD))
	return newConeWith[I](c, triples, memory)
}

func newConeWith[I dl.Index, Rest cTriples[I] | cComplexAndTriples[I]](c Cones, rest Rest, memory *dl.Arena) unsafe.Pointer {
	cone := dl.New[cCone[I, Rest]](memory)
	cone.zero, cone.nonnegative = I(c.Zero), I(c.Nonnegative)
	if len(c.BoxLower) > 0 {
		cone.boxLower, cone.boxUpper, cone.boxSize = dl.Copy(memory, c.BoxLower), dl.Copy(memory, c.BoxUpper), I(len(c.BoxLower)+1)
	}
	cone.secondOrder, cone.secondOrderCount = dl.Indices[I](memory, c.SecondOrder), I(len(c.SecondOrder))
	cone.psd, cone.rest = dl.Indices[I](memory, c.PSD), rest
	return unsafe.Pointer(cone)
}

func (c *cInfo[I]) read() *Result {
	message, _, _ := bytes.Cut(c.status[:], []byte{0})
	milliseconds := func(t float64) time.Duration { return time.Duration(t * float64(time.Millisecond)) }
	return &Result{
		Status: Status(c.code), Message: string(message), Iterations: max(int(c.iterations), 0),
		PrimalObjective: c.primalCost, DualObjective: c.dualCost, PrimalResidual: c.primal, DualResidual: c.dual, Gap: c.gap,
		Scale: c.scale, ScaleUpdates: int(c.scaleUpdates), AcceptedSteps: int(c.accepted), RejectedSteps: int(c.rejected),
		SetupTime: milliseconds(c.setupTime), SolveTime: milliseconds(c.solveTime),
	}
}
