package opendss

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network/multiphase"
)

var (
	regulatorClass = class{
		name: "regcontrol", control: true,
		properties: newVocabulary(`transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg? revband? revr? revx? tapdelay?
			debugtrace? maxtapchange inversetime tapwinding vlimit ptphase revthreshold? revdelay? revneutral? eventlog? remoteptratio tapnum
			reset? ldc_z rev_z? cogen basefreq? enabled like`),
		create: func(*script) model {
			return &regulator{Regulator: multiphase.Regulator{Target: 120, Band: 3, PTRatio: 60, MaxSteps: 16, Delay: 15}, primary: 300}
		},
	}
	capacitorControlClass = class{
		name: "capcontrol", control: true,
		properties: newVocabulary(`element terminal capacitor type ptratio ctratio onsetting offsetting delay voltoverride vmax vmin delayoff
			deadtime? ctphase ptphase vbus eventlog? usermodel userdata? pctminkvar? reset? controlsignal basefreq? enabled like`),
		create: func(*script) model {
			return &capacitorControl{CapacitorControl: multiphase.CapacitorControl{
				Measure: multiphase.Current, On: 300, Off: 200, PTRatio: 60, CTRatio: 60, Vmin: 115, Vmax: 126, Delay: 15, DelayOff: 15,
			}}
		},
	}
)

// phase returns the phase that a control measures, from 0. The greatest, the least or the mean of all is refused.
func (v *value) phase() int {
	if v.refuseIf(slices.Contains([]string{"max", "min", "avg"}, v.word())); v.refused {
		return 0
	}
	return v.integer(1, maxConductors) - 1
}

type regulator struct {
	multiphase.Regulator
	transformer          string
	bus                  terminal
	primary, remoteRatio float64
}

func (m *regulator) like(other model) { *m = *other.(*regulator) }

func (m *regulator) set(s *script, v *value) {
	switch v.name {
	case "transformer":
		m.transformer = "transformer." + v.word()
	case "winding":
		m.Winding = v.integer(1, maxWindings) - 1
		m.TapWinding = m.Winding
	case "tapwinding":
		m.TapWinding = v.integer(1, maxWindings) - 1
	case "vreg":
		m.Target = v.positive()
	case "band":
		m.Band = v.notNegative()
	case "ptratio":
		m.PTRatio, m.remoteRatio = v.positive(), 0
	case "remoteptratio":
		m.remoteRatio = v.positive()
	case "ctprim":
		m.primary = v.positive()
	case "r":
		m.Compensator = complex(v.number(), imag(m.Compensator))
	case "x":
		m.Compensator = complex(real(m.Compensator), v.number())
	case "bus":
		if m.bus = (terminal{}); v.word() != "" {
			m.bus = v.terminal()
		}
	case "delay":
		m.Delay = v.notNegative()
	case "maxtapchange":
		m.MaxSteps = v.integer(0, 1e6)
	case "ptphase":
		m.Phase = v.phase()
	case "tapnum":
		o := s.byName[m.transformer]
		if o == nil {
			v.fail("given after a transformer that is already defined")
			return
		}
		w := &o.model.(*transformer).windings[m.TapWinding]
		w.tap = (w.minTap+w.maxTap)/2 + float64(v.integer(-w.taps/2, w.taps/2))*(w.maxTap-w.minTap)/float64(w.taps)
	case "reversible", "inversetime", "cogen":
		v.refuseIf(v.yes())
	default:
		v.refuseIf(v.number() != 0)
	}
}

// controlled returns the index of what a control names, or -1 if that is disabled.
func (b *builder) controlled(o *object, name string) (int, error) {
	other := b.byName[name]
	if other == nil {
		return -1, o.errorf("%s names %s, which is not defined", o.name, source.Quote(name))
	}
	if k, ok := b.index[name]; ok {
		return k, nil
	}
	if !other.disabled {
		return -1, o.errorf("%s measures at %s, which is not modelled", o.name, name)
	}
	return -1, nil
}

