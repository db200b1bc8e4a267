package unbalanced

import (
	"cmp"
	"context"
	"math/cmplx"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network/multiphase"
)

// schema is the version of the JSON forms of this package.
const schema = 1

// State is a feeder's voltages and flows, in p.u., degrees, MW and MVAr.
type State struct {
	Loss       float64     `json:"loss"` // in lines and transformers
	Nodes      []Node      `json:"nodes"`
	Generators []Generator `json:"generators"`
	Branches   []Branch    `json:"branches"`
	Taps       []Tap       `json:"taps"`
	Capacitors []Capacitor `json:"capacitors"`
}

// Node is a voltage to ground, and the rise in the objective for one more MW or MVAr of load there.
type Node struct {
	Bus    string   `json:"bus"`
	Phase  int      `json:"phase"`
	Vm     float64  `json:"vm"`
	Va     float64  `json:"va"`
	PriceP *float64 `json:"price_p"`
	PriceQ *float64 `json:"price_q"`
	Shed   float64  `json:"shed"` // MW at nominal voltage; a load between two phases counts half at each
}

// Generator is the output of the source, which is row 1, or of a generator or a device, over all its phases.
type Generator struct {
	Row  int     `json:"row"`
	Name string  `json:"name"`
	Bus  string  `json:"bus"`
	Pg   float64 `json:"pg"`
	Qg   float64 `json:"qg"`
}

// Branch is the power that enters a line or a transformer at its first terminal, and at all the others together.
type Branch struct {
	Name string  `json:"name"`
	Row  int     `json:"row"` // from 1, as a constraint names it
	From string  `json:"from"`
	To   string  `json:"to"`
	Pf   float64 `json:"pf"`
	Qf   float64 `json:"qf"`
	Pt   float64 `json:"pt"`
	Qt   float64 `json:"qt"`
	// Current is the most amperes in a conductor of a line, or of a transformer's first winding. Loading is that in percent of
	// its rating, if it has one.
	Current float64  `json:"current"`
	Loading *float64 `json:"loading"`
	// Overload is the MVA that the current above its rating would carry at 1 p.u. on all its phases, where that has a price.
	Overload float64 `json:"overload"`
}

// Tap is the ratio of a winding that a regulator moves, or that is not 1.
type Tap struct {
	Transformer string  `json:"transformer"`
	Winding     int     `json:"winding"` // from 1
	Ratio       float64 `json:"ratio"`
}

// Capacitor is the state of one of the file's.
type Capacitor struct {
	Name string `json:"name"`
	On   bool   `json:"on"`
}

// Flow is the result of a power flow.
type Flow struct {
	Schema int    `json:"schema"`
	Case   string `json:"case"`
	// Converged says that a separate check found the currents to balance, and that the controls have settled. If the
	// currents do not, the lists are empty.
	Converged  bool `json:"converged"`
	Iterations int  `json:"iterations"`
	// Mismatch is the worst at a node, in MVA at its base voltage.
	Mismatch *float64 `json:"mismatch"`
	Warnings []string `json:"warnings"`
	State
}

// PowerFlow solves the case at its stored outputs, and lets its regulators and capacitor controls settle.
func (c *Case) PowerFlow(ctx context.Context) (*Flow, error) {
	s, err := c.settle(ctx, len(c.units))
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	r := &Flow{Schema: schema, Case: c.feeder.Name, Iterations: s.Iterations, Warnings: append([]string{}, s.warnings...)}
	if r.State = emptyState(); !s.solved {
		return r, nil
	}
	s.Polish()
	r.State = c.state(s.Grid, s.PerUnit(s.V), nil)
	report := checkOf(s.Grid, r.Nodes).Check()
	r.Mismatch, r.Converged = arith.IfFinite(report.Violation), report.Feasible() && !s.hunting
	return r, nil
}

func emptyState() State {
	return State{Nodes: []Node{}, Generators: []Generator{}, Branches: []Branch{}, Taps: []Tap{}, Capacitors: []Capacitor{}}
}

