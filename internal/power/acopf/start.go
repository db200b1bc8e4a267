package acopf

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/sparse"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// totalLoad returns a size for the powers of g: the sum of its loads, or failing that of its units' finite limits, or 1.
func totalLoad(g *grid.Grid) float64 {
	load, capacity := 0.0, 0.0
	for i := range g.Buses {
		load += math.Abs(real(g.Buses[i].Load)) + math.Abs(imag(g.Buses[i].Load))/4 + math.Abs(real(g.Buses[i].Shunt))
	}
	for i := range g.Units {
		if u := &g.Units[i]; u.Bus != grid.NoBus {
			load, capacity = load+u.Demand(), capacity+max(u.Pmin, 0)
		}
	}
	if size := max(load, capacity); size > 0 {
		return size
	}
	return 1
}

// typicalPrice returns the mean size of the marginal costs at the outputs s, or 1 if nothing costs anything. Large
// outputs count most, so that a dear reserve that stands idle does not set it.
func typicalPrice(g *grid.Grid, s []complex128) float64 {
	least := 1e-3 * totalLoad(g) / float64(len(s))
	sum, weights := 0.0, 0.0
	for i := range g.Units {
		u, p, q := &g.Units[i], real(s[i]), imag(s[i])
		if u.Kind != grid.Generator && u.CostP.Marginal(p)*p == 0 { // a penalty counts only where it is paid
			continue
		}
		sum += math.Abs(u.CostP.Marginal(p))*(math.Abs(p)+least) + math.Abs(u.CostQ.Marginal(q))*(math.Abs(q)+least)
		weights += math.Abs(p) + least
	}
	if sum == 0 {
		return 1
	}
	return sum / weights
}

// dearestPrice returns the largest size of a marginal cost, for real outputs up to their limits.
func dearestPrice(g *grid.Grid, s []complex128) float64 {
	dearest, size := 0.0, totalLoad(g)
	for i := range g.Units {
		u := &g.Units[i]
		dearest = max(dearest, math.Abs(u.CostP.Marginal(max(u.Pmin, -size))), math.Abs(u.CostP.Marginal(min(u.Pmax, size))),
			math.Abs(u.CostQ.Marginal(imag(s[i]))))
	}
	return dearest
}

// usable reports whether start is a point of g with finite entries and no zero voltage.
func usable(g *grid.Grid, start grid.Point) bool {
	ok := len(start.V) == len(g.Buses) && len(start.S) == len(g.Units)
	for _, v := range start.V {
		ok = ok && v != 0 && !cmplx.IsNaN(v) && !cmplx.IsInf(v)
	}
	for _, s := range start.S {
		ok = ok && !cmplx.IsNaN(s) && !cmplx.IsInf(s)
	}
	return ok
}

// aligned returns v with each island turned so that its first reference bus has its angle.
func aligned(g *grid.Grid, v []complex128) []complex128 {
	turns := make([]complex128, len(g.Islands))
	for k, island := range g.Islands {
		turns[k] = cmplx.Rect(1, g.Buses[island.Reference].Va-cmplx.Phase(v[island.Reference]))
	}
	turned := make([]complex128, len(v))
	for i := range v {
		turned[i] = v[i] * turns[g.Buses[i].Island]
	}
	return turned
}

// storedStart returns the point that the case file holds, within the limits.
func storedStart(g *grid.Grid) grid.Point {
	point := grid.Point{V: make([]complex128, len(g.Buses)), S: make([]complex128, len(g.Units))}
	for i := range g.Buses {
		b := &g.Buses[i]
		point.V[i] = cmplx.Rect(clamp(b.Vm, b.Vmin, b.Vmax), b.Va)
	}
	for i := range g.Units {
		u := &g.Units[i]
		point.S[i] = complex(clamp(real(u.Stored), u.Pmin, u.Pmax), clamp(imag(u.Stored), u.Qmin, u.Qmax))
	}
	return point
}

