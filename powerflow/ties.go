package powerflow

import (
	"slices"

	"github.com/coneflow/coneflow/network"
)

// withTies takes a result of the joined network back to the buses and ties of the case. Of the buses that share a voltage,
// the one that stood for them keeps the role.
func (s *structure) withTies(r *Result) *Result {
	j, net := s.joined, s.net
	if j == nil {
		return r
	}
	solved, index := make([]Bus, len(net.Buses)), make(map[int]int, len(net.Buses))
	for i, b := range r.Buses {
		solved[s.grid.Buses[i].Index] = b
	}
	surplus, vm := make([]complex128, len(net.Buses)), make([]float64, len(net.Buses))
	r.Buses = make([]Bus, 0, len(net.Buses))
	for i := range net.Buses {
		given, b := &net.Buses[i], solved[j.Into[i]]
		if given.Type == network.Isolated {
			continue
		}
		if b.Role != Dead {
			surplus[i] = -given.LoadAt(b.Vm)
			if j.Into[i] != i {
				b.Role = PQ
			}
		}
		b.ID, index[given.ID], vm[i] = given.ID, i, b.Vm
		r.Buses = append(r.Buses, b)
	}
	for k := range r.Generators {
		g := &r.Generators[k]
		g.Bus = net.Generators[g.Row-1].Bus
		surplus[index[g.Bus]] += complex(g.Pg, g.Qg)
	}
	for k := range r.DCLines {
		d := &r.DCLines[k]
		d.From, d.To = net.DCLines[d.Row-1].From, net.DCLines[d.Row-1].To
		surplus[index[d.From]] += complex(-d.Pf, d.Qf)
		surplus[index[d.To]] += complex(d.Pt, d.Qt)
	}
	for k := range r.Branches {
		b := &r.Branches[k]
		b.From, b.To = net.Branches[b.Row-1].From, net.Branches[b.Row-1].To
		surplus[index[b.From]] -= complex(b.Pf, b.Qf)
		surplus[index[b.To]] -= complex(b.Pt, b.Qt)
	}
	for t, flow := range j.Flows(surplus, vm) {
		k := j.Ties[t].Index
		r.Branches = append(r.Branches, Branch{
			Row: k + 1, From: net.Branches[k].From, To: net.Branches[k].To,
			Pf: real(flow[0]), Qf: imag(flow[0]), Pt: real(flow[1]), Qt: imag(flow[1]),
		})
		r.Loss += real(flow[0] + flow[1])
	}
	slices.SortFunc(r.Branches, func(a, b Branch) int { return a.Row - b.Row })
	return r
}
