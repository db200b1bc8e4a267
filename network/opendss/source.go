package opendss

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

var sourceClass = class{
	name: "vsource",
	properties: newVocabulary(`bus1 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 scantype? sequence bus2
		z1 z0 z2 puz1 puz0 puz2 basemva yearly? daily? duty? model puzideal? spectrum?` + ofEquipment),
	create: func(*script) model {
		m := &voltageSource{bus: terminal{bus: "sourcebus"}, kv: 115, pu: 1, phases: 3, mva: [2]float64{2000, 2100}, ratio: [2]float64{4, 3}, baseMVA: 100}
		m.settle()
		return m
	},
}

// The ways to state a source's impedance.
const (
	byPower = iota
	byCurrent
	byOhms
	byPerUnit
)

// voltageSource has pairs for the positive and the zero sequence, or for faults of three phases and of one.
type voltageSource struct {
	bus                    terminal
	kv, pu, angle, baseMVA float64
	phases, form           int
	mva, amperes, ratio    [2]float64
	z, perUnit             [2]complex128
	frequency              float64
}

func (m *voltageSource) like(other model) { *m = *other.(*voltageSource) }

func (m *voltageSource) set(_ *script, v *value) {
	k := 0
	if last := v.name[len(v.name)-1]; last == '0' || v.name == "mvasc1" || v.name == "isc1" {
		k = 1
	}
	switch v.name {
	case "bus1":
		m.bus = v.terminal()
	case "basekv":
		m.kv = v.positive()
	case "pu":
		m.pu = v.positive()
	case "angle":
		m.angle = v.number()
	case "phases":
		m.phases = v.integer(1, maxConductors)
	case "basemva":
		m.baseMVA = v.positive()
	case "frequency", "basefreq":
		m.frequency = v.positive()
	case "mvasc3", "mvasc1":
		m.mva[k], m.form = v.positive(), byPower
	case "isc3", "isc1":
		m.amperes[k], m.form = v.positive(), byCurrent
	case "x1r1", "x0r0":
		m.ratio[k] = v.positive()
	case "r1", "r0":
		m.z[k], m.form = complex(v.number(), imag(m.z[k])), byOhms
	case "x1", "x0":
		m.z[k], m.form = complex(real(m.z[k]), v.number()), byOhms
	case "z1", "z0":
		if m.z[k] = v.impedance(); k == 0 && m.form != byOhms {
			m.z[1] = m.z[0]
		}
		m.form = byOhms
	case "puz1", "puz0":
		if m.perUnit[k], m.form = v.impedance(), byPerUnit; m.perUnit[1] == 0 {
			m.perUnit[1] = m.perUnit[0]
		}
	case "sequence":
		v.refuseIf(v.choice("positive", "negative", "zero") != "positive")
	case "model":
		v.refuseIf(v.choice("thevenin", "ideal") != "thevenin")
	case "bus2":
		t := v.terminal()
		for k := range m.phases {
			v.refuseIf(t.node(k, m.phases) != 0)
		}
	default:
		v.refused = true
	}
}

// settle brings all forms of the impedance into line with the one that was last given.
func (m *voltageSource) settle() {
	square, perAmpere := m.kv*m.kv, sqrt3*m.kv/1000
	switch m.form {
	case byCurrent:
		m.mva = [2]float64{perAmpere * m.amperes[0], perAmpere * m.amperes[1]}
		fallthrough
	case byPower:
		m.z[0] = cmplx.Rect(square/m.mva[0], math.Atan(m.ratio[0]))
		// |2 Z1 + Z0| = 3 kV^2/MVAsc1 is a quadratic in R0.
		a, b := 1+m.ratio[1]*m.ratio[1], 2*(real(m.z[0])+imag(m.z[0])*m.ratio[1])
		twice, whole := 2*square/m.mva[0], 3*square/m.mva[1]
		c := twice*twice - whole*whole
		r := (math.Sqrt(b*b-a*c) - b) / a
		m.z[1] = complex(r, r*m.ratio[1])
	case byPerUnit:
		base := complex(square/m.baseMVA, 0)
		m.z = [2]complex128{base * m.perUnit[0], base * m.perUnit[1]}
		fallthrough
	default:
		if m.phases == 1 {
			m.z[1] = m.z[0]
		}
		m.mva = [2]float64{square / cmplx.Abs(m.z[0]), 3 * square / cmplx.Abs(2*m.z[0]+m.z[1])}
	}
	m.amperes = [2]float64{m.mva[0] / perAmpere, m.mva[1] / perAmpere}
}

// sequences returns the matrix with the given values in the positive and the zero sequence.
func sequences(n int, positive, zero complex128) cmat.Matrix {
	return cmat.Uniform(n, (2*positive+zero)/3, (zero-positive)/3)
}

func (m *voltageSource) build(b *builder, o *object) error {
	switch {
	case b.net.Source.Nodes != nil:
		return o.errorf("%s is a second source, which is not modelled", o.name)
	case cmplx.IsNaN(m.z[1]):
		return o.errorf("no impedance gives %s both of its short-circuit powers: lower mvasc1 or isc1", o.name)
	case m.frequency != 0 && m.frequency != b.frequency:
		return o.errorf("%s is at %g Hz in a circuit of %g Hz: set defaultbasefrequency", o.name, m.frequency, b.frequency)
	}
	s := multiphase.Source{Nodes: b.connect(o, m.bus, m.phases, m.phases), Z: sequences(m.phases, m.z[0], m.z[1])}
	size := m.kv * m.pu
	if m.phases > 1 {
		size /= 2 * math.Sin(math.Pi/float64(m.phases))
	}
	for k := range m.phases {
		s.EMF = append(s.EMF, cmplx.Rect(size, (m.angle-360*float64(k)/float64(m.phases))*degree))
	}
	b.net.Source = s
	return nil
}
