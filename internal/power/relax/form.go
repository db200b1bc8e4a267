package relax

// A pair's entry W_ij = V_i conj(V_j) has one of three sets of variables. With u = w_i / |t|^2:
//
//	flow        P, Q, l      W_ij = t (u - conj(z) S) = t ((u + w_j - |z|^2 l)/2 - j Im(conj(z) S)),   S = P + jQ
//	entry       Re, Im       W_ij = Re + j Im
//	difference  l, m         W_ij = t ((u + w_j - |z|^2 l)/2 + j |z| m),    so that |z|^2 l stands for |V_i/t - V_j|^2
//
// The two expressions for the flow variables agree by the voltage drop w_j = u - 2 Re(conj(z) S) + |z|^2 l. Every row
// of the program reaches a pair through the functions of this file, so each is written once for all relaxations.
//
// The bus injection relaxation has entry variables. On a stiff line W_ij differs from w_i only in digits that a solver
// cannot keep, so it is written by its difference from them, and on a jumper by the flow. All three span the same set.

import (
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
)

type coordinates int

const (
	flowCoordinates coordinates = iota
	entryCoordinates
	differenceCoordinates
)

func (c coordinates) variables() int {
	if c == flowCoordinates {
		return 3
	}
	return 2
}

func (p *pair) chooseCoordinates(relaxation Relaxation) {
	switch injection := relaxation == BusInjection; {
	case injection && arith.Norm(p.z) > stiffImpedance*stiffImpedance:
		p.coordinates = entryCoordinates
	case injection && arith.Norm(p.z) > jumperImpedance*jumperImpedance, p.lead == none:
		p.coordinates = differenceCoordinates
	default:
		p.coordinates = flowCoordinates
	}
}

// form is a complex linear function of the squared voltages on a pair's two sides and of the pair's own variables.
type form struct {
	w [2]complex128
	x [3]complex128
}

func (f form) times(c complex128) form {
	f.scale(c)
	return f
}

// scale is times in place, for the rows that every network has many of.
func (f *form) scale(c complex128) {
	f.w[0], f.w[1] = c*f.w[0], c*f.w[1]
	f.x[0], f.x[1], f.x[2] = c*f.x[0], c*f.x[1], c*f.x[2]
}

func (f form) conj() form {
	c := cmplx.Conj
	return form{[2]complex128{c(f.w[0]), c(f.w[1])}, [3]complex128{c(f.x[0]), c(f.x[1]), c(f.x[2])}}
}

// entry returns W_ij.
func (p *pair) entry() (f form) {
	p.setEntry(&f)
	return f
}

// setEntry sets f, which is 0, to W_ij.
func (p *pair) setEntry(f *form) {
	switch p.coordinates {
	case flowCoordinates:
		c := -p.tap * cmplx.Conj(p.z)
		f.w[0], f.x[0], f.x[1] = arith.Inverse(cmplx.Conj(p.tap)), c, 1i*c
	case entryCoordinates:
		f.x[0], f.x[1] = 1, 1i
	default:
		f.w[0], f.w[1] = complex(0.5/arith.Norm(p.tap), 0), 0.5
		f.x[0], f.x[1] = complex(-arith.Norm(p.z)/2, 0), complex(0, abs(p.z))
		f.scale(p.tap)
	}
}

// entryFrom returns the entry of W in the row of one of the pair's buses. It weighs both squared voltages alike, so that
// they cancel in products of differences.
func (p *pair) entryFrom(bus int) form {
	f := p.entry()
	if p.coordinates == flowCoordinates {
		f = form{
			w: [2]complex128{complex(0.5/arith.Norm(p.tap), 0), 0.5},
			x: [3]complex128{complex(0, imag(p.z)), complex(0, -real(p.z)), complex(-arith.Norm(p.z)/2, 0)},
		}.times(p.tap)
	}
	if bus != p.bus[0] {
		return f.conj()
	}
	return f
}

// power returns F = V conj(I) for the voltage on one side.
func (p *pair) power(side int) form {
	if p.coordinates == flowCoordinates {
		if side == 0 {
			return form{x: [3]complex128{p.tap, 1i * p.tap}}
		}
		return form{x: [3]complex128{1, 1i, -p.z}}
	}
	f, y, turn := p.entry(), arith.Inverse(cmplx.Conj(p.z)), arith.Inverse(cmplx.Conj(p.tap))
	if side == 0 {
		f.w[0] -= turn
		return f.times(-y)
	}
	f = f.conj().times(turn)
	f.w[1]--
	return f.times(y)
}

// current returns a form whose real part is l.
func (p *pair) current() form {
	switch p.coordinates {
	case flowCoordinates:
		return form{x: [3]complex128{2: 1}}
	case differenceCoordinates:
		return form{x: [3]complex128{1}}
	default:
	}
	f := p.entry().times(-2 * arith.Inverse(p.tap))
	f.w[0] += complex(1/arith.Norm(p.tap), 0)
	f.w[1]++
	return f.times(complex(1/arith.Norm(p.z), 0))
}

// setPower sets f to c times the power on one side.
func (p *pair) setPower(f *form, side int, c complex128) {
	switch {
	case p.coordinates != flowCoordinates:
		*f = p.power(side)
		f.scale(c)
		return
	case side == 0:
		c *= p.tap
		f.x[2] = 0
	default:
		f.x[2] = -c * p.z
	}
	f.w[0], f.w[1], f.x[0], f.x[1] = 0, 0, c, complex(-imag(c), real(c))
}
