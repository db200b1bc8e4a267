package testnet

// A random network is made backwards, so that it is feasible: first voltages and branches, then the loads that balance
// them, and last limits that leave the point some room.

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

const base = 100 // MVA

type maker struct {
	*rand.Rand
	shape Shape
	net   *network.Network
	v     []complex128
}

func (m *maker) between(low, high float64) float64 { return low + (high-low)*m.Float64() }

// sometimes reports true with the given chance, if the network may have the feature.
func (m *maker) sometimes(feature Features, chance float64) bool {
	return m.shape.Features&feature != 0 && m.Float64() < chance
}

// Random returns the network of a shape. Its first bus is the reference and has a generator. Bus numbers have gaps and
// are not in order, and branches point either way.
func Random(shape Shape) Case {
	m := &maker{
		Rand: rand.New(rand.NewPCG(shape.Seed, uint64(shape.Buses))), shape: shape, //nolint:gosec // must be repeatable
		net: &network.Network{Name: "random", BaseMVA: base}, v: make([]complex128, shape.Buses),
	}
	for _, id := range m.Perm(3 * shape.Buses)[:shape.Buses] {
		m.net.Buses = append(m.net.Buses, network.Bus{ID: id + 1, Type: network.PQ, BaseKV: 138, Area: 1, Zone: 1})
	}
	m.net.Buses[0].Type = network.Reference
	m.addBranches()
	m.addUnits()
	for i := range m.v {
		m.finishBus(i)
	}
	m.addIdle()
	g, err := grid.New(m.net)
	if err != nil {
		panic(err)
	}
	c := Case{Shape: shape, Network: m.net, Voltages: m.v}
	for _, unit := range g.Units {
		c.Outputs = append(c.Outputs, unit.Stored)
	}
	m.balance(g)
	return c
}

func (m *maker) addBranches() {
	n := m.shape.Buses
	m.v[0] = cmplx.Rect(m.between(0.99, 1.03), m.between(-0.2, 0.2))
	joined := map[[2]int]bool{}
	for i := 1; i < n; i++ {
		parent := m.IntN(i)
		joined[[2]int{parent, i}] = true
		m.grow(parent, i)
	}
	for loops := min(m.shape.Loops, n*(n-1)/2-(n-1)); loops > 0; {
		if i, j := m.IntN(n), m.IntN(n); i < j && !joined[[2]int{i, j}] {
			joined[[2]int{i, j}] = true
			m.connect(i, j)
			loops--
		}
	}
	for i := range n {
		if m.sometimes(OddBranches, 0.1) {
			m.connect(i, i)
		}
	}
}

func (m *maker) impedance() complex128 {
	z := cmplx.Rect(m.between(0.02, 0.12), m.between(0.7, 1.45))
	for _, odd := range [...]complex128{complex(0, imag(z)), cmplx.Conj(z), z / 100} {
		if m.sometimes(OddBranches, 0.1) {
			return odd
		}
	}
	return z
}

// tap returns a ratio and a shift in degrees, both 0 for a line.
func (m *maker) tap() (ratio, shift float64) {
	if m.sometimes(Transformers, 0.3) {
		ratio = m.between(0.97, 1.03)
	}
	if m.sometimes(Transformers, 0.15) {
		shift = m.between(-5, 5)
	}
	return ratio, shift
}

func phasor(ratio, shift float64) complex128 {
	if ratio == 0 {
		ratio = 1
	}
	return cmplx.Rect(ratio, shift*grid.Degree)
}

// grow gives a new bus the voltage that a moderate current from its parent leaves, keeping it near 1 p.u.
func (m *maker) grow(parent, child int) {
	z := m.impedance()
	ratio, shift := m.tap()
	if m.shape.Loops == 0 && m.sometimes(Transformers, 0.1) {
		shift = 30 * float64(m.IntN(11)-5)
	}
	from, to, inner := parent, child, m.v[parent]/phasor(ratio, shift)
	if m.IntN(2) == 0 {
		from, to, inner = child, parent, m.v[parent]*phasor(ratio, shift)
	}
	drop := z * complex(m.between(-0.2, 0.6), m.between(-0.2, 0.1))
	if size := cmplx.Abs(inner); (size < 0.97 && real(drop) > 0) || (size > 1.03 && real(drop) < 0) {
		drop = -drop
	}
	m.v[child] = inner * (1 - drop)
	m.addBranch(from, to, z, ratio, shift)
	for m.sometimes(Parallels, 0.25) {
		switch {
		case math.Abs(shift) < 10 && m.IntN(2) == 0:
			m.connect(parent, child)
		case m.IntN(2) == 0:
			m.addBranch(from, to, z, ratio, shift)
		default:
			m.addBranch(to, from, m.impedance(), 1/cmplx.Abs(phasor(ratio, 0)), -shift)
		}
	}
}

