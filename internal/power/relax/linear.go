package relax

// On a feeder, LinDistFlow (Baran and Wu, 1989) is the branch flow model with l = 0, the same injections, and the same voltage at the head.
// Its variables are written as differences from the true ones, dS = S - S_lin and dw = w_lin - w, which l alone drives:
//
//	sum over the pairs at a bus of conj(gain) dF = conj(Y) dw,    dF = t dS on side 0, and dS - z l on side 1
//	dw_j - dw_i/|t|^2 = 2 Re(conj(z) dS) - |z|^2 l.
//
// The head has dw = 0 and no balance. As w + dw depends on the injections alone, no invented loss can lower it (Gan, Li,
// Topcu and Low, "Exact convex relaxation of optimal power flow in radial networks", 2015).

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// linearLayout says where the differences are in x.
type linearLayout struct {
	first   int        // column; the two parts of dS for each pair come first
	squares []quantity // dw by bus
}

func (m *Program) checkLinearLimit() error {
	if !m.plan.LinearVoltageLimit {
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

func (m *Program) placeLinearVariables() {
	if m.linear.first = m.variables; !m.plan.LinearVoltageLimit {
		return
	}
	for range m.lines {
		m.newVariable(m.newVariable(none))
	}
	m.linear.squares = make([]quantity, len(m.grid.Buses))
	for i := range m.grid.Buses {
		if m.linear.squares[i].column = none; !m.grid.Buses[i].Reference {
			m.linear.squares[i].column = m.newVariable(none)
		}
	}
}

// addLinearFlow adds the real part of power times dS plus current times l, for pair k.
func (w *writer) addLinearFlow(k int, power, current complex128) {
	p := &w.m.pairs[k]
	l := p.current()
	w.addReal(p, &l, complex(real(current), 0))
	w.term(w.m.linear.first+2*k, real(power))
	w.term(w.m.linear.first+2*k+1, -imag(power))
}

func (w *writer) writeLinearFlow() {
	if !w.m.plan.LinearVoltageLimit {
		return
	}
	for i, dw := range w.m.linear.squares {
		if dw.column == none {
			continue
		}
		for _, c := range parts {
			for _, at := range w.m.incident.Of(i) {
				p, side := w.m.sideAt(at)
				if gain := c * cmplx.Conj(p.gain[side].value); side == 0 {
					w.addLinearFlow(int(at/2), gain*p.tap, 0)
				} else {
					w.addLinearFlow(int(at/2), gain, -gain*p.z)
				}
			}
			w.add(dw, -real(c*cmplx.Conj(w.m.shunts[i].value)))
			w.endEquality(dw.column)
		}
	}
	for k := range w.m.lines {
		p := &w.m.pairs[k]
		w.addLinearFlow(k, -2*cmplx.Conj(p.z), complex(arith.Norm(p.z), 0))
		w.add(w.m.linear.squares[p.bus[0]], -1/arith.Norm(p.tap))
		w.add(w.m.linear.squares[p.bus[1]], 1)
		w.endEquality(w.m.linear.first + 2*k)
	}
}

// writeLinearLimits writes w + dw <= Vmax^2, except where the voltage is fixed: there it would forbid all losses.
func (w *writer) writeLinearLimits() {
	for i, dw := range w.m.linear.squares {
		if highest := w.m.grid.Buses[i].Vmax; dw.column != none && w.m.squares[i].column != none && !math.IsInf(highest, 1) {
			w.add(w.m.squares[i], -1)
			w.writeBound(dw, -1, highest*highest, problem.Limit{Kind: problem.LinearVmax, Index: i}, 2*highest)
		}
	}
}
