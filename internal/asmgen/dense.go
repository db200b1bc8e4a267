package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const maxDepth = 256 // dense.MaxDepth

// subtractTiles takes three strips of A at a time: 12 sums in registers, and 7 loads for 12 multiply-adds.
func subtractTiles() {
	function("subtractTiles", "func(c *float64, targets *int32, count, step int, a *float64, stride int, b, d *float64, depth int)")
	Attributes(0)
	b, length := scaleStrip()
	c, targets, count, step := argument("c"), argument("targets"), argument("count"), bytesOf("step")
	a, stride := argument("a"), bytesOf("stride")
	// Strips are addressed from their ends, by a negative index that counts up to zero.
	ADDQ(length, a)
	ADDQ(length, b)
	NEGQ(length)
	eachTarget := func(strips int, visit func(strip, column int, m Mem)) {
		for s := range strips {
			target := int32At(at(targets, 4*s))
			LEAQ(indexed(c, target, word), target)
			visit(s, 0, at(target, 0))
			visit(s, 1, indexed(target, step, 1))
			visit(s, 2, indexed(target, step, 2))
			ADDQ(step, target)
			visit(s, 3, indexed(target, step, 2))
		}
	}
	group := func(strips int) {
		eachTarget(strips, func(_, _ int, m Mem) { PREFETCHT0(m) })
		sources := []reg.Register{a}
		for s := 1; s < strips; s++ {
			sources = append(sources, addressOf(indexed(sources[s-1], stride, 1)))
		}
		multiplyStrips(sources, b, length)
		LEAQ(indexed(sources[strips-1], stride, 1), a)
		eachTarget(strips, func(s, j int, m Mem) {
			VADDPD(m, ymm[4*s+j], ymm[4*s+j])
			VMOVUPD(ymm[4*s+j], m)
		})
		add(4*strips, targets)
		add(-strips, count)
	}
	one, two, done := newLabel("one"), newLabel("two"), newLabel("done")
	next := here("next")
	CMPQ(count, Imm(1))
	JL(done)
	JE(one)
	CMPQ(count, Imm(2))
	JE(two)
	CMPQ(count, Imm(4)) // one strip alone would wait on its own sums
	JE(two)
	group(3)
	JMP(next)
	place(two)
	group(2)
	JMP(next)
	place(one)
	group(1)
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

// multiplyStrips leaves column j of -A(s) B' in register 4s+j.
func multiplyStrips(sources []reg.Register, b, start reg.Register) {
	zero(ymm[:4*len(sources)]...)
	i := copyOf(start)
	column := func(offset int) {
		for s, source := range sources {
			VMOVUPD(indexed(source, i, 1).Offset(offset), ymm[12+s])
		}
		for j := range 4 {
			VBROADCASTSD(indexed(b, i, 1).Offset(offset+j*word), ymm[15])
			for s := range sources {
				VFNMADD231PD(ymm[12+s], ymm[15], ymm[4*s+j])
			}
		}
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
	for k := range 4 {
		column(k * vector)
	}
	add(tile, i)
	JNZ(fours)
	place(done)
}

// multiplySmall works on the matrices as they are stored. Entry (p, j) of B is at p*bDown + j*bAcross.
func multiplySmall() {
	function("multiplySmall", "func(m, n, k int, alpha float64, a *float64, lda int, b *float64, bDown, bAcross int, beta float64, c *float64, ldc int)")
	lda, down, across := bytesOf("lda"), bytesOf("bDown"), bytesOf("bAcross")
	b, c, n := addressOfParam("b"), addressOfParam("c"), addressOfParam("n")
	masks := GLOBL("masks", RODATA|NOPTR)
	for i := range 8 {
		DATA(i*word, I64(min(i/4-1, 0)))
	}
	for _, columns := range []int{4, 2, 1} {
		whileAtLeast(columns, n, func() {
			block := smallBlock{lda: lda, down: down, across: across, columns: columns}
			block.a, block.c = argument("a"), copyOf(c)
			rows := argument("m")
			for vectors := 3; vectors > 0; vectors-- {
				whileAtLeast(4*vectors, rows, func() { block.emit(vectors, false) })
			}
			done := newLabel("done")
			NEGQ(rows)
			JZ(done)
			VMOVUPD(indexed(addressOf(masks), rows, word).Offset(vector), ymm[14])
			block.emit(1, true)
			place(done)
			ldc := bytesOf("ldc")
			for range columns {
				ADDQ(ldc, c)
				ADDQ(across, b)
			}
		})
	}
	finish()
}

func addressOfParam(name string) Mem {
	basic, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// smallBlock is some columns of the product, from the rows at a and c down.
type smallBlock struct {
	a, c, lda, down, across reg.Register
	columns                 int
}

// emit computes some vectors of rows. If masked, register 14 selects the rows.
func (s *smallBlock) emit(vectors int, masked bool) {
	load := func(m Mem, r Op) { VMOVUPD(m, r) }
	store := func(r Op, m Mem) { VMOVUPD(r, m) }
	if masked {
		load = func(m Mem, r Op) { VMASKMOVPD(m, ymm[14], r) }
		store = func(r Op, m Mem) { VMASKMOVPD(r, ymm[14], m) }
	}
	zero(ymm[:vectors*s.columns]...)
	a, b := copyOf(s.a), argument("b")
	third := addressOf(indexed(s.across, s.across, 2))
	entries := []Mem{at(b, 0), indexed(b, s.across, 1), indexed(b, s.across, 2), indexed(b, third, 1)}
	repeat(argument("k"), func() {
		for v := range vectors {
			load(at(a, v*vector), ymm[12+v])
		}
		for j := range s.columns {
			VBROADCASTSD(entries[j], ymm[15])
			for v := range vectors {
				VFMADD231PD(ymm[12+v], ymm[15], ymm[j*vectors+v])
			}
		}
		ADDQ(s.lda, a)
		ADDQ(s.down, b)
	})
	VBROADCASTSD(addressOfParam("alpha"), ymm[12])
	VBROADCASTSD(addressOfParam("beta"), ymm[13])
	write := func(keep bool) func() {
		return func() {
			c, ldc := copyOf(s.c), bytesOf("ldc")
			for j := range s.columns {
				for v := range vectors {
					sum := ymm[j*vectors+v]
					if VMULPD(ymm[12], sum, sum); keep {
						load(at(c, v*vector), ymm[15])
						VFMADD231PD(ymm[13], ymm[15], sum)
					}
					store(sum, at(c, v*vector))
				}
				ADDQ(ldc, c)
			}
		}
	}
	beta := copyOf(addressOfParam("beta"))
	ADDQ(beta, beta) // drops the sign
	either(JZ, write(false), write(true))
	add(vectors*vector, s.a)
	add(vectors*vector, s.c)
}

// packColumns makes strips of a matrix that is stored by columns.
func packColumns() {
	function("packColumns", "func(dst, src *float64, ld, strips, depth int, scale float64)")
	dst, src, ld, depth := argument("dst"), argument("src"), bytesOf("ld"), argument("depth")
	VBROADCASTSD(addressOfParam("scale"), ymm[1])
	stride := copyOf(depth)
	SHLQ(Imm(5), stride)
	repeat(depth, func() {
		from, to := copyOf(src), copyOf(dst)
		repeat(argument("strips"), func() {
			VMULPD(at(from, 0), ymm[1], ymm[0])
			VMOVUPD(ymm[0], at(to, 0))
			add(vector, from)
			ADDQ(stride, to)
		})
		ADDQ(ld, src)
		add(vector, dst)
	})
	finish()
}

// packRows makes strips of a matrix that is stored by rows.
func packRows() {
	function("packRows", "func(dst, src *float64, ld, strips, depth int, scale float64)")
	dst, src, ld := argument("dst"), argument("src"), bytesOf("ld")
	VBROADCASTSD(addressOfParam("scale"), ymm[4])
	third := addressOf(indexed(ld, ld, 2))
	repeat(argument("strips"), func() {
		from := copyOf(src)
		repeat(argument("depth"), func() {
			for i, m := range []Mem{at(from, 0), indexed(from, ld, 1), indexed(from, ld, 2), indexed(from, third, 1)} {
				VBROADCASTSD(m, ymm[i])
			}
			blend(ymm[:4], ymm[0], ymm[2])
			VMULPD(ymm[4], ymm[0], ymm[0])
			VMOVUPD(ymm[0], at(dst, 0))
			add(word, from)
			add(vector, dst)
		})
		LEAQ(indexed(src, ld, 4), src)
	})
	finish()
}

// blend sets lane i of dst to lane i of sources[i], for four sources.
func blend(sources []reg.VecPhysical, dst, spare reg.VecPhysical) {
	VBLENDPD(Imm(2), sources[1], sources[0], dst)
	VBLENDPD(Imm(8), sources[3], sources[2], spare)
	VBLENDPD(Imm(12), spare, dst, dst)
}

func axpy() {
	function("axpy", "func(alpha float64, x, y *float64, n int)")
	x, y, n := argument("x"), argument("y"), argument("n")
	VBROADCASTSD(addressOfParam("alpha"), ymm[4])
	for _, vectors := range []int{4, 1} {
		whileAtLeast(4*vectors, n, func() {
			for v := range vectors {
				VMOVUPD(at(x, v*vector), ymm[v])
				VFMADD213PD(at(y, v*vector), ymm[4], ymm[v])
				VMOVUPD(ymm[v], at(y, v*vector))
			}
			add(vectors*vector, x)
			add(vectors*vector, y)
		})
	}
	repeat(n, func() {
		VMOVSD(at(x, 0), reg.X0)
		VFMADD213SD(at(y, 0), reg.X4, reg.X0)
		VMOVSD(reg.X0, at(y, 0))
		add(word, x)
		add(word, y)
	})
	finish()
}

func dot() {
	function("dot", "func(x, y *float64, n int) float64")
	x, y, n := argument("x"), argument("y"), argument("n")
	zero(ymm[:4]...)
	for _, vectors := range []int{4, 1} {
		whileAtLeast(4*vectors, n, func() {
			for v := range vectors {
				VMOVUPD(at(x, v*vector), ymm[4])
				VFMADD231PD(at(y, v*vector), ymm[4], ymm[v])
			}
			add(vectors*vector, x)
			add(vectors*vector, y)
		})
	}
	VADDPD(ymm[1], ymm[0], ymm[0])
	VADDPD(ymm[3], ymm[2], ymm[2])
	VADDPD(ymm[2], ymm[0], ymm[0])
	VEXTRACTF128(Imm(1), ymm[0], reg.X1)
	VADDPD(reg.X1, reg.X0, reg.X0)
	VHADDPD(reg.X0, reg.X0, reg.X0)
	repeat(n, func() {
		VMOVSD(at(x, 0), reg.X1)
		VFMADD231SD(at(y, 0), reg.X1, reg.X0)
		add(word, x)
		add(word, y)
	})
	VZEROUPPER()
	Store(reg.X0, ReturnIndex(0))
	RET()
}
