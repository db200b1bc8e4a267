package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const maxDepth = 256 // dense.MaxDepth

// tileKernel is what the two widths of the kernel do differently.
type tileKernel struct {
	strips int // the most that it takes at a time
	// sums returns the registers that hold the tile of a strip, in the order of memory.
	sums func(strip int) []reg.VecPhysical
	// column subtracts the products of one column of each strip of A with that of B.
	column func(a []Mem, b Mem)
}

// subtractTiles takes three strips of A at a time: 12 sums in registers, and 7 loads for 12 multiply-adds.
func subtractTiles() {
	function("subtractTiles", tileSignature)
	tileKernel{
		strips: 3,
		sums:   func(strip int) []reg.VecPhysical { return ymm[4*strip:][:4] },
		column: func(a []Mem, b Mem) {
			for s, m := range a {
				VMOVUPD(m, ymm[12+s])
			}
			for j := range 4 {
				VBROADCASTSD(b.Offset(j*word), ymm[15])
				for s := range a {
					VFNMADD231PD(ymm[12+s], ymm[15], ymm[4*s+j])
				}
			}
		},
	}.write()
}

// subtractWideTiles holds two columns of a tile in each AVX-512 register, and takes six strips at a time. Every entry
// gets the operations that subtractTiles gives it, so the two agree to the last bit.
func subtractWideTiles() {
	function("subtractWideTiles", tileSignature)
	zmm := []reg.VecPhysical{reg.Z0, reg.Z1, reg.Z2, reg.Z3, reg.Z4, reg.Z5, reg.Z6, reg.Z7, reg.Z8, reg.Z9, reg.Z10, reg.Z11}
	spread, pairs, loaded := []reg.VecPhysical{reg.Z16, reg.Z17}, []reg.VecPhysical{reg.Z12, reg.Z13}, reg.Z14
	indices := GLOBL("spread", RODATA|NOPTR)
	for i := range 16 {
		DATA(i*word, U64(i/4))
	}
	for half, r := range spread {
		VMOVDQU64(indices.Offset(2*vector*half), r)
	}
	tileKernel{
		strips: 6,
		sums:   func(strip int) []reg.VecPhysical { return zmm[2*strip:][:2] },
		column: func(a []Mem, b Mem) {
			VBROADCASTF64X4(b, loaded)
			for half, r := range pairs {
				VPERMPD(loaded, spread[half], r)
			}
			for s, m := range a {
				VBROADCASTF64X4(m, loaded)
				for half, r := range pairs {
					VFNMADD231PD(loaded, r, zmm[2*s+half])
				}
			}
		},
	}.write()
}

const tileSignature = "func(c *float64, targets *int32, count int, a *float64, stride int, b, d *float64, depth int)"

func (k tileKernel) write() {
	Attributes(0)
	b, length := scaleStrip()
	c, targets, count, a, stride := argument("c"), argument("targets"), argument("count"), argument("a"), bytesOf("stride")
	// Strips are addressed from their ends, by a negative index that counts up to zero.
	ADDQ(length, a)
	ADDQ(length, b)
	NEGQ(length)
	eachTarget := func(strips int, visit func(sum reg.VecPhysical, m Mem)) {
		for s := range strips {
			target := int32At(at(targets, 4*s))
			for i, sum := range k.sums(s) {
				visit(sum, indexed(c, target, word).Offset(i*int(sum.Size())))
			}
		}
	}
	next, done := here("next"), newLabel("done")
	groups := make([]LabelRef, k.strips+1)
	for strips := 1; strips <= k.strips; strips++ {
		groups[strips] = newLabel("strips")
	}
	// A few strips alone would wait on their own sums, so the last two groups share what is left.
	TESTQ(count, count)
	JLE(done)
	for left := 1; left < 2*k.strips-1; left++ {
		CMPQ(count, Imm(uint64(left)))
		if left <= k.strips {
			JE(groups[left])
		} else {
			JE(groups[(left+1)/2])
		}
		if left == 1 {
			CMPQ(count, Imm(uint64(2*k.strips-1)))
			JGE(groups[k.strips])
		}
	}
	for strips := k.strips; strips > 0; strips-- {
		place(groups[strips])
		eachTarget(strips, func(_ reg.VecPhysical, m Mem) { PREFETCHT0(m) })
		sources := []reg.Register{a}
		for s := 1; s < strips; s++ {
			sources = append(sources, addressOf(indexed(sources[s-1], stride, 1)))
		}
		k.multiplyStrips(sources, b, length)
		LEAQ(indexed(sources[strips-1], stride, 1), a)
		eachTarget(strips, func(sum reg.VecPhysical, m Mem) {
			VADDPD(m, sum, sum)
			VMOVUPD(sum, m)
		})
		add(4*strips, targets)
		add(-strips, count)
		JMP(next)
	}
	place(done)
	finish()
}

// scaleStrip returns B diag(D), which is on the stack unless D is nil, and its length in bytes.
func scaleStrip() (b, length reg.Register) {
	b, length = argument("b"), argument("depth")
	SHLQ(Imm(5), length)
	d, done := argument("d"), newLabel("done")
	TESTQ(d, d)
	JZ(done)
	scaled := addressOf(AllocLocal(vector*maxDepth + vector).Offset(vector - 1))
	ANDQ(I32(-vector), scaled)
	i := copyOf(I32(0))
	loop := here("scale")
	VBROADCASTSD(at(d, 0), ymm[0])
	VMULPD(indexed(b, i, 1), ymm[0], ymm[0])
	VMOVAPD(ymm[0], indexed(scaled, i, 1))
	add(word, d)
	add(vector, i)
	CMPQ(i, length)
	JL(loop)
	MOVQ(scaled, b)
	place(done)
	return b, length
}

// multiplyStrips leaves -A(s) B' in the sums of each strip s.
func (k tileKernel) multiplyStrips(sources []reg.Register, b, start reg.Register) {
	zero(ymm[:len(sources)*len(k.sums(0))]...) // which clears the wider registers too
	i := copyOf(start)
	column := func(offset int) {
		var a []Mem
		for _, source := range sources {
			a = append(a, indexed(source, i, 1).Offset(offset))
		}
		k.column(a, indexed(b, i, 1).Offset(offset))
	}
	fours, done := newLabel("fours"), newLabel("done")
	ones := here("ones")
	TESTQ(I32(tile-1), i)
	JZ(fours)
	column(0)
	add(vector, i)
	JNZ(ones)
	JMP(done)
	place(fours)
	for j := range 4 {
		column(j * vector)
	}
	add(tile, i)
	JNZ(fours)
	place(done)
}
