package ties

// Each bus of a group hands its ties a surplus: what its units give, less what its load, its shunts and its other branches
// take. In a tree of ties that settles every flow. Round a loop it does not, and the ties are taken to have equal
// impedances that tend to 0, so that two in parallel carry half each. With L the Laplacian of the group, grounded at the
// bus that stands for it, the tie from i to j then carries (e_i - e_j)' inv(L) times the surpluses.

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/sparse"
	"github.com/coneflow/coneflow/network"
)

const (
	// mostShares bounds the sum over the groups of buses times ties, which keeps the shares within 256 MiB.
	mostShares = 1 << 24
	// leastShare is above the rounding in a share that is really 0.
	leastShare = 1e-11
)

// Tie is a branch of no impedance that is in service.
type Tie struct {
	Index int // in Network.Branches
	// Shares give the power that it carries from its from bus to its to bus, as a sum over the buses' surpluses.
	Shares []Share
}

// Share is the part of a bus's surplus that passes through a tie.
type Share struct {
	Bus    int // index in Network.Buses
	Weight float64
}

func (j *Joined) findShares() error {
	groupOfBus, groupOfTie := make([]int32, len(j.Into)), make([]int32, len(j.Ties))
	for i, into := range j.Into {
		if groupOfBus[i] = int32(into); i == into {
			groupOfBus[i] = -1
		}
	}
	for t := range j.Ties {
		groupOfTie[t] = int32(j.Into[j.index[j.Original.Branches[j.Ties[t].Index].From]])
	}
	buses, ties := graph.Group(groupOfBus, len(j.Into)), graph.Group(groupOfTie, len(j.Into))
	place, total := make([]int32, len(j.Into)), 0
	for i := range j.Into {
		if len(buses.Of(i)) == 0 {
			continue
		}
		if total += len(buses.Of(i)) * len(ties.Of(i)); total > mostShares {
			return fmt.Errorf("too many buses are joined by zero impedance: the group of bus %d alone has %d",
				j.Original.Buses[i].ID, len(buses.Of(i))+1)
		}
		place[i] = -1
		for n, bus := range buses.Of(i) {
			place[bus] = int32(n)
		}
		if err := j.shareGroup(buses.Of(i), ties.Of(i), place); err != nil {
			return err
		}
	}
	return nil
}

// shareGroup sets the shares of one group's ties. place numbers its buses, with -1 for the grounded one.
func (j *Joined) shareGroup(buses, ties, place []int32) error {
	ends := func(t int32) (from, to int32) {
		b := &j.Original.Branches[j.Ties[t].Index]
		return place[j.index[b.From]], place[j.index[b.To]]
	}
	var rows, columns []int32
	var values []float64
	add := func(row, column int32, value float64) {
		if row >= 0 && column >= 0 {
			rows, columns, values = append(rows, row), append(columns, column), append(values, value)
		}
	}
	for _, t := range ties {
		from, to := ends(t)
		add(from, from, 1)
		add(to, to, 1)
		add(from, to, -1)
		add(to, from, -1)
	}
	laplacian := sparse.NewLU(len(buses), rows, columns)
	if err := laplacian.Factor(values); err != nil {
		return fmt.Errorf("the flows in the ties at bus %d: %w", j.Original.Buses[buses[0]].ID, err)
	}
	padded := make([]float64, 1+len(buses)) // with a place for the grounded bus
	for _, t := range ties {
		from, to := ends(t)
		clear(padded)
		padded[1+from]++
		padded[1+to]--
		laplacian.Solve(padded[1:])
		for n, weight := range padded[1:] {
			if math.Abs(weight) > leastShare {
				j.Ties[t].Shares = append(j.Ties[t].Shares, Share{int(buses[n]), weight})
			}
		}
	}
	return nil
}

// endShunts returns the MW and MVAr that the two ends of a tie draw at 1 p.u.
func (j *Joined) endShunts(b *network.Branch) (from, to complex128) {
	base := complex(j.Original.BaseMVA, 0)
	return base * complex(b.GFrom, -b.BFrom-b.B/2), base * complex(b.GTo, -b.BTo-b.B/2)
}

