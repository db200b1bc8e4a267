package opendss

import (
	"math"

	"github.com/coneflow/coneflow/network/multiphase"
)

var loadClass = class{
	name: "load",
	properties: newVocabulary(`phases bus1 kv kw pf model yearly daily duty growth? conn kvar rneut xneut? status class? vminpu vmaxpu
		vminnorm? vminemerg? xfkva allocationfactor kva %mean? %stddev? cvrwatts cvrvars kwh kwhdays cfactor cvrcurve? numcust? zipv
		%seriesrl? relweight? vlowpu puxharm? xrharm? spectrum?` + ofEquipment),
	create: func(*script) model {
		return &load{
			connection: connection{phases: 3, kv: 12.47, model: 1, vmin: 0.95, vmax: 1.05}, by: "kw", kw: 10, pf: 0.88,
			allocation: 0.5, days: 30, peakFactor: 4, vlow: 0.5, exponents: [2]float64{1, 2},
		}
	},
}

// connection is what loads and generation share.
type connection struct {
	bus            terminal
	phases, model  int
	delta, fixed   bool
	kv, vmin, vmax float64
	hasNeutralPath bool
}

func (m *connection) set(v *value) {
	switch v.name {
	case "phases":
		m.phases = v.integer(1, maxConductors-1)
	case "bus1":
		m.bus = v.terminal()
	case "kv":
		m.kv = v.positive()
	case "conn":
		m.delta = v.isDelta()
	case "vminpu":
		m.vmin = v.notNegative()
	case "vmaxpu":
		m.vmax = v.positive()
	case "status":
		m.fixed = v.choice("variable", "fixed", "exempt") != "variable"
	case "rneut":
		m.hasNeutralPath = v.number() >= 0
	case "basefreq":
		v.positive() // it matters only to harmonics
	default:
		v.refused = true
	}
}

// add adds a load of so many kW and kvar, which still needs its curves.
func (m *connection) add(b *builder, o *object, kind multiphase.Kind, kw, kvar float64) (*multiphase.Load, error) {
	l := multiphase.Load{
		Name: o.name, Kind: kind, Branches: b.branches(o, m.bus, m.phases, m.delta), KV: branchKV(m.kv, m.phases, m.delta),
		P: kw / 1000, Q: kvar / 1000, Fixed: m.fixed,
	}
	switch l.Bus = b.buses[m.bus.bus]; {
	case m.vmin > m.vmax:
		return nil, o.errorf("%s has vminpu above vmaxpu", o.name)
	case m.hasNeutralPath && !m.delta && l.Branches[0][1] != multiphase.Ground:
		return nil, o.errorf("%s has rneut, which is not modelled: ground its neutral by a reactor", o.name)
	}
	b.net.Loads = append(b.net.Loads, l)
	return &b.net.Loads[len(b.net.Loads)-1], nil
}

// reactive returns the kvar that goes with kw at a power factor, whose sign it takes.
func reactive(kw, pf float64) float64 { return kw * math.Copysign(math.Sqrt(1/(pf*pf)-1), pf) }

// powerFactor is the inverse of reactive, or the old value if there is no real power.
func powerFactor(kw, kvar, old float64) float64 {
	if kw == 0 {
		return old
	}
	if kw*kvar < 0 {
		return -math.Abs(kw) / math.Hypot(kw, kvar)
	}
	return math.Abs(kw) / math.Hypot(kw, kvar)
}

type load struct {
	connection
	by                    string // the property that decides its power
	kw, kvar, pf, kva     float64
	hasPowerFactor        bool
	connected, allocation float64
	kwh, days, peakFactor float64
	vlow                  float64
	exponents             [2]float64
	zipv                  [7]float64
}

func (m *load) like(other model) {
	bus := m.bus
	*m = *other.(*load)
	m.bus = bus
}

