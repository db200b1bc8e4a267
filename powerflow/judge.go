package powerflow

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

const (
	// margin is how far past a limit a value may be: in p.u., in radians or as a share of a rating. It is ten times the
	// tolerance of a verified optimum, whose power flow stands on its limits.
	margin = 1e-5
	// What one point of severity is: a share of a rating, p.u., degrees, and a share of all load.
	ratingPoint, voltagePoint, anglePoint, loadPoint = 0.01, 0.002, 1, 0.001
	// leastWorsening, in points, is what an outage must add to an existing violation to have made it worse. Every outage
	// moves every flow a little.
	leastWorsening = 1
	// mostUnchanged bounds the violations listed for an outage that it did not make worse, which would repeat in every one.
	mostUnchanged = 20
)

// judge compares the states after outages with the limits, and with the base.
type judge struct {
	base      *Base
	emergency float64
	limits    *limits
	// These go by the network's own indices, and are of the base. The first two are nil if that has no solution.
	readings       []reading
	magnitudes     []float64
	outputs, loads []float64
	totalLoad      float64
}

func newJudge(b *Base, emergency float64) *judge {
	net, s := b.net, b.state()
	j := &judge{
		base: b, emergency: emergency, limits: newLimits(b.structure, emergency),
		outputs: make([]float64, len(net.Generators)), loads: make([]float64, len(net.Buses)),
	}
	for _, g := range b.result.Generators {
		if j.outputs[g.Row-1] = g.Pg; !s.solved {
			j.outputs[g.Row-1] = net.Generators[g.Row-1].Pg
		}
	}
	for _, bus := range j.limits.buses {
		j.loads[bus.index] = net.Buses[bus.index].Pd
		j.totalLoad += math.Abs(j.loads[bus.index])
	}
	if !s.solved {
		return j
	}
	j.readings, j.magnitudes = make([]reading, len(net.Branches)), make([]float64, len(net.Buses))
	for k := range b.grid.Branches {
		j.readings[b.grid.Branches[k].Index] = s.readBranch(int32(k))
	}
	if j.limits.limitsTies {
		s.readTies(func(index int, r reading) { j.readings[index] = r })
	}
	for _, bus := range j.limits.buses {
		j.magnitudes[bus.index] = magnitude(b.v[bus.at])
	}
	return j
}

func (j *judge) limitsOf(s state) *limits {
	if s.structure == j.base.structure {
		return j.limits
	}
	return newLimits(s.structure, j.emergency)
}

// judgeBase judges the state with no outage. All its violations are listed, each with the whole of its severity.
func (j *judge) judgeBase(s state) Outcome {
	o := Outcome{ID: "base", Branches: []int{}, Generators: []int{}}
	j.readings, j.magnitudes = nil, nil
	j.judge(&o, s)
	for k := range o.Violations {
		v := &o.Violations[k]
		v.Before, v.Existing = new(v.Value), true
	}
	return o
}

// judge fills in what a solution tells.
func (j *judge) judge(o *Outcome, s state) {
	if o.Converged, o.Violations = s.solved, []Violation{}; !s.solved {
		return
	}
	l := j.limitsOf(s)
	j.judgeBranches(o, s, l)
	j.judgeAngles(o, s, l)
	j.judgeBuses(o, s, l)
	o.SlackExcess = new(s.slackExcess())
	severity := 0.0
	if unserved := o.LostLoad - o.IslandLoad; unserved > 0 {
		severity = unserved / j.totalLoad / loadPoint
	}
	slices.SortStableFunc(o.Violations, func(a, b Violation) int {
		if a.Severity != b.Severity {
			return cmp.Compare(b.Severity, a.Severity)
		}
		return cmp.Compare(b.points(b.Value), a.points(a.Value))
	})
	worse := 0
	for k, v := range o.Violations {
		if severity += v.Severity; v.Severity > 0 {
			worse = k + 1
		}
	}
	if o.Severity = &severity; len(o.Violations) > worse+mostUnchanged {
		o.Unlisted, o.Violations = len(o.Violations)-worse-mostUnchanged, slices.Clone(o.Violations[:worse+mostUnchanged])
	}
}

func (j *judge) judgeBranches(o *Outcome, s state, l *limits) {
	const overloaded = (1 + margin) * (1 + margin)
	loss, highest, at := 0.0, 0.0, int32(none)
	var over []int32
	start, ends, limits, v := s.links.Start[1:][:len(s.v)], s.ends, l.ends[:len(s.ends)], s.v
	slot := int32(0)
	for i, near := range v {
		for square := arith.Norm(near); slot < start[i]; slot++ {
			e, limit := &ends[slot], &limits[slot]
			current := e.own*near + e.mutual*(v[e.far]-near)
			loss += arith.Dot(near, current)
			size := arith.Norm(current)
			usage := size * square * limit.power
			if ofCurrent := size * limit.current; ofCurrent > usage {
				usage = ofCurrent
			}
			if usage > highest {
				highest, at = usage, slot
			}
			if usage > overloaded {
				over = append(over, s.links.Items[slot]/2)
			}
		}
	}
	row := 0
	if at != none {
		row = s.grid.Branches[s.links.Items[at]/2].Index + 1
	}
	slices.Sort(over)
	for _, k := range slices.Compact(over) {
		j.judgeRatings(o, s.grid.Branches[k].Index, s.readBranch(k))
	}
	loss, highest = loss*s.grid.Base, math.Sqrt(highest)
	if l.limitsTies {
		loss += s.readTies(func(index int, r reading) {
			if loading := j.judgeRatings(o, index, r); loading > highest {
				highest, row = loading, index+1
			}
		})
	}
	if o.Loss = &loss; row != 0 {
		o.MaxLoading, o.MaxLoadingBranch = new(100*highest), &row
	}
}