func (m *regulator) build(b *builder, o *object) (err error) {
	r := m.Regulator
	if r.Transformer, err = b.controlled(o, m.transformer); r.Transformer < 0 {
		return err
	}
	t := b.byName[m.transformer].model.(*transformer)
	w := t.windings[r.TapWinding]
	r.Name, r.MinTap, r.MaxTap, r.Step = o.name, w.minTap, w.maxTap, (w.maxTap-w.minTap)/float64(w.taps)
	r.Compensator /= complex(m.primary, 0)
	if m.bus.bus != "" {
		bus, known := b.buses[m.bus.bus]
		if !known || b.nodeAt(bus, m.bus.node(r.Phase, t.phases)) == multiphase.Ground {
			return o.errorf("%s measures at a node of bus %s that does not exist", o.name, source.Word(m.bus.bus))
		}
		r.Remote, r.PTRatio = []int{b.nodeAt(bus, m.bus.node(r.Phase, t.phases)), multiphase.Ground}, cmp.Or(m.remoteRatio, r.PTRatio)
		if corners := max(t.phases, 2); t.windings[r.Winding].delta {
			r.Remote[1] = b.nodeAt(bus, m.bus.node((r.Phase+t.rotation()+corners)%corners, t.phases))
		}
	}
	b.net.Regulators = append(b.net.Regulators, r)
	return nil
}

type capacitorControl struct {
	multiphase.CapacitorControl
	capacitor string
	phase     int // whose voltage it measures
}

func (m *capacitorControl) like(other model) { *m = *other.(*capacitorControl) }

func (m *capacitorControl) set(_ *script, v *value) {
	switch v.name {
	case "element":
		m.Element = v.word()
	case "terminal":
		m.Terminal = v.integer(1, maxWindings) - 1
	case "capacitor":
		m.capacitor = "capacitor." + v.word()
	case "type":
		m.Measure = multiphase.Measure(v.choice("current", "voltage", "kvar", "time", "pf", "powerfactor", "follow"))
		v.refuseIf(m.Measure != multiphase.Current && m.Measure != multiphase.Voltage && m.Measure != multiphase.ReactivePower)
	case "ptratio":
		m.PTRatio = v.positive()
	case "ctratio":
		m.CTRatio = v.positive()
	case "onsetting":
		m.On = v.number()
	case "offsetting":
		m.Off = v.number()
	case "delay":
		m.Delay = v.notNegative()
	case "delayoff":
		m.DelayOff = v.notNegative()
	case "voltoverride":
		m.Override = v.yes()
	case "vmax":
		m.Vmax = v.number()
	case "vmin":
		m.Vmin = v.number()
	case "ctphase":
		m.Conductor = v.phase()
	case "ptphase":
		m.phase = v.phase()
	default:
		v.refuseIf(v.word() != "")
	}
}

func (m *capacitorControl) build(b *builder, o *object) (err error) {
	c := m.CapacitorControl
	if c.Capacitor, err = b.controlled(o, m.capacitor); c.Capacitor < 0 {
		return err
	}
	k, err := b.controlled(o, c.Element)
	if k < 0 {
		return cmp.Or(err, o.errorf("%s measures at %s, which is disabled", o.name, c.Element))
	}
	var terminals [][]int
	switch class, _, _ := strings.Cut(c.Element, "."); class {
	case "transformer":
		for _, w := range b.net.Transformers[k].Windings {
			terminals = append(terminals, w.Nodes[:len(w.Coils)])
		}
	case "capacitor":
		terminals = [][]int{b.net.Capacitors[k].From, b.net.Capacitors[k].To}
	default:
		terminals = [][]int{b.net.Lines[k].From, b.net.Lines[k].To}
	}
	bank := b.byName[m.capacitor].model.(*capacitor)
	if bank.steps > 1 {
		return o.errorf("%s switches a capacitor of several steps, which is not modelled", o.name)
	}
	if c.Terminal >= len(terminals) || max(m.phase, c.Conductor) >= len(terminals[c.Terminal]) {
		return o.errorf("%s measures at a terminal or a phase that %s does not have", o.name, c.Element)
	}
	nodes := terminals[c.Terminal]
	if c.Name, c.Across = o.name, [2]int{nodes[m.phase], multiphase.Ground}; bank.delta && len(nodes) > 1 {
		c.Across[1] = nodes[(m.phase+1)%len(nodes)]
	}
	b.net.CapacitorControls = append(b.net.CapacitorControls, c)
	return nil
}
