package simd

import (
	"fmt"
	"slices"
)

// R15 is left for the instructions that need a register for a moment, and BP for the profiler.
var amd64Integers = []string{"AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14"}

var (
	amd64Jumps      = map[Condition]string{Less: "JLT", AtMost: "JLE", Equal: "JEQ", NotEqual: "JNE", AtLeast: "JGE", Greater: "JGT"}
	amd64Loads      = map[int]string{1: "MOVBQZX", 2: "MOVWQZX", 4: "MOVL", 8: "MOVQ"}
	amd64Arithmetic = map[opcode]string{
		opAdd: "VADDPD", opSub: "VSUBPD", opMul: "VMULPD", opDiv: "VDIVPD", opMax: "VMAXPD", opMin: "VMINPD", opAnd: "VANDPD", opXor: "VXORPD",
		opMulAdd: "VFMADD231PD", opMulSub: "VFNMADD231PD", opLess: "VCMPPD $0x11,", opPermute: "VPERMPD",
		opInterleaveLow: "VUNPCKLPD", opInterleaveHigh: "VUNPCKHPD", opJoinLow: "VPERM2F128 $0x20,", opJoinHigh: "VPERM2F128 $0x31,",
	}
)

// amd64 writes one kernel for AVX2 with FMA, or for AVX-512.
type amd64 struct {
	*program
	*assembly
	letter string // of the vector registers
	bytes  int    // of one
}

func writeAMD64(file *assembly, k *Kernel, wide bool) {
	w, vectors := amd64{assembly: file, letter: "Y", bytes: 32}, 16
	if wide {
		w.letter, w.bytes, vectors = "Z", 64, 32
	}
	w.program = allocate(k, foldLoads(k.code), len(amd64Integers), vectors)
	file.begin(k, wide, w.slots*w.bytes+k.localBytes)
	for _, i := range w.code {
		if i.op < opScalar {
			w.integerInstruction(&i)
		} else {
			w.vectorInstruction(&i)
		}
	}
	w.op("VZEROUPPER")
	w.op("RET")
}

// foldLoads turns a load that only the next arithmetic reads, as its last argument, into a memory operand.
func foldLoads(code []instruction) (folded []instruction) {
	all := lives(code)
	for at, i := range code {
		load := len(folded) - 1
		if load > 0 && folded[load].op == opMove {
			load-- // the copy that an operation in place works on
		}
		if last := len(i.args) - 1; amd64Arithmetic[i.op] != "" && folded[load].op == opLoad {
			v := folded[load].result
			if slices.Index(i.args, v) == last && all[v].last == at && !slices.Contains(folded[len(folded)-1].args, v) {
				i.args, i.memory = i.args[:last], folded[load].memory
				folded = slices.Delete(folded, load, load+1)
			}
		}
		folded = append(folded, i)
	}
	return folded
}

func (w amd64) of(v *value) string {
	if v.vector {
		return fmt.Sprint(w.letter, w.register[v])
	}
	return amd64Integers[w.register[v]]
}

func (w amd64) low(v *value) string { return fmt.Sprint("X", w.register[v]) }

func (w amd64) address(m Memory) string {
	text := fmt.Sprintf("%s(%s)", m.displacement(0), w.of(m.base.value))
	if m.index != nil {
		text += fmt.Sprintf("(%s*%d)", w.of(m.index), m.size())
	}
	return text
}

func (w amd64) move(from, to string, vector bool) {
	switch {
	case from == to:
	case vector:
		w.op("VMOVUPD %s, %s", from, to)
	default:
		w.op("MOVQ %s, %s", from, to)
	}
}

func (w amd64) integerInstruction(i *instruction) {
	switch i.op {
	case opLabel:
		w.line("\n%s:", i.name)
	case opJump:
		w.jump(i)
	case opReturn:
		w.op("MOVQ %s, %s", w.of(i.args[0]), w.frameAddress(i.name))
	case opPrefetch:
		w.op("PREFETCHT0 %s", w.address(i.memory))
	case opIntArgument:
		w.op("MOVQ %s, %s", w.frameAddress(i.name), w.of(i.result))
	case opIntConstant:
		w.op("MOVQ $%d, %s", i.number, w.of(i.result))
	case opIntLoad:
		w.op("%s %s, %s", amd64Loads[i.memory.size()], w.address(i.memory), w.of(i.result))
	case opIntMove:
		w.move(w.of(i.args[0]), w.of(i.result), false)
	case opAddress:
		w.op("LEAQ %s, %s", w.address(i.memory), w.of(i.result))
	case opLocal:
		w.op("LEAQ %d(SP), %s", w.slots*w.bytes+cacheLine-1, w.of(i.result))
		w.op("ANDQ $%d, %s", -cacheLine, w.of(i.result))
	case opIntSub:
		w.op("SUBQ %s, %s", w.of(i.args[1]), w.of(i.result))
	case opIntMul:
		w.op("IMULQ %s, %s", w.of(i.args[1]), w.of(i.result))
	case opIntAnd:
		w.op("ANDQ $%d, %s", i.number, w.of(i.result))
	case opIntHalve:
		w.op("SARQ $1, %s", w.of(i.result))
	case opSelect:
		w.op("CMPQ %s, %s", w.of(i.args[2]), w.of(i.args[3]))
		w.op("CMOVQGE %s, %s", w.of(i.args[1]), w.of(i.result))
	case opCountNegative:
		w.op("VMOVMSKPD %s, %s", w.of(i.args[0]), w.of(i.result))
		w.op("POPCNTQ %s, %[1]s", w.of(i.result))
	}
}

