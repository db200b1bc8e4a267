package powerflow

// The current that enters one end of a branch is own V + mutual (W - V), with V the near voltage and W the far one. Written
// with the difference, it loses no digits to a tiny impedance.
//
// The unknowns are each bus's angle and the logarithm of its magnitude. With X = V conj(mutual W), the power S = V conj(I)
// has the derivative
//
//	dS = (2 conj(own - mutual) |V|^2 + X) dlog|V| + X dlog|W| + jX (dangle V - dangle W).

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/ties"
	"github.com/coneflow/coneflow/network"
)

// structure is the part of a problem that no outage changes. Goroutines may share one.
type structure struct {
	net      *network.Network // as it was given
	joined   *ties.Joined     // nil unless it has ties
	grid     *grid.Grid
	opts     Options
	warnings []string

	// links lists the ends at each bus: 2k and 2k+1 for branch k, and after those two for each bus that regulates
	// another. An end's place in links.Items is its slot.
	links     graph.Lists
	slots     []int32 // by end
	kinds     []network.BusType
	units     graph.Lists // by bus
	controls  []control   // by unit
	dependent []dependentLoad
}

// end is one end of a branch, seen from its bus. Both admittances are 0 while the branch is out.
type end struct {
	own, mutual complex128
	far         int32
}

// dependentLoad is the part of a bus's load that changes with the voltage. It is 0 at the magnitude vm.
type dependentLoad struct {
	bus                 int32
	vm                  float64
	current, admittance complex128
}

func (d *dependentLoad) at(vm float64) complex128 {
	return arith.Times(vm-d.vm, d.current) + arith.Times(vm*vm-d.vm*d.vm, d.admittance)
}

// problem is a power flow in per unit.
type problem struct {
	*structure
	buses   []bus
	ends    []end        // by slot
	outputs []complex128 // by unit, as far as they are given
	open    []bool       // by branch
	stopped []bool       // by unit
	islands []int32      // by bus, numbered in the order of their first buses
	groups  []group
	notes   []string // warnings about the present roles

	// mismatch is the power that each bus gives to the network less its injection, and unmet the part of that which its
	// units do not make up. Both are of the voltages last evaluated.
	mismatch, unmet []complex128
}

func newProblem(net *network.Network, opts Options) (*problem, error) {
	s := &structure{}
	var err error
	if s.opts, err = opts.withDefaults(); err != nil {
		return nil, err
	}
	if err = net.Validate(); err != nil {
		return nil, err
	}
	s.warnings = slices.Clone(net.Warnings)
	s.net = s.withSwings(net)
	if s.joined, err = ties.Join(s.net); err != nil {
		return nil, err
	}
	if net = s.net; s.joined != nil {
		net = s.joined.Net
	}
	if s.grid, err = grid.New(net); err != nil {
		return nil, err
	}
	g, size := s.grid, len(s.grid.Buses)
	p := &problem{
		structure: s, buses: make([]bus, size), outputs: make([]complex128, len(g.Units)), islands: make([]int32, size),
		open: make([]bool, len(g.Branches)), stopped: make([]bool, len(g.Units)),
		mismatch: make([]complex128, size), unmet: make([]complex128, size),
	}
	p.readBuses(net)
	p.readUnits(net)
	p.readBranches()
	return p, p.assignRoles()
}

// withSwings returns net, or a copy in which the generators that always swing are in service.
func (s *structure) withSwings(net *network.Network) *network.Network {
	running := net
	for k := range net.Generators {
		if g := &net.Generators[k]; g.Control == network.AlwaysSwing && !g.InService {
			if running == net {
				running = net.Clone()
			}
			running.Generators[k].InService = true
			s.warnings = append(s.warnings, fmt.Sprintf("generator %d is out of service, and is run to supply the swing bus %d", k+1, g.Bus))
		}
	}
	return running
}

func (p *problem) readBuses(net *network.Network) {
	g := p.grid
	p.kinds = make([]network.BusType, len(g.Buses))
	for i := range g.Buses {
		given := &net.Buses[g.Buses[i].Index]
		p.kinds[i], p.islands[i], p.buses[i].dependent = given.Type, int32(g.Buses[i].Island), none
		d := &given.Dependence
		load := dependentLoad{int32(i), d.Vm, complex(d.CurrentP/g.Base, d.CurrentQ/g.Base), complex(d.AdmittanceP/g.Base, d.AdmittanceQ/g.Base)}
		if load.current != 0 || load.admittance != 0 {
			p.buses[i].dependent, p.dependent = int32(len(p.dependent)), append(p.dependent, load)
		}
	}
}

// readBranches lists the ends, and allows each bus the mismatch that a few units in the last place of the voltages cause.
func (p *problem) readBranches() {
	const resolution = 1e-15
	g := p.grid
	at := make([]int32, 0, 2*len(g.Branches))
	for k := range g.Branches {
		at = append(at, int32(g.Branches[k].From), int32(g.Branches[k].To))
	}
	for k, c := range p.controls {
		if own := int32(g.Units[k].Bus); c.target != own {
			at = append(at, own, c.target)
		}
	}
	p.links, p.slots, p.ends = graph.Group(at, len(g.Buses)), make([]int32, len(at)), make([]end, len(at))
	for slot, e := range p.links.Items {
		p.slots[e], p.ends[slot].far = int32(slot), at[e^1]
	}
	for k := range g.Branches {
		b, from, to := &g.Branches[k], &p.ends[p.slots[2*k]], &p.ends[p.slots[2*k+1]]
		y, turns := 1/b.Z, arith.Inverse(b.Tap)
		from.own, from.mutual = arith.Times(arith.Norm(turns), b.ShuntFrom+y*(1-b.Tap)), -y*cmplx.Conj(turns)
		to.own, to.mutual = b.ShuntTo+y*(b.Tap-1)*turns, -y*turns
		noise := resolution * math.Sqrt(arith.Norm(y))
		p.buses[b.From].precision += noise
		p.buses[b.To].precision += noise
	}
	for i := range p.buses {
		p.buses[i].precision = 1 / max(p.buses[i].precision, p.opts.Tolerance)
		p.sumOwn(int32(i))
	}
}