// flatStart returns voltages at which little flows, and outputs that meet the load of each island.
func flatStart(g *grid.Grid) grid.Point {
	return grid.Point{V: restingVoltages(g), S: evenOutputs(g)}
}

// scattered returns a point that differs from flat at random, and is the same for the same seed.
func scattered(g *grid.Grid, flat grid.Point, seed int) grid.Point {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	between := func(low, high, centre, radius float64) float64 {
		low, high = max(low, centre-radius), min(high, centre+radius)
		return low + (high-low)*random.Float64()
	}
	point, size := grid.Point{V: make([]complex128, len(flat.V)), S: make([]complex128, len(flat.S))}, totalLoad(g)
	for i, v := range flat.V {
		point.V[i] = cmplx.Rect(between(g.Buses[i].Vmin, g.Buses[i].Vmax, cmplx.Abs(v), 0.1), cmplx.Phase(v))
	}
	for i, s := range flat.S {
		if point.S[i] = s; g.Units[i].Kind == grid.Generator || g.Units[i].Kind == grid.DCFrom || g.Units[i].Kind == grid.DCTo {
			u := &g.Units[i]
			point.S[i] = complex(between(u.Pmin, u.Pmax, real(s), size), between(u.Qmin, u.Qmax, imag(s), size))
		}
	}
	return point
}

// atLimit returns a point with all voltages scaled alike, so that they lie about the lowest or the highest limits.
func atLimit(g *grid.Grid, from grid.Point, highest bool) grid.Point {
	factor := 1.0
	for i, v := range from.V {
		if b := &g.Buses[i]; highest {
			factor = max(factor, min(b.Vmax/cmplx.Abs(v), 1.2))
		} else {
			factor = min(factor, max(b.Vmin/cmplx.Abs(v), 0.8))
		}
	}
	point := grid.Point{V: make([]complex128, len(from.V)), S: from.S}
	for i, v := range from.V {
		point.V[i] = cmplx.Rect(clamp(factor*cmplx.Abs(v), g.Buses[i].Vmin, g.Buses[i].Vmax), cmplx.Phase(v))
	}
	return point
}

// evenOutputs runs all units of an island at one fraction of their range, and at no reactive output if they can.
func evenOutputs(g *grid.Grid) []complex128 {
	size := totalLoad(g)
	limits := func(u *grid.Unit) (low, high float64) {
		if u.Kind != grid.Generator {
			idle := clamp(0, u.Pmin, u.Pmax)
			return idle, idle
		}
		if u.Pmin < -size {
			return min(0, u.Pmax), min(size, u.Pmax)
		}
		return u.Pmin, min(u.Pmax, u.Pmin+2*size)
	}
	need, room := make([]float64, len(g.Islands)), make([]float64, len(g.Islands))
	for i := range g.Buses {
		need[g.Buses[i].Island] += real(g.Buses[i].Load + g.Buses[i].Shunt)
	}
	for i := range g.Units {
		if u := &g.Units[i]; u.Bus != grid.NoBus {
			low, high := limits(u)
			need[g.Buses[u.Bus].Island] -= low
			room[g.Buses[u.Bus].Island] += high - low
		}
	}
	outputs := make([]complex128, len(g.Units))
	for i := range g.Units {
		u := &g.Units[i]
		low, high := limits(u)
		if high > low {
			island := g.Buses[u.Bus].Island
			low += (high - low) * clamp(need[island]/room[island], 0, 1)
		}
		outputs[i] = complex(low, clamp(0, u.Qmin, u.Qmax))
	}
	return outputs
}

