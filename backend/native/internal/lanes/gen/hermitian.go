package main

import (
	"fmt"
	"math"
)

// This file writes the kernels on complex matrices. Their twins, with the formulas, are in ../hermitian.go.
// An entry is 64 bytes: four real parts and four imaginary parts.

type routine struct {
	name, signature string
	arguments       int // bytes
	write           func(w *text)
}

var routines = []routine{
	{"unpack", "(m []Complex, v []float64, k int)", 56, unpack},
	{"adjoint", "(out, m []Complex, k int)", 56, adjoint},
	{"product", "(out, a, b []Complex, k int)", 80, product},
	{"addPacked", "(v []float64, a, b []Complex, k, length int)", 88, addPacked},
	{"cholesky", "(m []Complex, k int) bool", 33, cholesky},
	{"sweep", "(a, b []Complex, norms []float64, k int) float64", 88, sweep},
	{"collect", "(sums, rows, values []float64, links []Link)", 96, collect},
	{"scatter", "(x, rows []float64, index []int32)", 72, scatter},
}

func (r routine) writeAssembly(w *text) {
	w.line("\n// func %sAVX%s", r.name, r.signature)
	w.line("TEXT ·%sAVX(SB), NOSPLIT, $0-%d", r.name, r.arguments)
	r.write(w)
	w.op("VZEROUPPER")
	w.op("RET")
}

func (t *text) ops(lines ...string) {
	for _, line := range lines {
		t.op("%s", line)
	}
}

// while repeats body for as long as a is below b.
func (t *text) while(label, a, b string, body func()) {
	t.op("JMP %sTest", label)
	t.line("\n%s:", label)
	body()
	t.line("\n%sTest:", label)
	t.op("CMPQ %s, %s", a, b)
	t.op("JLT %s", label)
}

// constant fills a register with v, using R12.
func (t *text) constant(register int, v float64) {
	t.op("MOVQ $%d, R12", int64(math.Float64bits(v))) //nolint:gosec // the bits are wanted
	t.op("VMOVQ R12, X%d", register)
	t.op("VBROADCASTSD X%d, Y%[1]d", register)
}

// inner leaves in Y0 and Y1 the sum of x times the conjugate of y over the given bytes. It uses R12 and Y2 to Y7.
func (t *text) inner(label, x, y, bytes string) {
	t.ops("VXORPD Y0, Y0, Y0", "VXORPD Y1, Y1, Y1", "VXORPD Y2, Y2, Y2", "VXORPD Y3, Y3, Y3", "XORQ R12, R12")
	t.while(label, "R12", bytes, func() {
		t.op("VMOVUPD (%s)(R12*1), Y4", x)
		t.op("VMOVUPD 32(%s)(R12*1), Y5", x)
		t.op("VMOVUPD (%s)(R12*1), Y6", y)
		t.op("VMOVUPD 32(%s)(R12*1), Y7", y)
		t.ops("VFMADD231PD Y4, Y6, Y0", "VFMADD231PD Y5, Y7, Y2", "VFMADD231PD Y5, Y6, Y1", "VFMADD231PD Y4, Y7, Y3", "ADDQ $64, R12")
	})
	t.ops("VADDPD Y2, Y0, Y0", "VSUBPD Y3, Y1, Y1")
}

// rowsOf sets DX to the bytes of a row of the given length, and end to the end of the CX rows that start at base.
func (t *text) rowsOf(length, base, end string) {
	t.ops("MOVQ "+length+", DX", "SHLQ $6, DX", "MOVQ DX, "+end, "IMULQ CX, "+end, "ADDQ "+base+", "+end)
}

func unpack(w *text) {
	w.ops("MOVQ m_base+0(FP), AX", "MOVQ v_base+24(FP), BX", "MOVQ k+48(FP), CX", "VXORPD Y14, Y14, Y14")
	w.rowsOf("CX", "AX", "R8")
	w.constant(15, 1/math.Sqrt2)
	w.while("column", "AX", "R8", func() {
		w.ops("VMOVUPD (BX), Y0", "VMOVUPD Y0, (AX)", "VMOVUPD Y14, 32(AX)", "ADDQ $32, BX", "LEAQ (AX)(DX*1), SI", "LEAQ 64(AX), DI")
		w.while("row", "SI", "R8", func() {
			w.ops("VMULPD (BX), Y15, Y0", "VMULPD 32(BX), Y15, Y1", "VSUBPD Y1, Y14, Y2",
				"VMOVUPD Y0, (SI)", "VMOVUPD Y1, 32(SI)", "VMOVUPD Y0, (DI)", "VMOVUPD Y2, 32(DI)",
				"ADDQ $64, BX", "ADDQ DX, SI", "ADDQ $64, DI")
		})
		w.op("LEAQ 64(AX)(DX*1), AX")
	})
}

