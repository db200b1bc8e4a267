package grid

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/network"
)

// Degree is one degree in radians.
const Degree = math.Pi / 180

// New returns the physics of net, as a power flow needs it. It does not look at costs or judge limits.
func New(net *network.Network) (*Grid, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	g := &Grid{Base: net.BaseMVA}
	position := g.addBuses(net)
	if len(g.Buses) == 0 {
		return nil, errors.New("no bus is in service")
	}
	if err := g.addBranches(net, position); err != nil {
		return nil, err
	}
	g.addUnits(net, position)
	g.findIslands()
	return g, nil
}

func (g *Grid) perUnit(p, q float64) complex128 { return complex(p/g.Base, q/g.Base) }

// positions finds the buses in service by number: in a table those whose numbers are small in proportion to the network, and
// in a map the rest.
type positions struct {
	table []int32 // one more than the position, or 0
	large map[int]int
}

func newPositions(buses []network.Bus) *positions {
	highest := 0
	for i := range buses {
		highest = max(highest, buses[i].ID)
	}
	return &positions{make([]int32, min(highest, 16*len(buses))+1), map[int]int{}}
}

func (p *positions) set(id, position int) {
	if id < len(p.table) {
		p.table[id] = int32(position) + 1
	} else {
		p.large[id] = position
	}
}

func (p *positions) of(id int) (position int, found bool) {
	if id < len(p.table) {
		return int(p.table[id]) - 1, p.table[id] != 0
	}
	position, found = p.large[id]
	return position, found
}

func (g *Grid) addBuses(net *network.Network) *positions {
	position := newPositions(net.Buses)
	g.Buses = make([]Bus, 0, len(net.Buses))
	for i := range net.Buses {
		b := &net.Buses[i]
		if b.Type == network.Isolated {
			continue
		}
		position.set(b.ID, len(g.Buses))
		g.Buses = append(g.Buses, Bus{
			Index: i, ID: b.ID, Load: g.perUnit(b.Pd, b.Qd), Shunt: g.perUnit(b.Gs, b.Bs),
			Vmin: max(b.Vmin, 0), Vmax: b.Vmax, Vm: b.Vm, Va: b.Va * Degree, Reference: b.Type == network.Reference,
		})
	}
	return position
}

func (g *Grid) addBranches(net *network.Network, position *positions) error {
	g.Branches = make([]Branch, 0, len(net.Branches))
	for i := range net.Branches {
		b := &net.Branches[i]
		from, hasFrom := position.of(b.From)
		to, hasTo := position.of(b.To)
		if !b.InService || !hasFrom || !hasTo {
			continue
		}
		if b.R == 0 && b.X == 0 {
			return fmt.Errorf("branch %d (%d to %d) has zero impedance: give it a small reactance, or join its buses",
				i+1, b.From, b.To)
		}
		branch := Branch{
			Index: i, From: from, To: to, Z: complex(b.R, b.X), Tap: 1,
			ShuntFrom: complex(b.GFrom, b.BFrom+b.B/2), ShuntTo: complex(b.GTo, b.BTo+b.B/2),
			Rate: b.Rating() / g.Base, AngleMin: math.Inf(-1), AngleMax: math.Inf(1),
		}
		if b.Tap != 0 {
			branch.Tap = complex(b.Tap, 0)
		}
		if b.Shift != 0 {
			branch.Shift = b.Shift * Degree
			branch.Tap *= cmplx.Rect(1, branch.Shift)
		}
		if b.AngleMin != 0 || b.AngleMax != 0 {
			if b.AngleMin > -360 {
				branch.AngleMin = b.AngleMin * Degree
			}
			if b.AngleMax < 360 {
				branch.AngleMax = b.AngleMax * Degree
			}
		}
		g.Branches = append(g.Branches, branch)
	}
	return nil
}

func (g *Grid) addUnits(net *network.Network, position *positions) {
	base, none := g.Base, math.Inf(1)
	g.Units = make([]Unit, 0, len(net.Generators)+2*len(net.DCLines))
	for i := range net.Generators {
		u := &net.Generators[i]
		bus, live := position.of(u.Bus)
		if !u.InService || !live {
			continue
		}
		unit := Unit{
			Index: i, Bus: bus, Pmin: u.Pmin / base, Pmax: u.Pmax / base, Qmin: u.Qmin / base, Qmax: u.Qmax / base,
			Smax: none, Stored: g.perUnit(u.Pg, u.Qg), Vset: u.Vg, IsLoad: u.IsLoad(),
		}
		if u.Smax > 0 {
			unit.Smax = u.Smax / base
		}
		g.Units = append(g.Units, unit)
	}
	for i := range net.DCLines {
		d := &net.DCLines[i]
		from, hasFrom := position.of(d.From)
		to, hasTo := position.of(d.To)
		if !d.InService || !hasFrom || !hasTo {
			continue
		}
		g.Units = append(g.Units, Unit{
			Kind: DCFrom, Index: i, Bus: from, Pmin: -d.Pmax / base, Pmax: -d.Pmin / base,
			Qmin: d.QminFrom / base, Qmax: d.QmaxFrom / base, Smax: none, Stored: g.perUnit(-d.Pf, d.Qf), Vset: d.Vf,
		}, Unit{
			Kind: DCTo, Index: i, Bus: to, Pmin: -none, Pmax: none, Qmin: d.QminTo / base, Qmax: d.QmaxTo / base,
			Smax: none, Stored: g.perUnit(d.Pf-d.Loss0-d.Loss1*d.Pf, d.Qt), Vset: d.Vt,
		})
	}
}

// findIslands numbers the islands in the order of their first buses. One with no reference bus takes its first bus.
func (g *Grid) findIslands() {
	sets := graph.NewSets(len(g.Buses))
	for i := range g.Branches {
		a, b := sets.Find(g.Branches[i].From), sets.Find(g.Branches[i].To)
		sets.Join(min(a, b), max(a, b))
	}
	for i := range g.Buses {
		bus := &g.Buses[i]
		if first := sets.Find(i); first == i {
			bus.Island = len(g.Islands)
			g.Islands = append(g.Islands, Island{Reference: i})
		} else {
			bus.Island = g.Buses[first].Island
		}
		island := &g.Islands[bus.Island]
		island.Buses++
		island.Loaded = island.Loaded || bus.Load != 0
		if bus.Reference && !g.Buses[island.Reference].Reference {
			island.Reference = i
		}
	}
	for _, island := range g.Islands {
		g.Buses[island.Reference].Reference = true
	}
	for i := range g.Units {
		g.Islands[g.Buses[g.Units[i].Bus].Island].Units++
	}
}
