package survey

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/ties"
	"github.com/coneflow/coneflow/network"
)

// Oddity is something that a user should know before trusting a result on the network.
type Oddity struct {
	Kind string `json:"kind"`
	// Fatal tells that an optimal power flow will be refused or can be expected to be infeasible.
	Fatal   bool   `json:"fatal"`
	Message string `json:"message"`
	// IDs are all the buses (by number) or other equipment (by row) concerned, of which the message names a few.
	IDs []int `json:"ids"`
}

// tinyImpedance, in p.u., is where the flow on a branch starts to lose digits to the voltages at its ends.
const tinyImpedance = 1e-5

type finder struct {
	net   *network.Network
	grid  *grid.Grid
	found []Oddity
}

// findOddities returns the fatal ones first.
func findOddities(net *network.Network, g *grid.Grid) []Oddity {
	f := &finder{net: net, grid: g, found: []Oddity{}}
	for _, part := range net.Unmodelled {
		f.addf("unmodelled", true, nil, "not modelled: %s", part)
	}
	f.islands()
	f.supply()
	f.branches()
	f.limits()
	if !slices.ContainsFunc(f.found, func(o Oddity) bool {
		return o.Fatal && o.Kind == "zero_impedance" || strings.HasSuffix(o.Kind, "_limits")
	}) {
		f.objective()
	}
	fatal := slices.DeleteFunc(slices.Clone(f.found), func(o Oddity) bool { return !o.Fatal })
	return append(fatal, slices.DeleteFunc(f.found, func(o Oddity) bool { return o.Fatal })...)
}

func (f *finder) addf(kind string, fatal bool, ids []int, format string, args ...any) {
	f.found = append(f.found, Oddity{Kind: kind, Fatal: fatal, Message: fmt.Sprintf(format, args...), IDs: append([]int{}, ids...)})
}

// add notes that each of the pieces of equipment has the fault, if there are any.
func (f *finder) add(kind string, fatal bool, fault, noun string, ids []int) {
	if len(ids) > 0 {
		f.addf(kind, fatal, ids, "%s: %s", fault, list(noun, ids))
	}
}

// list returns words such as "branches 1, 2, 3, 4, 5 and 20 more".
func list(noun string, ids []int) string {
	const most = 5
	if len(ids) > 1 {
		if noun == "bus" || noun == "branch" {
			noun += "e"
		}
		noun += "s"
	}
	var numbers []string
	for _, id := range ids[:min(len(ids), most)] {
		numbers = append(numbers, strconv.Itoa(id))
	}
	text := noun + " " + strings.Join(numbers, ", ")
	if len(ids) > most {
		text += fmt.Sprintf(" and %d more", len(ids)-most)
	}
	return text
}

func (f *finder) islands() {
	g := f.grid
	references := make([][]int, len(g.Islands))
	for i := range g.Buses {
		if b := &g.Buses[i]; f.net.Buses[b.Index].Type == network.Reference {
			references[b.Island] = append(references[b.Island], b.ID)
		}
	}
	var all, unfed, adrift, several []int
	for i, island := range g.Islands {
		id := g.Buses[island.Reference].ID
		all = append(all, id)
		if island.Loaded && island.Units == 0 {
			unfed = append(unfed, id)
		}
		if len(references[i]) == 0 {
			adrift = append(adrift, id)
		} else if len(references[i]) > 1 {
			several = append(several, references[i]...)
		}
	}
	if len(all) > 1 {
		f.addf("islands", false, all, "the network falls into %d islands, those of %s", len(all), list("bus", all))
	}
	f.add("no_source", true, "load in an island that has no generator", "bus", unfed)
	f.add("no_reference", false, "an island with no reference bus, where one is chosen", "bus", adrift)
	f.add("several_references", false, "reference buses in one island, whose fixed angles constrain the flow", "bus", several)
}

// supply compares load and capacity in each island that has generators. Islands with DC lines are taken together.
func (f *finder) supply() {
	type balance struct {
		load, least, most float64
		buses             []int // one of each island
	}
	g := f.grid
	linked := len(g.Islands)
	group, balances := make([]int, len(g.Islands)), make([]balance, len(g.Islands)+1)
	for i := range group {
		group[i] = i
	}
	for i := range g.Units {
		if u := &g.Units[i]; u.Kind != grid.Generator {
			group[g.Buses[u.Bus].Island] = linked
		}
	}
	for i, island := range g.Islands {
		if b := &balances[group[i]]; island.Units > 0 {
			b.buses = append(b.buses, g.Buses[island.Reference].ID)
		}
	}
	for i := range g.Buses {
		balances[group[g.Buses[i].Island]].load += f.net.Buses[g.Buses[i].Index].Pd
	}
	for i := range g.Units {
		if u := &g.Units[i]; u.Kind == grid.Generator {
			b, unit := &balances[group[g.Buses[u.Bus].Island]], &f.net.Generators[u.Index]
			b.least, b.most = b.least+unit.Pmin, b.most+unit.Pmax
		}
	}
	for _, b := range balances {
		where := ""
		if len(b.buses) < len(g.Islands) {
			where = " in the island of " + list("bus", b.buses)
		}
		switch rounding := 1e-9 * math.Abs(b.load); {
		case len(b.buses) == 0:
		case b.load > b.most+rounding:
			f.addf("overload", true, b.buses, "more load than capacity%s: %.7g MW against %.7g MW", where, b.load, b.most)
		case b.load < b.least-rounding:
			f.addf("surplus", false, b.buses, "less load than the generators' least output%s: %.7g MW against %.7g MW", where, b.load, b.least)
		}
	}
}

