package powerflow

// Under reactive limits a regulator either holds its set point within them, or stands at one with the voltage on the side
// that explains it. Which do is found by trial: solve, put those past a limit on it, solve again, and when none is past,
// free those on the wrong side.
//
// A solution with every regulator free may be far from the one sought, or may not exist. So the first trial takes the
// limits that the stored state shows, and a trial that fails is repeated with fewer changes.

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	// reactiveSlack is how far past a reactive limit or a set point a bus must be to change its role, in per unit.
	reactiveSlack = 1e-8
	// mostReleases bounds how often a regulator leaves a limit, so that the trials end.
	mostReleases = 3
	// mostRetries bounds the trials that follow a failed one. A network with no solution pays for all of them.
	mostRetries = 5
)

// A solver finds voltages for the problem's present roles and injections. It sets out from previous, or from a start of
// its own if that is nil. It returns the best voltages that it reached, and fails only if the context ends.
type solver func(ctx context.Context, previous []complex128) (v []complex128, iterations int, err error)

// trials runs a solver again and again.
type trials struct {
	*problem
	solve               solver
	v                   []complex128
	solved              bool
	iterations, retries int
	err                 error
}

func (t *trials) run(ctx context.Context, previous []complex128) {
	v, iterations, err := t.solve(ctx, previous)
	if t.solved, t.err = false, err; err == nil {
		t.v, t.iterations, t.solved = v, t.iterations+iterations, t.evaluate(v) <= 1
	}
}

// retry reports whether the last trial failed and another may follow.
func (t *trials) retry() bool {
	if t.solved || t.err != nil || t.retries == mostRetries {
		return false
	}
	t.retries++
	return true
}

// begin looks for a first solution. It takes the limits from the stored state, then none, then those that the closest
// point is past, and then those that the set points beside the stored voltages are. If all fail it keeps the second.
func (t *trials) begin(ctx context.Context) {
	t.limitRigid()
	free := slices.Clone(t.buses)
	guessed := t.limitAsStored()
	if t.run(ctx, nil); guessed && t.retry() {
		copy(t.buses, free)
		t.run(ctx, nil)
	}
	if t.solved || t.err != nil {
		return
	}
	closest := t.v
	for _, guess := range [...][]complex128{closest, t.stored()} {
		t.evaluate(guess)
		if past := t.pastLimits(); len(past) > 0 {
			t.limitAll(past)
			if t.run(ctx, nil); t.solved || t.err != nil {
				return
			}
			copy(t.buses, free)
		}
	}
	t.v = closest
	t.evaluate(closest)
}

// settle solves the AC equations from the case's own start, with the reactive limits if they are asked for. It leaves the
// mismatches of the voltages that it returns.
func (p *problem) settle(ctx context.Context, solve solver) (v []complex128, iterations int, err error) {
	t := trials{problem: p, solve: solve}
	if !p.opts.ReactiveLimits {
		t.run(ctx, nil)
		return t.v, t.iterations, t.err
	}
	t.begin(ctx)
	for before := make([]bus, len(p.buses)); t.solved; {
		past, from := p.pastLimits(), t.v
		copy(before, p.buses)
		if p.limitAll(past); len(past) == 0 && !p.release(from) {
			p.noteStuck(from)
			break
		}
		for t.run(ctx, from); len(past) > 1 && t.retry(); t.run(ctx, from) {
			copy(p.buses, before)
			p.evaluate(from)
			p.release(from)
			past = past[:len(past)/2]
			p.limitAll(past)
		}
	}
	return t.v, t.iterations, t.err
}

// switchRoles takes one step of the trials from a solution, and reports whether any role changed.
func (p *problem) switchRoles(v []complex128) bool {
	past := p.pastLimits()
	p.limitAll(past)
	return len(past) > 0 || p.release(v)
}

// setLimit puts the regulator of a bus on its upper or lower limit, or with 0 frees it. holdTargets must follow.
func (p *problem) setLimit(i int32, side int8) {
	b := &p.buses[i]
	output, role, held := 0.0, fixedVoltage, b.setPoint
	switch {
	case side > 0:
		output, role, held = b.high, fixedPower, 0
	case side < 0:
		output, role, held = b.low, fixedPower, 0
	case b.gain > 0:
		role, held = sharing, 0
	}
	b.limit, b.role, b.held, b.injection = side, role, held, complex(real(b.injection), b.fixedQ+output)
}