// restingVoltages minimises the sum over branches of |log(Vf / (tap Vt))|^2 / |z|, with a pull of each magnitude to the
// middle of its range. Equal voltages would drive huge currents through stiff transformers.
func restingVoltages(g *grid.Grid) []complex128 {
	structure := sparse.Structure{N: 2 * len(g.Buses), Start: []int32{0}, Block: make([]int32, 2*len(g.Buses))}
	for i := range structure.Block {
		structure.Block[i] = int32(i / 2)
	}
	for k := range g.Branches {
		if b := &g.Branches[k]; b.From != b.To {
			structure.Index = append(structure.Index, int32(angle(b.From)), int32(angle(b.To)))
			structure.Start = append(structure.Start, int32(len(structure.Index)))
		}
	}
	symbolic := sparse.Analyze(structure)
	factors, x := symbolic.NewLDL(1), make([]float64, symbolic.Size())
	add := func(i, j int, v float64) { factors.Values[symbolic.Offset(i, j)] += v }
	angles := g.NoLoadAngles()
	for k := range g.Branches {
		b := &g.Branches[k]
		if b.From == b.To {
			continue
		}
		weight, drop := 1/cmplx.Abs(b.Z), cmplx.Log(b.Tap)
		for part, target := range [...]float64{arith.Principal(imag(drop) - angles[b.From] + angles[b.To]), real(drop)} {
			from, to := 2*b.From+part, 2*b.To+part
			add(from, from, weight)
			add(to, to, weight)
			add(from, to, -weight)
			x[symbolic.Position(from)] += weight * target
			x[symbolic.Position(to)] -= weight * target
		}
	}
	for i := range g.Buses {
		b := &g.Buses[i]
		if g.Islands[b.Island].Reference == i {
			add(angle(i), angle(i), 1)
		}
		low, high := max(b.Vmin, min(0.8, b.Vmax)), min(b.Vmax, max(1.2, b.Vmin))
		pull := 1 / (high - low + 1e-4) / (high - low + 1e-4)
		add(magnitude(i), magnitude(i), pull)
		x[symbolic.Position(magnitude(i))] += pull * math.Log((low+high)/2)
	}
	if info := factors.Factor(sparse.FactorOptions{}); info.Replaced == 0 {
		factors.Solve(x)
	} else {
		clear(x)
	}
	v := make([]complex128, len(g.Buses))
	for i := range v {
		v[i] = cmplx.Rect(math.Exp(x[symbolic.Position(magnitude(i))]), angles[i]+x[symbolic.Position(angle(i))])
	}
	return v
}

// place sets the voltages and outputs in x to those of an aligned point, and each further variable to what it stands for.
func (p *program) place(x []float64, point grid.Point) {
	for i, v := range point.V {
		x[angle(i)], x[magnitude(i)] = phase(&p.problem.Buses[i], v), cmplx.Abs(v)
	}
	for i, s := range point.S {
		u := &p.problem.Units[i]
		x[p.output(i)], x[p.output(i)+1] = clamp(real(s), u.Pmin, u.Pmax), clamp(imag(s), u.Qmin, u.Qmax)
	}
	for _, e := range p.epigraphs {
		x[e.variable] = (&grid.Cost{Lines: e.lines}).At(x[e.output]) / p.scale
	}
	if len(p.values) == 0 {
		return
	}
	g := make([]float64, p.equations)
	p.evaluate(x, g, make([]float64, len(p.rows)))
	for _, v := range p.values {
		c := &p.couplings[v.equation]
		x[v.variable] = clamp(x[v.variable]+g[p.balances()+v.equation], c.low, c.high)
	}
}

// point returns the operating point in x.
func (p *program) point(x []float64) grid.Point {
	g := p.problem
	v := make([]complex128, len(g.Buses))
	for i := range g.Buses {
		first := g.Islands[g.Buses[i].Island].Reference
		v[i] = cmplx.Rect(x[magnitude(i)], x[angle(i)]-x[angle(first)]+g.Buses[first].Va)
	}
	return grid.Point{V: v, S: p.outputs(x)}
}

// outputs returns the outputs in x, exactly within their limits.
func (p *program) outputs(x []float64) []complex128 {
	s := make([]complex128, len(p.problem.Units))
	for i := range s {
		u := &p.problem.Units[i]
		s[i] = complex(clamp(x[p.output(i)], u.Pmin, u.Pmax), clamp(x[p.output(i)+1], u.Qmin, u.Qmax))
	}
	return s
}
