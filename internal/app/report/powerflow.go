package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// PowerFlow returns the summary of a power flow on net as text, with every bus, generator and branch if all is set.
func PowerFlow(net *network.Network, r *powerflow.Result, all bool) string {
	outcome := "converged"
	if !r.Converged {
		outcome = "did not converge"
	}
	summary := NewTable("", "")
	summary.Add("case", net.Name)
	summary.Add("power flow", fmt.Sprintf("%s (%s, %s)", outcome, r.Method, counted(r.Iterations, "iteration", "iterations")))
	summary.Add("worst mismatch", fmt.Sprintf("%s MVA at bus %d", Digits(r.Mismatch, 3), r.MismatchBus))
	if r.Converged {
		addPowerFlowTotals(summary, net, r)
		addPowerFlowLoading(summary, net, r)
	}
	addPowerFlowVoltages(summary, net, r)
	addLinearBounds(summary, r)
	parts := []string{summary.String()}
	if all {
		parts = append(append(parts, powerFlowTables(r)...), linearBoundTables(r)...)
	}
	return strings.Join(parts, "\n")
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Count(n) + " " + many
}

// beyond reports whether a value is outside its limits by more than rounding.
func beyond(value, low, high float64) bool { return max(low-value, value-high) > 1e-6 }

func addPowerFlowTotals(summary *Table, net *network.Network, r *powerflow.Result) {
	var pg, qg, pd, qd float64
	outside, limited := 0, 0
	for _, g := range r.Generators {
		pg, qg = pg+g.Pg, qg+g.Qg
		if u := &net.Generators[g.Row-1]; beyond(g.Pg, u.Pmin, u.Pmax) || beyond(g.Qg, u.Qmin, u.Qmax) {
			outside++
		}
		if g.AtLimit {
			limited++
		}
	}
	magnitudes := magnitudesOf(r)
	for i := range net.Buses {
		if b := &net.Buses[i]; b.Type != network.Isolated {
			load := b.LoadAt(magnitudes[b.ID])
			pd, qd = pd+real(load), qd+imag(load)
		}
	}
	generation := fmt.Sprintf("%s MW, %s MVAr", Digits(pg, 6), Digits(qg, 6))
	if limited > 0 {
		generation += "; " + counted(limited, "generator", "generators") + " held at a reactive limit"
	}
	if outside > 0 {
		generation += "; " + counted(outside, "generator", "generators") + " outside limits"
	}
	summary.Add("generation", generation)
	summary.Add("load", fmt.Sprintf("%s MW, %s MVAr", Digits(pd, 6), Digits(qd, 6)))
	summary.Add("loss", Digits(r.Loss, 6)+" MW in branches")
}

func magnitudesOf(r *powerflow.Result) map[int]float64 {
	magnitudes := make(map[int]float64, len(r.Buses))
	for _, b := range r.Buses {
		magnitudes[b.ID] = b.Vm
	}
	return magnitudes
}

// branchLoading returns the largest share of a rating that the MVA at a branch's ends take up, or NaN if it has none.
func branchLoading(b *network.Branch, from, to, vmFrom, vmTo float64) float64 {
	if math.IsInf(min(b.Rating(), b.CurrentRating()), 1) {
		return math.NaN()
	}
	loading := max(from, to) / b.Rating()
	if vmFrom > 0 && vmTo > 0 {
		loading = max(loading, max(from/vmFrom, to/vmTo)/b.CurrentRating())
	}
	return loading
}

func addPowerFlowLoading(summary *Table, net *network.Network, r *powerflow.Result) {
	var worst powerflow.Branch
	highest, overloaded, magnitudes := -1.0, 0, magnitudesOf(r)
	for _, b := range r.Branches {
		loading := branchLoading(&net.Branches[b.Row-1], math.Hypot(b.Pf, b.Qf), math.Hypot(b.Pt, b.Qt), magnitudes[b.From], magnitudes[b.To])
		if loading > highest {
			worst, highest = b, loading
		}
		if beyond(loading, 0, 1) {
			overloaded++
		}
	}
	if highest < 0 {
		return
	}
	text := fmt.Sprintf("%s%% on branch %d (%d to %d)", Fixed(100*highest, 1), worst.Row, worst.From, worst.To)
	if overloaded > 0 {
		text += "; " + counted(overloaded, "branch", "branches") + " overloaded"
	}
	summary.Add("highest loading", text)
}

func addPowerFlowVoltages(summary *Table, net *network.Network, r *powerflow.Result) {
	lowest, highest := r.Buses[0], r.Buses[0]
	next, outside := 0, 0
	for i := range net.Buses {
		if net.Buses[i].Type == network.Isolated {
			continue
		}
		b := r.Buses[next]
		next++
		if b.Vm < lowest.Vm {
			lowest = b
		}
		if b.Vm > highest.Vm {
			highest = b
		}
		if beyond(b.Vm, net.Buses[i].Vmin, net.Buses[i].Vmax) {
			outside++
		}
	}
	text := fmt.Sprintf("%.4f p.u. at bus %d to %.4f at bus %d", lowest.Vm, lowest.ID, highest.Vm, highest.ID)
	if !r.Converged {
		summary.Add("last voltages", text)
		return
	}
	if outside > 0 {
		text += "; " + counted(outside, "bus", "buses") + " outside limits"
	}
	summary.Add("voltages", text)
}

func powerFlowTables(r *powerflow.Result) []string {
	buses, generators := NewTable("bus", "p.u.", "degrees"), NewTable("generator", "bus", "MW", "MVAr")
	for _, b := range r.Buses {
		buses.Add(strconv.Itoa(b.ID), Fixed(b.Vm, 5), Fixed(b.Va, 4))
	}
	for _, g := range r.Generators {
		generators.Add(strconv.Itoa(g.Row), strconv.Itoa(g.Bus), Fixed(g.Pg, 4), Fixed(g.Qg, 4))
	}
	add := func(table *Table, b powerflow.Branch) {
		table.Add(strconv.Itoa(b.Row), strconv.Itoa(b.From), strconv.Itoa(b.To),
			Fixed(b.Pf, 4), Fixed(b.Qf, 4), Fixed(b.Pt, 4), Fixed(b.Qt, 4))
	}
	branches := NewTable("branch", "from", "to", "MW from", "MVAr from", "MW to", "MVAr to")
	for _, b := range r.Branches {
		add(branches, b)
	}
	lines := NewTable("DC line", "from", "to", "MW sent", "MVAr from", "MW delivered", "MVAr to")
	for _, d := range r.DCLines {
		add(lines, powerflow.Branch(d))
	}
	var texts []string
	for _, table := range []*Table{buses, generators, branches, lines} {
		if len(table.Rows) > 0 {
			texts = append(texts, table.String())
		}
	}
	return texts
}
