package powermodels

import (
	"math"

	"github.com/coneflow/coneflow/network"
)

// field ties a key of a component to a number of the network, for reading and for writing.
type field struct {
	key   string
	value *float64
	unit  unit
	rule  rule
	// absent is the value when an optional key is missing, and when a limit is null.
	absent float64
}

type rule int

const (
	required rule = iota
	optional
	rare          // optional, and not written if it is 0
	limit         // required, and may be infinite
	optionalLimit // may be infinite
	kept          // optionalLimit, and may be NaN, since no result depends on it
	rareKept      // rare, and may be NaN
)

var inf = math.Inf(1)

func (u units) busFields(b *network.Bus) []field {
	return []field{
		{"vm", &b.Vm, same, optional, 1}, {"va", &b.Va, u.angle, optional, 0},
		{"vmin", &b.Vmin, same, limit, 0}, {"vmax", &b.Vmax, same, limit, inf}, {"base_kv", &b.BaseKV, same, kept, 0},
	}
}

// attachment is a kind of component that the network keeps as two numbers of its bus.
type attachment struct {
	name, active, reactive string
	of                     func(b *network.Bus) (p, q *float64)
}

var attachments = []attachment{
	{"load", "pd", "qd", func(b *network.Bus) (p, q *float64) { return &b.Pd, &b.Qd }},
	{"shunt", "gs", "bs", func(b *network.Bus) (p, q *float64) { return &b.Gs, &b.Bs }},
}

func (u units) attachmentFields(a attachment, p, q *float64) []field {
	return []field{{a.active, p, u.power, required, 0}, {a.reactive, q, u.power, required, 0}}
}

// generatorFields has the capability curve in MW and MVAr, since PowerModels does not convert it.
func (u units) generatorFields(g *network.Generator) []field {
	c, ramp := &g.Capability, &g.Ramp
	return []field{
		{"pg", &g.Pg, u.power, optional, 0}, {"qg", &g.Qg, u.power, optional, 0},
		{"pmin", &g.Pmin, u.power, limit, -inf}, {"pmax", &g.Pmax, u.power, limit, inf},
		{"qmin", &g.Qmin, u.power, limit, -inf}, {"qmax", &g.Qmax, u.power, limit, inf},
		{"vg", &g.Vg, same, optional, 1}, {"mbase", &g.MBase, same, kept, 0},
		{"pc1", &c.P1, same, rare, 0}, {"pc2", &c.P2, same, rare, 0},
		{"qc1min", &c.Q1Min, same, rare, 0}, {"qc1max", &c.Q1Max, same, rare, 0},
		{"qc2min", &c.Q2Min, same, rare, 0}, {"qc2max", &c.Q2Max, same, rare, 0},
		{"ramp_agc", &ramp.AGC, u.power, rareKept, 0}, {"ramp_q", &ramp.Q, u.power, rareKept, 0},
		{"ramp_10", &ramp.Reserve10, u.power, rareKept, 0}, {"ramp_30", &ramp.Reserve30, u.power, rareKept, 0},
		{"apf", &g.Participation, same, rareKept, 0},
	}
}

type label struct {
	key   string
	value *string
}

func generatorLabels(g *network.Generator) []label {
	return []label{{"name", &g.Name}, {"gentype", &g.Type}, {"genfuel", &g.Fuel}}
}

// branchFields are those of a branch whose BFrom and BTo include its charging.
func (u units) branchFields(b *network.Branch) []field {
	return append([]field{
		{"br_r", &b.R, same, required, 0}, {"br_x", &b.X, same, required, 0},
		{"g_fr", &b.GFrom, same, optional, 0}, {"b_fr", &b.BFrom, same, optional, 0},
		{"g_to", &b.GTo, same, optional, 0}, {"b_to", &b.BTo, same, optional, 0},
		{"tap", &b.Tap, same, optional, 1}, {"shift", &b.Shift, u.angle, optional, 0},
		{"rate_a", &b.RateA, u.power, rare, 0},
	}, u.limitFields(b)...)
}

// switchFields are those of a branch that has no impedance and no shunts.
func (u units) switchFields(b *network.Branch) []field {
	return append([]field{{"thermal_rating", &b.RateA, u.power, rare, 0}, {"current_rating", &b.CurrentA, u.power, rare, 0}}, u.limitFields(b)...)
}

func (u units) limitFields(b *network.Branch) []field {
	return []field{
		{"rate_b", &b.RateB, u.power, rareKept, 0}, {"rate_c", &b.RateC, u.power, rareKept, 0},
		{"angmin", &b.AngleMin, u.angle, optionalLimit, -360}, {"angmax", &b.AngleMax, u.angle, optionalLimit, 360},
		{"overload_price", &b.OverloadPrice, same, rare, 0},
	}
}

// constraintFields are in MW, MVAr and p.u. squared in any file, since the terms may mix them.
func constraintFields(c *network.Constraint) []field {
	return []field{{"min", &c.Min, same, optionalLimit, -inf}, {"max", &c.Max, same, optionalLimit, inf}}
}

// partFields tell how b_fr and b_to split into the charging and the further shunts at the ends.
func partFields(b *network.Branch) []field {
	return []field{{"b_line", &b.B, same, rare, 0}, {"b_end_fr", &b.BFrom, same, rare, 0}, {"b_end_to", &b.BTo, same, rare, 0}}
}

// splitCharging is how a reader splits b_fr and b_to if the file does not tell.
func splitCharging(from, to float64) network.Branch {
	if from == to {
		return network.Branch{B: from + to}
	}
	return network.Branch{BFrom: from, BTo: to}
}

// dcLineFields turn signs: PowerModels counts what enters the line at each end.
func (u units) dcLineFields(d *network.DCLine) []field {
	drawn := u.power.negated()
	return []field{
		{"pf", &d.Pf, u.power, optional, 0}, {"pt", &d.Pt, drawn, optional, 0},
		{"qf", &d.Qf, drawn, optional, 0}, {"qt", &d.Qt, drawn, optional, 0},
		{"vf", &d.Vf, same, optional, 1}, {"vt", &d.Vt, same, optional, 1},
		{"pminf", &d.Pmin, u.power, limit, -inf}, {"pmaxf", &d.Pmax, u.power, limit, inf},
		{"qminf", &d.QmaxFrom, drawn, limit, inf}, {"qmaxf", &d.QminFrom, drawn, limit, -inf},
		{"qmint", &d.QmaxTo, drawn, limit, inf}, {"qmaxt", &d.QminTo, drawn, limit, -inf},
		{"loss0", &d.Loss0, u.power, required, 0}, {"loss1", &d.Loss1, same, required, 0},
	}
}

// toEndFields are the limits on the power that enters a DC line at its to end.
func (u units) toEndFields(least, most *float64) []field {
	return []field{{"pmint", least, u.power, optionalLimit, -inf}, {"pmaxt", most, u.power, optionalLimit, inf}}
}

func switchingFields(c *network.Cost) []field {
	return []field{{"startup", &c.Startup, same, kept, 0}, {"shutdown", &c.Shutdown, same, kept, 0}}
}

// costUnit returns the unit of number i of a cost that has count numbers.
func (u units) costUnit(model network.CostModel, i, count int) unit {
	switch {
	case model == network.Polynomial:
		return u.coefficient(count - 1 - i)
	case i%2 == 0:
		return u.power
	default:
		return same
	}
}
