package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// solveFunction starts a kernel for one or two right-hand sides, and returns them. Both kinds do the same
// operations on each side, so that their results are equal.
func solveFunction(name string, sides int, nodes string) []reg.Register {
	function(fmt.Sprint(name, sides), "func(values *float64, rows *int32, "+nodes+", count int, x, y, sums *float64)")
	var vectors []reg.Register
	for _, name := range []string{"x", "y"}[:sides] {
		vectors = append(vectors, argument(name))
	}
	return vectors
}

// pointerAt returns the address of the element, of the given size, of an array argument whose index is at m.
func pointerAt(array string, m Mem, size uint8) reg.Register {
	r := int32At(m)
	LEAQ(indexed(argument(array), r, size), r)
	return r
}

// forwardDiagonal solves with the unit lower triangle of a tile. It leaves entry j of side s in all lanes of
// register 4s+j, and stores it.
func forwardDiagonal(width int, t reg.Register, own []Mem) {
	for i := range width {
		for s, x := range own {
			VBROADCASTSD(x.Offset(i*word), ymm[4*s+i])
		}
		for j := range i {
			VBROADCASTSD(entry(t, i, j), ymm[15])
			for s := range own {
				VFNMADD231PD(ymm[15], ymm[4*s+j], ymm[4*s+i])
			}
		}
	}
	for s, x := range own {
		for i := 1; i < width; i++ {
			VMOVSD(ymm[4*s+i].AsX(), x.Offset(i*word))
		}
	}
}

// backwardDiagonal finishes the entries at own, given their sums over the rows below in the lanes of register 4s+j.
// It leaves side s in register 4s, and stores it.
func backwardDiagonal(width int, t reg.Register, own []Mem) {
	for s := range own {
		r := ymm[4*s : 4*s+4]
		// Pairs of sums: (0, 1) in r[0] and (2, 3) in r[2].
		for j := 0; j < 4; j += 2 {
			VUNPCKHPD(r[j+1], r[j], ymm[14])
			VUNPCKLPD(r[j+1], r[j], r[j])
			VADDPD(ymm[14], r[j], r[j])
			VEXTRACTF128(Imm(1), r[j], r[j+1].AsX())
			VADDPD(r[j+1].AsX(), r[j].AsX(), r[j].AsX())
			VUNPCKHPD(r[j].AsX(), r[j].AsX(), r[j+1].AsX())
		}
		for j := width - 1; j >= 0; j-- {
			VMOVSD(own[s].Offset(j*word), reg.X14)
			VFMSUB231SD(entry(t, j, j), reg.X14, r[j].AsX())
			for i := width - 1; i > j; i-- {
				VFNMADD231SD(entry(t, i, j), r[i].AsX(), r[j].AsX())
			}
		}
		VUNPCKLPD(r[1].AsX(), r[0].AsX(), r[0].AsX())
		VUNPCKLPD(r[3].AsX(), r[2].AsX(), r[2].AsX())
		VINSERTF128(Imm(1), r[2].AsX(), r[0], r[0])
		VMOVUPD(r[0], own[s])
	}
}

// entriesAt returns the entries of each side at the position stored at m.
func entriesAt(vectors []reg.Register, m Mem) []Mem {
	position := int32At(m)
	var entries []Mem
	for _, x := range vectors {
		entries = append(entries, indexed(x, position, word))
	}
	return entries
}