// isFree reports whether a bus has a regulator that is off its limits and could be put on one.
func (b *bus) isFree() bool { return b.role == fixedVoltage || b.role == sharing }

// limitRigid puts the regulators that have no range on their limit.
func (p *problem) limitRigid() {
	for i := range p.buses {
		if b := &p.buses[i]; b.isFree() && b.low >= b.high && !math.IsInf(b.high, 0) {
			p.setLimit(int32(i), 1)
		}
	}
	p.holdTargets()
}

// limitAsStored puts on a limit each regulator whose stored output is there, if the stored voltage explains that. It
// reports whether there is any.
func (p *problem) limitAsStored() (found bool) {
	const digits = 1e-4 // what a file keeps of a voltage or a power, in per unit
	for i := range int32(len(p.buses)) {
		b := &p.buses[i]
		if !b.isFree() || p.opts.FlatStart {
			continue
		}
		output, above := 0.0, p.grid.Buses[b.target].Vm-b.setPoint
		for _, k := range p.units.Of(int(i)) {
			if !p.stopped[k] && p.regulates(k) {
				output += imag(p.outputs[k])
			}
		}
		switch {
		case above < -digits && output >= b.high-digits:
			p.setLimit(i, 1)
		case above > digits && output <= b.low+digits:
			p.setLimit(i, -1)
		}
		found = found || b.limit != 0
	}
	p.holdTargets()
	return found
}

// overrun is by how much a regulator is above its upper limit, or if negative below its lower one.
type overrun struct {
	bus    int32
	amount float64
}

// pastLimits returns the regulators that the present mismatches put past a limit, the furthest first.
func (p *problem) pastLimits() (past []overrun) {
	for i := range p.buses {
		if b := &p.buses[i]; b.isFree() {
			output := imag(p.mismatch[i])
			if amount := output - min(max(output, b.low), b.high); math.Abs(amount) > reactiveSlack && !math.IsInf(amount, 0) {
				past = append(past, overrun{int32(i), amount})
			}
		}
	}
	slices.SortStableFunc(past, func(a, b overrun) int { return cmp.Compare(math.Abs(b.amount), math.Abs(a.amount)) })
	return past
}

func (p *problem) limitAll(past []overrun) {
	for _, o := range past {
		p.setLimit(o.bus, int8(math.Copysign(1, o.amount)))
	}
	p.holdTargets()
}

// needlessLimits returns the regulators that stand at a limit although the voltage that they regulate is on the other side
// of its set point, or although the rest of their group would not take them there.
func (p *problem) needlessLimits(v []complex128) (needless []int32) {
	for i := range p.buses {
		if b := &p.buses[i]; b.limit != 0 && b.low < b.high && float64(b.limit)*(magnitude(v[b.target])-b.setPoint) > reactiveSlack {
			needless = append(needless, int32(i))
		}
	}
	for k := range p.groups {
		level := p.level(&p.groups[k])
		for _, i := range p.groups[k].members {
			if b := &p.buses[i]; b.low < b.high && float64(b.limit)*(imag(b.injection)-b.fixedQ-level*b.share) > reactiveSlack {
				needless = append(needless, i)
			}
		}
	}
	return needless
}

// release frees the regulators that need not stand at their limit, and reports whether it freed any.
func (p *problem) release(v []complex128) (changed bool) {
	for _, i := range p.needlessLimits(v) {
		if b := &p.buses[i]; b.releases < mostReleases {
			p.setLimit(i, 0)
			b.releases, changed = b.releases+1, true
		}
	}
	p.holdTargets()
	return changed
}

// noteStuck warns of regulators that went back to their limit each time that they were freed.
func (p *problem) noteStuck(v []complex128) {
	if stuck := p.needlessLimits(v); len(stuck) > 0 {
		p.notef("the generators of bus %d stay at a reactive limit with the voltage on the wrong side of their set point, "+
			"as past a voltage collapse; buses like that: %d", p.grid.Buses[stuck[0]].ID, len(stuck))
	}
}
