package matlab

import (
	"math/cmplx"
	"slices"
)

// complexMatrix has an element whose imaginary part is not 0. It is a type of its own, so that whatever needs real
// numbers refuses it.
type complexMatrix struct{ re, im *Matrix }

// Describe implements Value.
func (z *complexMatrix) Describe() string {
	if len(z.re.Data) == 1 {
		return "a complex number"
	}
	return "a complex " + z.re.shape().String() + " matrix"
}

func (z *complexMatrix) at(i int) complex128 { return complex(z.re.Data[i], z.im.Data[i]) }

// narrowed returns re + j im, which is real if it can be, as in MATLAB.
func (m *machine) narrowed(re, im *Matrix) Value {
	m.spend(len(im.Data))
	if slices.ContainsFunc(im.Data, func(x float64) bool { return x != 0 }) {
		return &complexMatrix{re, im}
	}
	return re
}

// widened returns the parts of any numbers.
func (m *machine) widened(v Value) *complexMatrix {
	if z, ok := v.(*complexMatrix); ok {
		return z
	}
	x := m.matrix(v)
	return &complexMatrix{x, m.newMatrix(x.shape())}
}

// byParts applies to the real and to the imaginary parts of values a function that only moves or adds their elements.
func (m *machine) byParts(values []Value, f func(parts []Value) Value) Value {
	re, im := make([]Value, len(values)), make([]Value, len(values))
	for i, v := range values {
		z := m.widened(v)
		re[i], im[i] = z.re, z.im
	}
	return m.narrowed(m.matrix(f(re)), m.matrix(f(im)))
}

// applyComplex returns f of each element.
func (m *machine) applyComplex(v Value, f func(complex128) complex128) Value {
	z := m.widened(v)
	re, im := m.newMatrix(z.re.shape()), m.newMatrix(z.re.shape())
	for i := range re.Data {
		y := f(z.at(i))
		re.Data[i], im.Data[i] = real(y), imag(y)
	}
	return m.narrowed(re, im)
}

// combineComplex is combine for complex numbers.
func (m *machine) combineComplex(a, b *complexMatrix, f func(x, y complex128) complex128) Value {
	first, second := func(x, _ float64) float64 { return x }, func(_, y float64) float64 { return y }
	x := &complexMatrix{m.combine(a.re, b.re, first), m.combine(a.im, b.im, first)}
	y := &complexMatrix{m.combine(a.re, b.re, second), m.combine(a.im, b.im, second)}
	for i := range x.re.Data {
		z := f(x.at(i), y.at(i))
		x.re.Data[i], x.im.Data[i] = real(z), imag(z)
	}
	return m.narrowed(x.re, x.im)
}

var complexArithmetic = map[string]func(x, y complex128) complex128{
	"+":   func(x, y complex128) complex128 { return x + y },
	"-":   func(x, y complex128) complex128 { return x - y },
	".*":  func(x, y complex128) complex128 { return x * y },
	"./":  func(x, y complex128) complex128 { return x / y },
	".\\": func(x, y complex128) complex128 { return y / x },
	".^":  complexPower,
}

// complexPower multiplies out a small whole power, so that j^2 is real.
func complexPower(x, y complex128) complex128 {
	const small = 16
	n := int(real(y))
	if y != complex(float64(n), 0) || n < -small || n > small {
		return cmplx.Pow(x, y)
	}
	product := complex(1, 0)
	for range max(n, -n) {
		product *= x
	}
	if n < 0 {
		return 1 / product
	}
	return product
}

// complexBinary takes an operator that works element by element, or * for the product of matrices.
func (m *machine) complexBinary(operator string, a, b *complexMatrix) Value {
	if f, ok := complexArithmetic[operator]; ok {
		return m.combineComplex(a, b, f)
	}
	switch operator {
	case "*":
		return m.narrowed(m.combine(m.multiply(a.re, b.re), m.multiply(a.im, b.im), arithmetic["-"]),
			m.combine(m.multiply(a.re, b.im), m.multiply(a.im, b.re), arithmetic["+"]))
	case "==", "~=":
		x := m.matrix(m.combineComplex(a, b, func(x, y complex128) complex128 {
			return complex(boolean((x == y) == (operator == "==")), 0)
		}))
		x.Logical = true
		return x
	}
	m.fail("%s is not supported for complex numbers", operator)
	return nil
}

// addComplex extends to complex numbers the functions of all that take them.
func addComplex(all map[string]builtin) {
	isComplex := func(a []Value) bool { return isA[*complexMatrix](a[0]) }
	extend := func(name string, when func(a []Value) bool, f func(m *machine, a []Value, plain builtin) Value) {
		plain := all[name]
		all[name] = single(plain.least, plain.most, func(m *machine, a []Value) Value {
			if when(a) {
				return f(m, a, plain)
			}
			return plain.run(m, a, 1)[0]
		})
	}
	for name, f := range map[string]func(complex128) complex128{
		"abs": func(z complex128) complex128 { return complex(cmplx.Abs(z), 0) },
		"exp": cmplx.Exp, "log": cmplx.Log, "double": func(z complex128) complex128 { return z },
	} {
		extend(name, isComplex, func(m *machine, a []Value, _ builtin) Value { return m.applyComplex(a[0], f) })
	}
	for _, name := range []string{"sum", "mean", "cumsum", "repmat", "reshape", "full"} {
		extend(name, isComplex, func(m *machine, a []Value, plain builtin) Value {
			return m.byParts(a[:1], func(part []Value) Value { return plain.run(m, slices.Concat(part, a[1:]), 1)[0] })
		})
	}
	for name, f := range map[string]func(complex128) complex128{
		"real":  func(z complex128) complex128 { return complex(real(z), 0) },
		"imag":  func(z complex128) complex128 { return complex(imag(z), 0) },
		"angle": func(z complex128) complex128 { return complex(cmplx.Phase(z), 0) },
		"conj":  cmplx.Conj, "sqrt": cmplx.Sqrt,
	} {
		all[name] = single(1, 1, func(m *machine, a []Value) Value { return m.applyComplex(a[0], f) })
	}
	all["complex"] = single(2, 2, func(m *machine, a []Value) Value {
		return m.combineComplex(m.widened(m.matrix(a[0])), m.widened(m.matrix(a[1])),
			func(x, y complex128) complex128 { return complex(real(x), real(y)) })
	})
	all["i"] = single(0, 0, func(*machine, []Value) Value { return &complexMatrix{Scalar(0), Scalar(1)} })
	all["j"] = all["i"]
}
