package opf

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// acPoint returns a point of the grid in the case's units, with the flows that its voltages drive and no prices.
func (j *job) acPoint(at grid.Point) Point {
	point := j.newPoint(at)
	for k := range j.grid.Branches {
		from, to := j.grid.Branches[k].Flows(at.V)
		point.Branches[k] = j.branch(k, from, to)
	}
	return point
}

// relaxedPoint returns the relaxation's own magnitudes, outputs and flows, with the angles that fit them best.
func (j *job) relaxedPoint(r *relaxed) *Point {
	binding := []Binding{}
	if r.nearOptimum() {
		binding = j.bindingRelaxed(r)
	}
	if j.brief {
		return &Point{Binding: binding}
	}
	point := j.newPoint(grid.Point{V: r.voltages, S: r.point.Units})
	for i := range point.Buses {
		point.Buses[i].Vm = math.Sqrt(max(r.point.Buses[i].W, 0))
	}
	for k := range point.Branches {
		point.Branches[k] = j.branch(k, r.point.Branches[k].Sf, r.point.Branches[k].St)
	}
	if r.nearOptimum() {
		j.setPrices(point.Buses, r.model.Prices(r.Z))
	}
	point.Binding = binding
	return &point
}

// newPoint fills in all but the branches.
func (j *job) newPoint(at grid.Point) Point {
	g := j.grid
	point := Point{
		Buses: make([]Bus, len(g.Buses)), Branches: make([]Branch, len(g.Branches)),
		Generators: make([]Generator, 0, len(g.Units)), DCLines: []DCLine{}, Binding: []Binding{},
	}
	for i, v := range at.V {
		point.Buses[i] = Bus{ID: g.Buses[i].ID, Vm: math.Sqrt(arith.Norm(v)), Va: cmplx.Phase(v) / grid.Degree}
	}
	j.unwrapAngles(point.Buses)
	for u := range g.Units {
		unit, p, q := &g.Units[u], real(at.S[u])*g.Base, imag(at.S[u])*g.Base
		switch bus := g.Buses[unit.Bus].ID; unit.Kind {
		case grid.Generator:
			point.Generators = append(point.Generators, Generator{Row: unit.Index + 1, Bus: bus, Pg: p, Qg: q})
		case grid.DCFrom:
			point.DCLines = append(point.DCLines, DCLine{Row: unit.Index + 1, From: bus, Pf: -p, Qf: q})
		case grid.DCTo:
			line := &point.DCLines[len(point.DCLines)-1]
			line.To, line.Pt, line.Qt = bus, p, q
		}
	}
	return point
}

func (j *job) branch(k int, from, to complex128) Branch {
	g, b := j.grid, &j.grid.Branches[k]
	return Branch{
		Row: b.Index + 1, From: g.Buses[b.From].ID, To: g.Buses[b.To].ID,
		Pf: real(from) * g.Base, Qf: imag(from) * g.Base, Pt: real(to) * g.Base, Qt: imag(to) * g.Base,
	}
}

// unwrapAngles gives the reference buses their angles as the case writes them, and adds whole turns to the others so
// that neighbours differ by less than half a turn.
func (j *job) unwrapAngles(buses []Bus) {
	g := j.grid
	var reached []int
	for i := range g.Buses {
		if !g.Buses[i].Reference {
			continue
		}
		reached = append(reached, i)
		if stored := j.net.Buses[g.Buses[i].Index].Va; math.Abs(math.Remainder(buses[i].Va-stored, 360)) < 1e-12 {
			buses[i].Va = stored
		}
	}
	wrapped := false
	for k := range g.Branches {
		wrapped = wrapped || math.Abs(buses[g.Branches[k].From].Va-buses[g.Branches[k].To].Va) > 180
	}
	if !wrapped {
		return
	}
	neighbours, seen := make([][]int, len(buses)), make([]bool, len(buses))
	for _, b := range g.Branches {
		neighbours[b.From], neighbours[b.To] = append(neighbours[b.From], b.To), append(neighbours[b.To], b.From)
	}
	for k := 0; k < len(reached); k++ {
		for _, next := range neighbours[reached[k]] {
			if !seen[next] && !g.Buses[next].Reference {
				seen[next], reached = true, append(reached, next)
				buses[next].Va += 360 * math.Round((buses[reached[k]].Va-buses[next].Va)/360)
			}
		}
	}
}

// setPrices takes the multipliers of the balances, per MW and MVAr, or nil.
func (j *job) setPrices(buses []Bus, prices []complex128) {
	parts := make([]float64, 2*len(prices))
	for i, price := range prices {
		if j.grid.Objective == grid.MinLoss {
			price-- // the load itself is no loss
		}
		if parts[2*i], parts[2*i+1] = real(price), imag(price); arith.Finite(real(price) + imag(price)) {
			buses[i].PriceP, buses[i].PriceQ = &parts[2*i], &parts[2*i+1]
		}
	}
}
