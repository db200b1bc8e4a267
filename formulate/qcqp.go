package formulate

// With I = YV, the power that bus j injects is s_j = V^H Y_j^H V, where Y_j is Y with all rows but j made zero. So
//
//	Re s_j = V^H Phi_j V,    Phi_j = (Y_j^H + Y_j)/2
//	Im s_j = V^H Psi_j V,    Psi_j = (Y_j^H - Y_j)/2i
//	|V_j|^2 = V^H J_j V,     J_j = e_j e_j^H.

import (
	"cmp"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Entry is an entry of a Matrix. Row and Column are places among the buses in service.
type Entry struct {
	Row, Column int
	Value       complex128
}

// Matrix is a sparse complex matrix. Entries in the same place add up.
type Matrix []Entry

// QuadraticForm returns V^H M V, which is real if M is Hermitian. It panics if v is too short for M.
func (m Matrix) QuadraticForm(v []complex128) complex128 {
	var sum complex128
	for _, e := range m {
		sum += cmplx.Conj(v[e.Row]) * e.Value * v[e.Column]
	}
	return sum
}

// compact sorts the entries by rows, in place, and leaves one for each place.
func (m Matrix) compact() Matrix {
	slices.SortStableFunc(m, func(a, b Entry) int { return cmp.Or(a.Row-b.Row, a.Column-b.Column) })
	kept := m[:0]
	for _, e := range m {
		if n := len(kept) - 1; n >= 0 && kept[n].Row == e.Row && kept[n].Column == e.Column {
			kept[n].Value += e.Value
		} else {
			kept = append(kept, e)
		}
	}
	return kept
}

// QCQP is the bus injection model in the standard form of a quadratically constrained quadratic program: for each bus,
//
//	Pmin <= V^H Phi V <= Pmax,    Qmin <= V^H Psi V <= Qmax,    Wmin <= V^H J V <= Wmax.
//
// That form has no place for limits on branches, or for any limit of a unit other than its box.
type QCQP struct {
	Y     Matrix // the admittance matrix, by rows, with shunts and taps
	Buses []QCQPBus
}

// QCQPBus holds the Hermitian matrices of one bus and their limits, which are its units' less its load, in per unit.
type QCQPBus struct {
	ID          int
	Phi, Psi, J Matrix
	Pmin, Pmax  float64
	Qmin, Qmax  float64
	Wmin, Wmax  float64
}

// NewQCQP returns the matrices of net.
func NewQCQP(net *network.Network) (*QCQP, error) {
	g, err := grid.New(net)
	if err != nil {
		return nil, err
	}
	q := &QCQP{Buses: make([]QCQPBus, len(g.Buses))}
	for j, bus := range g.Buses {
		p, r := -real(bus.Load), -imag(bus.Load)
		q.Y = append(q.Y, Entry{j, j, bus.Shunt})
		q.Buses[j] = QCQPBus{
			ID: bus.ID, J: Matrix{{j, j, 1}}, Pmin: p, Pmax: p, Qmin: r, Qmax: r,
			Wmin: bus.Vmin * bus.Vmin, Wmax: bus.Vmax * bus.Vmax,
		}
	}
	for _, unit := range g.Units {
		bus := &q.Buses[unit.Bus]
		bus.Pmin, bus.Pmax, bus.Qmin, bus.Qmax = bus.Pmin+unit.Pmin, bus.Pmax+unit.Pmax, bus.Qmin+unit.Qmin, bus.Qmax+unit.Qmax
	}
	for _, b := range g.Branches {
		ff, ft, tf, tt := b.Admittances()
		q.Y = append(q.Y, Entry{b.From, b.From, ff}, Entry{b.From, b.To, ft}, Entry{b.To, b.From, tf}, Entry{b.To, b.To, tt})
	}
	q.Y = q.Y.compact()
	for _, e := range q.Y {
		bus, half := &q.Buses[e.Row], e.Value/2
		bus.Phi = append(bus.Phi, Entry{e.Row, e.Column, half}, Entry{e.Column, e.Row, cmplx.Conj(half)})
		bus.Psi = append(bus.Psi, Entry{e.Row, e.Column, 1i * half}, Entry{e.Column, e.Row, cmplx.Conj(1i * half)})
	}
	for j := range q.Buses {
		q.Buses[j].Phi, q.Buses[j].Psi = q.Buses[j].Phi.compact(), q.Buses[j].Psi.compact()
	}
	return q, nil
}

// CostMatrix returns the C for which V^H C V is the sum over the buses of weight times real injection. With every
// weight 1 that is the losses.
func (q *QCQP) CostMatrix(weight func(id int) float64) Matrix {
	c := Matrix{}
	for _, bus := range q.Buses {
		w := weight(bus.ID)
		for _, e := range bus.Phi {
			c = append(c, Entry{e.Row, e.Column, arith.Times(w, e.Value)})
		}
	}
	return c.compact()
}
