package main

import (
	"fmt"
	"math"
	"slices"
)

// This file writes a kernel in AVX2. Values get registers in one pass; when none is free, the value that is needed
// latest goes to the stack, which is what avo's allocator cannot do. Loads stay memory operands until they must not.

var pointers = []string{"AX", "BX", "DX", "SI", "DI", "R8", "R9", "R10"}

type assembler struct {
	*kernel
	setup, body text
	holder      []*node          // by register; the registers after these hold the results
	memory      map[*node]string // where a value can be read from
	frame       int
	now         int
}

func (a *assembler) slot() string {
	a.frame += 32
	return fmt.Sprintf("%d(SP)", a.frame-32)
}

// nextUse returns the first node from the given one on that reads v.
func (a *assembler) nextUse(v *node, from int) int {
	for _, n := range a.nodes[from:] {
		if slices.Contains(n.args, v) {
			return n.id
		}
	}
	return math.MaxInt
}

// take frees a register that holds none of the current node's arguments.
func (a *assembler) take() int {
	best, latest := -1, -1
	for r, v := range a.holder {
		use := math.MaxInt
		if v != nil {
			use = a.nextUse(v, a.now)
		}
		if use > latest {
			best, latest = r, use
		}
	}
	if v := a.holder[best]; latest != math.MaxInt && a.memory[v] == "" {
		a.memory[v] = a.slot()
		a.body.op("VMOVUPD Y%d, %s", best, a.memory[v])
	}
	a.holder[best] = nil
	return best
}

func (a *assembler) register(v *node) int {
	if r := slices.Index(a.holder, v); r >= 0 {
		return r
	}
	r := a.take()
	a.body.op("VMOVUPD %s, Y%d", a.memory[v], r)
	a.holder[r] = v
	return r
}

func (a *assembler) operand(v *node) string {
	if r := slices.Index(a.holder, v); r >= 0 {
		return fmt.Sprintf("Y%d", r)
	}
	return a.memory[v]
}

func (a *assembler) address(n *node) string {
	return fmt.Sprintf("%d(%s)", 32*n.row, pointers[slices.Index(a.streams, n.stream)])
}

func (a *assembler) broadcast(bits uint64) string {
	slot := a.slot()
	a.setup.op("MOVQ $%#x, CX", bits)
	a.setup.op("VMOVQ CX, X0")
	a.setup.op("VBROADCASTSD X0, Y0")
	a.setup.op("VMOVUPD Y0, %s", slot)
	return slot
}

func (a *assembler) instruction(n *node) {
	switch n.op {
	case opLoad:
		a.memory[n] = a.address(n)
	case opScalar:
		a.memory[n] = a.slot()
		a.setup.op("VBROADCASTSD %s+%d(FP), Y0", a.scalars[n.row], 24*len(a.streams)+8*n.row)
		a.setup.op("VMOVUPD Y0, %s", a.memory[n])
	case opConstant:
		a.memory[n] = a.broadcast(math.Float64bits(n.constant))
	case opStore:
		a.body.op("VMOVUPD Y%d, %s", a.register(n.args[0]), a.address(n))
	case opSum:
		a.body.op("VADDPD %s, Y%d, Y%[2]d", a.operand(n.args[0]), 15-n.row)
	case opLargest:
		a.body.op("VMAXPD Y%d, Y%d, Y%[1]d", 15-n.row, a.register(n.args[0]))
	default:
		a.arithmetic(n)
	}
}

func (a *assembler) arithmetic(n *node) {
	first := a.register(n.args[0])
	var target int
	switch n.op {
	case opSqrt:
		target = a.take()
		a.body.op("VSQRTPD Y%d, Y%d", first, target)
	case opAbs:
		target = a.take()
		a.body.op("VANDPD %s, Y%d, Y%d", a.broadcast(math.MaxInt64), first, target)
	case opMulAdd, opMulSub:
		if target = slices.Index(a.holder, n.args[2]); target < 0 || a.nextUse(n.args[2], n.id+1) != math.MaxInt {
			target = a.take()
			a.body.op("VMOVUPD %s, Y%d", a.operand(n.args[2]), target)
		}
		name := map[operation]string{opMulAdd: "VFMADD231PD", opMulSub: "VFNMADD231PD"}[n.op]
		a.body.op("%s %s, Y%d, Y%d", name, a.operand(n.args[1]), first, target)
	default:
		target = a.take()
		name := [...]string{opAdd: "ADD", opSub: "SUB", opMul: "MUL", opDiv: "DIV", opMax: "MAX", opMin: "MIN"}[n.op]
		a.body.op("V%sPD %s, Y%d, Y%d", name, a.operand(n.args[1]), first, target)
	}
	a.holder[target] = n
}

func (k *kernel) writeAssembly(w *text) {
	a := &assembler{kernel: k, holder: make([]*node, 16-len(k.results)), memory: map[*node]string{}}
	for _, n := range k.nodes {
		a.now = n.id
		a.instruction(n)
	}
	results := 24*len(k.streams) + 8*len(k.scalars)
	w.line("\n// func %sAVX%s", k.base(), k.signature())
	w.line("TEXT ·%sAVX(SB), $%d-%d", k.base(), a.frame, results+8*len(k.results))
	w.WriteString(a.setup.String())
	for i, s := range k.streams {
		w.op("MOVQ %s_base+%d(FP), %s", s.name, 24*i, pointers[i])
	}
	for i := range k.results {
		w.op("VXORPD Y%d, Y%[1]d, Y%[1]d", 15-i)
	}
	w.op("MOVQ %s_len+8(FP), CX", k.streams[0].name)
	w.op("JMP next")
	w.line("\npack:")
	w.WriteString(a.body.String())
	for i, s := range k.streams {
		w.op("ADDQ $%d, %s", 32*s.rows, pointers[i])
	}
	w.line("\nnext:")
	w.op("SUBQ $%d, CX", 4*k.streams[0].rows)
	w.op("JGE pack")
	for _, n := range k.nodes {
		if name, ok := map[operation]string{opSum: "VADDPD", opLargest: "VMAXPD"}[n.op]; ok {
			w.op("VEXTRACTF128 $1, Y%d, X0", 15-n.row)
			w.op("%s X%d, X0, X0", name, 15-n.row)
			w.op("VUNPCKHPD X0, X0, X1")
			w.op("%s X1, X0, X0", name)
			w.op("VMOVSD X0, %s+%d(FP)", k.results[n.row], results+8*n.row)
		}
	}
	w.op("VZEROUPPER")
	w.op("RET")
}