func (p *problem) endsAt(i int32) []end { return p.ends[p.links.Start[i]:p.links.Start[i+1]] }

func (p *problem) sumOwn(i int32) {
	own := p.grid.Buses[i].Shunt
	for _, e := range p.endsAt(i) {
		own += e.own
	}
	p.buses[i].own = own
}

// clone returns a problem that shares only the structure with p.
func (p *problem) clone() *problem {
	return &problem{
		structure: p.structure, buses: slices.Clone(p.buses), ends: slices.Clone(p.ends), outputs: slices.Clone(p.outputs),
		open: slices.Clone(p.open), stopped: slices.Clone(p.stopped), islands: slices.Clone(p.islands),
		groups: p.groups, notes: slices.Clip(p.notes), mismatch: slices.Clone(p.mismatch), unmet: slices.Clone(p.unmet),
	}
}

// evaluate sets the mismatches at the voltages v, and returns their excess.
func (p *problem) evaluate(v []complex128) float64 {
	start, ends, buses, mismatch := p.links.Start[1:][:len(v)], p.ends, p.buses[:len(v)], p.mismatch[:len(v)]
	slot := int32(0)
	for i, near := range v {
		b := &buses[i]
		current := b.own * near
		for ; slot < start[i]; slot++ {
			e := &ends[slot]
			current += e.mutual * (v[e.far] - near)
		}
		mismatch[i] = near*cmplx.Conj(current) - b.injection
	}
	for k := range p.dependent {
		if d := &p.dependent[k]; buses[d.bus].role != dead {
			mismatch[d.bus] += d.at(magnitude(v[d.bus]))
		}
	}
	return p.excess()
}

func magnitude(v complex128) float64 { return math.Sqrt(arith.Norm(v)) }

// excess sets unmet from mismatch. It returns the largest as a multiple of its bus's tolerance, or NaN, so the equations of
// all buses that are not dead hold if that is at most 1.
func (p *problem) excess() float64 {
	buses, unmet, worst := p.buses[:len(p.mismatch)], p.unmet[:len(p.mismatch)], uint64(0)
	note := func(x float64) { worst = max(worst, math.Float64bits(x)&^(1<<63)) } // sizes order as their bits do, with NaN on top
	for i, m := range p.mismatch {
		b := &buses[i]
		given := &givenPowers[b.role]
		active, reactive := real(m)*given[0], imag(m)*given[1]
		unmet[i] = complex(active, reactive)
		note(active * b.precision)
		note(reactive * b.precision)
	}
	for k := range p.groups {
		g := &p.groups[k]
		level, tolerance := p.level(g), 0.0
		for _, i := range g.members {
			tolerance += 1 / buses[i].precision
		}
		for _, i := range g.members {
			if buses[i].role == sharing {
				over := imag(p.mismatch[i]) - level*buses[i].share
				unmet[i] += complex(0, over)
				note(over / tolerance)
			}
		}
	}
	return math.Float64frombits(worst)
}

// differentiate returns the derivatives of bus i's two equations by its own unknowns, and sets those by the unknowns at
// the far side of each of its ends. An equation that its role drops says instead that the unknown of that place stays.
func (p *problem) differentiate(i int32, v []complex128, byFar []blocklu.Block) (byOwn blocklu.Block) {
	b, near, ends := &p.buses[i], v[i], p.endsAt(i)
	if b.role >= slack {
		clear(byFar[:len(ends)])
		return blocklu.Block{A: 1, D: 1}
	}
	own, reactive := b.own, 1.0
	if b.role == fixedVoltage {
		reactive = 0
	}
	var sum complex128
	for n := range ends {
		x := near * cmplx.Conj(ends[n].mutual*v[ends[n].far])
		byFar[n] = blocklu.Block{A: imag(x), B: real(x), C: -reactive * real(x), D: reactive * imag(x)}
		sum, own = sum+x, own-ends[n].mutual
	}
	byMagnitude := arith.Times(2*arith.Norm(near), cmplx.Conj(own)) + sum
	if b.dependent != none {
		d := &p.dependent[b.dependent]
		byMagnitude += arith.Times(magnitude(near), d.current) + arith.Times(2*arith.Norm(near), d.admittance)
	}
	byOwn = blocklu.Block{A: -imag(sum), B: real(byMagnitude), C: real(sum), D: imag(byMagnitude)}
	switch {
	case b.role == fixedVoltage:
		byOwn.C, byOwn.D = 0, 1
	case b.role == sharing && b.target == i:
		byOwn.D += b.gain
	case b.role == sharing:
		byFar[slices.IndexFunc(ends, func(e end) bool { return e.far == b.target })].D += b.gain
	}
	return byOwn
}
