package powerflow

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// schema is the version of a Result's JSON form.
const schema = 1

// Result is a power flow in MW, MVAr, p.u. and degrees. It lists the equipment that is in service, in the case's order.
type Result struct {
	Schema int    `json:"schema"`
	Method Method `json:"method"`
	// Converged tells whether the method's equations hold. If not, the rest describes the closest point that was
	// reached, which is no state of the network.
	Converged  bool `json:"converged"`
	Iterations int  `json:"iterations"`
	// Mismatch is the largest of any bus in the AC equations, in MVA, and MismatchBus the number of that bus.
	Mismatch    float64 `json:"mismatch"`
	MismatchBus int     `json:"mismatch_bus"`
	// Loss is the real power that the AC branches consume.
	Loss       float64     `json:"loss"`
	Buses      []Bus       `json:"buses"`
	Generators []Generator `json:"generators"`
	Branches   []Branch    `json:"branches"`
	DCLines    []DCLine    `json:"dc_lines"`
	Warnings   []string    `json:"warnings"`
	// Bounds is nil unless the method is Sweep or Linear.
	Bounds *Bounds `json:"bounds"`
}

// Bus is the voltage of a bus. Its angle lies between -180 and 180.
type Bus struct {
	ID   int     `json:"id"`
	Vm   float64 `json:"vm"`
	Va   float64 `json:"va"`
	Role Role    `json:"role"`
}

// Role tells what was given at a bus in the end, which its type in the case does not settle alone.
type Role string

// The roles.
const (
	PQ    Role = "pq"    // its injection
	PV    Role = "pv"    // its real injection and its magnitude
	Slack Role = "slack" // its magnitude and its angle
	Dead  Role = "dead"  // nothing feeds its island
	// Remote is given its real injection, and its generators hold the magnitude of another bus.
	Remote Role = "remote"
)

var roleNames = [...]Role{fixedPower: PQ, sharing: PV, fixedVoltage: PV, slack: Slack, dead: Dead}

// Generator is the output of the generator in a row, counted from 1. The first generator of a slack bus takes all of
// the real balance, and those of a bus share its reactive output in proportion to their ranges.
type Generator struct {
	Row int     `json:"row"`
	Bus int     `json:"bus"`
	Pg  float64 `json:"pg"`
	Qg  float64 `json:"qg"`
	// AtLimit tells that Options.ReactiveLimits made its bus give up the voltage set point.
	AtLimit bool `json:"at_limit"`
}

// Branch holds the powers that enter a branch at its from and to ends.
type Branch struct {
	Row  int     `json:"row"`
	From int     `json:"from"`
	To   int     `json:"to"`
	Pf   float64 `json:"pf"`
	Qf   float64 `json:"qf"`
	Pt   float64 `json:"pt"`
	Qt   float64 `json:"qt"`
}

// DCLine takes Pf from its from bus, delivers Pt to its to bus, and injects Qf and Qt.
type DCLine Branch

// result reports the voltages v, which were evaluated last.
func (p *problem) result(v []complex128, iterations int) *Result {
	return p.withTies(p.joinedResult(v, iterations))
}

// joinedResult is result for the network whose ties are joined.
func (p *problem) joinedResult(v []complex128, iterations int) *Result {
	g := p.grid
	r := &Result{
		Schema: schema, Method: p.opts.Method, Converged: p.excess() <= 1, Iterations: iterations, MismatchBus: g.Buses[0].ID,
		Buses: make([]Bus, len(v)), Branches: make([]Branch, 0, len(g.Branches)),
		Generators: make([]Generator, 0, len(g.Units)), DCLines: []DCLine{}, Warnings: append(append([]string{}, p.warnings...), p.notes...),
	}
	for i := range p.buses {
		b := &p.buses[i]
		r.Buses[i] = Bus{ID: g.Buses[i].ID, Role: roleNames[b.role]}
		if b.role == sharing && int(b.target) != i {
			r.Buses[i].Role = Remote
		}
		if b.role != dead {
			r.Buses[i].Vm, r.Buses[i].Va = cmplx.Abs(v[i]), cmplx.Phase(v[i])/grid.Degree
		} else if b.injection != 0 {
			r.Converged = false
		}
	}
	p.noteMismatch(r)
	for k := range g.Branches {
		if p.open[k] {
			continue
		}
		b := &g.Branches[k]
		from, to := b.Flows(v)
		r.Branches = append(r.Branches, Branch{
			Row: b.Index + 1, From: g.Buses[b.From].ID, To: g.Buses[b.To].ID,
			Pf: real(from) * g.Base, Qf: imag(from) * g.Base, Pt: real(to) * g.Base, Qt: imag(to) * g.Base,
		})
		r.Loss += real(from+to) * g.Base
	}
	p.addUnits(r)
	return r
}

