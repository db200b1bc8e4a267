package powerflow

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Base is a power flow from which those after outages are found quickly: they keep its pattern, its ordering, its factors
// and its voltages. Goroutines may share one. Its network must not change while it is in use.
type Base struct {
	*problem // with the roles of the solution
	given    *network.Network
	result   *Result
	v        []complex128
	newton   *newton
	// factors are those of the Jacobian at v, or nil if v is no solution. places gives the entry of each bus's own block,
	// and then of each slot's.
	factors *blocklu.LU
	places  []int32
	roles   []role
	// branchAt and unitAt give the place in the grid of the network's branches and generators, or none.
	branchAt, unitAt []int32
	workers          sync.Pool
}

// NewBase runs the power flow of net, as Solve does. The method must be Newton.
func NewBase(ctx context.Context, net *network.Network, opts Options) (*Base, error) {
	p, err := newProblem(net, opts)
	if err != nil {
		return nil, err
	}
	if p.opts.Method != Newton {
		return nil, fmt.Errorf("power flows after outages are found by Newton's method, and not by %q", opts.Method)
	}
	b := &Base{problem: p, given: net, newton: newNewton(p, nil)}
	var iterations int
	if b.v, iterations, err = p.settle(ctx, b.newton.solve); err != nil {
		return nil, err
	}
	b.result = p.result(b.v, iterations)
	b.branchAt, b.unitAt = slices.Repeat([]int32{none}, len(net.Branches)), slices.Repeat([]int32{none}, len(net.Generators))
	for k := range p.grid.Branches {
		b.branchAt[p.grid.Branches[k].Index] = int32(k)
	}
	for k := range p.grid.Units {
		if u := &p.grid.Units[k]; u.Kind == grid.Generator {
			b.unitAt[u.Index] = int32(k)
		}
	}
	if p.excess() <= 1 {
		b.factor()
	}
	b.workers.New = func() any { return newWorker(b) }
	return b, nil
}

func (b *Base) factor() {
	size := int32(len(b.buses))
	ends := make([]int32, 0, len(b.ends))
	for i := range size {
		for _, e := range b.endsAt(i) {
			if e.far > i {
				ends = append(ends, i, e.far)
			}
		}
	}
	pattern := blocklu.NewPattern(int(size), ends)
	b.factors, b.places = pattern.New(), make([]int32, size, int(size)+len(b.ends))
	for i := range size {
		b.places[i], b.roles = pattern.Place(i, i), append(b.roles, b.buses[i].role)
		for _, e := range b.endsAt(i) {
			b.places = append(b.places, pattern.Place(i, e.far))
		}
	}
	scratch := make([]blocklu.Block, len(b.ends))
	for i := range size {
		b.addRow(b.factors, b.places, i, b.v, scratch)
	}
	b.factors.Factor()
}

// addRow adds the Jacobian's row of bus i to a matrix. scratch has room for a block at each end of the bus.
func (p *problem) addRow(matrix *blocklu.LU, places []int32, i int32, v []complex128, scratch []blocklu.Block) {
	matrix.Entries[places[i]].Add(1, p.differentiate(i, v, scratch))
	for n, place := range places[len(v):][p.links.Start[i]:p.links.Start[i+1]] {
		matrix.Entries[place].Add(1, scratch[n])
	}
}

// Result returns the power flow with no outage. Callers share it.
func (b *Base) Result() *Result { return b.result }

// After returns what Solve would for the network without the outage's equipment, but for one thing: load in an island that
// nothing feeds does not keep the Result from being Converged. Its buses are Dead.
//
// Unless pg is nil it holds a real output in MW for every generator, in service or not, in place of the stored one.
func (b *Base) After(ctx context.Context, outage network.Outage, pg []float64) (*Result, error) {
	if err := outage.Check(b.given); err != nil {
		return nil, err
	}
	if pg != nil && len(pg) != len(b.unitAt) {
		return nil, fmt.Errorf("there are %d outputs for %d generators", len(pg), len(b.unitAt))
	}
	if k := slices.IndexFunc(pg, func(x float64) bool { return !arith.Finite(x) }); k >= 0 {
		return nil, fmt.Errorf("the output of generator %d is %g, and must be finite", k+1, pg[k])
	}
	w := b.workers.Get().(*worker)
	defer b.workers.Put(w)
	s, err := w.solve(ctx, outage, pg)
	if err != nil {
		return nil, fmt.Errorf("after outage %q: %w", outage.ID, err)
	}
	r := s.result(s.v, s.iterations)
	r.Converged = s.solved
	return r, nil
}