func adjoint(w *text) {
	w.ops("MOVQ out_base+0(FP), AX", "MOVQ m_base+24(FP), BX", "MOVQ k+48(FP), CX", "VXORPD Y14, Y14, Y14")
	w.rowsOf("CX", "BX", "R8")
	w.op("LEAQ (BX)(DX*1), R9")
	w.while("column", "BX", "R9", func() {
		w.op("MOVQ BX, SI")
		w.while("row", "SI", "R8", func() {
			w.ops("VMOVUPD (SI), Y0", "VSUBPD 32(SI), Y14, Y1", "VMOVUPD Y0, (AX)", "VMOVUPD Y1, 32(AX)", "ADDQ $64, AX", "ADDQ DX, SI")
		})
		w.op("ADDQ $64, BX")
	})
}

func product(w *text) {
	w.ops("MOVQ out_base+0(FP), AX", "MOVQ a_base+24(FP), SI", "MOVQ b_base+48(FP), BX", "MOVQ k+72(FP), CX")
	w.rowsOf("CX", "SI", "R8")
	w.rowsOf("CX", "BX", "R9")
	w.while("row", "SI", "R8", func() {
		w.op("MOVQ BX, DI")
		w.while("column", "DI", "R9", func() {
			w.inner("sum", "SI", "DI", "DX")
			w.ops("VMOVUPD Y0, (AX)", "VMOVUPD Y1, 32(AX)", "ADDQ $64, AX", "ADDQ DX, DI")
		})
		w.op("ADDQ DX, SI")
	})
}

func addPacked(w *text) {
	w.ops("MOVQ v_base+0(FP), AX", "MOVQ a_base+24(FP), BX", "MOVQ b_base+48(FP), DI", "MOVQ k+72(FP), CX")
	w.rowsOf("length+80(FP)", "BX", "R8")
	w.constant(15, math.Sqrt2)
	w.while("column", "BX", "R8", func() {
		w.inner("diagonal", "BX", "DI", "DX")
		w.ops("VADDPD (AX), Y0, Y0", "VMOVUPD Y0, (AX)", "ADDQ $32, AX", "ADDQ DX, BX", "MOVQ BX, SI")
		w.while("row", "SI", "R8", func() {
			w.inner("sum", "SI", "DI", "DX")
			w.ops("VFMADD213PD (AX), Y15, Y0", "VFMADD213PD 32(AX), Y15, Y1", "VMOVUPD Y0, (AX)", "VMOVUPD Y1, 32(AX)",
				"ADDQ $64, AX", "ADDQ DX, SI")
		})
		w.op("ADDQ DX, DI")
	})
}

func collect(w *text) {
	w.ops("MOVQ sums_base+0(FP), AX", "MOVQ rows_base+24(FP), BX", "MOVQ values_base+48(FP), DX", "MOVQ links_base+72(FP), SI",
		"MOVQ links_len+80(FP), CX", "XORQ DI, DI")
	w.while("link", "DI", "CX", func() {
		w.ops("MOVL (SI)(DI*8), R8", "MOVL 4(SI)(DI*8), R9", "SHLQ $5, R8", "SHLQ $5, R9", "VBROADCASTSD (DX)(DI*8), Y0",
			"VMULPD (BX)(R8*1), Y0, Y0", "VADDPD (AX)(R9*1), Y0, Y0", "VMOVUPD Y0, (AX)(R9*1)", "INCQ DI")
	})
}

func scatter(w *text) {
	w.ops("MOVQ x_base+0(FP), AX", "MOVQ rows_base+24(FP), BX", "MOVQ index_base+48(FP), SI", "MOVQ index_len+56(FP), CX", "XORQ DI, DI")
	w.while("entry", "DI", "CX", func() {
		w.ops("MOVL (SI)(DI*4), R8", "VMOVSD (BX), X0", "VADDSD (AX)(R8*8), X0, X0", "VMOVSD X0, (AX)(R8*8)", "ADDQ $32, BX", "INCQ DI")
	})
}

// cholesky has row j in AX, and the bytes before column j in BX.
func cholesky(w *text) {
	w.ops("MOVQ m_base+0(FP), AX", "MOVQ k+24(FP), CX", "MOVB $0, ret+32(FP)", "XORQ BX, BX", "VXORPD Y14, Y14, Y14")
	w.rowsOf("CX", "AX", "R8")
	w.constant(15, 1)
	w.while("column", "AX", "R8", func() {
		w.inner("diagonal", "AX", "AX", "BX")
		w.ops("VMOVUPD (AX)(BX*1), Y8", "VSUBPD Y0, Y8, Y8", "VCMPPD $0x1e, Y14, Y8, Y0", "VMOVMSKPD Y0, R12", "CMPQ R12, $15", "JNE done",
			"VSQRTPD Y8, Y8", "VMOVUPD Y8, (AX)(BX*1)", "VDIVPD Y8, Y15, Y8", "LEAQ (AX)(DX*1), SI", "LEAQ 64(AX)(BX*1), DI")
		w.while("row", "SI", "R8", func() {
			w.inner("sum", "SI", "AX", "BX")
			for part := range 2 {
				w.op("VSUBPD %d(SI)(BX*1), Y%d, Y%[2]d", 32*part, part)
				w.op("VFNMADD213PD Y14, Y8, Y%d", part)
				w.op("VMOVUPD Y%d, %d(SI)(BX*1)", part, 32*part)
				w.op("VMOVUPD Y14, %d(DI)", 32*part)
			}
			w.ops("ADDQ DX, SI", "ADDQ $64, DI")
		})
		w.ops("ADDQ DX, AX", "ADDQ $64, BX")
	})
	w.op("MOVB $1, ret+32(FP)")
	w.line("\ndone:")
}