// connect joins two buses that have their voltages, by an impedance large enough for a moderate current.
func (m *maker) connect(from, to int) {
	if m.IntN(2) == 0 {
		from, to = to, from
	}
	z := m.impedance()
	ratio, shift := m.tap()
	if current := cmplx.Abs((m.v[from]/phasor(ratio, shift) - m.v[to]) / z); current > 0.6 {
		z *= complex(current/0.6, 0)
	}
	m.addBranch(from, to, z, ratio, shift)
}

func (m *maker) addBranch(from, to int, z complex128, ratio, shift float64) {
	b := network.Branch{
		From: m.net.Buses[from].ID, To: m.net.Buses[to].ID, InService: true, R: real(z), X: imag(z), Tap: ratio, Shift: shift,
	}
	if m.sometimes(Shunts, 0.6) {
		b.B = m.between(0, 0.08)
	}
	if m.sometimes(Shunts, 0.15) {
		b.GFrom, b.BFrom, b.GTo, b.BTo = m.between(0, 0.01), m.between(-0.02, 0), m.between(0, 0.01), m.between(0, 0.02)
	}
	if m.sometimes(AngleLimits, 0.7) {
		angle := cmplx.Phase(m.v[from]*cmplx.Conj(m.v[to])) / grid.Degree
		widths := [...]float64{0.5, 2, 5, 30, 30, 100}
		b.AngleMin = angle - widths[m.IntN(len(widths))]*m.between(0.5, 1.5)
		b.AngleMax = angle + widths[m.IntN(len(widths))]*m.between(0.5, 1.5)
	}
	m.net.Branches = append(m.net.Branches, b)
}

func (m *maker) finishBus(i int) {
	bus := &m.net.Buses[i]
	bus.Vm, bus.Va = cmplx.Abs(m.v[i]), cmplx.Phase(m.v[i])/grid.Degree
	bus.Vmin, bus.Vmax = bus.Vm-m.between(0.01, 0.08), bus.Vm+m.between(0.01, 0.08)
	switch {
	case i == 0 && m.sometimes(OddLimits, 0.4):
		bus.Vmin, bus.Vmax = bus.Vm, bus.Vm
	case m.sometimes(OddLimits, 0.15):
		bus.Vmin = 0
	case i > 0 && m.sometimes(OddLimits, 0.15):
		bus.Vmax = math.Inf(1)
	}
	if m.sometimes(Shunts, 0.3) {
		bus.Gs, bus.Bs = m.between(0, 2), m.between(-5, 10)
	}
}

// addIdle adds equipment that is out of service, and would matter if it were not.
func (m *maker) addIdle() {
	if !m.sometimes(OddBranches, 0.5) {
		return
	}
	net, id := m.net, 3*m.shape.Buses+1
	first, last := net.Buses[0].ID, net.Buses[len(net.Buses)-1].ID
	net.Buses = append([]network.Bus{net.Buses[0], {ID: id, Type: network.Isolated, Pd: 500, Vm: 1, Vmax: 1.1}}, net.Buses[1:]...)
	net.Branches = append([]network.Branch{
		{From: first, To: id, InService: true, X: 0.1}, {From: first, To: last, X: 0.01, RateA: 0.1},
	}, net.Branches...)
	net.Generators = append([]network.Generator{{Bus: last, Pmin: 400, Pmax: 500, Vg: 1}}, net.Generators...)
}

// balance sets the loads that make the voltages and the stored outputs a solution, and rates the branches.
func (m *maker) balance(g *grid.Grid) {
	loads := make([]complex128, len(g.Buses))
	for i, v := range m.v {
		loads[i] = -v * cmplx.Conj(g.Buses[i].Shunt*v)
	}
	for _, unit := range g.Units {
		loads[unit.Bus] += unit.Stored
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		from, to := b.Flows(m.v)
		loads[b.From] -= from
		loads[b.To] -= to
		if m.sometimes(Ratings, 0.7) {
			room := [...]float64{1.05, 1.3, 2, 5, 1000}
			m.net.Branches[b.Index].RateA = base * (0.02 + max(cmplx.Abs(from), cmplx.Abs(to))) * room[m.IntN(len(room))]
		}
	}
	for i, load := range loads {
		bus := &m.net.Buses[g.Buses[i].Index]
		bus.Pd, bus.Qd = base*real(load), base*imag(load)
	}
}
