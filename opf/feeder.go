package opf

import (
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/verify"
)

// feederPoint returns a point of the outline, in which a bus has the root of its phases' mean square. Without relaxed flows, it
// has those that the voltages drive.
func (s *state) feederPoint(at grid.Point, least float64, relaxed []formulate.BranchPoint) Point {
	p, f := s.problem, s.problem.Feeders[0]
	v := f.Vector(at.V)
	point := s.point(at, least, func(node int) float64 { return f.Read(f.VoltageMeter(p.Buses[node].Index), v, nil) },
		func(k int) (from, to complex128) {
			if relaxed != nil {
				return relaxed[k].Sf, relaxed[k].St
			}
			return f.Elements[k+1].Flows(v)
		})
	for u := range p.Units {
		if unit := &p.Units[u]; unit.Kind == grid.Overload && (relaxed == nil || real(at.S[u]) > least) {
			point.Branches[unit.Index].Overload = real(at.S[u])
		}
	}
	return point
}

// feederClaim returns the voltages of a feeder as a result will have them, and nil for any other case.
func (s *state) feederClaim(at grid.Point) *verify.Feeder {
	if s.opts.Feeders == nil {
		return nil
	}
	f := s.problem.Feeders[0]
	claim := &verify.Feeder{Network: f.Net, Rating: f.Rating, Generators: f.Generators, Storage: f.Storage}
	for _, v := range at.V {
		vm, va := nodal.Polar(v)
		claim.Vm, claim.Va = append(claim.Vm, vm), append(claim.Va, va)
	}
	return claim
}