// rows returns the rows of the branches in service that pass the test.
func (f *finder) rows(test func(*network.Branch) bool) (rows []int) {
	for i := range f.grid.Branches {
		if index := f.grid.Branches[i].Index; test(&f.net.Branches[index]) {
			rows = append(rows, index+1)
		}
	}
	return rows
}

func (f *finder) branches() {
	add := func(kind string, fatal bool, fault string, test func(*network.Branch) bool) {
		f.add(kind, fatal, fault, "branch", f.rows(test))
	}
	add("zero_impedance", true, "zero impedance with a tap, a shift or an angle limit that keeps its buses apart", func(b *network.Branch) bool {
		return b.IsTie() && ties.Obstacle(b) != ""
	})
	add("zero_impedance", false, "zero impedance, so that its buses have one voltage", func(b *network.Branch) bool {
		return b.IsTie() && ties.Obstacle(b) == ""
	})
	add("tiny_impedance", false, "impedance under 1e-5 p.u.", func(b *network.Branch) bool {
		return !b.IsTie() && cmplx.Abs(complex(b.R, b.X)) < tinyImpedance
	})
	add("negative_resistance", false, "negative resistance, so that losses may be negative", func(b *network.Branch) bool { return b.R < 0 })
	add("negative_reactance", false, "negative reactance", func(b *network.Branch) bool { return b.X < 0 })
	add("self_loop", false, "both ends at one bus", func(b *network.Branch) bool { return b.From == b.To })
	add("negative_rating", false, "a negative rating, which acts as its magnitude", func(b *network.Branch) bool { return b.RateA < 0 })
	add("negative_tap", false, "a negative tap ratio", func(b *network.Branch) bool { return b.Tap < 0 })
	add("one_sided_angle", false, "one angle limit of 0, which is a real bound", func(b *network.Branch) bool {
		return (b.AngleMin == 0) != (b.AngleMax == 0)
	})
}

func empty(low, high float64) bool { return low > high || math.IsInf(low, 1) || math.IsInf(high, -1) }

func (f *finder) limits() {
	g := f.grid
	var voltage, angle, active, reactive, lines []int
	for i := range g.Buses {
		if b := &g.Buses[i]; empty(b.Vmin, b.Vmax) || b.Vmax <= 0 {
			voltage = append(voltage, b.ID)
		}
	}
	for i := range g.Branches {
		if b := &g.Branches[i]; empty(b.AngleMin, b.AngleMax) {
			angle = append(angle, b.Index+1)
		}
	}
	for i := range g.Units {
		u := &g.Units[i]
		noP, noQ := empty(u.Pmin, u.Pmax), empty(u.Qmin, u.Qmax)
		if u.Kind != grid.Generator {
			if noP || noQ {
				lines = append(lines, u.Index+1)
			}
			continue
		}
		if noP {
			active = append(active, u.Index+1)
		}
		if noQ {
			reactive = append(reactive, u.Index+1)
		}
	}
	f.add("voltage_limits", true, "Vmin and Vmax contradict each other", "bus", voltage)
	f.add("angle_limits", true, "angmin and angmax contradict each other", "branch", angle)
	f.add("p_limits", true, "Pmin and Pmax contradict each other", "generator", active)
	f.add("q_limits", true, "Qmin and Qmax contradict each other", "generator", reactive)
	f.add("dc_line_limits", true, "limits contradict each other", "DC line", slices.Compact(lines))
}

// objective passes on what a solve would say of the costs and couplings.
func (f *finder) objective() {
	var g *grid.Grid
	joined, err := ties.Join(f.net)
	switch {
	case joined != nil:
		g, err = grid.NewOPF(joined.Net, grid.Options{})
	case err == nil:
		g, err = grid.NewOPF(f.net, grid.Options{})
	}
	if err != nil {
		f.addf("refused", true, nil, "%v", err)
		return
	}
	for _, warning := range g.Warnings {
		f.addf("assumption", false, nil, "%s", warning)
	}
}
