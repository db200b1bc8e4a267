package simd

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// This file writes a lanewise kernel in Go, for one lane, and the function that chooses between that and the assembly.

// In these, 1 is the result, and 2 to 4 are the arguments.
var goForms = map[opcode]string{
	opIntMove: "%[1]s = %[2]s", opIntSub: "%[1]s -= %[3]s", opIntMul: "%[1]s *= %[3]s", opIntHalve: "%[1]s >>= 1",
	opMove: "%[1]s = %[2]s", opAdd: "%[1]s = %[2]s + %[3]s", opSub: "%[1]s = %[2]s - %[3]s", opMul: "%[1]s = %[2]s * %[3]s",
	opDiv: "%[1]s = %[2]s / %[3]s", opMax: "%[1]s = larger(%[2]s, %[3]s)", opMin: "%[1]s = smaller(%[2]s, %[3]s)",
	opAnd: "%[1]s = and(%[2]s, %[3]s)", opXor: "%[1]s = xor(%[2]s, %[3]s)", opSqrt: "%[1]s = math.Sqrt(%[2]s)",
	opMulAdd: "%[1]s += %[3]s * %[4]s", opMulSub: "%[1]s -= %[3]s * %[4]s",
}

const goHelpers = `
// larger and smaller return b if either is NaN, as amd64 does.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

func smaller(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

func and(a, b float64) float64 { return math.Float64frombits(math.Float64bits(a) & math.Float64bits(b)) }
func xor(a, b float64) float64 { return math.Float64frombits(math.Float64bits(a) ^ math.Float64bits(b)) }
`

func (v *value) String() string {
	if v.vector {
		return fmt.Sprint("v", v.id)
	}
	return fmt.Sprint("i", v.id)
}

func (m Memory) goIndex() string {
	index := m.base.value.String()
	if m.index != nil {
		index += "+" + m.index.String()
	}
	if m.offset != 0 {
		index += fmt.Sprintf("%+d", m.offset)
	}
	return index
}

func (m Memory) goElement() string { return fmt.Sprintf("%s[%s]", m.base.array, m.goIndex()) }

func writeTwin(w *text, k *Kernel) {
	w.line("\nfunc %sGo(%s) {", k.stem(), list(k.parameters))
	names := map[bool][]string{}
	code := withoutDeadCode(slices.DeleteFunc(slices.Clone(k.code), func(i instruction) bool { return i.op == opPrefetch }))
	for _, i := range code {
		if v := i.result; v != nil && !slices.Contains(names[v.vector], v.String()) {
			names[v.vector] = append(names[v.vector], v.String())
		}
	}
	w.line("var %s int\nvar %s float64", strings.Join(names[false], ", "), strings.Join(names[true], ", "))
	for _, i := range code {
		w.line("%s", i.goStatement())
	}
	w.line("}")
}

func (i *instruction) goStatement() string {
	switch i.op {
	case opLabel:
		return i.name + ":"
	case opJump:
		return i.goJump()
	case opIntArgument, opScalar:
		if array, isLength := strings.CutSuffix(i.name, "_len"); isLength {
			return fmt.Sprintf("%s = len(%s)", i.result, array)
		} else if strings.HasSuffix(i.name, "_base") {
			return fmt.Sprintf("%s = 0", i.result)
		}
		return fmt.Sprintf("%s = %s", i.result, i.name)
	case opIntConstant:
		return fmt.Sprintf("%s = %d", i.result, i.number)
	case opIntLoad:
		return fmt.Sprintf("%s = int(%s)", i.result, i.memory.goElement())
	case opAddress:
		return fmt.Sprintf("%s = %s", i.result, i.memory.goIndex())
	case opConstant:
		if x := math.Float64frombits(i.words[0]); !math.IsNaN(x) && i.words[0] != 1<<63 {
			return fmt.Sprintf("%s = %v", i.result, x)
		}
		return fmt.Sprintf("%s = math.Float64frombits(%#x)", i.result, i.words[0])
	case opLoad, opBroadcast:
		return fmt.Sprintf("%s = %s", i.result, i.memory.goElement())
	case opStore:
		return fmt.Sprintf("%s = %s", i.memory.goElement(), i.args[0])
	case opGather:
		return fmt.Sprintf("%s = %s[%s+int(%s)]", i.result, i.name, i.args[0], i.memory.goElement())
	case opScatterAdd:
		return fmt.Sprintf("%s[%s+int(%s)] += %s", i.name, i.args[0], i.memory.goElement(), i.args[1])
	}
	if goForms[i.op] == "" {
		panic(fmt.Sprint("a lanewise kernel uses operation ", i.op))
	}
	operands := []any{i.result}
	for _, v := range i.args {
		operands = append(operands, v)
	}
	return fmt.Sprintf(goForms[i.op], operands...)
}

func (i *instruction) goJump() string {
	switch len(i.args) {
	case 0:
		return "goto " + i.name
	case 1:
		return fmt.Sprintf("if %s %s %d { goto %s }", i.args[0], i.condition, i.number, i.name)
	}
	return fmt.Sprintf("if %s %s %s { goto %s }", i.args[0], i.condition, i.args[1], i.name)
}

func writeChooser(w *text, k *Kernel, given []argument) {
	var arguments, short, results, totals []string
	for _, a := range given {
		if arguments = append(arguments, a.name); a.need != "" {
			short = append(short, fmt.Sprintf("len(%s) < %s", a.name, a.need))
		}
	}
	for i, a := range k.accumulators {
		var lanes []string
		for lane := range k.lanes {
			lanes = append(lanes, fmt.Sprintf("totals[%d]", i*k.lanes+lane))
		}
		total := strings.Join(lanes, " + ")
		if a.reduction == Largest {
			total = "max(" + strings.Join(lanes, ", ") + ")"
		}
		results, totals = append(results, a.name+" float64"), append(totals, total)
	}
	w.line("\n// %s %s.\nfunc %[1]s(%[3]s) (%s) {", k.name, strings.ReplaceAll(k.doc, "\n", "\n// "), list(given), strings.Join(results, ", "))
	w.line("if %s {\npanic(\"%s: a slice is too short\")\n}", strings.Join(short, " || "), k.name)
	if len(totals) > 0 {
		w.line("var totals [%d]float64", len(totals)*k.lanes)
		arguments = append(arguments, "totals[:]")
	}
	call := func(variant, lane string) string {
		return fmt.Sprintf("%s%s(%s, %s)", k.stem(), variant, strings.Join(arguments, ", "), lane)
	}
	w.line("switch isa.Level {\ncase isa.Scalar:\nfor lane := range %d {\n%s\n}", k.lanes, call("Go", "lane"))
	if k.lanes == 8 {
		w.line("case isa.Wide:\n%s\ndefault:\n%s\n%s\n}", call("Wide", "0"), call("SIMD", "0"), call("SIMD", "4"))
	} else {
		w.line("default:\n%s\n}", call("SIMD", "0"))
	}
	if len(totals) > 0 {
		w.line("return %s", strings.Join(totals, ", "))
	}
	w.line("}")
}
