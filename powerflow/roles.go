package powerflow

// The buses that regulate one bus between them, or a single one that regulates another, are a group. The group's reactive
// output is one more unknown, which its members give in their shares, and the regulated magnitude is one unknown less.
//
// The equations state this exactly. Their Jacobian has the members follow the regulated magnitude with a very high gain
// instead, which keeps every bus's own block on the diagonal and changes a Newton step by a part in the gain.

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

const (
	none = -1
	// stiffness is a group's gain as a multiple of the admittance at the bus that it regulates. A step is wrong by about
	// its inverse, and rounding grows in proportion to it, so the two are least near the square root of the precision.
	stiffness = 1e7
)

// role tells what is given at a bus.
type role uint8

const (
	fixedPower   role = iota // P and Q
	sharing                  // P, and its share of a group's Q
	fixedVoltage             // P and the magnitude
	slack                    // the magnitude and the angle
	dead                     // the voltage is 0, for nothing feeds the island
)

// givenPowers is 1 where a role fixes P or Q, and otherwise 0.
var givenPowers = [8][2]float64{fixedPower: {1, 1}, sharing: {1, 0}, fixedVoltage: {1, 0}}

// bus is what a power flow knows of a bus beyond the grid.
type bus struct {
	own       complex128 // its shunt and the own admittances of its ends
	injection complex128 // the outputs that are given, less the load
	precision float64    // the inverse of its tolerance
	held      float64    // the magnitude, while that is given, and otherwise 0
	dependent int32      // its dependentLoad, or none
	role      role
	regulator
}

// regulator stands for the units of a bus whose reactive output is not given.
type regulator struct {
	limit     int8  // +1 or -1 while they stand at their upper or lower limit
	releases  int8  // how often they have left one
	target    int32 // the bus that they hold, or none
	setPoint  float64
	low, high float64
	fixedQ    float64 // the injection without them
	share     float64 // of its group's output
	gain      float64
}

// control is how a unit takes part in holding a voltage.
type control struct {
	fixed     bool // it takes no part, unless it is all that a slack has
	target    int32
	share     float64
	low, high float64
}

// group is the buses that regulate a target which is not just their own. It is never changed in place.
type group struct {
	target   int32
	setPoint float64
	members  []int32
}

func (p *problem) readUnits(net *network.Network) {
	const fullShare = 100
	g := p.grid
	var position map[int]int // of a bus by its number, once it is needed
	at := make([]int32, len(g.Units))
	p.controls = make([]control, len(g.Units))
	for k := range g.Units {
		u, c := &g.Units[k], &p.controls[k]
		at[k], p.outputs[k] = int32(u.Bus), u.Stored
		if *c = (control{target: at[k], share: fullShare, low: u.Qmin, high: u.Qmax}); u.Kind != grid.Generator {
			continue
		}
		given := &net.Generators[u.Index]
		c.fixed, c.share = given.Control == network.FixedQ, cmp.Or(given.ReactiveShare, fullShare)
		if curve := &given.Capability; given.Control == network.HoldVoltageOnCurve && curve.P1 != curve.P2 {
			t := (given.Pg - curve.P1) / (curve.P2 - curve.P1)
			c.low = max(c.low, (curve.Q1Min+t*(curve.Q2Min-curve.Q1Min))/g.Base)
			c.high = min(c.high, (curve.Q1Max+t*(curve.Q2Max-curve.Q1Max))/g.Base)
		}
		if given.RegulatedBus == 0 {
			continue
		}
		if position == nil {
			position = make(map[int]int, len(g.Buses))
			for i := range g.Buses {
				position[g.Buses[i].ID] = i
			}
		}
		if i, live := position[given.RegulatedBus]; live && p.kinds[i] != network.Reference {
			c.target = int32(i)
		}
	}
	p.units = graph.Group(at, len(g.Buses))
}

func (p *problem) notef(format string, args ...any) {
	p.notes = append(p.notes, fmt.Sprintf(format, args...))
}

// assignRoles sets the buses' roles and injections from the units that run and the islands, with none at a limit.
func (p *problem) assignRoles() error {
	p.notes, p.groups = nil, nil
	slacks := p.chooseSlacks()
	remote := false
	for i := range int32(len(p.buses)) {
		b := &p.buses[i]
		b.role, b.held, b.injection, b.regulator = fixedPower, 0, -p.grid.Buses[i].Load, regulator{target: none}
		if slacks[p.islands[i]] == none {
			b.role = dead
		}
		if len(p.units.Of(int(i))) == 0 {
			continue
		}
		fit := p.fitness(i)
		if fit == reference || slacks[p.islands[i]] == i {
			b.role = slack
		}
		if err := p.addOutputs(i); err != nil {
			return err
		}
		remote = remote || b.target != none && b.target != i
	}
	if remote {
		p.formGroups()
	}
	return nil
}

// addOutputs adds the units of a bus to its injection or to its regulator, which takes the set point of the last of them, as
// in MATPOWER.
func (p *problem) addOutputs(i int32) error {
	b, last := &p.buses[i], int32(none)
	for _, k := range p.units.Of(int(i)) {
		switch c := &p.controls[k]; {
		case p.stopped[k]:
		case p.regulates(k):
			b.injection += complex(real(p.outputs[k]), 0)
			b.low, b.high, last = b.low+c.low, b.high+c.high, k
		default:
			b.injection += p.outputs[k]
		}
	}
	if b.fixedQ = imag(b.injection); last == none {
		return nil
	}
	b.target, b.share, b.setPoint = p.controls[last].target, p.controls[last].share, p.grid.Units[last].Vset
	if b.role == slack || p.islands[b.target] != p.islands[i] {
		b.target = i
	}
	if !(b.setPoint > 0) {
		return fmt.Errorf("%v is to hold bus %d at %g p.u., and a voltage set point must be positive",
			&p.grid.Units[last], p.grid.Buses[b.target].ID, b.setPoint)
	}
	b.role, b.held = max(b.role, fixedVoltage), b.setPoint
	return nil
}