// judgeRatings notes the ratings that a branch of the network breaks, and returns its loading.
func (j *judge) judgeRatings(o *Outcome, index int, r reading) float64 {
	b, before := &j.base.net.Branches[index], j.readingBefore(index)
	power, current := j.emergency*b.Rating(), j.emergency*b.CurrentRating()
	o.note(Violation{Kind: Rating, ID: index + 1, Value: r.power, Limit: power}, before.power)
	o.note(Violation{Kind: CurrentRating, ID: index + 1, Value: r.current, Limit: current}, before.current)
	return max(r.power/power, r.current/current)
}

func (j *judge) readingBefore(index int) reading {
	if j.readings == nil {
		return reading{math.NaN(), math.NaN(), math.NaN()}
	}
	return j.readings[index]
}

func (j *judge) judgeAngles(o *Outcome, s state, l *limits) {
	for _, a := range l.angles {
		w := s.v[a.from] * cmplx.Conj(s.v[a.to])
		if math.Abs(imag(w)) < a.tangent*real(w) || w == 0 || s.open[a.branch] {
			continue
		}
		b, angle := &s.grid.Branches[a.branch], cmplx.Phase(w)
		angle -= b.WholeTurns(angle)
		if allowed := min(max(angle, b.AngleMin), b.AngleMax); math.Abs(angle-allowed) > margin {
			v := Violation{Kind: AngleLimit, ID: b.Index + 1, Value: angle / grid.Degree, Limit: s.net.Branches[b.Index].AngleMax}
			if angle < allowed {
				v.Limit = s.net.Branches[b.Index].AngleMin
			}
			before := j.readingBefore(b.Index).angle
			o.note(v, before-b.WholeTurns(before*grid.Degree)/grid.Degree)
		}
	}
}

func (j *judge) judgeBuses(o *Outcome, s state, l *limits) {
	lowest, highest := math.Inf(1), 0.0
	var atLowest, atHighest int32
	for _, b := range l.buses {
		square := arith.Norm(s.v[b.at])
		if square == 0 {
			continue
		}
		if square < lowest {
			lowest, atLowest = square, b.index
		}
		if square > highest {
			highest, atHighest = square, b.index
		}
		if square < b.low || square > b.high {
			j.judgeVoltage(o, &s.net.Buses[b.index], b.index, math.Sqrt(square))
		}
	}
	if highest > 0 {
		o.MinVm, o.MinVmBus = new(math.Sqrt(lowest)), new(s.net.Buses[atLowest].ID)
		o.MaxVm, o.MaxVmBus = new(math.Sqrt(highest)), new(s.net.Buses[atHighest].ID)
	}
}

func (j *judge) judgeVoltage(o *Outcome, b *network.Bus, index int32, vm float64) {
	before := math.NaN()
	if j.magnitudes != nil {
		before = j.magnitudes[index]
	}
	o.note(Violation{Kind: MinVoltage, ID: b.ID, Value: vm, Limit: b.Vmin}, before)
	o.note(Violation{Kind: MaxVoltage, ID: b.ID, Value: vm, Limit: b.Vmax}, before)
}

// points returns how far a value is past the violation's limit, on the side that it breaks, or 0 within the margin.
func (v *Violation) points(value float64) float64 {
	past, point := value-v.Limit, voltagePoint
	allowed := margin
	switch v.Kind {
	case Rating, CurrentRating:
		past, point = value/v.Limit-1, ratingPoint
	case AngleLimit:
		past, point, allowed = past*math.Copysign(1, v.Value-v.Limit), anglePoint, margin/grid.Degree
	case MinVoltage:
		past = -past
	case MaxVoltage:
	}
	if !(past > allowed) || math.IsInf(past, 1) {
		return 0
	}
	return past / point
}

// note adds v if it is a violation. before is its value in the base, or NaN.
func (o *Outcome) note(v Violation, before float64) {
	now, then := v.points(v.Value), v.points(before)
	if now == 0 {
		return
	}
	if v.Before, v.Existing = arith.IfFinite(before), then > 0; !v.Existing || now-then >= leastWorsening {
		v.Severity = now - then
	}
	o.Violations = append(o.Violations, v)
}

// slackExcess returns the MW by which the slack buses are outside the sums of their units' real limits.
func (s state) slackExcess() (excess float64) {
	for k := range s.grid.Units {
		i := s.grid.Units[k].Bus
		if s.buses[i].role != slack || s.firstUnit(int32(i)) != int32(k) {
			continue
		}
		output, low, high := real(s.mismatch[i]), 0.0, 0.0
		for _, k := range s.units.Of(i) {
			if u := &s.grid.Units[k]; !s.stopped[k] {
				output, low, high = output+real(s.outputs[k]), low+u.Pmin, high+u.Pmax
			}
		}
		if past := max(low-output, output-high); past > margin && !math.IsInf(past, 1) {
			excess += past * s.grid.Base
		}
	}
	return excess
}
