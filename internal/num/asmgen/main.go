// Command asmgen writes the vector kernels of internal/num/dense and internal/num/sparse. It is a module of its own,
// so that avo is no dependency of coneflow. `make kernels` runs it.
//
// Each kernel is specified by its twin in Go. Vector registers are assigned by hand, since most kernels need all 16.
package main

import (
	"flag"
	"fmt"
	"log"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	set := flag.String("set", "", "the kernels to write: dense or sparse")
	flag.Parse()
	ConstraintExpr("!purego")
	switch *set {
	case "dense":
		subtractTiles()
		subtractWideTiles()
	case "sparse":
		factorColumns()
		factorDiagonal()
		divideTiles()
		gatherDiagonal()
		factorLeaves()
		forwardLeaves()
		forwardColumns()
		forwardPanels()
		backwardPanels()
		backwardColumns()
		backwardLeaves()
	default:
		log.Fatalf("no kernels named %q", *set)
	}
	Generate()
}

// Sizes in bytes.
const (
	word   = 8
	vector = 32
	tile   = 128
)

var (
	ymm = []reg.VecPhysical{
		reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
		reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
	}
	labels int
)

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	labels = 0
}

func finish() {
	VZEROUPPER()
	RET()
}

// newLabel returns a label that is unique in the function.
func newLabel(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprintf("%s%d", name, labels))
}

func place(l LabelRef) { Label(string(l)) }

// here places a new label.
func here(name string) LabelRef {
	l := newLabel(name)
	place(l)
	return l
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// bytesOf loads an argument that counts float64 values, as bytes.
func bytesOf(name string) reg.Register {
	r := argument(name)
	SHLQ(Imm(3), r)
	return r
}

func at(base reg.Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale uint8) Mem {
	return Mem{Base: base, Index: index, Scale: scale}
}

func copyOf(source Op) reg.GPVirtual {
	r := GP64()
	MOVQ(source, r)
	return r
}

func addressOf(m Mem) reg.GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

// int32At loads a 32-bit number that is not negative.
func int32At(m Mem) reg.GPVirtual {
	r := GP64()
	MOVL(m, r.As32())
	return r
}

func add(n int, r Op) { ADDQ(I32(n), r) }

func zero(registers ...reg.VecPhysical) {
	for _, r := range registers {
		VXORPD(r, r, r)
	}
}

// repeat emits body counter times, which may be 0, and uses up the counter.
func repeat(counter reg.Register, body func()) {
	done := newLabel("done")
	TESTQ(counter, counter)
	JLE(done)
	repeatOnceOrMore(counter, body)
	place(done)
}

func repeatOnceOrMore(counter Op, body func()) {
	loop := here("loop")
	body()
	DECQ(counter)
	JG(loop)
}

// whileAtLeast emits body as long as step can be taken from the counter.
func whileAtLeast(step int, counter Op, body func()) {
	done := newLabel("done")
	CMPQ(counter, I32(step))
	JL(done)
	loop := here("loop")
	body()
	add(-step, counter)
	CMPQ(counter, I32(step))
	JGE(loop)
	place(done)
}

// either emits a branch on the flags: taken if jump jumps, and otherwise the other.
func either(jump func(Op), taken, otherwise func()) {
	branch, done := newLabel("branch"), newLabel("done")
	jump(branch)
	otherwise()
	JMP(done)
	place(branch)
	taken()
	place(done)
}

// constant returns four equal words in read-only memory.
func constant(name string, value Constant) Mem {
	if m, ok := constants[name]; ok {
		return m
	}
	constants[name] = GLOBL(name, RODATA|NOPTR)
	for i := range 4 {
		DATA(i*word, value)
	}
	return constants[name]
}

var constants = map[string]Mem{}

func addressOfParam(name string) Mem {
	basic, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// blend sets lane i of dst to lane i of sources[i], for four sources.
func blend(sources []reg.VecPhysical, dst, spare reg.VecPhysical) {
	VBLENDPD(Imm(2), sources[1], sources[0], dst)
	VBLENDPD(Imm(8), sources[3], sources[2], spare)
	VBLENDPD(Imm(12), spare, dst, dst)
}
