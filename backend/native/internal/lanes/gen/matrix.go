package main

import "fmt"

// This file writes the kernels that loop over the columns of each pack. Their twins are in ../matrix.go.
// Registers: AX the per-pack vector, BX the indexed vector, DX coefficients, SI indices, DI widths, CX packs left.

type loop struct {
	name, parameters string
	write            func(w *text, d int)
}

var loops = []loop{
	{"multiply", "rows, x, values []float64, index, widths []int32", multiply},
	{"transpose", "rows, x, values []float64, index, widths []int32", transpose},
	{"gram", "scaled, x, values []float64, index, widths []int32, scaling []float64", gram},
}

func (l loop) signature(d int) string { return fmt.Sprintf("%s%dAVX(%s)", l.name, d, l.parameters) }

func (l loop) writeAssembly(w *text, d int) {
	w.line("\n// func %s", l.signature(d))
	if l.name == "gram" {
		w.line("TEXT ·%s%dAVX(SB), NOSPLIT, $0-144", l.name, d)
		w.op("MOVQ scaled_base+0(FP), AX")
		w.op("MOVQ scaling_base+120(FP), R13")
	} else {
		w.line("TEXT ·%s%dAVX(SB), NOSPLIT, $0-120", l.name, d)
		w.op("MOVQ rows_base+0(FP), AX")
	}
	w.op("MOVQ x_base+24(FP), BX")
	w.op("MOVQ values_base+48(FP), DX")
	w.op("MOVQ index_base+72(FP), SI")
	w.op("MOVQ widths_base+96(FP), DI")
	w.op("MOVQ widths_len+104(FP), CX")
	w.op("JMP next")
	w.line("\npack:")
	w.op("MOVL (DI), R8")
	w.op("ADDQ $4, DI")
	l.write(w, d)
	w.line("\nnext:")
	w.op("DECQ CX")
	w.op("JGE pack")
	w.op("VZEROUPPER")
	w.op("RET")
}

// columns repeats body as often as the counter says, moving the pointer on by a column each time.
func columns(w *text, label, counter, pointer string, d int, body func()) {
	w.op("JMP %sNext", label)
	w.line("\n%s:", label)
	body()
	w.op("ADDQ $%d, %s", 32*d, pointer)
	w.line("\n%sNext:", label)
	w.op("DECQ %s", counter)
	w.op("JGE %s", label)
}

func loadRows(w *text, d int, pointer string) {
	for r := range d {
		w.op("VMOVUPD %d(%s), Y%d", 32*r, pointer, r)
	}
}

// scatterDot adds, lane by lane, the inner product of the rows in registers with a column to the indexed entries.
func scatterDot(w *text, d int, pointer string) {
	w.op("VMULPD (%s), Y0, Y4", pointer)
	for r := 1; r < d; r++ {
		w.op("VFMADD231PD %d(%s), Y%d, Y4", 32*r, pointer, r)
	}
	w.op("VUNPCKHPD X4, X4, X5")
	w.op("VEXTRACTF128 $1, Y4, X6")
	w.op("VUNPCKHPD X6, X6, X7")
	for lane := range 4 {
		w.op("MOVL %d(SI), R9", 4*lane)
		w.op("VADDSD (BX)(R9*8), X%d, X%[1]d", 4+lane)
		w.op("VMOVSD X%d, (BX)(R9*8)", 4+lane)
	}
	w.op("ADDQ $16, SI")
}

func multiply(w *text, d int) {
	loadRows(w, d, "AX")
	columns(w, "column", "R8", "DX", d, func() {
		for half := range 2 {
			w.op("MOVL %d(SI), R9", 8*half)
			w.op("MOVL %d(SI), R10", 8*half+4)
			w.op("VMOVSD (BX)(R9*8), X%d", 4+half)
			w.op("VMOVHPD (BX)(R10*8), X%d, X%[1]d", 4+half)
		}
		w.op("VINSERTF128 $1, X5, Y4, Y4")
		for r := range d {
			w.op("VFMADD231PD %d(DX), Y4, Y%d", 32*r, r)
		}
		w.op("ADDQ $16, SI")
	})
	for r := range d {
		w.op("VMOVUPD Y%d, %d(AX)", r, 32*r)
	}
	w.op("ADDQ $%d, AX", 32*d)
}

func transpose(w *text, d int) {
	loadRows(w, d, "AX")
	columns(w, "column", "R8", "DX", d, func() { scatterDot(w, d, "DX") })
	w.op("ADDQ $%d, AX", 32*d)
}

// gram divides each column by W, with the formula of divide, and adds its products with the columns up to it.
func gram(w *text, d int) {
	w.op("MOVQ AX, R10")
	w.op("XORQ R11, R11")
	columns(w, "column", "R8", "DX", d, func() {
		loadRows(w, d, "DX")
		factor := 0
		if d > 1 {
			factor = 32 * (d + inverseEta)
			w.op("VMULPD 32(R13), Y1, Y4")
			for r := 2; r < d; r++ {
				w.op("VFMADD231PD %d(R13), Y%d, Y4", 32*r, r)
			}
			w.op("VMOVAPD Y0, Y5")
			w.op("VFNMADD231PD %d(R13), Y4, Y5", 32*(d+inverseW0))
			w.op("VFMSUB132PD (R13), Y4, Y0")
			for r := 1; r < d; r++ {
				w.op("VFNMADD231PD %d(R13), Y5, Y%d", 32*r, r)
			}
		}
		for r := range d {
			w.op("VMULPD %d(R13), Y%d, Y%[2]d", factor, r)
			w.op("VMOVUPD Y%d, %d(AX)", r, 32*r)
		}
		w.op("ADDQ $%d, AX", 32*d)
		w.op("INCQ R11")
		w.op("MOVQ R11, R12")
		w.op("MOVQ R10, R15")
		columns(w, "pair", "R12", "R15", d, func() { scatterDot(w, d, "R15") })
	})
	w.op("ADDQ $%d, R13", 32*scalingRows(d))
}