func (m *load) set(s *script, v *value) {
	switch v.name {
	case "kw":
		m.kw, m.by = v.number(), "kw"
	case "kvar":
		m.kvar, m.by, m.hasPowerFactor = v.number(), "kvar", false
	case "pf":
		m.pf, m.hasPowerFactor = v.powerFactor(), true
	case "kva":
		m.kva, m.by = v.number(), "kva"
	case "xfkva":
		m.connected, m.by = v.number(), "xfkva"
	case "allocationfactor":
		m.allocation, m.by = v.number(), "xfkva"
	case "kwh":
		m.kwh, m.by = v.number(), "kwh"
	case "kwhdays":
		m.days, m.by = v.positive(), "kwh"
	case "cfactor":
		m.peakFactor, m.by = v.number(), "kwh"
	case "model":
		m.model = v.integer(1, 8)
		v.refuseIf(m.model == 6 || m.model == 7)
	case "vlowpu":
		m.vlow = v.notNegative()
	case "cvrwatts":
		m.exponents[0] = v.number()
	case "cvrvars":
		m.exponents[1] = v.number()
	case "zipv":
		v.each(len(m.zipv), func(k int, item *value) { m.zipv[k] = item.number() })
	case "yearly", "daily", "duty":
		if kw, kvar, ok := s.actualPeak(v); ok {
			if m.kw, m.kvar, m.by = kw, kvar, "kvar"; m.hasPowerFactor {
				m.by = "kw"
			}
		}
	default:
		m.connection.set(v)
	}
}

func (m *load) settle() {
	switch {
	case m.by == "kvar":
		m.pf = powerFactor(m.kw, m.kvar, m.pf)
		return
	case m.by == "kva":
		m.kw = m.kva * math.Abs(m.pf)
	case m.by == "xfkva" && m.connected > 0:
		m.kw = m.connected * m.allocation * math.Abs(m.pf)
	case m.by == "kwh":
		m.kw = m.kwh / (24 * m.days) * m.peakFactor
	}
	m.kvar = reactive(m.kw, m.pf)
}

func (m *load) build(b *builder, o *object) error {
	factor := b.loadFactor
	if m.fixed {
		factor = 1
	}
	if m.model == 8 && m.zipv == [7]float64{} {
		return o.errorf("%s is of model 8, and has no zipv", o.name)
	}
	l, err := m.add(b, o, multiphase.Demand, factor*m.kw, factor*m.kvar)
	if err == nil {
		l.CurveP, l.CurveQ = m.curve(0), m.curve(1)
	}
	return err
}

type terms = []multiphase.Term

func term(coefficient, exponent float64) multiphase.Term {
	return multiphase.Term{Coefficient: coefficient, Exponent: exponent}
}

var constantImpedance = multiphase.Curve{Pieces: []multiphase.Piece{{End: math.Inf(1), Terms: terms{term(1, 2)}}}}

// curve returns how P (0) or Q (1) follows the voltage. Above vmax the load is an impedance. Below vmin its current falls
// along a straight line to that of its nominal impedance at vlow, and it is that impedance from there down.
func (m *load) curve(part int) multiphase.Curve {
	shares, inside := [3]float64{1, 0, 0}, terms(nil) // of constant power, current and impedance
	switch m.model {
	case 2:
		return constantImpedance
	case 3:
		inside = terms{term(1, float64(2*part))}
	case 4:
		inside = terms{term(1, m.exponents[part])}
	case 5:
		shares = [3]float64{0, 1, 0}
	case 8:
		shares = [3]float64{m.zipv[3*part+2], m.zipv[3*part+1], m.zipv[3*part]}
	}
	var mixed terms
	var linear, square, above float64
	for k, share := range shares {
		if e := float64(k); share != 0 {
			mixed, above = append(mixed, term(share, e)), above+share*math.Pow(m.vmax, e-2)
			slope := (math.Pow(m.vmin, e-1) - m.vlow) / (m.vmin - m.vlow)
			linear, square = linear+share*m.vlow*(1-slope), square+share*slope
		}
	}
	if inside == nil {
		inside = mixed
	}
	c := multiphase.Curve{Pieces: append(make([]multiphase.Piece, 0, 4), multiphase.Piece{End: m.vlow, Terms: constantImpedance.Pieces[0].Terms})}
	if m.vmin > m.vlow {
		c.Pieces = append(c.Pieces, multiphase.Piece{End: m.vmin, Terms: terms{term(linear, 1), term(square, 2)}})
	}
	c.Pieces = append(c.Pieces, multiphase.Piece{End: max(m.vmax, m.vlow), Terms: inside}, multiphase.Piece{End: math.Inf(1), Terms: terms{term(above, 2)}})
	if m.model == 8 {
		c.Cutoff = m.zipv[6]
	}
	return c
}
