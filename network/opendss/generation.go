package opendss

import (
	"cmp"
	"math"

	"github.com/coneflow/coneflow/network/multiphase"
)

const ofDynamics = " kvdc? kp? pitol? safevoltage? safemode? dynamiceq? dynout? controlmode amplimit? amplimitgain? spectrum?"

var (
	generating = connection{phases: 3, kv: 12.47, model: 1, vmin: 0.9, vmax: 1.1}

	generatorClass = class{
		name: "generator",
		properties: newVocabulary(`phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty dispmode? dispvalue conn status class? vpu?
			maxkvar? minkvar? pvfactor? forceon? kva? mva? xd? xdp? xdpp? h? d? usermodel userdata? shaftmodel? shaftdata? dutystart?
			debugtrace? balanced? xrdp? usefuel fuelkwh? %fuel? %reserve? refuel? dynamiceq? dynout? spectrum?` + ofEquipment),
		create: func(*script) model { return &generator{connection: generating, kw: 1000, kvar: 60, pf: 0.88} },
	}
	photovoltaicClass = class{
		name: "pvsystem",
		properties: newVocabulary(`phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin %cutout effcurve p-tcurve %r? %x?
			model vminpu vmaxpu balanced limitcurrent yearly? daily? duty? tyearly? tdaily? tduty? class? usermodel userdata? debugtrace?
			varfollowinverter dutystart? wattpriority pfpriority %pminnovars %pminkvarmax kvarmax kvarmaxabs` + ofDynamics + ofEquipment),
		create: func(*script) model {
			return &photovoltaic{inverter: newInverter(500, 20), irradiance: 1, pmpp: 500, percent: 100, temperature: 25}
		},
	}
	storageClass = class{
		name: "storage",
		properties: newVocabulary(`phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax kvarmaxabs wattpriority
			pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge %charge %effcharge?
			%effdischarge? %idlingkw %r? %x? model vminpu vmaxpu balanced limitcurrent yearly? daily? duty? dispmode dischargetrigger
			chargetrigger timechargetrig? class? dynadll? dynadata? usermodel userdata? debugtrace?` + ofDynamics + ofEquipment),
		create: func(*script) model {
			return &storage{inverter: newInverter(0, 0), state: "idling", kw: 25, kwh: 50, stored: 100, reserve: 20, discharge: 100, charge: 100, percent: 100, idling: 1}
		},
	}
)

// generate adds a source of so many kW and kvar. Outside its range of voltage it is the impedance that it has at the limit.
func (m *connection) generate(b *builder, o *object, kind multiphase.Kind, kw, kvar float64) (*multiphase.Load, error) {
	l, err := m.add(b, o, kind, -kw, -kvar)
	if err != nil {
		return nil, err
	}
	c := multiphase.Curve{Pieces: []multiphase.Piece{
		{End: m.vmin, Terms: terms{term(1/(m.vmin*m.vmin), 2)}},
		{End: m.vmax, Terms: terms{term(1, 0)}},
		{End: math.Inf(1), Terms: terms{term(1/(m.vmax*m.vmax), 2)}},
	}}
	if m.model == 2 {
		c = constantImpedance
	} else if m.vmin == 0 {
		c.Pieces = c.Pieces[1:]
	}
	l.CurveP, l.CurveQ, l.Fixed = c, c, true
	return l, nil
}

func (m *connection) setGenerating(v *value) {
	if v.name == "model" {
		m.model = v.integer(1, 7)
		v.refuseIf(m.model > 2)
		return
	}
	m.set(v)
}

type generator struct {
	connection
	kw, kvar, pf float64
}

func (m *generator) like(other model) {
	bus := m.bus
	*m = *other.(*generator)
	m.bus = bus
}

func (m *generator) set(s *script, v *value) {
	switch v.name {
	case "kw":
		m.kw = v.number()
		m.kvar = reactive(m.kw, m.pf)
	case "pf":
		m.pf = v.powerFactor()
		m.kvar = reactive(m.kw, m.pf)
	case "kvar":
		m.kvar = v.number()
		m.pf = powerFactor(m.kw, m.kvar, m.pf)
	case "yearly", "daily", "duty":
		if kw, kvar, ok := s.actualPeak(v); ok {
			m.kw, m.kvar, m.pf = kw, kvar, powerFactor(kw, kvar, m.pf)
		}
	case "dispvalue":
		v.refuseIf(v.number() != 0)
	case "usefuel":
		v.refuseIf(v.yes())
	default:
		m.setGenerating(v)
	}
}

func (m *generator) build(b *builder, o *object) error {
	factor := b.generationFactor
	if m.fixed {
		factor = 1
	}
	_, err := m.generate(b, o, multiphase.Generator, factor*m.kw, factor*m.kvar)
	return err
}

// inverter is what PV systems and storage share.
type inverter struct {
	connection
	kva, pf, kvar          float64
	byKvar                 bool
	supply, absorb         float64 // the most kvar; negative if not given
	cutOut                 float64 // in percent of kva
	wattsFirst, factorHeld bool
	varsFollow             bool
}

func newInverter(kva, cutOut float64) inverter {
	return inverter{connection: generating, kva: kva, pf: 1, supply: -1, absorb: -1, cutOut: cutOut}
}

