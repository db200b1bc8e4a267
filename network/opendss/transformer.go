package opendss

import (
	"cmp"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

var (
	transformerClass = class{
		name: "transformer",
		properties: newVocabulary(`phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps xhl xht xlt xscarray
			thermal? n? m? flrise? hsrise? %loadloss %noloadloss normhkva emerghkva sub? maxtap mintap numtaps subname? %imag ppm_antifloat
			%rs bank? xfmrcode xrconst? x12 x13 x23 leadlag wdgcurrents? core? rdcohms? seasons? ratings?` + ofDelivery + ofEquipment),
		create: func(*script) model { return &transformer{transformerCode: newTransformerCode()} },
	}
	transformerCodeClass = class{
		name: "xfmrcode",
		properties: newVocabulary(`phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt xscarray thermal? n? m?
			flrise? hsrise? %loadloss %noloadloss normhkva emerghkva maxtap mintap numtaps %imag ppm_antifloat %rs x12 x13 x23 rdcohms?
			seasons? ratings? like`),
		create: func(*script) model { m := newTransformerCode(); return &m },
	}
)

type winding struct {
	delta               bool
	kv, kva, r          float64
	tap, minTap, maxTap float64
	taps                int
	neutral             complex128 // its impedance to ground; a negative resistance is none
}

// transformerCode is a transformer but for its buses. Resistances, reactances and losses are in percent.
type transformerCode struct {
	phases, count, active int
	windings              [maxWindings]winding
	// x has the reactances between the windings: the first and each other, then the second and each later one, and so on.
	x                        [maxWindings * (maxWindings - 1) / 2]float64
	noLoad, magnetising, ppm float64
	kva                      multiphase.Rating
}

func newTransformerCode() transformerCode {
	m := transformerCode{phases: 3, ppm: 1}
	for k := range m.x {
		m.x[k] = 30
	}
	m.x[0], m.x[1] = 7, 35
	m.reset(2)
	return m
}

func (m *transformerCode) reset(count int) {
	m.count, m.active = count, 0
	for k := range m.windings {
		m.windings[k] = winding{kv: 12.47, kva: 1000, r: 0.2, tap: 1, minTap: 0.9, maxTap: 1.1, taps: 32, neutral: -1}
	}
}

func (m *transformerCode) like(other model) { *m = *other.(*transformerCode) }

func (w *winding) set(name string, v *value) {
	switch name {
	case "conn":
		w.delta = v.isDelta()
	case "kv":
		w.kv = v.positive()
	case "kva":
		w.kva = v.positive()
	case "tap":
		w.tap = v.positive()
	case "%r":
		w.r = v.number()
	case "rneut":
		w.neutral = complex(v.number(), imag(w.neutral))
	case "xneut":
		w.neutral = complex(real(w.neutral), v.number())
	case "maxtap":
		w.maxTap = v.positive()
	case "mintap":
		w.minTap = v.positive()
	case "numtaps":
		w.taps = v.integer(1, 1e6)
	default:
		v.refused = true
	}
}

func (m *transformerCode) set(_ *script, v *value) {
	switch v.name {
	case "phases":
		m.phases = v.integer(1, maxConductors-1)
	case "windings":
		m.reset(v.integer(2, maxWindings))
	case "wdg":
		m.active = v.integer(1, m.count) - 1
	case "kva":
		for k := range m.count {
			if k == m.active || m.active == 0 || m.count == 2 {
				m.windings[k].set(v.name, v)
			}
		}
	case "conns", "kvs", "kvas", "taps", "%rs":
		v.each(m.count, func(k int, item *value) { m.windings[k].set(v.name[:len(v.name)-1], item) })
	case "xhl", "x12":
		m.x[0] = v.number()
	case "xht", "x13":
		m.x[1] = v.number()
	case "xlt", "x23":
		m.x[2] = v.number()
	case "xscarray":
		v.each(m.count*(m.count-1)/2, func(k int, item *value) { m.x[k] = item.number() })
	case "%loadloss":
		m.windings[0].r = v.number() / 2
		m.windings[1].r = m.windings[0].r
	case "%noloadloss":
		m.noLoad = v.number()
	case "%imag":
		m.magnetising = v.number()
	case "ppm_antifloat":
		m.ppm = v.number()
	case "normhkva":
		m.kva.Normal = v.notNegative()
	case "emerghkva":
		m.kva.Emergency = v.notNegative()
	default:
		m.windings[m.active].set(v.name, v)
	}
}

type transformer struct {
	transformerCode
	ends      [maxWindings]terminal
	lead      bool
	amperes   multiphase.Rating
	frequency float64
}

func (m *transformer) like(other model) {
	o, magnetising, ppm := other.(*transformer), m.magnetising, m.ppm
	m.transformerCode, m.amperes = o.transformerCode, o.amperes
	m.magnetising, m.ppm, m.active = magnetising, ppm, 0
}

func (m *transformer) set(s *script, v *value) {
	switch v.name {
	case "bus":
		m.ends[m.active] = v.terminal()
	case "buses":
		v.each(m.count, func(k int, item *value) { m.ends[k] = item.terminal() })
	case "xfmrcode":
		if code := use[*transformerCode](s, "xfmrcode", v); code != nil {
			m.transformerCode = *code
			m.active = 0
		}
	case "leadlag":
		side := v.choice("lag", "lead", "ansi", "euro")
		m.lead = side == "lead" || side == "euro"
	case "basefreq":
		m.frequency = v.positive()
	case "normamps", "emergamps":
		setRating(&m.amperes, v)
	default:
		m.transformerCode.set(s, v)
	}
	if v.name == "buses" || v.name == "conns" || v.name == "kvs" || v.name == "kvas" || v.name == "taps" || v.name == "%rs" {
		m.active = m.count - 1 // a list leaves the last winding selected
	}
}

// between returns the short-circuit impedance of two windings, in per unit.
func (m *transformer) between(i, j int) complex128 {
	if i == j {
		return 0
	}
	i, j = min(i, j), max(i, j)
	return complex((m.windings[i].r+m.windings[j].r)/100, m.x[i*(2*m.count-i-1)/2+j-i-1]/100)
}

// rotation returns 1 if a delta's coil k ends on conductor k+1, and -1 if on k-1.
func (m *transformer) rotation() int {
	high, low := m.windings[0], m.windings[1]
	if high.kv < low.kv {
		high, low = low, high
	}
	if high.delta != low.delta && high.delta != m.lead {
		return -1
	}
	return 1
}

func (m *transformer) build(b *builder, o *object) error {
	if m.frequency != 0 && m.frequency != b.frequency {
		return o.errorf("%s has a basefreq other than the circuit's, which is not modelled", o.name)
	}
	for _, x := range m.x[:m.count*(m.count-1)/2] {
		if x == 0 {
			return o.errorf("%s has a reactance of 0 between two windings, in place of which OpenDSS would take its default", o.name)
		}
	}
	t := multiphase.Transformer{
		Name: o.name, MVA: m.windings[0].kva / 1000 / float64(m.phases), Magnetising: complex(m.noLoad/100, -m.magnetising/100),
		Z: cmat.Of(m.count-1, func(i, j int) complex128 { return (m.between(0, i+1) + m.between(0, j+1) - m.between(i+1, j+1)) / 2 }),
	}
	perKVA := 1 / (float64(m.phases) * branchKV(m.windings[0].kv, m.phases, false))
	t.Normal, t.Emergency = cmp.Or(m.amperes.Normal, m.kva.Normal*perKVA), cmp.Or(m.amperes.Emergency, m.kva.Emergency*perKVA)
	for k, w := range m.windings[:m.count] {
		built := multiphase.Winding{KV: branchKV(w.kv, m.phases, w.delta), Tap: w.tap, Y: make([]complex128, m.phases+1)}
		built.Nodes = b.connect(o, m.ends[k], m.phases, m.phases+1)
		// A small reactor at each end of a coil keeps an ungrounded winding from floating.
		anchor := complex(0, -m.ppm*1e-6*t.MVA/(2*built.KV*built.KV))
		for phase := range m.phases {
			end := m.phases
			if corners := max(m.phases, 3); w.delta && m.phases > 1 {
				end = (phase + m.rotation() + corners) % corners
			}
			built.Coils = append(built.Coils, [2]int{phase, end})
			built.Y[phase] += anchor
			built.Y[end] += anchor
		}
		switch {
		case w.delta:
		case real(w.neutral) < 0:
			built.Y[m.phases] += anchor
		default:
			const solid = 1e-6 // ohms
			built.Y[m.phases] += 1 / cmp.Or(w.neutral, solid)
		}
		t.Windings = append(t.Windings, built)
	}
	b.index[o.name], b.net.Transformers = len(b.net.Transformers), append(b.net.Transformers, t)
	return nil
}
