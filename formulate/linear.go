package formulate

// On a feeder, LinDistFlow is the branch flow model with l = 0, the same injections, and the same voltage at the head.
// Its variables are written as differences from the true ones, dS = S - S_lin and dw = w_lin - w, which l alone drives:
//
//	sum over the pairs at a bus of conj(gain) dF = conj(Y) dw,    dF = t dS on side 0, and dS - z l on side 1
//	dw_j - dw_i/|t|^2 = 2 Re(conj(z) dS) - |z|^2 l.
//
// The head has dw = 0 and no balance. As w + dw depends on the injections alone, no invented loss can lower it.

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// linearLayout says where the differences are in x.
type linearLayout struct {
	first   int        // column; the two parts of dS for each pair come first
	squares []quantity // dw by bus
}

func (m *Model) checkLinearLimit() error {
	if !m.options.LinearVoltageLimit {
		return nil
	}
	heads := 0
	for i := range m.grid.Buses {
		if m.grid.Buses[i].Reference {
			heads++
		}
	}
	if m.lines > len(m.grid.Buses)-heads {
		return errors.New("a limit on the linear voltage needs a radial network with one reference bus in each island")
	}
	return nil
}

func (b *builder) placeLinearVariables() {
	if b.linear.first = b.variables; !b.options.LinearVoltageLimit {
		return
	}
	for range b.lines {
		b.newVariable(b.newVariable(none))
	}
	b.linear.squares = make([]quantity, len(b.grid.Buses))
	for i := range b.grid.Buses {
		if b.linear.squares[i].column = none; !b.grid.Buses[i].Reference {
			b.linear.squares[i].column = b.newVariable(none)
		}
	}
}

// addLinearFlow adds the real part of power times dS plus current times l, for pair k.
func (b *builder) addLinearFlow(k int, power, current complex128) {
	p := &b.pairs[k]
	l := b.current(p)
	b.addReal(p, &l, complex(real(current), 0))
	b.term(b.linear.first+2*k, real(power))
	b.term(b.linear.first+2*k+1, -imag(power))
}

func (b *builder) writeLinearFlow() {
	if !b.options.LinearVoltageLimit {
		return
	}
	for i, dw := range b.linear.squares {
		if dw.column == none {
			continue
		}
		for _, c := range parts {
			for _, at := range b.incident.at(i) {
				p := &b.pairs[at.pair]
				if gain := c * cmplx.Conj(p.gain[at.side]); at.side == 0 {
					b.addLinearFlow(at.pair, gain*p.tap, 0)
				} else {
					b.addLinearFlow(at.pair, gain, -gain*p.z)
				}
			}
			b.add(dw, -real(c*cmplx.Conj(b.shunts[i])))
			b.endEquality(dw.column)
		}
	}
	for k := range b.lines {
		p := &b.pairs[k]
		b.addLinearFlow(k, -2*cmplx.Conj(p.z), complex(arith.Norm(p.z), 0))
		b.add(b.linear.squares[p.bus[0]], -1/arith.Norm(p.tap))
		b.add(b.linear.squares[p.bus[1]], 1)
		b.endEquality(b.linear.first + 2*k)
	}
}

// writeLinearLimits writes w + dw <= Vmax^2, except where the voltage is fixed: there it would forbid all losses.
func (b *builder) writeLinearLimits() {
	for i, dw := range b.linear.squares {
		if highest := b.grid.Buses[i].Vmax; dw.column != none && b.squares[i].column != none && !math.IsInf(highest, 1) {
			b.add(b.squares[i], -1)
			b.writeBound(dw, -1, highest*highest, tag{kind: LinearVmax, element: i})
		}
	}
}
