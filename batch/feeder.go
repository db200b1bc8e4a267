package batch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// The tables of a three-phase feeder, in place of those of buses and branches.
const (
	nodesTable          = "nodes"
	feederBranchesTable = "feeder_branches"
)

type nodeRow struct {
	Scenario int    `parquet:"scenario,dict"`
	Bus      string `parquet:"bus,dict"`
	Phase    int    `parquet:"phase,dict"`
	// BusID is the number that the other tables have for the bus.
	BusID     int      `parquet:"bus_id,dict"`
	Vm        *float64 `parquet:"vm"`
	Va        *float64 `parquet:"va"`
	PriceP    *float64 `parquet:"price_p"`
	PriceQ    *float64 `parquet:"price_q"`
	Shed      *float64 `parquet:"shed"`
	RelaxedVm *float64 `parquet:"relaxed_vm"`
	RelaxedVa *float64 `parquet:"relaxed_va"`
}

type feederBranchRow struct {
	Scenario int      `parquet:"scenario,dict"`
	Name     string   `parquet:"name,dict"`
	From     string   `parquet:"from_bus,dict"`
	To       string   `parquet:"to_bus,dict"`
	Pf       float64  `parquet:"pf"`
	Qf       float64  `parquet:"qf"`
	Pt       float64  `parquet:"pt"`
	Qt       float64  `parquet:"qt"`
	Current  float64  `parquet:"current"`
	Loading  *float64 `parquet:"loading"`
	Overload float64  `parquet:"overload"`
}

// feederChecksum covers all of a feeder that its outline does not, or is empty for none.
func feederChecksum(c *unbalanced.Case) string {
	if c == nil {
		return ""
	}
	net, hash := c.Network(), sha256.New()
	net.Name, net.Warnings = "", nil
	for i := range net.Buses {
		net.Buses[i].X, net.Buses[i].Y, net.Buses[i].Located = 0, 0, false
	}
	describe(hash, reflect.ValueOf(*net))
	return fmt.Sprintf("%.8x, ratings %s", hash.Sum(nil), c.Ratings())
}

// checkFeeder refuses options and scenarios that cannot act on a feeder. Of a long set it looks at the first scenarios.
func (j *job) checkFeeder(ctx context.Context) error {
	const looked = 1000
	if j.opts.Save.Duals || j.opts.Save.Lifted {
		return errors.New("a batch of a three-phase feeder saves no duals and no lifted variables")
	}
	var copies variant
	for k := range min(j.scenarios.Len(), looked) {
		net := copies.copyOf(j.base)
		id, err := j.scenarios.Apply(k, net)
		if err == nil && net.Validate() == nil { // one that is not valid is a row with its reason
			_, err = j.opts.Feeder.With(net)
		}
		if err != nil {
			return fmt.Errorf("scenario %s: %w", id, err)
		}
	}
	opts := j.opts.Solve
	opts.TimeLimit = 1 // it still checks the options
	_, err := j.opts.Feeder.Solve(ctx, opts)
	return err
}

// solveFeeder returns the summary of a scenario, and keeps its whole result for the tables.
func (w *worker) solveFeeder(ctx context.Context, outline *network.Network) (*opf.Result, error) {
	w.details.feeder = nil
	c, err := w.opts.Feeder.With(outline)
	if err != nil {
		return nil, err
	}
	if w.details.feeder, err = c.Solve(ctx, w.opts.Solve); err != nil {
		return nil, err
	}
	return w.details.feeder.Summary(), nil
}

func (d *details) fillFeeder(save Tables, number int, outline *network.Network) {
	d.nodes, d.generators, d.feederBranches = d.nodes[:0], d.generators[:0], d.feederBranches[:0]
	var ac, relaxed unbalanced.State
	if d.feeder != nil && d.feeder.AC != nil {
		ac = d.feeder.AC.State
	}
	if d.feeder != nil && d.feeder.Relaxed != nil {
		relaxed = d.feeder.Relaxed.State
	}
	ids := map[string]int{}
	for _, bus := range outline.Buses {
		ids[bus.Name] = bus.ID
	}
	for i, n := range longer(ac.Nodes, relaxed.Nodes) {
		row := nodeRow{Scenario: number, Bus: n.Bus, Phase: n.Phase, BusID: ids[n.Bus]}
		if ac.Nodes != nil {
			row.Vm, row.Va, row.PriceP, row.PriceQ = &ac.Nodes[i].Vm, &ac.Nodes[i].Va, ac.Nodes[i].PriceP, ac.Nodes[i].PriceQ
			row.Shed = &ac.Nodes[i].Shed
		}
		if relaxed.Nodes != nil {
			row.RelaxedVm, row.RelaxedVa = &relaxed.Nodes[i].Vm, &relaxed.Nodes[i].Va
		}
		if save.Buses {
			d.nodes = append(d.nodes, row)
		}
	}
	if save.Generators {
		numbered := func(units []unbalanced.Generator) (list []opf.Generator) {
			for _, g := range units {
				list = append(list, opf.Generator{Row: g.Row, Bus: ids[g.Bus], Pg: g.Pg, Qg: g.Qg})
			}
			return list
		}
		d.generators = appendGenerators(d.generators, number, numbered(ac.Generators), numbered(relaxed.Generators))
	}
	for i := 0; i < len(ac.Branches) && save.Branches; i++ {
		b := &ac.Branches[i]
		d.feederBranches = append(d.feederBranches, feederBranchRow{number, b.Name, b.From, b.To, b.Pf, b.Qf, b.Pt, b.Qt, b.Current, b.Loading, b.Overload})
	}
}
