package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// leafShape is the part of the shape of a batch for which the code is unrolled.
type leafShape struct{ width, height int }

// triangleBytes and stripBytes are the sizes of the pieces of a pack.
func (s leafShape) triangleBytes() int { return s.width * (s.width + 1) / 2 * vector }
func (s leafShape) stripBytes() int    { return s.width * s.height * vector }

// entry returns entry (i, j) of a strip of a pack.
func (s leafShape) entry(strip reg.Register, i, j int) Mem { return at(strip, (i*s.width+j)*vector) }

// triangleEntry returns entry (i, j) of the diagonal part of a pack.
func triangleEntry(pack reg.Register, i, j int) Mem { return at(pack, (i*(i+1)/2+j)*vector) }

// eachShape emits body for the shape of the batch.
func eachShape(batch reg.Register, body func(leafShape)) {
	byHeight := func(width int) func() {
		return func() {
			CMPB(at(batch, batchHeight), Imm(4))
			either(JE, func() { body(leafShape{width, 4}) }, func() { body(leafShape{width, 3}) })
		}
	}
	CMPB(at(batch, batchWidth), Imm(4))
	either(JE, byHeight(4), byHeight(2))
}

func byteAt(m Mem) reg.Register {
	r := GP64()
	MOVBQZX(m, r)
	return r
}

// multiplyRows leaves in register i row i of a strip times registers 4 to 7, for the rows from first on.
func (s leafShape) multiplyRows(strip reg.Register, first int) {
	for j := range s.width {
		for i := first; i < s.height; i++ {
			if j == 0 {
				VMULPD(s.entry(strip, i, j), ymm[4+j], ymm[i])
			} else {
				VFMADD231PD(s.entry(strip, i, j), ymm[4+j], ymm[i])
			}
		}
	}
}

// subtractLanes subtracts lane k of register i from entry i of targets[k], for the rows from first on.
func (s leafShape) subtractLanes(targets []reg.Register, offset, first int) {
	for i := first; i < s.height; {
		paired := i%2 == 0 && i+1 < s.height
		even, odd := ymm[i], ymm[9]
		move, subtract := VMOVSD, func(a, b, c Op) { VSUBSD(a, b, c) }
		if paired {
			VUNPCKHPD(ymm[i+1], ymm[i], odd)
			VUNPCKLPD(ymm[i+1], ymm[i], even)
			move, subtract = VMOVUPD, func(a, b, c Op) { VSUBPD(a, b, c) }
		} else {
			VUNPCKHPD(even, even, odd)
		}
		VEXTRACTF128(Imm(1), even, reg.X10)
		VEXTRACTF128(Imm(1), odd, reg.X11)
		for k, source := range []reg.Register{even.AsX(), odd.AsX(), reg.X10, reg.X11} {
			m := at(targets[k], offset+i*word)
			move(m, reg.X12)
			subtract(source, reg.X12, reg.X12)
			move(reg.X12, m)
		}
		if i++; paired {
			i++
		}
	}
}

func factorLeaves() {
	function("factorLeaves", "func(values *float64, batch *int32, count int, targets *int32, signs *int8, scratch, limits *float64) (left, negatives int)")
	batch, values, stop := argument("batch"), argument("values"), newLabel("stop")
	pack, targets := addressOf(entriesAt(values, at(batch, batchOffset))), int32At(at(batch, batchTargets))
	LEAQ(indexed(argument("targets"), targets, 4), targets)
	negatives, count := AllocLocal(word), addressOfParam("count")
	MOVQ(I32(0), negatives)
	below := func() reg.Register { return byteAt(at(argument("batch"), batchBelow)) }
	eachShape(batch, func(s leafShape) {
		repeatOnceOrMore(count, func() {
			s.eliminate(pack, negatives, stop)
			add(s.triangleBytes(), pack)
			t, u := copyOf(pack), argument("scratch")
			repeat(below(), func() {
				s.divide(t, u)
				add(s.stripBytes(), t)
				add(s.stripBytes(), u)
			})
			u, left := argument("scratch"), below()
			repeat(left, func() {
				s.update(values, targets, pack, u, true)
				add(s.stripBytes(), pack)
				t := copyOf(pack)
				repeat(addressOf(at(left, -1)), func() {
					s.update(values, targets, t, u, false)
					add(s.stripBytes(), t)
				})
				add(s.stripBytes(), u)
			})
			add(4*s.width, addressOfParam("signs"))
		})
	})
	place(stop)
	Store(copyOf(count), Return("left"))
	Store(copyOf(negatives), Return("negatives"))
	finish()
}

// eliminate is eliminateDiagonal for a pack.
func (s leafShape) eliminate(pack reg.Register, negatives Op, reject LabelRef) {
	for i := range s.width {
		for j := range i + 1 {
			VMOVUPD(triangleEntry(pack, i, j), factored(i, j))
		}
	}
	signs, limits := argument("signs"), argument("limits")
	bad, count := copyOf(I32(0)), copyOf(I32(0))
	for j := range s.width {
		d := factored(j, j)
		VPMOVSXBQ(at(signs, 4*j), ymm[12])
		VMOVUPD(triangleEntry(pack, j, j), ymm[11])
		ORL(badPivots(d, limits), bad.As32())
		ADDQ(countNegative(d), count)
		VMOVUPD(constant("one", F64(1)), ymm[12])
		eliminateColumn(s.width, j, ymm[12])
	}
	TESTL(bad.As32(), bad.As32())
	JNZ(reject)
	ADDQ(count, negatives)
	for i := range s.width {
		for j := range i + 1 {
			VMOVUPD(factored(i, j), triangleEntry(pack, i, j))
		}
	}
}