// nodeOrder returns the nodes by bus, and then by phase.
func nodeOrder(g *nodal.Grid) []int32 {
	order := slices.Clone(g.NodesOf.Items)
	slices.SortFunc(order, func(i, j int32) int {
		return cmp.Or(g.Net.Nodes[i].Bus-g.Net.Nodes[j].Bus, g.Net.Nodes[i].Phase-g.Net.Nodes[j].Phase)
	})
	return order
}

// checkOf returns the check of the equations at some reported nodes.
func checkOf(g *nodal.Grid, nodes []Node) *verify.Feeder {
	check := &verify.Feeder{Network: g.Net, Vm: make([]float64, len(nodes)), Va: make([]float64, len(nodes))}
	for k, i := range nodeOrder(g) {
		check.Vm[i], check.Va[i] = nodes[k].Vm, nodes[k].Va
	}
	return check
}

// addLimits gives a check the case's limits.
func (c *Case) addLimits(check *verify.Feeder) {
	check.Rating = c.ratings.of
	for _, bus := range c.outline.Buses {
		check.Vmin, check.Vmax = append(check.Vmin, bus.Vmin), append(check.Vmax, bus.Vmax)
	}
}

// state describes the voltages of the nodes. Outputs has those of the generators that were chosen, by row.
func (c *Case) state(g *nodal.Grid, perUnit []complex128, outputs map[int]complex128) State {
	s, net, v := emptyState(), g.Net, g.Vector(perUnit)
	s.Loss = g.Loss(v)
	for _, i := range nodeOrder(g) {
		node := Node{Bus: net.Buses[net.Nodes[i].Bus].Name, Phase: net.Nodes[i].Phase}
		node.Vm, node.Va = nodal.Polar(perUnit[i])
		s.Nodes = append(s.Nodes, node)
	}
	given := map[string]complex128{}
	for k := range g.Ports {
		if p := &g.Ports[k]; net.Loads[p.Owner].Kind != multiphase.Demand {
			given[net.Loads[p.Owner].Name] -= p.Across(v) * cmplx.Conj(p.Current(v))
		}
	}
	for k := range c.outline.Generators {
		unit := &c.outline.Generators[k]
		output, chosen := outputs[k+1]
		if !chosen && k == 0 {
			output = g.Taken(g.Ports, v)
		} else if !chosen {
			output = given[c.units[k-1].Name]
		}
		if unit.InService {
			name := cmp.Or(unit.Name, unit.Type+" "+strconv.Itoa(k+1))
			s.Generators = append(s.Generators, Generator{k + 1, name, net.Buses[c.busAt[unit.Bus]].Name, real(output) + 0, imag(output) + 0})
		}
	}
	for k := range g.Elements {
		if e := &g.Elements[k]; e.Branch && len(g.BusesOf(e)) > 0 {
			s.Branches = append(s.Branches, c.branch(g, k, v))
		}
	}
	regulated := map[[2]int]bool{}
	for _, r := range net.Regulators {
		regulated[[2]int{r.Transformer, r.TapWinding}] = true
	}
	for t, unit := range net.Transformers {
		for k, w := range unit.Windings {
			if w.Tap != 1 || regulated[[2]int{t, k}] {
				s.Taps = append(s.Taps, Tap{unit.Name, k + 1, w.Tap})
			}
		}
	}
	for _, bank := range net.Capacitors {
		s.Capacitors = append(s.Capacitors, Capacitor{bank.Name, bank.On})
	}
	return s
}

func (c *Case) branch(g *nodal.Grid, row int, v []complex128) Branch {
	e := &g.Elements[row]
	buses, currents := g.BusesOf(e), e.Currents(v, nil)
	near, far := e.Flows(v)
	b := Branch{
		Row: row, Name: e.Name, From: g.Net.Buses[buses[0]].Name, To: g.Net.Buses[buses[min(1, len(buses)-1)]].Name,
		Pf: real(near), Qf: imag(near), Pt: real(far), Qt: imag(far),
	}
	for _, current := range currents[:e.Rated] {
		b.Current = max(b.Current, 1000*cmplx.Abs(current))
	}
	if rating := c.ratings.of(e.Rating); rating > 0 {
		b.Loading = new(100 * b.Current / rating)
	}
	return b
}
