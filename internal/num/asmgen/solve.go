package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// solveFunction starts a kernel of a sweep over count nodes.
func solveFunction(name string) {
	function(name, "func(sweep *[]float64, nodes *int32, count int)")
}

// sweepField loads a field of the sweep that is a slice, as the address of its first element.
func sweepField(offset int) reg.Register {
	r := argument("sweep")
	MOVQ(at(r, offset), r)
	return r
}

// pointerAt returns the address of the element, of the given size, of a slice of the sweep whose index is at m.
func pointerAt(field int, m Mem, size uint8) reg.Register {
	r := int32At(m)
	LEAQ(indexed(sweepField(field), r, size), r)
	return r
}

// updater is the twin of sweep.updated.
type updater struct{ x, outer, top reg.Register }

func newUpdater() updater {
	u := updater{sweepField(sweepX), sweepField(sweepOuter), int32At(at(argument("sweep"), sweepTop))}
	skipped := copyOf(u.top)
	SHLQ(Imm(3), skipped)
	SUBQ(skipped, u.outer)
	return u
}

// rowsAt returns the address of the rows that start at the position stored at m.
func (u updater) rowsAt(m Mem) reg.Register {
	row, base := int32At(m), copyOf(u.x)
	CMPQ(row, u.top)
	CMOVQGE(u.outer, base)
	LEAQ(indexed(base, row, word), row)
	return row
}

// entriesAt returns the entries of x from the position stored at m on.
func entriesAt(x reg.Register, m Mem) Mem { return indexed(x, int32At(m), word) }

// forwardDiagonal solves with the unit lower triangle of a tile. It leaves entry j in all lanes of register j, and
// stores it.
func forwardDiagonal(width int, t reg.Register, own Mem) {
	for i := range width {
		VBROADCASTSD(own.Offset(i*word), ymm[i])
		for j := range i {
			VBROADCASTSD(entry(t, i, j), ymm[15])
			VFNMADD231PD(ymm[15], ymm[j], ymm[i])
		}
	}
	for i := 1; i < width; i++ {
		VMOVSD(ymm[i].AsX(), own.Offset(i*word))
	}
}

// backwardDiagonal finishes the entries at own, given their sums over the rows below in the lanes of register j.
// It leaves them in register 0, and stores them.
func backwardDiagonal(width int, t reg.Register, own Mem) {
	r := ymm[:4]
	for j := range width {
		VEXTRACTF128(Imm(1), r[j], reg.X14)
		VADDPD(reg.X14, r[j].AsX(), r[j].AsX())
		VUNPCKHPD(r[j].AsX(), r[j].AsX(), reg.X14)
		VADDSD(reg.X14, r[j].AsX(), r[j].AsX())
	}
	for j := width - 1; j >= 0; j-- {
		VMOVSD(own.Offset(j*word), reg.X14)
		VFMSUB231SD(entry(t, j, j), reg.X14, r[j].AsX())
		for i := width - 1; i > j; i-- {
			VFNMADD231SD(entry(t, i, j), r[i].AsX(), r[j].AsX())
		}
	}
	VUNPCKLPD(r[1].AsX(), r[0].AsX(), r[0].AsX())
	VUNPCKLPD(r[3].AsX(), r[2].AsX(), r[2].AsX())
	VINSERTF128(Imm(1), r[2].AsX(), r[0], r[0])
	VMOVUPD(r[0], own)
}

// eachColumn emits body for each column, forwards (direction 1) or backwards (-1) from the one given.
func eachColumn(direction int, body func(width int, diagonal, rows, below reg.Register)) {
	column, values, allRows := argument("nodes"), sweepField(sweepValues), sweepField(sweepRows)
	repeatOnceOrMore(argument("count"), func() {
		diagonal, rows := int32At(at(column, columnOffset)), int32At(at(column, columnRows))
		LEAQ(indexed(values, diagonal, word), diagonal)
		LEAQ(indexed(allRows, rows, 4), rows)
		below := int16At(at(column, columnBelow))
		CMPW(at(column, columnWidth), Imm(4))
		either(JE, func() { body(4, diagonal, rows, below) }, func() { body(3, diagonal, rows, below) })
		add(direction*columnSize, column)
	})
	finish()
}

func forwardColumns() {
	solveFunction("forwardColumns")
	u := newUpdater()
	eachColumn(1, func(width int, t, rows, below reg.Register) {
		forwardDiagonal(width, t, entriesAt(u.x, at(rows, 0)))
		repeat(below, func() {
			add(width*vector, t)
			add(4, rows)
			prefetchTile(at(t, prefetchDistance))
			y := at(u.rowsAt(at(rows, 0)), 0)
			VMOVUPD(y, ymm[12])
			for j := range width {
				VFNMADD231PD(entry(t, 0, j), ymm[j], ymm[12])
			}
			VMOVUPD(ymm[12], y)
		})
	})
}

func backwardColumns() {
	solveFunction("backwardColumns")
	x := sweepField(sweepX)
	eachColumn(-1, func(width int, t, rows, below reg.Register) {
		zero(ymm[:4]...)
		// The tiles are read last to first, so that memory is read in one direction.
		size := GP64()
		IMUL3Q(U32(width*vector), below, size)
		ADDQ(size, t)
		repeat(below, func() {
			prefetchTile(at(t, -prefetchDistance))
			VMOVUPD(entriesAt(x, indexed(rows, below, 4)), ymm[8])
			for j := width - 1; j >= 0; j-- {
				VFMADD231PD(entry(t, 0, j), ymm[8], ymm[j])
			}
			add(-width*vector, t)
		})
		backwardDiagonal(width, t, entriesAt(x, at(rows, 0)))
	})
}

