package powerflow

import (
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// piece is an island after an outage.
type piece struct {
	parent         int32 // the base's island that it was part of
	buses          int
	load, capacity float64
	slack          int  // the number of one of its slack buses
	live, hasSlack bool // hasSlack tells that one of the base's slacks is still one, here
}

// outranks reports whether p has a better claim than q to be the main part of the island that they both come from. That is
// the part with the slack, unless another is larger and could carry half its own load. So the loss of the transformer of the
// slack's generator cuts off that generator, and the loss of a feeder's head cuts off the feeder, small generators and all.
func (p *piece) outranks(q *piece) bool {
	claims := func(p *piece) bool { return p.hasSlack || p.capacity >= p.load/2 }
	switch {
	case claims(p) != claims(q):
		return claims(p)
	case p.buses != q.buses:
		return p.buses > q.buses
	}
	return p.hasSlack && !q.hasSlack
}

// busPlaces returns for each bus of the network the bus of the grid that has its voltage, or none.
func (s *structure) busPlaces() []int32 {
	at := slices.Repeat([]int32{none}, len(s.net.Buses))
	for i := range s.grid.Buses {
		at[s.grid.Buses[i].Index] = int32(i)
	}
	if s.joined != nil {
		for index, into := range s.joined.Into {
			at[index] = at[into]
		}
	}
	return at
}

// findLosses sets what an outage takes out and cuts off. It returns the rows of the generators that run in islands cut off.
func (j *judge) findLosses(o *Outcome, s state) (stranded []int) {
	b := j.base
	for n, row := range o.Generators {
		if !slices.Contains(o.Generators[:n], row) {
			o.LostGeneration += j.outputs[row-1]
		}
	}
	if s.whole {
		return nil
	}
	places := j.limitsOf(s).places
	pieces := make([]piece, slices.Max(s.islands)+1)
	for index, i := range places {
		was := j.limits.places[index]
		if i == none || b.buses[was].role == dead {
			continue
		}
		p, role := &pieces[s.islands[i]], s.buses[i].role
		p.parent, p.buses, p.load, p.live = b.islands[was], p.buses+1, p.load+j.loads[index], role != dead
		p.hasSlack = p.hasSlack || role == slack && b.buses[was].role == slack
		if role == slack {
			p.slack = s.grid.Buses[i].ID
		}
	}
	generators := func(visit func(index int, g *network.Generator, island int32)) {
		for k := range s.grid.Units {
			if u := &s.grid.Units[k]; u.Kind == grid.Generator && !s.stopped[k] {
				visit(u.Index, &s.net.Generators[u.Index], s.islands[u.Bus])
			}
		}
	}
	generators(func(_ int, g *network.Generator, island int32) { pieces[island].capacity += max(g.Pmax, g.Pg) })
	main := make([]*piece, len(b.grid.Islands))
	for k := range pieces {
		if p := &pieces[k]; p.live && (main[p.parent] == nil || p.outranks(main[p.parent])) {
			main[p.parent] = p
		}
	}
	for k := range pieces {
		if p := &pieces[k]; main[p.parent] != p {
			o.LostBuses, o.LostLoad = o.LostBuses+p.buses, o.LostLoad+p.load
			if p.live {
				o.IslandLoad += min(p.load, max(p.capacity, 0))
			}
		} else if !p.hasSlack {
			o.NewSlack = new(p.slack)
		}
	}
	generators(func(index int, _ *network.Generator, island int32) {
		if p := &pieces[island]; main[p.parent] != p {
			o.LostGeneration, stranded = o.LostGeneration+j.outputs[index], append(stranded, index+1)
		}
	})
	return stranded
}
