package multiphase

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// EquipmentError is a fault of the equipment with that name.
type EquipmentError struct{ Name, Fault string }

func (e *EquipmentError) Error() string { return e.Name + " " + e.Fault }

// Validate reports the first piece of equipment whose sizes disagree, that names what does not exist, or that has a value
// which is not finite or not in range.
func (n *Network) Validate() error {
	for _, bus := range n.Buses {
		if !positive(bus.BaseKV) {
			return fmt.Errorf("bus %s needs a positive base voltage", bus.Name)
		}
	}
	for i, node := range n.Nodes {
		if !within(node.Bus, len(n.Buses)) {
			return fmt.Errorf("node %d is at a bus that does not exist", i)
		}
	}
	s := &n.Source
	if len(s.Nodes) == 0 || slices.Contains(s.Nodes, Ground) || !n.atOneBus(s.Nodes...) || len(s.EMF) != len(s.Nodes) ||
		!finite(s.EMF...) || !square(s.Z, len(s.Nodes)) {
		return errors.New("the source needs nodes at one bus, with a finite emf and impedance for each")
	}
	terminals := map[string][]int{} // how many conductors each has
	var faulty []string
	check := func(name string, ok bool) {
		if !ok {
			faulty = append(faulty, name)
		}
	}
	for _, l := range n.Lines {
		k := len(l.From)
		terminals[l.Name] = []int{k, k}
		check(l.Name, n.twins(l.From, l.To) && (l.Z == nil || square(l.Z, k)) && (l.Y == nil || square(l.Y, k)) && l.valid())
	}
	for _, t := range n.Transformers {
		for _, w := range t.Windings {
			terminals[t.Name] = append(terminals[t.Name], len(w.Nodes))
		}
		check(t.Name, n.validTransformer(&t))
	}
	for _, c := range n.Capacitors {
		terminals[c.Name] = []int{len(c.From), len(c.To)}
		check(c.Name, n.twins(c.From, c.To) && finite(c.Y))
	}
	for _, l := range n.Loads {
		check(l.Name, n.validLoad(&l))
	}
	for _, r := range n.Regulators {
		check(r.Name, n.validRegulator(&r))
	}
	for _, c := range n.CapacitorControls {
		sizes := terminals[c.Element]
		check(c.Name, within(c.Capacitor, len(n.Capacitors)) && within(c.Terminal, len(sizes)) && within(c.Conductor, sizes[c.Terminal]) &&
			n.atOneBus(c.Across[:]...) && positive(c.PTRatio) && positive(c.CTRatio))
	}
	if len(faulty) > 0 {
		return &EquipmentError{faulty[0], "has a size, a connection or a value that is out of range"}
	}
	return nil
}

func (r Rating) valid() bool { return r.Normal >= 0 && r.Emergency >= 0 }

func (n *Network) validTransformer(t *Transformer) bool {
	ok := len(t.Windings) >= 2 && square(t.Z, len(t.Windings)-1) && positive(t.MVA) && finite(t.Magnetising) && t.valid()
	for _, w := range t.Windings {
		ok = ok && len(w.Coils) > 0 && len(w.Coils) == len(t.Windings[0].Coils) && len(w.Nodes) == len(w.Coils)+1 && n.atOneBus(w.Nodes...) &&
			positive(w.KV) && positive(w.Tap) && (w.Y == nil || len(w.Y) == len(w.Nodes) && finite(w.Y...))
		for _, ends := range w.Coils {
			ok = ok && within(ends[0], len(w.Nodes)) && within(ends[1], len(w.Nodes))
		}
	}
	return ok
}

func (n *Network) validLoad(l *Load) bool {
	ok := within(l.Bus, len(n.Buses)) && positive(l.KV) && finite(complex(l.P, l.Q))
	for _, ends := range l.Branches {
		for _, node := range ends {
			ok = ok && (node == Ground || within(node, len(n.Nodes)) && n.Nodes[node].Bus == l.Bus)
		}
	}
	return ok
}

func (n *Network) validRegulator(r *Regulator) bool {
	if !within(r.Transformer, len(n.Transformers)) {
		return false
	}
	windings := n.Transformers[r.Transformer].Windings
	return within(r.Winding, len(windings)) && within(r.TapWinding, len(windings)) && within(r.Phase, len(windings[0].Coils)) &&
		(r.Remote == nil || len(r.Remote) == 2 && n.atOneBus(r.Remote...)) && positive(r.PTRatio) && positive(r.Step) && positive(r.MinTap) &&
		r.MinTap <= r.MaxTap && finite(r.Compensator)
}

func (n *Network) twins(from, to []int) bool {
	return len(from) > 0 && len(from) == len(to) && n.atOneBus(from...) && n.atOneBus(to...)
}

// atOneBus reports whether the nodes that are not Ground exist and share a bus.
func (n *Network) atOneBus(nodes ...int) bool {
	bus := -1
	for _, node := range nodes {
		if node == Ground {
			continue
		}
		if !within(node, len(n.Nodes)) || bus >= 0 && n.Nodes[node].Bus != bus {
			return false
		}
		bus = n.Nodes[node].Bus
	}
	return true
}

func within(index, length int) bool { return 0 <= index && index < length }

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }

func finite(values ...complex128) bool {
	return !slices.ContainsFunc(values, func(z complex128) bool { return z*0 != 0 })
}

func square(m [][]complex128, n int) bool {
	return len(m) == n && !slices.ContainsFunc(m, func(row []complex128) bool { return len(row) != n || !finite(row...) })
}