// divide is divideTile for a strip of a pack, whose rows are laid out as the columns of a tile are.
func (s leafShape) divide(strip, u reg.Register) {
	for i := range s.height {
		PREFETCHT0(s.entry(strip, i, 0).Offset(2 * prefetchDistance))
		divideTile(s.width, s.entry(strip, i, 0), new(s.entry(u, i, 0)))
	}
}

// update subtracts a strip times u' from the next four targets. Of a diagonal tile it may skip the upper triangle.
func (s leafShape) update(values, targets, strip, u reg.Register, diagonal bool) {
	var tiles []reg.Register
	for k := range 4 {
		target := int32At(at(targets, 4*k))
		LEAQ(indexed(values, target, word), target)
		tiles = append(tiles, target)
	}
	for q := range s.height {
		first := 0
		if diagonal {
			first = q
		}
		for j := range s.width {
			VMOVUPD(s.entry(u, q, j), ymm[4+j])
		}
		s.multiplyRows(strip, first)
		s.subtractLanes(tiles, q*vector, first)
	}
	add(16, targets)
}

// prefetch fetches as many bytes as a piece of a pack has.
func prefetch(m Mem, bytes int) {
	for line := 0; line < bytes; line += 64 {
		PREFETCHT0(m.Offset(line))
	}
}

func forwardLeaves() {
	solveFunction("forwardLeaves")
	batch, u := argument("nodes"), newUpdater()
	repeatOnceOrMore(addressOfParam("count"), func() {
		pack, rows := pointerAt(sweepValues, at(batch, batchOffset), word), pointerAt(sweepRows, at(batch, batchRows), 4)
		own, packs := addressOf(entriesAt(u.x, at(batch, batchFirst))), int32At(at(batch, batchPacks))
		eachShape(batch, func(s leafShape) {
			repeatOnceOrMore(packs, func() {
				prefetch(at(pack, 2*prefetchDistance), s.triangleBytes())
				for i := range s.width {
					VMOVUPD(at(own, i*vector), ymm[4+i])
					for j := range i {
						VFNMADD231PD(triangleEntry(pack, i, j), ymm[4+j], ymm[4+i])
					}
					if i > 0 {
						VMOVUPD(ymm[4+i], at(own, i*vector))
					}
				}
				add(s.triangleBytes(), pack)
				add(s.width*vector, own)
				repeat(byteAt(at(batch, batchBelow)), func() {
					prefetch(at(pack, 2*prefetchDistance), s.stripBytes())
					var targets []reg.Register
					for k := range 4 {
						targets = append(targets, u.rowsAt(at(rows, 4*k)))
					}
					s.multiplyRows(pack, 0)
					s.subtractLanes(targets, 0, 0)
					add(s.stripBytes(), pack)
					add(16, rows)
				})
			})
		})
		add(batchSize, batch)
	})
	finish()
}

// backwardLeaves goes through the packs of a batch forwards: they are independent.
func backwardLeaves() {
	solveFunction("backwardLeaves")
	batch, x := argument("nodes"), sweepField(sweepX)
	repeatOnceOrMore(addressOfParam("count"), func() {
		pack, rows := pointerAt(sweepValues, at(batch, batchOffset), word), pointerAt(sweepRows, at(batch, batchRows), 4)
		own, packs := addressOf(entriesAt(x, at(batch, batchFirst))), int32At(at(batch, batchPacks))
		eachShape(batch, func(s leafShape) {
			repeatOnceOrMore(packs, func() {
				prefetch(at(pack, 2*prefetchDistance), s.triangleBytes())
				triangle := copyOf(pack)
				for j := range s.width {
					VMOVUPD(at(own, j*vector), ymm[4+j])
					VMULPD(triangleEntry(triangle, j, j), ymm[4+j], ymm[4+j])
				}
				add(s.triangleBytes(), pack)
				repeat(byteAt(at(batch, batchBelow)), func() {
					prefetch(at(pack, 2*prefetchDistance), s.stripBytes())
					s.gatherLanes(x, rows)
					for k := range s.height * s.width {
						i, j := k/s.width, k%s.width
						VFNMADD231PD(s.entry(pack, i, j), ymm[i], ymm[4+j])
					}
					add(s.stripBytes(), pack)
					add(16, rows)
				})
				for j := s.width - 1; j >= 0; j-- {
					for i := s.width - 1; i > j; i-- {
						VFNMADD231PD(triangleEntry(triangle, i, j), ymm[4+i], ymm[4+j])
					}
					VMOVUPD(ymm[4+j], at(own, j*vector))
				}
				add(s.width*vector, own)
			})
		})
		add(-batchSize, batch)
	})
	finish()
}

// gatherLanes sets lane k of register i to entry i of x from the position rows[k] on.
func (s leafShape) gatherLanes(x, rows reg.Register) {
	var sources []Mem
	for k := range 4 {
		sources = append(sources, entriesAt(x, at(rows, 4*k)))
	}
	for i := 0; i < s.height; i += 2 {
		for k := range 2 {
			VMOVUPD(sources[k].Offset(i*word), ymm[8+k].AsX())
			VINSERTF128(Imm(1), sources[k+2].Offset(i*word), ymm[8+k], ymm[8+k])
		}
		if VUNPCKLPD(ymm[9], ymm[8], ymm[i]); i+1 < s.height {
			VUNPCKHPD(ymm[9], ymm[8], ymm[i+1])
		}
	}
}