func (w amd64) jump(i *instruction) {
	switch len(i.args) {
	case 0:
		w.op("JMP %s", i.name)
		return
	case 1:
		w.op("CMPQ %s, $%d", w.of(i.args[0]), i.number)
	default:
		w.op("CMPQ %s, %s", w.of(i.args[0]), w.of(i.args[1]))
	}
	w.op("%s %s", amd64Jumps[i.condition], i.name)
}

func (w amd64) vectorInstruction(i *instruction) {
	slot := fmt.Sprintf("%d(SP)", i.number*w.bytes)
	switch i.op {
	case opScalar:
		w.op("VBROADCASTSD %s, %s", w.frameAddress(i.name), w.of(i.result))
	case opConstant:
		if i.words[0] == 0 {
			w.op("VXORPD %s, %[1]s, %[1]s", w.of(i.result))
		} else {
			w.op("VBROADCASTSD %s, %s", w.constant(i.words), w.of(i.result))
		}
	case opTable:
		w.move(w.constant(i.words), w.of(i.result), true)
	case opLoad:
		w.move(w.address(i.memory), w.of(i.result), true)
	case opBroadcast:
		w.op("VBROADCASTSD %s, %s", w.address(i.memory), w.of(i.result))
	case opLoadTwice:
		w.op("VBROADCASTF64X4 %s, %s", w.address(i.memory), w.of(i.result))
	case opLoadSigns:
		w.op("VPMOVSXBD %s, %s", w.address(i.memory), w.low(i.result))
		w.op("VCVTDQ2PD %s, %s", w.low(i.result), w.of(i.result))
	case opGather:
		w.gather(i)
	case opStore:
		w.move(w.of(i.args[0]), w.address(i.memory), true)
	case opStoreFirst:
		w.op("VMOVSD %s, %s", w.low(i.args[0]), w.address(i.memory))
	case opStoreHalf:
		w.op("VMOVUPD Y%d, %s", w.register[i.args[0]], w.address(i.memory))
	case opScatterAdd:
		w.scatterAdd(i)
	case opSpill:
		w.move(w.of(i.args[0]), slot, i.args[0].vector)
	case opReload:
		w.move(slot, w.of(i.result), i.result.vector)
	case opMove:
		w.move(w.of(i.args[0]), w.of(i.result), true)
	case opSqrt:
		w.op("VSQRTPD %s, %s", w.of(i.args[0]), w.of(i.result))
	case opInsert:
		w.op("VBLENDPD $%d, %s, %s, %[3]s", 1<<i.number, w.of(i.args[1]), w.of(i.result))
	case opSwapHalves:
		w.op("VPERM2F128 $1, %s, %[1]s, %s", w.of(i.args[0]), w.of(i.result))
	case opSwapPairs:
		w.op("VPERMILPD $5, %s, %s", w.of(i.args[0]), w.of(i.result))
	default:
		var operands []string
		for _, v := range i.args {
			operands = append(operands, w.of(v))
		}
		if i.memory.base.value != nil {
			operands = append(operands, w.address(i.memory))
		}
		w.op("%s %s, %s, %s", amd64Arithmetic[i.op], operands[len(operands)-1], operands[len(operands)-2], w.of(i.result))
	}
}

// indexed loads the index of a lane, and returns the element that it names. On most processors this beats VGATHERDPD.
func (w amd64) indexed(i *instruction, lane int) string {
	w.op("MOVL %s, R15", w.address(i.memory.At(lane)))
	return fmt.Sprintf("(%s)(R15*8)", w.of(i.args[0]))
}

func (w amd64) gather(i *instruction) {
	for half, v := range []*value{i.result, i.scratch} {
		w.op("VMOVSD %s, %s", w.indexed(i, 2*half), w.low(v))
		w.op("VMOVHPD %s, %s, %[2]s", w.indexed(i, 2*half+1), w.low(v))
	}
	w.op("VINSERTF128 $1, %s, %s, %[2]s", w.low(i.scratch), w.of(i.result))
}

func (w amd64) scatterAdd(i *instruction) {
	v, sum := w.low(i.args[1]), w.low(i.scratch)
	for lane := range 4 {
		source := v
		if lane == 2 {
			w.op("VEXTRACTF128 $1, %s, %s", w.of(i.args[1]), v)
		} else if lane%2 == 1 {
			source = sum
			w.op("VUNPCKHPD %s, %[1]s, %s", v, sum)
		}
		element := w.indexed(i, lane)
		w.op("VADDSD %s, %s, %s", element, source, sum)
		w.op("VMOVSD %s, %s", sum, element)
	}
}