// noteMismatch raises that of r to the largest present one. That of a dead bus is its load.
func (p *problem) noteMismatch(r *Result) {
	for i, m := range p.unmet {
		if p.buses[i].role == dead {
			m = p.buses[i].injection
		}
		if size := cmplx.Abs(m) * p.grid.Base; size > r.Mismatch {
			r.Mismatch, r.MismatchBus = size, p.grid.Buses[i].ID
		}
	}
}

func (p *problem) addUnits(r *Result) {
	g := p.grid
	outputs, limited := slices.Clone(p.outputs), make([]bool, len(g.Units))
	var regulating []int32
	for i := range int32(len(p.buses)) {
		b := &p.buses[i]
		if b.target == none {
			continue
		}
		if b.role == slack {
			outputs[p.firstUnit(i)] += complex(real(p.mismatch[i]), 0)
		}
		regulating = regulating[:0]
		for _, k := range p.units.Of(int(i)) {
			if !p.stopped[k] && p.regulates(k) {
				regulating, limited[k] = append(regulating, k), b.limit != 0
			}
		}
		total := imag(b.injection+p.mismatch[i]-p.unmet[i]) - b.fixedQ
		p.shareReactive(outputs, regulating, total)
		if p.opts.ReactiveLimits && r.Converged && b.role == slack && max(b.low-total, total-b.high) > reactiveSlack {
			r.Warnings = append(r.Warnings, fmt.Sprintf("the slack bus %d gives %.6g MVAr, outside its limits of %.6g to %.6g",
				g.Buses[i].ID, total*g.Base, b.low*g.Base, b.high*g.Base))
		}
	}
	for k := range g.Units {
		u := &g.Units[k]
		id, pg, qg := g.Buses[u.Bus].ID, real(outputs[k])*g.Base, imag(outputs[k])*g.Base
		switch {
		case p.stopped[k]:
		case u.Kind == grid.Generator:
			r.Generators = append(r.Generators, Generator{u.Index + 1, id, pg, qg, limited[k]})
		case u.Kind == grid.DCFrom:
			r.DCLines = append(r.DCLines, DCLine{Row: u.Index + 1, From: id, Pf: -pg, Qf: qg})
		default:
			line := &r.DCLines[len(r.DCLines)-1]
			line.To, line.Pt, line.Qt = id, pg, qg
		}
	}
}

// shareReactive puts the units of a bus at one fraction of their reactive ranges, so that they give the total. An
// infinite limit counts as one that is just large enough for any need.
func (p *problem) shareReactive(outputs []complex128, units []int32, total float64) {
	ample := math.Abs(total)
	for _, k := range units {
		for _, limit := range [...]float64{p.controls[k].low, p.controls[k].high} {
			if !math.IsInf(limit, 0) {
				ample += math.Abs(limit)
			}
		}
	}
	limits := func(k int32) (low, width float64) {
		low = min(max(p.controls[k].low, -ample), ample)
		return low, max(min(p.controls[k].high, ample)-low, 0)
	}
	rest, room := total, 0.0
	for _, k := range units {
		low, width := limits(k)
		rest, room = rest-low, room+width
	}
	left := total
	for n, k := range units {
		q, width := limits(k)
		switch {
		case n == len(units)-1:
			q = left // free of the rounding that wide limits bring
		case room > 0:
			q += rest * width / room
		default:
			q += rest / float64(len(units))
		}
		outputs[k], left = complex(real(outputs[k]), q), left-q
	}
}
