package opendss

import (
	"cmp"
	"math"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

var (
	capacitorClass = class{
		name:       "capacitor",
		properties: newVocabulary(`bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states` + ofDelivery + ofEquipment),
		create: func(*script) model {
			return &capacitor{bank: bank{phases: 3, kv: 12.47}, steps: 1, sizes: [maxSteps]float64{1200}}
		},
	}
	reactorClass = class{
		name: "reactor",
		properties: newVocabulary(`bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh` +
			ofDelivery + ofEquipment),
		create: func(*script) model { return &reactor{bank: bank{phases: 3, kv: 12.47}, kvar: 100} },
	}
)

// bank is what capacitors and reactors share: like branches to ground, between phases, or to a second bus.
type bank struct {
	ends          [2]terminal
	phases        int
	delta         bool
	kv, frequency float64
	multiphase.Rating
}

func (m *bank) set(v *value) {
	switch v.name {
	case "bus1", "bus2":
		m.ends[v.name[3]-'1'] = v.terminal()
	case "phases":
		m.phases = v.integer(1, maxConductors-1)
	case "kv":
		m.kv = v.positive()
	case "conn":
		m.delta = v.isDelta()
	case "basefreq":
		m.frequency = v.positive()
	default:
		setRating(&m.Rating, v)
	}
}

// susceptance returns that of a branch, if all together take kvar at the rated voltage.
func (m *bank) susceptance(kvar float64) float64 {
	return kvar / 1000 / float64(m.phases) / math.Pow(branchKV(m.kv, m.phases, m.delta), 2)
}

// overBase returns the circuit's frequency over the one at which the bank is rated.
func (m *bank) overBase(b *builder) float64 { return b.frequency / cmp.Or(m.frequency, b.frequency) }

func (m *bank) connect(b *builder, o *object) (from, to []int) {
	switch {
	case m.delta:
		for _, ends := range b.branches(o, m.ends[0], m.phases, true) {
			from, to = append(from, ends[0]), append(to, ends[1])
		}
		return from, to
	case m.ends[1].bus == "":
		return b.connect(o, m.ends[0], m.phases, m.phases), grounds(m.phases)
	default:
		return b.connect(o, m.ends[0], m.phases, m.phases), b.connect(o, m.ends[1], m.phases, m.phases)
	}
}

// branches returns the two nodes of each phase of a wye or a delta.
func (b *builder) branches(o *object, t terminal, phases int, delta bool) [][2]int {
	conductors := phases + 1
	if delta && phases > 2 {
		conductors = phases
	}
	nodes, branches := b.connect(o, t, phases, conductors), make([][2]int, phases)
	for k := range branches {
		if branches[k] = [2]int{nodes[k], nodes[conductors-1]}; delta {
			branches[k][1] = nodes[(k+1)%conductors]
		}
	}
	return branches
}

const maxSteps = 32

type capacitor struct {
	bank
	steps       int
	sizes       [maxSteps]float64 // in kvar, or in microfarads for each phase
	microfarads bool
	off         [maxSteps]bool
}

func (m *capacitor) like(other model) {
	ends := m.ends
	*m = *other.(*capacitor)
	m.ends = ends
}

func (m *capacitor) set(_ *script, v *value) {
	switch v.name {
	case "kvar", "cuf":
		m.microfarads = v.name == "cuf"
		v.each(m.steps, func(k int, item *value) { m.sizes[k] = item.number() })
	case "numsteps":
		steps := v.integer(1, maxSteps)
		if whole := m.sizes[0]; m.steps == 1 && !m.microfarads {
			for k := range steps {
				m.sizes[k] = whole / float64(steps)
			}
		}
		m.steps = steps
	case "states":
		v.each(m.steps, func(k int, item *value) { m.off[k] = item.integer(0, 1) == 0 })
	case "r", "xl", "harm":
		v.each(maxSteps, func(_ int, item *value) { v.refuseIf(item.number() != 0) })
	default:
		m.bank.set(v)
	}
}

func (m *capacitor) build(b *builder, o *object) error {
	if m.delta && m.ends[1].bus != "" && m.ends[1].bus != m.ends[0].bus {
		return o.errorf("%s is in delta, and cannot have a second bus too", o.name)
	}
	c, size := multiphase.Capacitor{Name: o.name}, 0.0
	for k := range m.steps {
		if c.On = c.On || !m.off[k]; !m.off[k] || m.steps == 1 {
			size += m.sizes[k]
		}
	}
	if c.Y = complex(0, m.susceptance(size)*m.overBase(b)); m.microfarads {
		c.Y = complex(0, 2e-6*math.Pi*b.frequency*size)
	}
	c.From, c.To = m.connect(b, o)
	b.index[o.name], b.net.Capacitors = len(b.net.Capacitors), append(b.net.Capacitors, c)
	return nil
}

type reactor struct {
	bank
	// The reactance comes from the last that was given of kvar, z, millihenries and matrix. The others are 0.
	kvar, millihenries, parallel float64
	z                            complex128
	matrix                       cmat.Matrix
}

func (m *reactor) like(other model) {
	ends := m.ends
	*m = *other.(*reactor)
	m.ends = ends
}

func (m *reactor) set(_ *script, v *value) {
	old := m.matrix
	switch v.name {
	case "kvar", "x", "z", "lmh":
		m.kvar, m.millihenries, m.matrix = 0, 0, nil
	}
	switch v.name {
	case "kvar":
		m.kvar = v.positive()
	case "r":
		m.z = complex(v.number(), imag(m.z))
	case "x":
		m.z = complex(real(m.z), v.number())
	case "z":
		m.z = v.impedance()
	case "lmh":
		m.millihenries = v.positive()
	case "rp":
		m.parallel = v.notNegative()
	case "parallel":
		v.refuseIf(v.yes())
	case "rmatrix", "xmatrix":
		if len(old) != m.phases {
			old = cmat.New(m.phases, m.phases)
		}
		entry := v.symmetric(m.phases)
		m.matrix = cmat.Of(m.phases, func(i, j int) complex128 {
			if v.name == "rmatrix" {
				return complex(entry(i, j), imag(old[i][j]))
			}
			return complex(real(old[i][j]), entry(i, j))
		})
	default:
		m.bank.set(v)
	}
}

func (m *reactor) build(b *builder, o *object) error {
	if m.matrix != nil && len(m.matrix) != m.phases {
		return o.errorf("%s has %d phases, and matrices of %d rows", o.name, m.phases, len(m.matrix))
	}
	k := m.overBase(b)
	z := complex(real(m.z), k*imag(m.z))
	if m.kvar > 0 {
		z = complex(real(z), k/m.susceptance(m.kvar))
	} else if m.millihenries > 0 {
		z = complex(real(z), 2e-3*math.Pi*b.frequency*m.millihenries)
	}
	if m.parallel > 0 {
		z /= 1 + z/complex(m.parallel, 0)
	}
	l := multiphase.Line{Name: o.name, Z: cmat.Uniform(m.phases, z, 0), Rating: m.Rating}
	if m.matrix != nil {
		l.Z = cmat.Of(len(m.matrix), func(i, j int) complex128 { return complex(real(m.matrix[i][j]), k*imag(m.matrix[i][j])) })
	}
	l.From, l.To = m.connect(b, o)
	b.index[o.name], b.net.Lines = len(b.net.Lines), append(b.net.Lines, l)
	return nil
}
