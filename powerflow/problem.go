package powerflow

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// role tells what is given at a bus.
type role int

const (
	fixedPower   role = iota // P and Q
	fixedVoltage             // P and the magnitude
	slack                    // the magnitude and the angle
	dead                     // the voltage is 0, for nothing feeds the island
)

// bus is what a power flow knows of a bus beyond the grid.
type bus struct {
	role      role
	injection complex128 // the units' outputs less the load; a part that is not given is only a stored value
	setPoint  float64    // the magnitude, where the role holds it
	tolerance float64
	units     []int

	limit    int // +1 or -1 while a PV bus stands at its upper or lower reactive limit
	releases int // how often it has left a limit
}

// problem is a power flow in per unit.
type problem struct {
	grid     *grid.Grid
	opts     Options
	buses    []bus
	warnings []string
}

func newProblem(net *network.Network, g *grid.Grid, opts Options) (*problem, error) {
	p := &problem{grid: g, opts: opts, buses: make([]bus, len(g.Buses)), warnings: slices.Clone(net.Warnings)}
	for i := range p.buses {
		p.buses[i].injection = -g.Buses[i].Load
	}
	for k := range g.Units {
		u := &g.Units[k]
		b := &p.buses[u.Bus]
		b.injection += u.Stored
		b.units, b.setPoint = append(b.units, k), u.Vset // the last unit's counts, as in MATPOWER
		switch kind := net.Buses[g.Buses[u.Bus].Index].Type; {
		case kind == network.Reference:
			b.role = slack
		case kind == network.PV || u.Kind != grid.Generator:
			b.role = fixedVoltage
		}
	}
	p.chooseSlacks()
	for i := range p.buses {
		if b := &p.buses[i]; (b.role == slack || b.role == fixedVoltage) && !(b.setPoint > 0) {
			return nil, fmt.Errorf("%v is to hold bus %d at %g p.u., and a voltage set point must be positive",
				&g.Units[b.units[len(b.units)-1]], g.Buses[i].ID, b.setPoint)
		}
	}
	p.setTolerances()
	return p, nil
}

func (p *problem) warnf(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}

// fitness ranks a bus as the slack of its island.
type fitness int

const (
	noUnit fitness = iota
	terminalOnly
	generatorAtPQ
	generatorAtPV
	reference
)

func (p *problem) fitness(b *bus) fitness {
	switch {
	case len(b.units) == 0:
		return noUnit
	case b.role == slack:
		return reference
	case p.grid.Units[b.units[0]].Kind != grid.Generator:
		return terminalOnly
	case b.role == fixedPower:
		return generatorAtPQ
	default:
		return generatorAtPV
	}
}

// chooseSlacks gives each island that lacks a slack the first of its fittest buses, and marks those with no unit dead.
func (p *problem) chooseSlacks() {
	g := p.grid
	best := make([]int, len(g.Islands))
	for k, island := range g.Islands {
		best[k] = island.Reference
	}
	for i := len(p.buses) - 1; i >= 0; i-- {
		island := g.Buses[i].Island
		if g.Islands[island].Units == 0 {
			p.buses[i].role = dead
		} else if p.fitness(&p.buses[i]) >= p.fitness(&p.buses[best[island]]) {
			best[island] = i
		}
	}
	for k, i := range best {
		b, id := &p.buses[i], g.Buses[i].ID
		switch {
		case b.role == dead && g.Islands[k].Loaded:
			p.warnf("the island of bus %d has load and no running generator, so its load cannot be served", id)
		case b.role == dead:
			p.warnf("the island of bus %d has no running generator, so its voltages are 0", id)
		case b.role != slack:
			b.role = slack
			p.warnf("bus %d is the slack, for its island has no reference bus with a running generator", id)
		}
		if b.role == slack && g.Units[b.units[0]].Kind != grid.Generator {
			p.warnf("%v balances the island of bus %d, and its other end does not follow", &g.Units[b.units[0]], id)
		}
	}
}

// setTolerances allows each bus the mismatch that a few units in the last place of the voltages cause.
func (p *problem) setTolerances() {
	const resolution = 1e-15
	for k := range p.grid.Branches {
		b := &p.grid.Branches[k]
		noise := resolution / cmplx.Abs(b.Z)
		p.buses[b.From].tolerance += noise
		p.buses[b.To].tolerance += noise
	}
	for i := range p.buses {
		p.buses[i].tolerance = max(p.buses[i].tolerance, p.opts.Tolerance)
	}
}

// mismatches sets m to the power that each bus gives to the network at the voltages v, less its injection.
func (p *problem) mismatches(m, v []complex128) {
	for i := range p.buses {
		m[i] = cmplx.Conj(p.grid.Buses[i].Shunt)*v[i]*cmplx.Conj(v[i]) - p.buses[i].injection
	}
	for k := range p.grid.Branches {
		b := &p.grid.Branches[k]
		from, to := b.Flows(v)
		m[b.From] += from
		m[b.To] += to
	}
}

// unmet returns the part of a mismatch that the bus's units do not make up.
func (b *bus) unmet(mismatch complex128) complex128 {
	switch b.role {
	case slack:
		return 0
	case fixedVoltage:
		return complex(real(mismatch), 0)
	default:
		return mismatch
	}
}

// excess returns the largest unmet mismatch of a bus that is not dead, as a multiple of its tolerance, or NaN.
func (p *problem) excess(mismatch []complex128) float64 {
	worst := 0.0
	for i := range p.buses {
		if b := &p.buses[i]; b.role != dead {
			m := b.unmet(mismatch[i])
			worst = max(worst, max(math.Abs(real(m)), math.Abs(imag(m)))/b.tolerance)
		}
	}
	return worst
}

// solved reports whether the equations of all buses that are not dead hold.
func (p *problem) solved(mismatch []complex128) bool { return p.excess(mismatch) <= 1 }

// reactiveRange returns the sums of the reactive limits of a bus's units.
func (p *problem) reactiveRange(b *bus) (low, high float64) {
	for _, k := range b.units {
		low, high = low+p.grid.Units[k].Qmin, high+p.grid.Units[k].Qmax
	}
	return low, high
}

// reactiveSlack is how far past a reactive limit or a set point a bus must be to change its role, in per unit.
const reactiveSlack = 1e-8

// switchRoles fixes the reactive output of each PV bus that is past a limit. Once none is, it frees those whose voltage
// shows that they no longer need to be there; each only a few times, so that it ends. It reports whether any changed.
func (p *problem) switchRoles(v, mismatch []complex128) bool {
	const mostReleases = 3
	changed := false
	for i := range p.buses {
		b := &p.buses[i]
		if b.role != fixedVoltage {
			continue
		}
		load := imag(p.grid.Buses[i].Load)
		low, high := p.reactiveRange(b)
		output := imag(b.injection+mismatch[i]) + load
		if allowed := min(max(output, low), high); math.Abs(output-allowed) > reactiveSlack {
			b.role, b.injection = fixedPower, complex(real(b.injection), allowed-load)
			b.limit, changed = int(math.Copysign(1, output-allowed)), true
		}
	}
	if changed {
		return true
	}
	for i := range p.buses {
		b := &p.buses[i]
		low, high := p.reactiveRange(b)
		if float64(b.limit)*(cmplx.Abs(v[i])-b.setPoint) > reactiveSlack && low < high && b.releases < mostReleases {
			b.role, b.limit, changed = fixedVoltage, 0, true
			b.releases++
		}
	}
	return changed
}
