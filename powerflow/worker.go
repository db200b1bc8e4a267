package powerflow

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/network"
)

// worker solves one outage after another on its own copy of a base's problem.
type worker struct {
	*problem
	base   *Base
	secant *secant // nil if the base has no solution
	newton *newton // made when it is first needed

	opened []int32 // branches
	// reassigned tells that more may differ from the base than the opened branches, and split that the islands do.
	reassigned, split bool
	sets              graph.Sets
	seen              []bool // by bus; false between searches
	queue             []int32
}

// state is a problem with the voltages at which it was last evaluated.
type state struct {
	*problem
	v          []complex128
	iterations int
	solved     bool
	// whole tells that no island has come apart and none has lost its slack.
	whole bool
}

func newWorker(b *Base) *worker {
	w := &worker{problem: b.clone(), base: b, seen: make([]bool, len(b.buses))}
	if b.factors != nil {
		w.secant = newSecant(w.problem, b)
	}
	return w
}

// solve returns the state after an outage, which holds until the next call. What the quick method does not settle is solved
// as Solve would, so a failure is Solve's too.
func (w *worker) solve(ctx context.Context, outage network.Outage, pg []float64) (s state, err error) {
	if err := ctx.Err(); err != nil {
		return s, err
	}
	if w.base.opensTie(outage) {
		return w.base.solveAnew(ctx, outage, pg)
	}
	w.restore()
	if err := w.apply(outage, pg); err != nil {
		return s, err
	}
	s = state{problem: w.problem, whole: !w.split && (!w.reassigned || !w.lostSlack())}
	if w.secant != nil {
		if s.v, s.iterations, s.solved = w.follow(); s.solved {
			return s, nil
		}
	}
	if w.newton == nil {
		w.newton = newNewton(w.problem, w.base.newton)
	}
	w.reassigned = true
	if err := w.assignRoles(); err != nil {
		return s, err
	}
	w.newton.factors = w.newton.factors.Fresh() // pivots kept from another outage would make the result depend on the order
	s.v, s.iterations, err = w.settle(ctx, w.newton.solve)
	s.solved = w.excess() <= 1
	return s, err
}

func (b *Base) opensTie(outage network.Outage) bool {
	return b.joined != nil && slices.ContainsFunc(outage.Branches, func(row int) bool {
		_, isTie := b.joined.Tie(row - 1)
		return isTie
	})
}

// solveAnew solves the edited network, for an outage that changes which buses are one.
func (b *Base) solveAnew(ctx context.Context, outage network.Outage, pg []float64) (s state, err error) {
	net := b.given.Clone()
	outage.Apply(net)
	for k, output := range pg {
		net.Generators[k].Pg = output
	}
	if s.problem, err = newProblem(net, b.opts); err != nil {
		return s, err
	}
	s.v, s.iterations, err = s.settle(ctx, newNewton(s.problem, nil).solve)
	s.solved = s.excess() <= 1
	return s, err
}

// restore makes the problem the base's again.
func (w *worker) restore() {
	b := w.base
	for _, k := range w.opened {
		w.open[k] = false
		for side, i := range [...]int{w.grid.Branches[k].From, w.grid.Branches[k].To} {
			slot := w.slots[2*int(k)+side]
			w.ends[slot], w.buses[i].own = b.ends[slot], b.buses[i].own
		}
	}
	if w.reassigned {
		copy(w.buses, b.buses)
		copy(w.outputs, b.outputs)
		copy(w.islands, b.islands)
		clear(w.stopped)
	}
	w.groups, w.notes = b.groups, slices.Clip(b.notes)
	w.opened, w.reassigned, w.split = w.opened[:0], false, false
}