// eachColumn emits body for each column, forwards (direction 1) or backwards (-1) from the one given.
func eachColumn(direction int, body func(width int, diagonal, rows, below reg.Register)) {
	column, values, allRows := argument("columns"), argument("values"), argument("rows")
	repeat(argument("count"), func() {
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

func forwardColumns(sides int) {
	vectors := solveFunction("forwardColumns", sides, "columns *int32")
	eachColumn(1, func(width int, t, rows, below reg.Register) {
		forwardDiagonal(width, t, entriesAt(vectors, at(rows, 0)))
		repeat(below, func() {
			add(width*vector, t)
			add(4, rows)
			for j := range width {
				VMOVUPD(entry(t, 0, j), ymm[8+j])
			}
			for s, x := range entriesAt(vectors, at(rows, 0)) {
				VMOVUPD(x, ymm[12])
				for j := range width {
					VFNMADD231PD(ymm[8+j], ymm[4*s+j], ymm[12])
				}
				VMOVUPD(ymm[12], x)
			}
		})
	})
}

func backwardColumns(sides int) {
	vectors := solveFunction("backwardColumns", sides, "columns *int32")
	eachColumn(-1, func(width int, t, rows, below reg.Register) {
		zero(ymm[:4*sides]...)
		// The tiles are read last to first, so that memory is read in one direction.
		size := GP64()
		IMUL3Q(U32(width*vector), below, size)
		ADDQ(size, t)
		repeat(below, func() {
			for s, x := range entriesAt(vectors, indexed(rows, below, 4)) {
				VMOVUPD(x, ymm[8+s])
			}
			for j := width - 1; j >= 0; j-- {
				VMOVUPD(entry(t, 0, j), ymm[10])
				for s := range sides {
					VFMADD231PD(ymm[10], ymm[8+s], ymm[4*s+j])
				}
			}
			add(-width*vector, t)
		})
		backwardDiagonal(width, t, entriesAt(vectors, at(rows, 0)))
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

func forwardPanels(sides int) {
	vectors := solveFunction("forwardPanels", sides, "panels *int32")
	panel := argument("panels")
	repeatOnceOrMore(addressOfParam("count"), func() {
		strip, rows := pointerAt("values", at(panel, panelOffset), word), pointerAt("rows", at(panel, panelRows), 4)
		stride := bytesAt(at(panel, panelWidth))
		length := copyOf(I32(0)) // bytes of the strip before the diagonal
		repeatOnceOrMore(int32At(at(panel, panelStrips)), func() {
			t, done := copyOf(strip), newLabel("done")
			TESTQ(length, length)
			diagonal := newLabel("diagonal")
			JZ(diagonal)
			forwardStrip(vectors, t, int32At(at(panel, panelFirst)), addressOf(indexed(strip, length, 1)), rows)
			CMPQ(length, stride)
			JE(done)
			place(diagonal)
			forwardDiagonal(4, t, entriesAt(vectors, at(rows, 0)))
			add(tile, length)
			place(done)
			ADDQ(stride, strip)
			add(4, rows)
		})
		add(panelSize, panel)
	})
	finish()
}

// forwardStrip subtracts the tiles from t to end, times the entries from position on, from the strip's rows.
func forwardStrip(vectors []reg.Register, t, position, end, rows reg.Register) {
	zero(ymm[:4*len(vectors)]...)
	loop := here("loop")
	PREFETCHT0(at(t, prefetchDistance))
	PREFETCHT0(at(t, prefetchDistance+64))
	for j := range 4 {
		VMOVUPD(entry(t, 0, j), ymm[8])
		for s, x := range vectors {
			VBROADCASTSD(indexed(x, position, word).Offset(j*word), ymm[9])
			VFNMADD231PD(ymm[8], ymm[9], ymm[4*s+j])
		}
	}
	add(4, position)
	add(tile, t)
	CMPQ(t, end)
	JB(loop)
	for s, x := range entriesAt(vectors, at(rows, 0)) {
		r := ymm[4*s:]
		VADDPD(r[1], r[0], r[0])
		VADDPD(r[3], r[2], r[2])
		VADDPD(r[2], r[0], r[0])
		VADDPD(x, r[0], r[0])
		VMOVUPD(r[0], x)
	}
}

// backwardPanels keeps, in sums, one vector for each column and side, whose lanes add up to that column's sum. A
// tile's vectors for the first side are followed by those for the second. They are zero between panels.
func backwardPanels(sides int) {
	vectors := solveFunction("backwardPanels", sides, "panels *int32")
	panel, sums := argument("panels"), argument("sums")
	repeatOnceOrMore(addressOfParam("count"), func() {
		strip, rows := pointerAt("values", at(panel, panelOffset), word), pointerAt("rows", at(panel, panelRows), 4)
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
					for s, x := range entriesAt(vectors, at(rows, 0)) {
						VMOVUPD(x, ymm[4*s+k])
					}
					if SUBQ(stride, strip); k < strips-1 {
						sources = append(sources, copyOf(strip))
					}
				}
				backwardStrips(sides, append(sources, strip), sums, copyOf(stride))
			})
		}
		length := copyOf(stride)
		loop, done := here("diagonal"), newLabel("done")
		SUBQ(stride, strip)
		add(-4, rows)
		add(-tile, length)
		zero(ymm[15])
		for k := range 4 * sides {
			sum := indexed(sums, length, uint8(sides)).Offset(k * vector)
			VMOVUPD(sum, ymm[k])
			VMOVUPD(ymm[15], sum)
		}
		backwardDiagonal(4, addressOf(indexed(strip, length, 1)), entriesAt(vectors, at(rows, 0)))
		TESTQ(length, length)
		JZ(done)
		backwardStrips(sides, []reg.Register{strip}, sums, copyOf(length))
		JMP(loop)
		place(done)
		add(-panelSize, panel)
	})
	finish()
}

// backwardStrips adds the first length bytes of strip k, times register 4s+k, to the sums of side s.
func backwardStrips(sides int, strips []reg.Register, sums, length reg.Register) {
	loop := here("loop")
	for _, strip := range strips {
		PREFETCHT0(indexed(strip, length, 1).Offset(-2 * prefetchDistance))
		PREFETCHT0(indexed(strip, length, 1).Offset(-2*prefetchDistance - 64))
	}
	for j := 3; j >= 0; j-- {
		for k, strip := range strips {
			VMOVUPD(indexed(strip, length, 1).Offset(j*vector-tile), ymm[8+k])
		}
		for s := range sides {
			sum := indexed(sums, length, uint8(sides)).Offset((s-sides)*tile + j*vector)
			VMOVUPD(sum, ymm[12])
			for k := range strips {
				VFMADD231PD(ymm[8+k], ymm[4*s+k], ymm[12])
			}
			VMOVUPD(ymm[12], sum)
		}
	}
	add(-tile, length)
	JG(loop)
}