// regulates reports whether a unit that runs helps to hold a voltage, once it is known whether its bus is a slack.
func (p *problem) regulates(unit int32) bool {
	i := p.grid.Units[unit].Bus
	anyRunning := func(test func(k int32) bool) bool {
		return slices.ContainsFunc(p.units.Of(i), func(k int32) bool { return !p.stopped[k] && test(k) })
	}
	isSlack := p.buses[i].role == slack
	if p.controls[unit].fixed {
		return isSlack && !anyRunning(func(k int32) bool { return !p.controls[k].fixed })
	}
	return isSlack || p.kinds[i] >= network.PV || anyRunning(func(k int32) bool { return p.grid.Units[k].Kind != grid.Generator })
}

// fitness ranks a bus as the slack of its island.
type fitness int

const (
	noUnit fitness = iota
	terminalOnly
	fixedGenerator
	holdingGenerator
	reference
)

func (p *problem) fitness(i int32) fitness {
	generator, terminal, free := false, false, false
	for _, k := range p.units.Of(int(i)) {
		if !p.stopped[k] {
			isGenerator := p.grid.Units[k].Kind == grid.Generator
			generator, terminal, free = generator || isGenerator, terminal || !isGenerator, free || !p.controls[k].fixed
		}
	}
	switch {
	case !generator && !terminal:
		return noUnit
	case p.kinds[i] == network.Reference:
		return reference
	case !generator:
		return terminalOnly
	case terminal || free && p.kinds[i] == network.PV:
		return holdingGenerator
	default:
		return fixedGenerator
	}
}

// firstUnit returns the first that runs at a bus which has one. At a slack it takes the real balance.
func (p *problem) firstUnit(i int32) int32 {
	units := p.units.Of(int(i))
	return units[slices.IndexFunc(units, func(k int32) bool { return !p.stopped[k] })]
}

// chooseSlacks returns for each island the first of its fittest buses, or none if it has no unit.
func (p *problem) chooseSlacks() []int32 {
	type island struct {
		first  int32
		fit    fitness
		loaded bool
	}
	var islands []island
	var slacks []int32
	g := p.grid
	for i := range int32(len(p.buses)) {
		k := p.islands[i]
		if int(k) == len(islands) {
			islands, slacks = append(islands, island{first: i}), append(slacks, none)
		}
		if islands[k].fit == reference {
			continue
		}
		islands[k].loaded = islands[k].loaded || g.Buses[i].Load != 0
		if fit := p.fitness(i); fit > islands[k].fit {
			islands[k].fit, slacks[k] = fit, i
		}
	}
	for k, i := range slacks {
		switch id := g.Buses[islands[k].first].ID; {
		case i == none && islands[k].loaded:
			p.notef("the island of bus %d has load and no running generator, so its load cannot be served", id)
		case i == none:
			p.notef("the island of bus %d has no running generator, so its voltages are 0", id)
		case islands[k].fit != reference:
			p.notef("bus %d is the slack, for its island has no reference bus with a running generator", g.Buses[i].ID)
		}
		if i != none && g.Units[p.firstUnit(i)].Kind != grid.Generator {
			p.notef("%v balances the island of bus %d, and its other end does not follow", &g.Units[p.firstUnit(i)], g.Buses[i].ID)
		}
	}
	return slacks
}

// formGroups gathers the buses that regulate another, each with all others that have its target. A slack is held by nothing else.
func (p *problem) formGroups() {
	targets := make([]int32, len(p.buses))
	for i := range p.buses {
		b := &p.buses[i]
		if b.target != none && p.buses[b.target].role == slack {
			b.target = int32(i)
		}
		targets[i] = b.target
	}
	regulators := graph.Group(targets, len(p.buses))
	for target := range int32(len(p.buses)) {
		members := regulators.Of(int(target))
		if len(members) == 0 || len(members) == 1 && members[0] == target {
			continue
		}
		g := group{target, p.buses[members[len(members)-1]].setPoint, members}
		total, admittance := 0.0, 0.0
		for _, i := range members {
			total += p.buses[i].share
		}
		for _, e := range p.endsAt(target) {
			admittance += magnitude(e.mutual)
		}
		for _, i := range members {
			b := &p.buses[i]
			if math.Abs(b.setPoint-g.setPoint) > reactiveSlack {
				p.notef("bus %d is held at %g p.u., and not at the %g that the generators of bus %d ask for",
					p.grid.Buses[target].ID, g.setPoint, b.setPoint, p.grid.Buses[i].ID)
			}
			b.role, b.held, b.setPoint, b.share = sharing, 0, g.setPoint, b.share/total
			b.gain = stiffness * admittance * b.share
		}
		p.groups = append(p.groups, g)
	}
	p.holdTargets()
}

// holdTargets holds the target of each group that has a member off its limits, and frees the others.
func (p *problem) holdTargets() {
	for k := range p.groups {
		g := &p.groups[k]
		p.buses[g.target].held = 0
		if slices.ContainsFunc(g.members, func(i int32) bool { return p.buses[i].role == sharing }) {
			p.buses[g.target].held = g.setPoint
		}
	}
}

// level returns the reactive output per share of the members of a group that are off their limits, or NaN if none is.
func (p *problem) level(g *group) float64 {
	output, shares := 0.0, 0.0
	for _, i := range g.members {
		if b := &p.buses[i]; b.role == sharing {
			output, shares = output+imag(p.mismatch[i]), shares+b.share
		}
	}
	return output / shares
}