// apply takes out the equipment. The regulators that remain stay on the limits that the base has them on.
func (w *worker) apply(outage network.Outage, pg []float64) error {
	b := w.base
	for _, row := range outage.Branches {
		if k := b.branchAt[row-1]; k != none && !w.open[k] {
			w.open[k], w.opened = true, append(w.opened, k)
			for side, i := range [...]int{w.grid.Branches[k].From, w.grid.Branches[k].To} {
				e := &w.ends[w.slots[2*int(k)+side]]
				e.own, e.mutual = 0, 0
				w.sumOwn(int32(i))
			}
		}
	}
	for _, row := range outage.Generators {
		if k := b.unitAt[row-1]; k != none {
			w.stopped[k], w.reassigned = true, true
		}
	}
	for index, output := range pg {
		if k := b.unitAt[index]; k != none {
			w.outputs[k], w.reassigned = complex(output/w.grid.Base, imag(w.outputs[k])), true
		}
	}
	if slices.ContainsFunc(w.opened, func(k int32) bool { return !w.hasDetour(k) }) && w.findIslands() {
		w.split, w.reassigned = true, true
	}
	if !w.reassigned {
		return nil
	}
	if err := w.assignRoles(); err != nil || !w.opts.ReactiveLimits {
		return err
	}
	for i := range w.buses {
		if side := b.buses[i].limit; side != 0 && w.buses[i].isFree() {
			w.setLimit(int32(i), side)
		}
	}
	w.limitRigid()
	return nil
}

// hasDetour reports whether a short search finds the ends of an open branch still connected, as most are.
func (w *worker) hasDetour(k int32) bool {
	const mostBuses = 300 // about a tenth of the work of finding the islands of a few thousand buses
	from, to := int32(w.grid.Branches[k].From), int32(w.grid.Branches[k].To)
	w.queue, w.seen[from] = append(w.queue[:0], from), true
	for done := 0; done < len(w.queue) && len(w.queue) < mostBuses && !w.seen[to]; done++ {
		for _, e := range w.endsAt(w.queue[done]) {
			if e.mutual != 0 && !w.seen[e.far] {
				w.queue, w.seen[e.far] = append(w.queue, e.far), true
			}
		}
	}
	found := w.seen[to]
	for _, i := range w.queue {
		w.seen[i] = false
	}
	return found
}

// findIslands numbers the islands anew, and reports whether there are more than in the base.
func (w *worker) findIslands() bool {
	w.sets = w.sets.Reset(len(w.buses))
	for i := range int32(len(w.buses)) {
		for _, e := range w.endsAt(i) {
			if e.far < i && e.mutual != 0 {
				a, b := w.sets.Find(int(i)), w.sets.Find(int(e.far))
				w.sets.Join(min(a, b), max(a, b))
			}
		}
	}
	count := int32(0)
	for i := range w.islands {
		if first := w.sets.Find(i); first == i {
			w.islands[i] = count
			count++
		} else {
			w.islands[i] = w.islands[first]
		}
	}
	return int(count) > len(w.grid.Islands)
}

// lostSlack reports whether a slack of the base has lost its last unit.
func (w *worker) lostSlack() bool {
	for k, stopped := range w.stopped {
		if i := w.grid.Units[k].Bus; stopped && w.base.buses[i].role == slack && w.buses[i].role != slack {
			return true
		}
	}
	return false
}

// follow sets out from the base's solution, and reports whether it found one that is to be trusted.
func (w *worker) follow() (v []complex128, iterations int, solved bool) {
	s := w.secant
	s.reset()
	for _, k := range w.opened {
		s.factors.Change(int32(w.grid.Branches[k].From))
		s.factors.Change(int32(w.grid.Branches[k].To))
	}
	if w.reassigned {
		w.turnIslands(s.v)
		s.adoptRoles()
	}
	for solved = s.iterate(); solved && w.opts.ReactiveLimits && w.switchRoles(s.v); solved = s.iterate() {
		w.reassigned = true
		s.adoptRoles()
	}
	if w.opts.ReactiveLimits && solved {
		solved = len(w.needlessLimits(s.v)) == 0
	}
	return s.v, s.iterations, solved && w.lowest(s.v) >= s.lowVoltage
}

// turnIslands turns each island that has a new slack, so that this has its stored angle.
func (w *worker) turnIslands(v []complex128) {
	for i := range w.buses {
		if w.buses[i].role != slack || w.base.buses[i].role == slack {
			continue
		}
		turn := cmplx.Rect(1, w.grid.Buses[i].Va-cmplx.Phase(v[i]))
		for j, island := range w.islands {
			if island == w.islands[i] {
				v[j] *= turn
			}
		}
	}
}