// Flows returns the powers that enter each tie at its from and to ends, in MW and MVAr. Both arguments go by the index of a
// bus of Original. vm is its voltage magnitude, and surplus what its units give less what its load and its branches other
// than ties take. Shunts are taken off here, in place.
func (j *Joined) Flows(surplus []complex128, vm []float64) [][2]complex128 {
	for i := range surplus {
		b := &j.Original.Buses[i]
		surplus[i] -= complex(b.Gs*vm[i]*vm[i], -b.Bs*vm[i]*vm[i])
	}
	flows := make([][2]complex128, len(j.Ties))
	for t := range j.Ties {
		b := &j.Original.Branches[j.Ties[t].Index]
		from, to := j.index[b.From], j.index[b.To]
		atFrom, atTo := j.endShunts(b)
		square := complex(vm[from]*vm[from], 0)
		flows[t] = [2]complex128{atFrom * square, atTo * square}
		surplus[from] -= flows[t][0]
		surplus[to] -= flows[t][1]
	}
	for t := range j.Ties {
		var through complex128
		for _, s := range j.Ties[t].Shares {
			through += complex(s.Weight, 0) * surplus[s.Bus]
		}
		flows[t][0] += through
		flows[t][1] -= through
	}
	return flows
}

// Linear is the flow at one end of a tie, in MW or MVAr: Constant, plus Terms, plus Weights times any other injections.
type Linear struct {
	// Terms are quantities of Net.
	Terms []network.Term
	// Constant is the part of the loads, at Pd and Qd.
	Constant float64
	// Weights go by the number of a bus of Original. They multiply what no Term can name: the injections there of DC lines
	// and storage, and load that is shed.
	Weights map[int]float64
	// Complete tells that no DC line and no storage in service has a weight.
	Complete bool
}

// Flow returns Pf, Qf, Pt or Qt of a tie as a linear function.
func (j *Joined) Flow(t *Tie, q network.Quantity) Linear {
	net, own := j.Original, &j.Original.Branches[t.Index]
	part, output, atFrom, atTo := func(s complex128) float64 { return real(s) }, network.Pg, network.Pf, network.Pt
	if q == network.Qf || q == network.Qt {
		part, output, atFrom, atTo = func(s complex128) float64 { return imag(s) }, network.Qg, network.Qf, network.Qt
	}
	sign := 1.0
	shunt, toShunt := j.endShunts(own)
	if q == atTo {
		sign, shunt = -1, toShunt
	}
	l := Linear{Weights: make(map[int]float64, len(t.Shares)), Complete: true}
	add := func(q network.Quantity, id int, coefficient float64) {
		if coefficient != 0 {
			l.Terms = append(l.Terms, network.Term{Quantity: q, ID: id, Coefficient: coefficient})
		}
	}
	for _, s := range t.Shares {
		b, weight := &net.Buses[s.Bus], sign*s.Weight
		l.Weights[b.ID] = weight
		l.Constant -= weight * part(complex(b.Pd, b.Qd))
		shunt -= complex(weight, 0) * complex(b.Gs, -b.Bs)
	}
	group := j.Into[j.index[own.From]]
	for _, k := range j.generators.Of(group) {
		add(output, int(k)+1, l.Weights[net.Generators[k].Bus])
	}
	for _, end := range j.branchEnds.Of(group) {
		b := &net.Branches[end/2]
		bus, flow := b.From, atFrom
		drawn, drawnAtTo := j.endShunts(b)
		if end%2 == 1 {
			bus, flow, drawn = b.To, atTo, drawnAtTo
		}
		if b.IsTie() {
			shunt -= complex(l.Weights[bus], 0) * drawn
		} else {
			add(flow, int(end/2)+1, -l.Weights[bus])
		}
	}
	add(network.Vm2, net.Buses[group].ID, part(shunt))
	for k := range net.DCLines {
		if d := &net.DCLines[k]; d.InService && (l.Weights[d.From] != 0 || l.Weights[d.To] != 0) {
			l.Complete = false
		}
	}
	for k := range net.Storage {
		if s := &net.Storage[k]; s.InService && l.Weights[s.Bus] != 0 {
			l.Complete = false
		}
	}
	return l
}

// listEquipment lists the generators and branch ends in service by the index of their bus in Net.
func (j *Joined) listEquipment() {
	net := j.Original
	groupIf := func(inService bool, bus int) int32 {
		if !inService {
			return -1
		}
		return int32(j.Into[j.index[bus]])
	}
	generators, ends := make([]int32, len(net.Generators)), make([]int32, 0, 2*len(net.Branches))
	for k := range net.Generators {
		generators[k] = groupIf(net.Generators[k].InService, net.Generators[k].Bus)
	}
	for k := range net.Branches {
		b := &net.Branches[k]
		live := j.connects(b.InService, b.From, b.To)
		ends = append(ends, groupIf(live, b.From), groupIf(live, b.To))
	}
	j.generators, j.branchEnds = graph.Group(generators, len(net.Buses)), graph.Group(ends, len(net.Buses))
}