// bytesAt loads a field that counts the columns of a strip, as their bytes.
func bytesAt(m Mem) reg.Register {
	r := int32At(m)
	SHLQ(Imm(5), r)
	return r
}

// prefetchDistance is how far ahead of the solves memory is fetched, in bytes.
const prefetchDistance = 1024

func prefetchTile(m Mem) {
	PREFETCHT0(m)
	PREFETCHT0(m.Offset(tile / 2))
}

func forwardPanels() {
	solveFunction("forwardPanels")
	panel, u := argument("nodes"), newUpdater()
	repeatOnceOrMore(addressOfParam("count"), func() {
		strip, rows := pointerAt(sweepValues, at(panel, panelOffset), word), pointerAt(sweepRows, at(panel, panelRows), 4)
		stride := bytesAt(at(panel, panelWidth))
		length := copyOf(I32(0)) // bytes of the strip before the diagonal
		repeatOnceOrMore(int32At(at(panel, panelStrips)), func() {
			t, diagonal, done := copyOf(strip), newLabel("diagonal"), newLabel("done")
			TESTQ(length, length)
			JZ(diagonal)
			multiplyStrip(t, addressOf(entriesAt(u.x, at(panel, panelFirst))), addressOf(indexed(strip, length, 1)))
			y := at(u.rowsAt(at(rows, 0)), 0)
			VADDPD(y, ymm[0], ymm[0])
			VMOVUPD(ymm[0], y)
			CMPQ(length, stride)
			JE(done)
			place(diagonal)
			forwardDiagonal(4, t, entriesAt(u.x, at(rows, 0)))
			add(tile, length)
			place(done)
			ADDQ(stride, strip)
			add(4, rows)
		})
		add(panelSize, panel)
	})
	finish()
}

// multiplyStrip leaves in register 0 minus the tiles from t to end, times the entries from x on.
func multiplyStrip(t, x, end reg.Register) {
	zero(ymm[:4]...)
	loop := here("loop")
	prefetchTile(at(t, prefetchDistance))
	for j := range 4 {
		VBROADCASTSD(at(x, j*word), ymm[9])
		VFNMADD231PD(entry(t, 0, j), ymm[9], ymm[j])
	}
	add(vector, x)
	add(tile, t)
	CMPQ(t, end)
	JB(loop)
	VADDPD(ymm[1], ymm[0], ymm[0])
	VADDPD(ymm[3], ymm[2], ymm[2])
	VADDPD(ymm[2], ymm[0], ymm[0])
}

// backwardPanels keeps, in sums, one vector for each column, whose lanes add up to that column's sum.
func backwardPanels() {
	solveFunction("backwardPanels")
	panel, x, sums := argument("nodes"), sweepField(sweepX), sweepField(sweepSums)
	repeatOnceOrMore(addressOfParam("count"), func() {
		strip, rows := pointerAt(sweepValues, at(panel, panelOffset), word), pointerAt(sweepRows, at(panel, panelRows), 4)
		stride, count := bytesAt(at(panel, panelWidth)), int32At(at(panel, panelStrips))
		LEAQ(indexed(rows, count, 4), rows)
		size := copyOf(count)
		IMULQ(stride, size)
		ADDQ(size, strip)
		blocks := int32At(at(panel, panelWidth))
		SHRQ(Imm(2), blocks)
		SUBQ(blocks, count)
		for _, strips := range []int{2, 1} {
			whileAtLeast(strips, count, func() {
				var sources []reg.Register
				for k := range strips {
					add(-4, rows)
					VMOVUPD(entriesAt(x, at(rows, 0)), ymm[k])
					if SUBQ(stride, strip); k < strips-1 {
						sources = append(sources, copyOf(strip))
					}
				}
				backwardStrips(append(sources, strip), sums, copyOf(stride))
			})
		}
		length := copyOf(stride)
		loop, done := here("diagonal"), newLabel("done")
		SUBQ(stride, strip)
		add(-4, rows)
		add(-tile, length)
		zero(ymm[15])
		for k := range 4 {
			sum := indexed(sums, length, 1).Offset(k * vector)
			VMOVUPD(sum, ymm[k])
			VMOVUPD(ymm[15], sum)
		}
		backwardDiagonal(4, addressOf(indexed(strip, length, 1)), entriesAt(x, at(rows, 0)))
		TESTQ(length, length)
		JZ(done)
		backwardStrips([]reg.Register{strip}, sums, copyOf(length))
		JMP(loop)
		place(done)
		add(-panelSize, panel)
	})
	finish()
}

// backwardStrips adds the first length bytes of strip k, times register k, to the sums.
func backwardStrips(strips []reg.Register, sums, length reg.Register) {
	loop := here("loop")
	for _, strip := range strips {
		prefetchTile(indexed(strip, length, 1).Offset(-2 * prefetchDistance))
	}
	for j := 3; j >= 0; j-- {
		sum := indexed(sums, length, 1).Offset(j*vector - tile)
		VMOVUPD(sum, ymm[12])
		for k, strip := range strips {
			VFMADD231PD(indexed(strip, length, 1).Offset(j*vector-tile), ymm[k], ymm[12])
		}
		VMOVUPD(ymm[12], sum)
	}
	add(-tile, length)
	JG(loop)
}
