package opendss

import (
	"cmp"
	"math"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

var (
	lineCodeClass = class{
		name: "linecode",
		properties: newVocabulary(`nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps emergamps faultrate? pctperm?
			repair? kron rg xg rho neutral b1 b0 seasons? ratings? linetype? like`),
		create: func(*script) model { return &lineCode{constants: defaultConstants} },
	}
	lineClass = class{
		name: "line",
		properties: newVocabulary(`bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho geometry units
			spacing wires earthmodel cncables tscables b1 b0 seasons? ratings? linetype?` + ofDelivery + ofEquipment),
		create: func(s *script) model {
			return &line{constants: defaultConstants, length: 1, perLength: 1, earth: s.earth}
		},
	}
)

// constants are a line's ohms and nanofarads for each unit of length. A matrix is replaced and never changed.
type constants struct {
	phases int
	z1, z0 complex128
	c1, c0 float64
	z, c   cmat.Matrix
	// bySequence says that sequence values were given after any matrix.
	bySequence bool
	// rg and xg are the part of the impedance that is the earth's, at the frequency.
	frequency, rg, xg, rho float64
	multiphase.Rating
}

var defaultConstants = func() constants {
	c := constants{phases: 3, z1: 0.058 + 0.1206i, z0: 0.1784 + 0.4047i, c1: 3.4, c0: 1.6, bySequence: true, rg: 0.01805, xg: 0.155081, rho: 100}
	c.fromSequences()
	return c
}()

func (c *constants) fromSequences() {
	c.z, c.c = sequences(c.phases, c.z1, c.z0), sequences(c.phases, complex(c.c1, 0), complex(c.c0, 0))
}

// setRating sets normamps or emergamps, and refuses any other property.
func setRating(r *multiphase.Rating, v *value) {
	switch v.name {
	case "normamps":
		r.Normal = max(v.number(), 0) // some files have -1 for none
	case "emergamps":
		r.Emergency = max(v.number(), 0)
	default:
		v.refused = true
	}
}

// setImpedance sets a sequence value or a matrix, and reports whether v is one.
func (c *constants) setImpedance(s *script, v *value) bool {
	nanofarads := func() float64 { return 1000 * v.number() / (2 * math.Pi * cmp.Or(c.frequency, s.frequency)) } // of microsiemens
	switch v.name {
	case "r1":
		c.z1 = complex(v.number(), imag(c.z1))
	case "x1":
		c.z1 = complex(real(c.z1), v.number())
	case "r0":
		c.z0 = complex(v.number(), imag(c.z0))
	case "x0":
		c.z0 = complex(real(c.z0), v.number())
	case "c1":
		c.c1 = v.number()
	case "c0":
		c.c0 = v.number()
	case "b1":
		c.c1 = nanofarads()
	case "b0":
		c.c0 = nanofarads()
	case "rmatrix":
		r, old := v.symmetric(c.phases), c.z
		c.z = cmat.Of(c.phases, func(i, j int) complex128 { return complex(r(i, j), imag(old[i][j])) })
	case "xmatrix":
		x, old := v.symmetric(c.phases), c.z
		c.z = cmat.Of(c.phases, func(i, j int) complex128 { return complex(real(old[i][j]), x(i, j)) })
	case "cmatrix":
		entry := v.symmetric(c.phases)
		c.c = cmat.Of(c.phases, func(i, j int) complex128 { return complex(entry(i, j), 0) })
	default:
		return false
	}
	c.bySequence = len(v.name) == 2
	return true
}

func (c *constants) setOther(v *value) {
	switch v.name {
	case "basefreq":
		c.frequency = v.positive()
	case "rg":
		c.rg = v.number()
	case "xg":
		c.xg = v.number()
	case "rho":
		c.rho = v.positive()
	default:
		setRating(&c.Rating, v)
	}
}

// impedanceAt returns the impedance at another frequency, at which the earth's part is not in proportion.
func (c *constants) impedanceAt(frequency float64) cmat.Matrix {
	k := frequency / cmp.Or(c.frequency, frequency)
	if k == 1 {
		return c.z
	}
	earth := c.xg / 2 * math.Log(k) / math.Log(carsonDepth(c.rho, c.frequency))
	return cmat.Of(c.phases, func(i, j int) complex128 { return complex(real(c.z[i][j])+c.rg*(k-1), k*(imag(c.z[i][j])-earth)) })
}

type lineCode struct {
	constants
	unit    float64 // in metres; 0 for none
	neutral int     // from 1; 0 for the last
}

func (m *lineCode) like(other model) { *m = *other.(*lineCode) }

func (m *lineCode) set(s *script, v *value) {
	switch v.name {
	case "nphases":
		m.phases, m.neutral = v.integer(1, maxConductors), 0
		m.fromSequences()
	case "units":
		m.unit = v.unit()
	case "neutral":
		m.neutral = v.integer(0, m.phases)
	case "kron":
		if !v.yes() || m.bySequence || m.phases == 1 {
			return
		}
		k := cmp.Or(m.neutral, m.phases) - 1
		m.z, m.c, m.phases, m.neutral = cmat.Eliminate(m.z, k), cmat.Without(m.c, k), m.phases-1, 0
	default:
		if !m.setImpedance(s, v) {
			m.setOther(v)
		}
	}
}

func (m *lineCode) settle() {
	if m.bySequence {
		m.fromSequences()
	}
}

type line struct {
	constants
	ends [2]terminal
	open [2]bool
	// The length is in units of so many metres, or of none. One unit of the constants is perLength of them.
	length, unit, perLength float64
	code                    *lineCode // nil once the line has an impedance of its own
	geometry                *geometry
	earth                   string
	// stale says that sequence values have been given since the matrices were made from them. They then win in the end.
	stale, hasCapacitance bool
}

func (m *line) like(other model) {
	o := other.(*line)
	m.constants, m.length, m.stale, m.hasCapacitance, m.geometry = o.constants, o.length, o.stale, o.hasCapacitance, o.geometry
}

// convert returns how many of the second unit make the first, or 1 if either is none.
func convert(from, to float64) float64 {
	if from == 0 || to == 0 {
		return 1
	}
	return from / to
}

func (m *line) refresh() {
	if m.phases == 1 {
		m.z0, m.c0 = m.z1, m.c1
	}
	m.fromSequences()
	m.stale = false
}

func (m *line) ownImpedance() {
	m.code, m.geometry, m.unit, m.perLength = nil, nil, 0, 1
	m.stale = m.stale || m.bySequence
}

func (m *line) set(s *script, v *value) {
	switch v.name {
	case "bus1", "bus2":
		m.ends[v.name[3]-'1'] = v.terminal()
	case "length":
		m.length = v.positive()
	case "units":
		unit := v.unit()
		if m.perLength *= convert(m.unit, unit); m.code != nil {
			m.perLength = convert(m.code.unit, unit)
		}
		m.unit = unit
	case "phases":
		if phases := v.integer(1, maxConductors); phases != m.phases && (!m.bySequence || m.geometry != nil) {
			v.fail("the order of the line's matrices")
		} else if phases != m.phases {
			m.phases = phases
			m.refresh()
		}
	case "linecode":
		if code := use[*lineCode](s, "linecode", v); code != nil {
			m.adopt(code)
		}
	case "geometry":
		if g := use[*geometry](s, "linegeometry", v); g != nil {
			copied := *g
			m.geometry, m.code, m.phases, m.Rating, m.stale = &copied, nil, g.order(), g.Rating, false
			m.fromSequences()
		}
	case "earthmodel":
		m.earth = v.choice("deri", "carson", "fullcarson")
	case "switch":
		if v.yes() {
			m.z1, m.z0, m.c1, m.c0, m.length = 1+1i, 1+1i, 1.1, 1, 0.001
			m.ownImpedance()
			m.stale = true
		}
	default:
		if !m.setImpedance(s, v) {
			m.setOther(v)
			return
		}
		m.hasCapacitance = m.hasCapacitance || v.name[0] == 'c' || v.name[0] == 'b'
		m.ownImpedance()
	}
}

func (m *line) adopt(code *lineCode) {
	before := m.constants
	m.constants, m.code, m.geometry, m.perLength = code.constants, code, nil, convert(code.unit, m.unit)
	if !code.bySequence {
		m.z1, m.z0, m.c1, m.c0 = before.z1, before.z0, before.c1, before.c0
	} else if m.stale = false; m.phases == 1 {
		m.refresh()
	}
}

func (m line) build(b *builder, o *object) error {
	if m.stale {
		if !m.hasCapacitance {
			perKilofoot := convert(metresPer["kft"], m.unit)
			m.c1, m.c0 = m.c1/perKilofoot, m.c0/perKilofoot
		}
		m.refresh()
	}
	z, c, length := m.impedanceAt(b.frequency), m.c, m.length/m.perLength
	l := multiphase.Line{Name: o.name, Rating: m.Rating, Length: m.length * m.unit / 1000}
	if m.unit == 0 && m.code != nil {
		l.Length = m.length * m.code.unit / 1000
	}
	if m.geometry != nil {
		var err error
		if z, c, err = m.geometry.constants(b.frequency, m.rho, m.earth); err != nil {
			return o.errorf("%s: %w", o.name, err)
		}
		length = m.length * cmp.Or(m.unit, 1)
	}
	l.Z, l.Y = cmat.Scaled(complex(length, 0), z), cmat.Scaled(complex(0, math.Pi*b.frequency*1e-9*length), c)
	l.From, l.To = b.connect(o, m.ends[0], m.phases, m.phases), b.connect(o, m.ends[1], m.phases, m.phases)
	if m.open[0] || m.open[1] {
		if m.open[0] {
			l.From = l.To
		}
		// The far half of the charging hangs behind the impedance: Y + (1 + YZ)^-1 Y.
		behind, far := cmat.Product(l.Y, l.Z), cmat.Scaled(1, l.Y)
		for k := range behind {
			behind[k][k]++
		}
		cmat.Solve(behind, far)
		l.Y = cmat.Of(m.phases, func(i, j int) complex128 { return l.Y[i][j] + far[i][j] })
		if l.Z, l.To = nil, grounds(m.phases); m.open[0] && m.open[1] {
			l.Y = nil
		}
	}
	b.index[o.name], b.net.Lines = len(b.net.Lines), append(b.net.Lines, l)
	return nil
}
