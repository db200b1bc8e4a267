package simd

import "fmt"

// R16 and R17 are left for the instructions that need a register for a moment. The others that are missing belong to the
// platform, the assembler and the runtime.
var arm64Integers = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25}

// encoding is an instruction that Go's assembler does not know, with its registers at 0 (Arm Architecture Reference Manual
// for A-profile, chapter C7).
type encoding struct {
	name string
	word uint32
}

var (
	arm64Jumps     = map[Condition]string{Less: "BLT", AtMost: "BLE", Equal: "BEQ", NotEqual: "BNE", AtLeast: "BGE", Greater: "BGT"}
	arm64Loads     = map[int]string{1: "MOVBU", 2: "MOVHU", 4: "MOVWU", 8: "MOVD"}
	arm64Shifts    = map[int]int{1: 0, 2: 1, 4: 2, 8: 3}
	arm64Encodings = map[opcode]encoding{
		opAdd: {"FADD", 0x4e60d400}, opSub: {"FSUB", 0x4ee0d400}, opMul: {"FMUL", 0x6e60dc00}, opDiv: {"FDIV", 0x6e60fc00},
		opMax: {"FMAX", 0x4e60f400}, opMin: {"FMIN", 0x4ee0f400},
	}
	// These take the last argument, the one before it, and the result.
	arm64Forms = map[opcode]string{
		opAnd: "VAND V%d.B16, V%d.B16, V%d.B16", opXor: "VEOR V%d.B16, V%d.B16, V%d.B16",
		opMulAdd: "VFMLA V%d.D2, V%d.D2, V%d.D2", opMulSub: "VFMLS V%d.D2, V%d.D2, V%d.D2",
		opInterleaveLow: "VZIP1 V%d.D2, V%d.D2, V%d.D2", opInterleaveHigh: "VZIP2 V%d.D2, V%d.D2, V%d.D2",
		opSwapPairs: "VEXT $8, V%d.B16, V%d.B16, V%d.B16",
	}
	squareRoot, greater, toFloat = encoding{"FSQRT", 0x6ee1f800}, encoding{"FCMGT", 0x6ee0e400}, encoding{"SCVTF", 0x4e61d800}
	widenBytes, widenShorts      = encoding{"SXTL 8H", 0x0f08a400}, encoding{"SXTL 4S", 0x0f10a400}
	widenHalves                  = [2]encoding{{"SXTL 2D", 0x0f20a400}, {"SXTL2 2D", 0x4f20a400}}
)

// arm64 writes one kernel for NEON. A vector of four lanes is a pair of registers; a uniform one uses only the first.
type arm64 struct {
	*program
	*assembly
}

// firstSlot leaves room on the stack for the return address, and keeps the slots aligned.
const firstSlot = 16

func writeARM64(file *assembly, k *Kernel) {
	w := arm64{allocate(k, k.code, len(arm64Integers), 16), file}
	frame := 32*w.slots + k.localBytes
	if frame > 0 {
		frame += firstSlot
	}
	file.begin(k, false, frame)
	for _, i := range w.code {
		switch {
		case i.op < opScalar:
			w.integerInstruction(&i)
		case i.op < opMove:
			w.transfer(&i)
		default:
			// The second half comes first, since the result may have the register of a uniform argument.
			w.arithmetic(&i, 1)
			w.arithmetic(&i, 0)
		}
	}
	w.op("RET")
}

func (w arm64) of(v *value) string { return fmt.Sprint("R", arm64Integers[w.register[v]]) }

func (w arm64) half(v *value, half int) int {
	if v.uniform {
		half = 0
	}
	return 2*w.register[v] + half
}

func (w arm64) pair(v *value) string {
	return fmt.Sprintf("(F%d, F%d)", 2*w.register[v], 2*w.register[v]+1)
}

// base returns a register that holds the address of m without its constant part.
func (w arm64) base(m Memory) string {
	if m.index == nil {
		return w.of(m.base.value)
	}
	w.op("ADD %s<<%d, %s, R16", w.of(m.index), arm64Shifts[m.size()], w.of(m.base.value))
	return "R16"
}

