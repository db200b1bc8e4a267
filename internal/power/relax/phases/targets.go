package phases

// The gap comes from the room between the lines that enclose the loads' curves, so it closes as the voltages' ranges
// narrow. The targets of a tightening are the units' outputs, from which the enclosure narrows every voltage, and the voltages
// of the ports that stray most.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// Target is the squared voltage of a port of a circuit or, if the port is nil, a variable or all the load that is shed.
type Target struct {
	index int
	port  *port
}

const allShed = -1

// Targets returns the widest outputs, and the ports whose straying is worth most at a solution. Each earlier visit halves a claim.
func (m *Program) Targets(x, z []float64) []Target {
	const each, worthless = 12, 1e-6 // of the objective
	r, values, claims := m.of, m.Values(x), map[Target]float64{}
	var variables, ports, chosen []Target
	for n, model := range m.models {
		for _, u := range model.circuit.units {
			for i := 2 * u; i < 2*u+2; i++ {
				if width := r.ranges[i].Width(); width > 2*narrowest*r.whole[i].Width() {
					variables, claims[Target{i, nil}] = append(variables, Target{i, nil}), width
				}
			}
		}
		for _, p := range model.circuit.ports {
			s := &model.sockets[p.index]
			if worth := math.Abs(arith.Dot(m.price(s, p, z), s.astray(p, values))); worth > worthless*r.scale && p.voltage.Width() > 0 {
				ports, claims[Target{n, p}] = append(ports, Target{n, p}), worth
			}
		}
	}
	if slices.ContainsFunc(variables, func(t Target) bool { return r.sheds(t.index) }) {
		chosen = []Target{{index: allShed}}
	}
	for _, list := range [][]Target{variables, ports} {
		slices.SortStableFunc(list, func(a, b Target) int {
			return cmp.Compare(math.Ldexp(claims[b], -r.visits[b]), math.Ldexp(claims[a], -r.visits[a]))
		})
		chosen = append(chosen, list[:min(each, len(list))]...)
	}
	for _, t := range chosen {
		r.visits[t]++
	}
	return chosen
}

func (r *Relaxation) sheds(variable int) bool {
	return variable%2 == 0 && r.detached.Units[variable/2].Kind == grid.Shed
}

// Quantity returns that of a target, and its range.
func (m *Program) Quantity(t Target) (sum relax.Affine, within interval.Interval) {
	if t.port != nil {
		return m.models[t.index].sockets[t.port.index].w, t.port.voltage.Squared()
	}
	for i, own := range m.of.ranges {
		if i == t.index || t.index == allShed && m.of.sheds(i) {
			sum.Add(1, relax.Variable(i))
			within = within.Plus(own)
		}
	}
	if t.index == allShed {
		within.High = min(within.High, m.of.shed)
	}
	return sum, within
}

// narrowest is the share of its whole range that an output keeps, so that a solver has room.
const narrowest = 1e-5

// Narrow takes in the ranges that were proved for some targets, and works out what follows from them.
func (r *Relaxation) Narrow(ctx context.Context, targets []Target, found []interval.Interval) {
	for k, t := range targets {
		if t.port != nil {
			t.port.voltage = t.port.voltage.Within(found[k].Sqrt())
			continue
		}
		if t.index == allShed {
			r.shed = min(r.shed, max(found[k].High, narrowest*r.shed, 1e-9))
		}
		for i := range r.ranges {
			if room := narrowest * r.whole[i].Width() / 2; i == t.index {
				r.ranges[i] = r.ranges[i].Within(found[k].Plus(interval.Around(0, room)))
			} else if t.index == allShed && r.sheds(i) {
				r.ranges[i].High = r.ranges[i].Clamp(found[k].High + room)
			}
		}
	}
	for _, c := range r.circuits {
		c.narrow(ctx, r.ranges)
	}
}

// Alone reports whether a target is one quantity, and no sum.
func (t Target) Alone() bool { return t.index != allShed }
