package opendss

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/network/multiphase"
)

var sqrt3 = math.Sqrt(3)

// branchKV returns the voltage across one branch of equipment that is rated kv.
func branchKV(kv float64, phases int, delta bool) float64 {
	if !delta && (phases == 2 || phases == 3) {
		return kv / sqrt3
	}
	return kv
}

// builder makes a network of the objects as they stand.
type builder struct {
	*script
	net     *multiphase.Network
	buses   map[string]int
	nodesOf [][]int        // by bus
	index   map[string]int // of each line, transformer and capacitor in its list
	fault   error
}

func (s *script) build() (*builder, error) {
	if s.name == "" {
		return nil, errors.New("the script makes no circuit: name the feeder's master file")
	}
	b := &builder{script: s, net: &multiphase.Network{Name: s.name}, buses: map[string]int{}, index: map[string]int{}}
	for _, controls := range []bool{false, true} {
		for _, o := range s.objects {
			e, ok := o.model.(equipment)
			if !ok || o.disabled || o.class.control != controls || controls && s.controlsOff {
				continue
			}
			if err := o.refusal(); err != nil {
				return nil, err
			}
			if err := e.build(b, o); err != nil || b.fault != nil {
				return nil, errors.Join(b.fault, err)
			}
		}
	}
	if b.net.Source.Nodes == nil {
		return nil, errors.New("the circuit's source is disabled")
	}
	for i := range b.net.Buses {
		bus := &b.net.Buses[i]
		at, located := s.coordinates[bus.Name]
		bus.X, bus.Y, bus.Located, bus.BaseKV = at[0], at[1], located, s.bases[bus.Name]
	}
	return b, nil
}

// connect returns the nodes of a terminal's conductors, and adds those that are new.
func (b *builder) connect(o *object, t terminal, phases, conductors int) []int {
	bus, known := b.buses[t.bus]
	if !known {
		bus = len(b.net.Buses)
		b.buses[t.bus], b.net.Buses, b.nodesOf = bus, append(b.net.Buses, multiphase.Bus{Name: t.bus}), append(b.nodesOf, nil)
	}
	nodes := make([]int, conductors)
	for k := range nodes {
		phase := t.node(k, phases)
		if nodes[k] = b.nodeAt(bus, phase); nodes[k] == multiphase.Ground && phase != 0 {
			nodes[k] = len(b.net.Nodes)
			b.net.Nodes, b.nodesOf[bus] = append(b.net.Nodes, multiphase.Node{Bus: bus, Phase: phase}), append(b.nodesOf[bus], nodes[k])
		}
	}
	if t.bus == "" {
		b.fault = o.errorf("%s has a terminal with no bus", o.name)
	} else if len(b.nodesOf[bus]) > maxNodes {
		b.fault = o.errorf("%s gives bus %s more nodes than the limit of %d", o.name, t.bus, maxNodes)
	}
	return nodes
}

// nodeAt returns a node of a bus, or ground if it has none of that number.
func (b *builder) nodeAt(bus, phase int) int {
	for _, node := range b.nodesOf[bus] {
		if b.net.Nodes[node].Phase == phase {
			return node
		}
	}
	return multiphase.Ground
}

func grounds(n int) []int { return slices.Repeat([]int{multiphase.Ground}, n) }

// provisional returns the equations of the network, with the source's voltage as the base of buses that have none yet.
func (b *builder) provisional(net *multiphase.Network) (*nodal.Grid, error) {
	for i := range net.Buses {
		if net.Buses[i].BaseKV == 0 {
			net.Buses[i].BaseKV = cmplx.Abs(net.Source.EMF[0])
		}
	}
	g, err := nodal.New(net)
	return g, b.placed(err)
}

// placed adds to a fault of some equipment where that is defined.
func (s *script) placed(err error) error {
	if fault, ok := errors.AsType[*multiphase.EquipmentError](err); ok && s.byName[fault.Name] != nil {
		return s.byName[fault.Name].errorf("%w", err)
	}
	return err
}