func (w arm64) address(m Memory) string { return fmt.Sprintf("%s(%s)", m.displacement(0), w.base(m)) }

func (w arm64) encode(e encoding, result, first, second int) {
	w.op("WORD $%#08x // %s V%d, V%d, V%d", e.word|uint32(second<<16|first<<5|result), e.name, result, first, second)
}

func (w arm64) move(from, to int) {
	if from != to {
		w.op("VMOV V%d.B16, V%d.B16", from, to)
	}
}

func (w arm64) integerInstruction(i *instruction) {
	switch i.op {
	case opLabel:
		w.line("\n%s:", i.name)
	case opJump:
		w.jump(i)
	case opReturn:
		w.op("MOVD %s, %s", w.of(i.args[0]), w.frameAddress(i.name))
	case opPrefetch: // left to the processor, since its worth could not be measured
	case opIntArgument:
		w.op("MOVD %s, %s", w.frameAddress(i.name), w.of(i.result))
	case opIntConstant:
		w.op("MOVD $%d, %s", i.number, w.of(i.result))
	case opIntLoad:
		w.op("%s %s, %s", arm64Loads[i.memory.size()], w.address(i.memory), w.of(i.result))
	case opIntMove:
		if w.of(i.args[0]) != w.of(i.result) {
			w.op("MOVD %s, %s", w.of(i.args[0]), w.of(i.result))
		}
	case opAddress:
		if m := i.memory; m.index != nil && m.offset == 0 {
			w.op("ADD %s<<%d, %s, %s", w.of(m.index), arm64Shifts[m.size()], w.of(m.base.value), w.of(i.result))
		} else {
			w.op("ADD $%s, %s, %s", m.displacement(0), w.base(m), w.of(i.result))
		}
	case opLocal:
		w.op("ADD $%d, RSP, %s", firstSlot+32*w.slots+cacheLine-1, w.of(i.result))
		w.op("AND $%d, %s", -cacheLine, w.of(i.result))
	case opIntSub:
		w.op("SUB %s, %s", w.of(i.args[1]), w.of(i.result))
	case opIntMul:
		w.op("MUL %s, %s", w.of(i.args[1]), w.of(i.result))
	case opIntAnd:
		w.op("AND $%d, %s", i.number, w.of(i.result))
	case opIntHalve:
		w.op("ASR $1, %s", w.of(i.result))
	case opSelect:
		w.op("CMP %s, %s", w.of(i.args[3]), w.of(i.args[2]))
		w.op("CSEL GE, %s, %s, %[2]s", w.of(i.args[1]), w.of(i.result))
	case opCountNegative:
		sum := w.half(i.scratch, 0)
		w.op("VUSHR $63, V%d.D2, V%d.D2", w.half(i.args[0], 0), sum)
		w.op("VUSRA $63, V%d.D2, V%d.D2", w.half(i.args[0], 1), sum)
		w.op("VADDP V%d.D2, V%[1]d.D2, V%[1]d.D2", sum)
		w.op("VMOV V%d.D[0], %s", sum, w.of(i.result))
	}
}

func (w arm64) jump(i *instruction) {
	switch len(i.args) {
	case 0:
		w.op("B %s", i.name)
		return
	case 1:
		w.op("CMP $%d, %s", i.number, w.of(i.args[0]))
	default:
		w.op("CMP %s, %s", w.of(i.args[1]), w.of(i.args[0]))
	}
	w.op("%s %s", arm64Jumps[i.condition], i.name)
}