// sweep has the sum of the indices in R8, the indices in R9 and R10, their rows in SI and DI, and b - a in BX.
func sweep(w *text) {
	w.ops("MOVQ a_base+0(FP), AX", "MOVQ b_base+24(FP), BX", "MOVQ norms_base+48(FP), R11", "MOVQ k+72(FP), CX",
		"SUBQ AX, BX", "VXORPD Y11, Y11, Y11", "MOVQ AX, SI", "MOVQ R11, DI")
	w.rowsOf("CX", "AX", "R8")
	w.while("norm", "SI", "R8", func() {
		w.inner("square", "SI", "SI", "DX")
		w.ops("VMOVUPD Y0, (DI)", "ADDQ $32, DI", "ADDQ DX, SI")
	})
	for register, v := range []float64{math.Copysign(0, -1), 0x1p-900, 0.5, 1} {
		w.constant(12+register, v)
	}
	w.ops("MOVQ $1, R8", "LEAQ -2(CX)(CX*1), R13")
	w.while("total", "R8", "R13", func() {
		w.ops("LEAQ -1(R8), R9", "SHRQ $1, R9", "MOVQ R8, R10", "SUBQ R9, R10")
		w.while("pair", "R10", "CX", func() {
			w.ops("MOVQ R9, SI", "IMULQ DX, SI", "ADDQ AX, SI", "MOVQ R10, DI", "IMULQ DX, DI", "ADDQ AX, DI")
			w.inner("overlap", "SI", "DI", "DX")
			rotation(w)
			rotate(w, "rotateA")
			w.ops("ADDQ BX, SI", "ADDQ BX, DI")
			rotate(w, "rotateB")
			w.ops("INCQ R10", "DECQ R9", "JLT nextTotal")
		})
		w.line("\nnextTotal:")
		w.op("INCQ R8")
	})
	w.ops("VEXTRACTF128 $1, Y11, X0", "VMAXPD X11, X0, X0", "VUNPCKHPD X0, X0, X1", "VMAXPD X1, X0, X0", "VMOVSD X0, ret+80(FP)")
}

// rotation turns g, in Y0 and Y1, into c t g, leaves c in Y2, and updates the norms and the worst cosine.
func rotation(w *text) {
	w.ops("MOVQ R9, R12", "SHLQ $5, R12", "MOVQ R10, R15", "SHLQ $5, R15",
		"VMOVUPD (R11)(R12*1), Y8", "VMOVUPD (R11)(R15*1), Y9",
		"VMULPD Y0, Y0, Y3", "VFMADD231PD Y1, Y1, Y3", // |g|^2
		"VMULPD Y8, Y9, Y4", "VDIVPD Y4, Y3, Y4", "VMAXPD Y11, Y4, Y11",
		"VSUBPD Y8, Y9, Y4", "VMULPD Y14, Y4, Y4", // d
		"VADDPD Y13, Y3, Y5", "VFMADD231PD Y4, Y4, Y5", "VSQRTPD Y5, Y5",
		"VANDPD Y12, Y4, Y6", "VORPD Y6, Y5, Y5", "VADDPD Y4, Y5, Y5", "VDIVPD Y5, Y15, Y5", // t
		"VMULPD Y5, Y3, Y3", "VSUBPD Y3, Y8, Y8", "VADDPD Y3, Y9, Y9", "VMOVUPD Y8, (R11)(R12*1)", "VMOVUPD Y9, (R11)(R15*1)",
		"VFMADD213PD Y15, Y5, Y3", "VSQRTPD Y3, Y3", "VDIVPD Y3, Y15, Y2",
		"VMULPD Y2, Y5, Y5", "VMULPD Y5, Y0, Y0", "VMULPD Y5, Y1, Y1")
}

func rotate(w *text, label string) {
	parts := []string{"(SI)", "32(SI)", "(DI)", "32(DI)"}
	// Each part is c times itself, and plus or minus the real and the imaginary factor times two other parts.
	terms := [][2]string{{"NMADD231PD Y6", "MADD231PD Y7"}, {"NMADD231PD Y7", "NMADD231PD Y6"}, {"MADD231PD Y4", "MADD231PD Y5"}, {"MADD231PD Y5", "NMADD231PD Y4"}}
	w.op("XORQ R12, R12")
	w.while(label, "R12", "DX", func() {
		for i, part := range parts {
			w.op("VMOVUPD %s(R12*1), Y%d", part, 4+i)
		}
		for i, part := range parts {
			w.ops(fmt.Sprintf("VMULPD Y%d, Y2, Y8", 4+i), "VF"+terms[i][0]+", Y0, Y8", "VF"+terms[i][1]+", Y1, Y8", "VMOVUPD Y8, "+part+"(R12*1)")
		}
		w.op("ADDQ $64, R12")
	})
}
