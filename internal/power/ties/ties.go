// Package ties joins the buses that branches of no impedance connect, so that the rest of the mathematics meets none, and
// takes a solution back to the buses and ties of the case.
package ties

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/network"
)

// Joined is a network with its ties taken out. Goroutines may share one.
type Joined struct {
	Original *network.Network
	// Net has the rows of Original, so that a row's own bus numbers are found there. Of the buses that ties connect, one
	// has all the load, shunts and equipment, and the voltage limits that they have in common. The others are Isolated,
	// and the ties are out of service.
	Net *network.Network
	// Into gives for each bus, by its index, the index of the bus of Net that has its voltage.
	Into []int
	// Ties are in the order of their rows.
	Ties []Tie

	index                  map[int]int // of a bus, by its number
	generators, branchEnds graph.Lists
}

// Join returns nil if net has no tie in service. It refuses one with a tap or a phase shift.
func Join(net *network.Network) (*Joined, error) {
	if net == nil || !hasTies(net) {
		return nil, nil
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	j := &Joined{Original: net, index: make(map[int]int, len(net.Buses))}
	for i := range net.Buses {
		j.index[net.Buses[i].ID] = i
	}
	if err := j.findTies(); err != nil || len(j.Ties) == 0 {
		return nil, err
	}
	if err := j.findShares(); err != nil {
		return nil, err
	}
	j.listEquipment()
	j.Net = net.Clone()
	j.moveEquipment()
	if err := j.mergeBuses(); err != nil {
		return nil, err
	}
	if err := j.rewriteConstraints(); err != nil {
		return nil, err
	}
	return j, nil
}

func hasTies(net *network.Network) bool {
	for k := range net.Branches {
		if b := &net.Branches[k]; b.InService && b.IsTie() {
			return true
		}
	}
	return false
}

// Bus returns the number of the bus of Net that has the voltage of the bus with the given number.
func (j *Joined) Bus(id int) int { return j.Original.Buses[j.Into[j.index[id]]].ID }

func (j *Joined) bus(id int) *network.Bus { return &j.Original.Buses[j.index[id]] }

// connects reports whether equipment between two buses of Original is in service.
func (j *Joined) connects(inService bool, from, to int) bool {
	return inService && j.bus(from).Type != network.Isolated && j.bus(to).Type != network.Isolated
}

// findTies sets Into. The first of the buses with the highest type stands for a group, so it has the group's role.
func (j *Joined) findTies() error {
	buses := j.Original.Buses
	groups := graph.NewSets(len(buses))
	for k := range j.Original.Branches {
		b := &j.Original.Branches[k]
		if !b.IsTie() || !j.connects(b.InService, b.From, b.To) {
			continue
		}
		if fault := Obstacle(b); fault != "" {
			return fmt.Errorf("branch %d (%d to %d) has zero impedance and %s, so its buses cannot be joined: give it a small reactance",
				k+1, b.From, b.To, fault)
		}
		j.Ties = append(j.Ties, Tie{Index: k})
		from, to := groups.Find(j.index[b.From]), groups.Find(j.index[b.To])
		first, second := min(from, to), max(from, to)
		if buses[second].Type > max(buses[first].Type, network.PQ) {
			first, second = second, first
		}
		groups.Join(first, second)
	}
	j.Into = make([]int, len(buses))
	for i := range buses {
		j.Into[i] = groups.Find(i)
	}
	return nil
}

// Obstacle names what keeps the two voltages of a tie from being equal, or returns "".
func Obstacle(b *network.Branch) string {
	switch {
	case b.Tap != 0 && b.Tap != 1:
		return fmt.Sprintf("a tap ratio of %g", b.Tap)
	case b.Shift != 0:
		return fmt.Sprintf("a phase shift of %g degrees", b.Shift)
	case b.AngleMin > 0 || b.AngleMax < 0:
		return "angle limits that leave out 0"
	}
	return ""
}

func (j *Joined) moveEquipment() {
	net := j.Net
	for k := range net.Generators {
		g := &net.Generators[k]
		if j.bus(g.Bus).Type <= network.PQ && j.bus(j.Bus(g.Bus)).Type > network.PQ {
			g.Control = network.FixedQ // as it was at its own bus
		}
		if g.Bus = j.Bus(g.Bus); g.RegulatedBus != 0 {
			g.RegulatedBus = j.Bus(g.RegulatedBus)
		}
	}
	for k := range net.Branches {
		b := &net.Branches[k]
		b.From, b.To = j.Bus(b.From), j.Bus(b.To)
	}
	for k := range net.DCLines {
		d := &net.DCLines[k]
		d.From, d.To = j.Bus(d.From), j.Bus(d.To)
	}
	for k := range net.Storage {
		net.Storage[k].Bus = j.Bus(net.Storage[k].Bus)
	}
	for _, t := range j.Ties {
		b := &net.Branches[t.Index]
		from, to := j.endShunts(b)
		bus := &net.Buses[j.index[b.From]]
		b.InService, bus.Gs, bus.Bs = false, bus.Gs+real(from+to), bus.Bs-imag(from+to)
	}
}

func (j *Joined) mergeBuses() error {
	for i, into := range j.Into {
		if i == into {
			continue
		}
		b, kept := &j.Net.Buses[i], &j.Net.Buses[into]
		if b.Type == network.Reference && b.Va != kept.Va {
			return fmt.Errorf("zero impedance joins the reference buses %d and %d, whose angles differ: keep one as the reference",
				kept.ID, b.ID)
		}
		addLoad(kept, b)
		kept.Gs, kept.Bs = kept.Gs+b.Gs, kept.Bs+b.Bs
		kept.Vmin, kept.Vmax = max(kept.Vmin, b.Vmin), min(kept.Vmax, b.Vmax)
		b.Type, b.Pd, b.Qd, b.Gs, b.Bs, b.Dependence = network.Isolated, 0, 0, 0, 0, network.LoadDependence{}
	}
	return nil
}

// addLoad adds the load of b to that of sum. Where both follow the voltage, b's is counted at the magnitude of sum's.
func addLoad(sum, b *network.Bus) {
	s, d := &sum.Dependence, b.Dependence
	if *s == (network.LoadDependence{}) {
		s.Vm = d.Vm
	}
	load := b.LoadAt(s.Vm)
	sum.Pd, sum.Qd = sum.Pd+real(load), sum.Qd+imag(load)
	s.CurrentP, s.CurrentQ = s.CurrentP+d.CurrentP, s.CurrentQ+d.CurrentQ
	s.AdmittanceP, s.AdmittanceQ = s.AdmittanceP+d.AdmittanceP, s.AdmittanceQ+d.AdmittanceQ
}

// rewriteConstraints puts each tie's flow, where a constraint has one, in terms of what Net has.
func (j *Joined) rewriteConstraints() error {
	for n := range j.Net.Constraints {
		c := &j.Net.Constraints[n]
		var terms []network.Term
		for _, term := range c.Terms {
			t, isTie := j.tieOf(term)
			if !isTie {
				if term.Quantity == network.Vm2 {
					term.ID = j.Bus(term.ID)
				}
				terms = append(terms, term)
				continue
			}
			flow := j.Flow(t, term.Quantity)
			if !flow.Complete {
				return fmt.Errorf("constraint %d has the flow of branch %d, which has zero impedance and a DC line or storage "+
					"behind it: give the branch a small reactance", n+1, term.ID)
			}
			for _, part := range flow.Terms {
				part.Coefficient *= term.Coefficient
				terms = append(terms, part)
			}
			c.Min, c.Max = c.Min-term.Coefficient*flow.Constant, c.Max-term.Coefficient*flow.Constant
		}
		c.Terms = terms
	}
	return nil
}

// tieOf returns the tie whose flow a term is.
func (j *Joined) tieOf(term network.Term) (*Tie, bool) {
	if q := term.Quantity; q == network.Pg || q == network.Qg || q == network.Vm2 {
		return nil, false
	}
	return j.Tie(term.ID - 1)
}

// Tie returns the tie that is the branch with the given index, if that is one.
func (j *Joined) Tie(index int) (*Tie, bool) {
	at, found := slices.BinarySearchFunc(j.Ties, index, func(t Tie, index int) int { return t.Index - index })
	if !found {
		return nil, false
	}
	return &j.Ties[at], true
}