func (m *inverter) set(v *value) {
	switch v.name {
	case "kva":
		m.kva = v.positive()
	case "pf":
		m.pf, m.byKvar = v.powerFactor(), false
	case "kvar":
		m.kvar, m.byKvar = v.number(), true
	case "kvarmax":
		m.supply = math.Abs(v.number())
	case "kvarmaxabs":
		m.absorb = math.Abs(v.number())
	case "%cutin":
		v.number() // an inverter starts on
	case "%cutout":
		m.cutOut = v.number()
	case "wattpriority":
		m.wattsFirst = v.yes()
	case "pfpriority":
		m.factorHeld = v.yes()
	case "varfollowinverter":
		m.varsFollow = v.yes()
	case "balanced", "limitcurrent":
		v.refuseIf(v.yes())
	case "%pminnovars", "%pminkvarmax":
		v.refuseIf(v.number() > 0)
	case "controlmode":
		v.refuseIf(v.choice("gfl", "gfm") != "gfl")
	default:
		m.setGenerating(v)
	}
}

// reactiveRange returns the least and the most kvar.
func (m *inverter) reactiveRange() (least, most float64) {
	if most = m.kva; m.supply >= 0 {
		most = min(m.supply, m.kva)
	}
	if least = -most; m.absorb >= 0 {
		least = -min(m.absorb, m.kva)
	}
	return least, most
}

// output returns what the inverter gives when it is offered kw. Within kva, the kvar come first unless it says otherwise.
func (m *inverter) output(kw float64) (p, q float64) {
	if q = reactive(kw, m.pf); m.byKvar {
		q = m.kvar
	}
	least, most := m.reactiveRange()
	wanted := q
	if q = min(max(q, least), most); m.factorHeld && q != wanted {
		kw *= q / wanted
	}
	switch size := math.Hypot(kw, q); {
	case size <= m.kva:
		return kw, q
	case m.factorHeld:
		return kw * m.kva / size, q * m.kva / size
	case m.wattsFirst:
		kw = min(max(kw, -m.kva), m.kva)
		return kw, math.Copysign(math.Sqrt(m.kva*m.kva-kw*kw), q)
	default:
		return math.Copysign(math.Sqrt(m.kva*m.kva-q*q), kw), q
	}
}

type photovoltaic struct {
	inverter
	irradiance, pmpp, percent, temperature float64
	efficiency, derating                   *curve
}

func (m *photovoltaic) like(other model) {
	bus := m.bus
	*m = *other.(*photovoltaic)
	m.bus = bus
}

func (m *photovoltaic) set(s *script, v *value) {
	switch v.name {
	case "irradiance":
		m.irradiance = v.notNegative()
	case "pmpp":
		m.pmpp = v.notNegative()
	case "%pmpp":
		m.percent = v.notNegative()
	case "temperature":
		m.temperature = v.number()
	case "effcurve":
		m.efficiency = useCurve(s, v)
	case "p-tcurve":
		m.derating = useCurve(s, v)
	default:
		m.inverter.set(v)
	}
}

func (m photovoltaic) build(b *builder, o *object) error {
	panel := m.pmpp * m.irradiance * m.derating.at(m.temperature)
	available := max(min(panel*m.efficiency.at(panel/m.kva), m.pmpp*m.percent/100), 0)
	if panel < m.kva*m.cutOut/100 {
		if available = 0; m.varsFollow {
			m.supply, m.absorb = 0, 0
		}
	}
	kw, kvar := m.output(available)
	l, err := m.generate(b, o, multiphase.PV, kw, kvar)
	if err == nil {
		least, most := m.reactiveRange()
		l.Inverter = &multiphase.Inverter{Pmax: min(available, m.kva) / 1000, Qmin: least / 1000, Qmax: most / 1000, Smax: m.kva / 1000}
	}
	return err
}

type storage struct {
	inverter
	state                                               string
	kw, kwh                                             float64 // its ratings
	stored, reserve, discharge, charge, percent, idling float64 // in percent of those
}

func (m *storage) like(other model) {
	bus := m.bus
	*m = *other.(*storage)
	m.bus = bus
}

func (m *storage) set(_ *script, v *value) {
	switch v.name {
	case "kwrated":
		m.kw = v.positive()
	case "kwhrated":
		m.kwh, m.stored = v.positive(), 100
	case "kwhstored":
		m.stored = 100 * v.notNegative() / m.kwh
	case "%stored":
		m.stored = v.notNegative()
	case "%reserve":
		m.reserve = v.notNegative()
	case "%discharge":
		m.discharge = v.notNegative()
	case "%charge":
		m.charge = v.notNegative()
	case "%kwrated":
		m.percent = v.notNegative()
	case "%idlingkw":
		m.idling = v.notNegative()
	case "state":
		m.state = v.choice("idling", "charging", "discharging")
	case "kw":
		switch share := 100 * v.number() / m.kw; {
		case share > 0:
			m.state, m.discharge = "discharging", share
		case share < 0:
			m.state, m.charge = "charging", -share
		default:
			m.state = "idling"
		}
	case "dispmode":
		mode := v.choice("default", "external", "follow", "loadlevel", "price")
		v.refuseIf(mode != "default" && mode != "external")
	case "dischargetrigger", "chargetrigger", "%cutout", "%cutin":
		v.refuseIf(v.number() != 0)
	case "varfollowinverter":
		v.refuseIf(v.yes())
	default:
		m.inverter.set(v)
	}
}

func (m storage) build(b *builder, o *object) error {
	percent := -m.idling
	if m.state == "discharging" && m.stored > m.reserve {
		percent = min(m.discharge, m.percent)
	} else if m.state == "charging" && m.stored < 100 {
		percent = -min(m.charge, m.percent)
	}
	m.kva = cmp.Or(m.kva, m.kw)
	kw, kvar := m.output(m.kw * percent / 100)
	_, err := m.generate(b, o, multiphase.Storage, kw, kvar)
	return err
}
