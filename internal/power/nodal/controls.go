package nodal

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network/multiphase"
)

// mostRounds is far more than the dozen rounds in which controls settle if they ever do.
const mostRounds = 100

// action is what a control would do after its delay.
type action struct {
	control string
	delay   float64
	do      func()
}

// Settle solves the power flow, lets the controls with the least delay act, and repeats until none would. It changes the
// grid and its network. It reports whether the last power flow has a solution, and names the controls that still hunt.
func (f *Flow) Settle(ctx context.Context) (solved bool, hunting []string) {
	solved = f.Solve()
	for round := 0; solved && ctx.Err() == nil; round++ {
		actions := f.sample()
		if len(actions) == 0 || round == mostRounds {
			for _, a := range actions {
				hunting = append(hunting, a.control)
			}
			break
		}
		least := math.Inf(1)
		for _, a := range actions {
			least = min(least, a.delay)
		}
		for _, a := range actions {
			if a.delay == least {
				a.do()
			}
		}
		f.assemble()
		f.Factored = false
		solved = f.Newton() || f.Solve()
	}
	return solved, hunting
}

func (f *Flow) sample() []action {
	var actions []action
	net := f.Net
	for k := range net.Regulators {
		r := &net.Regulators[k]
		t, e := &net.Transformers[r.Transformer], &f.Elements[1+len(net.Lines)+r.Transformer]
		if tap := f.nextTap(r, t, e); math.Abs(tap-t.Windings[r.TapWinding].Tap) > r.Step*1e-6 {
			actions = append(actions, action{r.Name, r.Delay, func() {
				t.Windings[r.TapWinding].Tap = tap
				e.A, e.Shunt = f.transformer(t).A, f.transformer(t).Shunt
			}})
		}
	}
	for k := range net.CapacitorControls {
		c := &net.CapacitorControls[k]
		bank, e := &net.Capacitors[c.Capacitor], &f.Elements[1+len(net.Lines)+len(net.Transformers)+c.Capacitor]
		if on := f.nextState(c, bank.On); on != bank.On {
			delay := c.DelayOff
			if on {
				delay = c.Delay
			}
			actions = append(actions, action{c.Name, delay, func() {
				bank.On = on
				e.Shunt = f.capacitor(bank).Shunt
			}})
		}
	}
	return actions
}

// nextTap returns the tap to which a regulator moves: 70% of the way to its target, as in OpenDSS.
func (f *Flow) nextTap(r *multiphase.Regulator, t *multiphase.Transformer, e *Element) float64 {
	w, tap := &t.Windings[r.Winding], t.Windings[r.TapWinding].Tap
	ends := r.Remote
	if ends == nil {
		ends = []int{w.Nodes[w.Coils[r.Phase][0]], w.Nodes[w.Coils[r.Phase][1]]}
	}
	measured := arith.Times(1000/r.PTRatio, f.V[f.Index(ends[0])]-f.V[f.Index(ends[1])])
	if r.Remote == nil {
		measured += arith.Times(1000, r.Compensator*e.Currents(f.V, nil)[e.Terminals[r.Winding]+r.Phase])
	}
	short := r.Target - cmplx.Abs(measured)
	steps := math.RoundToEven(short * r.PTRatio / (1000 * w.KV) / r.Step)
	if math.Abs(short) <= r.Band/2 || steps == 0 {
		return tap
	}
	if r.TapWinding != r.Winding {
		steps = -steps
	}
	move := math.Copysign(min(max(math.Trunc(0.7*math.Abs(steps)), 1), float64(r.MaxSteps)), steps) * r.Step
	return min(max(tap+move, r.MinTap), r.MaxTap)
}

// nextState returns whether a control wants its capacitor on.
func (f *Flow) nextState(c *multiphase.CapacitorControl, on bool) bool {
	volts := 1000 * cmplx.Abs(f.V[f.Index(c.Across[0])]-f.V[f.Index(c.Across[1])]) / c.PTRatio
	if c.Measure == multiphase.Voltage {
		return on && volts <= c.Off || !on && volts < c.On
	}
	if c.Override && (on && volts > c.Vmax || !on && volts < c.Vmin) {
		return !on
	}
	e := &f.Elements[slices.IndexFunc(f.Elements, func(e Element) bool { return e.Name == c.Element })]
	currents := e.Currents(f.V, nil)
	value := 1000 * imag(e.Power(c.Terminal, f.V, currents))
	if c.Measure == multiphase.Current {
		value = 1000 * cmplx.Abs(currents[e.Terminals[c.Terminal]+c.Conductor]) / c.CTRatio
	}
	return on && value >= c.Off || !on && value > c.On
}
