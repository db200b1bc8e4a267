package main

import (
	"fmt"
	"strings"
)

// This file writes a kernel in Go, and the function that chooses between that and the assembly.

func (k *kernel) base() string { return strings.ToLower(k.name[:1]) + k.name[1:] }

func (k *kernel) arguments() string {
	var names []string
	for _, s := range k.streams {
		names = append(names, s.name)
	}
	return strings.Join(append(names, k.scalars...), ", ")
}

func (k *kernel) signature() string {
	var streams []string
	for _, s := range k.streams {
		streams = append(streams, s.name)
	}
	text := "(" + strings.Join(streams, ", ") + " []float64"
	if len(k.scalars) > 0 {
		text += ", " + strings.Join(k.scalars, ", ") + " float64"
	}
	text += ")"
	if len(k.results) > 0 {
		text += " (" + strings.Join(k.results, ", ") + " float64)"
	}
	return text
}

func (k *kernel) call(suffix string) string {
	call := fmt.Sprintf("%s%s(%s)", k.base(), suffix, k.arguments())
	if len(k.results) > 0 {
		return "return " + call
	}
	return call
}

func (k *kernel) writeChooser(w *text) {
	if k.doc != "" {
		w.line("// %s %s.", k.name, k.doc)
	}
	w.line("func %s%s {", k.name, k.signature())
	first := k.streams[0]
	for _, s := range k.streams {
		w.line("need(%s, len(%s)/%d*%d)", s.name, first.name, 4*first.rows, 4*s.rows)
	}
	if len(k.results) > 0 {
		w.line("if accelerated {\n%s\n}\n%s\n}\n", k.call("AVX"), k.call("Go"))
	} else {
		w.line("if accelerated {\n%s\n} else {\n%s\n}\n}\n", k.call("AVX"), k.call("Go"))
	}
}

func (k *kernel) writeTwin(w *text) {
	used := map[*node]bool{}
	touched := map[*stream]bool{}
	for _, n := range k.nodes {
		touched[n.stream] = true
		for _, a := range n.args {
			used[a] = true
		}
	}
	w.line("func %sGo%s {", k.base(), k.signature())
	w.line("for pack := range len(%s) / %d {", k.streams[0].name, 4*k.streams[0].rows)
	for _, s := range k.streams {
		if touched[s] {
			w.line("%s := (*[%d]float64)(%[1]s[pack*%[2]d:])", s.name, 4*s.rows)
		}
	}
	w.line("for lane := range 4 {")
	for _, n := range k.nodes {
		switch {
		case n.op == opStore:
			w.line("%s[%d+lane] = t%d", n.stream.name, 4*n.row, n.args[0].id)
		case n.op == opSum:
			w.line("%s += t%d", k.results[n.row], n.args[0].id)
		case n.op == opLargest:
			w.line("%s = larger(t%d, %[1]s)", k.results[n.row], n.args[0].id)
		case used[n]:
			w.line("t%d := %s", n.id, n.expression())
		}
	}
	w.line("}\n}")
	if len(k.results) > 0 {
		w.line("return %s", strings.Join(k.results, ", "))
	}
	w.line("}\n")
}

func (n *node) expression() string {
	switch n.op {
	case opLoad:
		return fmt.Sprintf("%s[%d+lane]", n.stream.name, 4*n.row)
	case opScalar:
		return n.kernel.scalars[n.row]
	case opConstant:
		return fmt.Sprintf("float64(%g)", n.constant)
	default:
		form := [...]string{
			opAdd: "A + B", opSub: "A - B", opMul: "A * B", opDiv: "A / B", opMax: "larger(A, B)", opMin: "smaller(A, B)",
			opSqrt: "math.Sqrt(A)", opAbs: "math.Abs(A)", opMulAdd: "C + A*B", opMulSub: "C - A*B",
		}[n.op]
		for i, a := range n.args {
			at := strings.LastIndexByte(form, "ABC"[i])
			form = fmt.Sprintf("%st%d%s", form[:at], a.id, form[at+1:])
		}
		return form
	}
}