// transfer writes an instruction between memory and registers.
func (w arm64) transfer(i *instruction) {
	slot := fmt.Sprintf("%d(RSP)", firstSlot+32*i.number)
	switch i.op {
	case opScalar:
		w.broadcast(w.frameAddress(i.name), i.result)
	case opConstant:
		w.op("MOVD $%d, R16", int64(i.words[0]))
		w.op("VDUP R16, V%d.D2", w.half(i.result, 0))
	case opBroadcast:
		w.broadcast(w.address(i.memory), i.result)
	case opLoad:
		w.op("FLDPQ %s, %s", w.address(i.memory), w.pair(i.result))
	case opLoadSigns:
		narrow := w.half(i.result, 0)
		w.op("FMOVS %s, F%d", w.address(i.memory), narrow)
		w.encode(widenBytes, narrow, narrow, 0)
		w.encode(widenShorts, narrow, narrow, 0)
		for _, half := range []int{1, 0} {
			w.encode(widenHalves[half], narrow+half, narrow, 0)
			w.encode(toFloat, narrow+half, narrow+half, 0)
		}
	case opGather:
		for lane := range 4 {
			w.op("VLD1 %s, V%d.D[%d]", w.indexed(i, lane), w.half(i.result, lane/2), lane%2)
		}
	case opStore:
		w.op("FSTPQ (F%d, F%d), %s", w.half(i.args[0], 0), w.half(i.args[0], 1), w.address(i.memory))
	case opStoreFirst:
		w.op("FMOVD F%d, %s", w.half(i.args[0], 0), w.address(i.memory))
	case opScatterAdd:
		w.scatterAdd(i)
	case opSpill:
		if v := i.args[0]; v.vector {
			w.op("FSTPQ %s, %s", w.pair(v), slot)
		} else {
			w.op("MOVD %s, %s", w.of(v), slot)
		}
	case opReload:
		if v := i.result; v.vector {
			w.op("FLDPQ %s, %s", slot, w.pair(v))
		} else {
			w.op("MOVD %s, %s", slot, w.of(v))
		}
	default:
		panic(w.name + " uses an operation of eight lanes")
	}
}

func (w arm64) broadcast(address string, v *value) {
	w.op("FMOVD %s, F%d", address, w.half(v, 0))
	w.op("VDUP V%d.D[0], V%[1]d.D2", w.half(v, 0))
}

// indexed loads the index of a lane, and returns the element that it names.
func (w arm64) indexed(i *instruction, lane int) string {
	w.op("MOVWU %s, R17", w.address(i.memory.At(lane)))
	w.op("ADD R17<<3, %s, R17", w.of(i.args[0]))
	return "(R17)"
}

func (w arm64) scatterAdd(i *instruction) {
	sum := w.half(i.scratch, 0)
	for lane := range 4 {
		source := w.half(i.args[1], lane/2)
		if lane%2 == 1 {
			w.op("VDUP V%d.D[1], V%[1]d.D2", source)
		}
		element := w.indexed(i, lane)
		w.op("FMOVD %s, F%d", element, sum)
		w.op("FADDD F%d, F%d", source, sum)
		w.op("FMOVD F%d, %s", sum, element)
	}
}

// arithmetic writes one half of an operation on registers.
func (w arm64) arithmetic(i *instruction, half int) {
	result, last := w.half(i.result, half), w.half(i.args[len(i.args)-1], half)
	before := w.half(i.args[max(len(i.args)-2, 0)], half)
	switch i.op {
	case opMove:
		w.move(last, result)
	case opSqrt:
		w.encode(squareRoot, result, last, 0)
	case opLess:
		w.encode(greater, result, last, before)
	case opInsert:
		if i.number/2 == half {
			w.op("VMOV V%d.D[%d], V%d.D[%[2]d]", last, i.number%2, result)
		}
	case opJoinLow:
		w.move(w.half(i.args[half], 0), result)
	case opJoinHigh:
		w.move(w.half(i.args[half], 1), result)
	case opSwapHalves:
		w.move(w.half(i.args[0], 1-half), result)
	default:
		if e, known := arm64Encodings[i.op]; known {
			w.encode(e, result, before, last)
		} else {
			w.op(arm64Forms[i.op], last, before, result)
		}
	}
}
