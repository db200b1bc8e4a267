package sparse

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// paddingPivot stands on the diagonal where there is no index.
const paddingPivot = 1e300

// prepare gives the padding of a part its pivots, and records the diagonal before anything is subtracted from it.
func (f *LDL) prepare(p *part) {
	s := f.sym
	for _, blocks := range s.coreBlocks(p) {
		first := 4 * (len(s.leafBlocks) + int(blocks.first))
		recordDiagonal(f.pivots[first:], f.Values, within(s.blocks, blocks), s.signs[first:])
	}
	for _, offset := range within(s.padding, p.padding) {
		f.Values[offset] = paddingPivot
	}
}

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
	finite := arith.Finite(d)
	if !finite || measure <= max(o.Tiny, o.TinyRelative*size) {
		w.info.Replaced++
		w.info.NotFinite = w.info.NotFinite || !finite
		if sign < 0 && finite && o.NegativeGain > 0 {
			d = -min(o.NegativeGain*max(math.Abs(d), size, o.Tiny, math.SmallestNonzeroFloat64), droppedPivot)
		} else if d = sign * max(o.Replacement, o.ReplacementRelative*size); d == 0 {
			d = sign
		}
	}
	if d < 0 {
		w.info.Negative++
	}
	return d
}