// solve runs a solve that is due, and keeps the taps and the capacitors' states that it leaves.
func (s *script) solve(at place) error {
	due := s.solveDue
	if s.solveDue = false; !due || s.controlsOff {
		return nil
	}
	if err := s.visit(at, solveVisits); err != nil {
		return err
	}
	if !slices.ContainsFunc(s.objects, func(o *object) bool { return o.class.control && !o.disabled }) {
		return nil
	}
	b, err := s.build()
	if err != nil {
		return err
	}
	g, err := b.provisional(b.net)
	if err != nil {
		return err
	}
	if solved, _ := g.NewFlow().Settle(s.ctx); !solved {
		s.warnf(at, "the solve before this line has no solution, so its controls stay where they were")
		return nil
	}
	for _, t := range b.net.Transformers {
		for k, w := range t.Windings {
			s.byName[t.Name].model.(*transformer).windings[k].tap = w.Tap
		}
	}
	for _, control := range b.net.CapacitorControls {
		c := &b.net.Capacitors[control.Capacitor]
		s.byName[c.Name].model.(*capacitor).off[0] = !c.On
	}
	return nil
}

// chooseBases gives all buses, or those with no base, the legal base that is nearest to their voltage with no load.
func (s *script) chooseBases(at place, all bool) error {
	if err := errors.Join(s.solve(at), s.visit(at, solveVisits)); err != nil {
		return err
	}
	controlsOff := s.controlsOff
	s.controlsOff = true // those that are not modelled may yet be switched off
	b, err := s.build()
	if s.controlsOff = controlsOff; err != nil {
		return err
	}
	legal := s.legalBases
	if legal == nil {
		legal = s.ratedVoltages()
	}
	b.net.Loads = nil
	for i := range b.net.Capacitors {
		c := &b.net.Capacitors[i]
		c.On = c.On && c.To[0] != multiphase.Ground
	}
	g, err := b.provisional(b.net)
	if err != nil {
		return err
	}
	v := g.Unloaded()
	for i, bus := range b.net.Buses {
		if len(b.nodesOf[i]) == 0 {
			s.bases[bus.Name] = legal[0] / sqrt3
		} else if all || s.bases[bus.Name] == 0 {
			kv := sqrt3 * cmplx.Abs(v[b.nodesOf[i][0]])
			s.bases[bus.Name] = slices.MinFunc(legal, func(x, y float64) int { return cmp.Compare(math.Abs(1-kv/x), math.Abs(1-kv/y)) }) / sqrt3
		}
	}
	return nil
}

// ratedVoltages returns the voltages of the source and of the windings, line to line, for a script that lists no bases.
func (s *script) ratedVoltages() []float64 {
	var rated []float64
	for _, o := range s.objects {
		switch m := o.model.(type) {
		case *voltageSource:
			rated = append(rated, sqrt3*branchKV(m.kv, m.phases, false))
		case *transformer:
			for _, w := range m.windings[:m.count] {
				if m.phases == 1 && !w.delta {
					w.kv *= sqrt3
				}
				// A one-phase winding is rated at a rounded share of a voltage that is already listed.
				if !slices.ContainsFunc(rated, func(kv float64) bool { return math.Abs(w.kv/kv-1) < 0.01 }) {
					rated = append(rated, w.kv)
				}
			}
		}
	}
	return rated
}

// finish returns the network at the end of the script.
func (s *script) finish() (*multiphase.Network, error) {
	s.solveDue = false
	b, err := s.build()
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(b.net.Buses, func(bus multiphase.Bus) bool { return bus.BaseKV == 0 }) {
		s.visits = 0
		if err := s.chooseBases(place{}, false); err != nil {
			return nil, err
		}
		for i := range b.net.Buses {
			b.net.Buses[i].BaseKV = s.bases[b.net.Buses[i].Name]
		}
	}
	if s.legalBases == nil {
		s.warnings = append(s.warnings, "the script sets no voltagebases, so the bases are the rated voltages of its source and transformers")
	}
	b.net.Warnings = s.warnings
	if err := b.net.Validate(); err != nil {
		return nil, s.placed(err)
	}
	return b.net, nil
}
