package feeder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// HostingOptions control [HostingCapacity]. The zero value is the default.
type HostingOptions struct {
	// Buses are the numbers of the buses to study. If there are none, all in service are, but for the heads.
	Buses []int
	// Scenarios, if not nil, take the place of the case as it stands, and each capacity is the least over them.
	Scenarios scenario.Set
	// Joint also maximises the total of injections at all of Buses at once.
	Joint bool
	// TargetGap, if positive, is the Joint.Gap to reach by tightening the bound. That gives up after TimeLimit, or with the
	// context, or after a minute if neither has a limit. On a three-phase feeder, that time includes the search for the plan.
	TargetGap float64
	TimeLimit time.Duration
	// AllowExisting lets a limit that is broken with nothing added stay so, as long as it gets no worse. Without it,
	// such a limit leaves every bus of its feeder a capacity of 0.
	AllowExisting bool
	// PowerFactor is that of the injections: positive if they supply reactive power, and negative if they absorb it. 0 means 1.
	PowerFactor float64
	// ExportLimit, if not nil, is the most MW that may flow out through the head of each feeder.
	ExportLimit *float64
	// Threads is 0 for as many as there are processors. The result does not depend on it.
	Threads int
	// Progress, if not nil, is called after each search of a bus in a scenario, from any goroutine.
	Progress func(done, total int)
}

// HostingCapacity finds the hosting capacity of a radial network: for each bus, the injection at which a voltage limit, a
// branch's rating or the export limit is first met. Generators keep their stored outputs and set points, but follow the
// limits that a scenario moves. The error is the context's, or tells of bad data, such as a loop.
func HostingCapacity(ctx context.Context, net *network.Network, opts HostingOptions) (*Hosting, error) {
	h := &hosting{HostingOptions: opts, net: net}
	if err := h.prepare(ctx); err != nil {
		return nil, err
	}
	if err := h.Search(ctx, len(h.Buses), len(net.Buses), func(c *condition) []string { return c.warnings }); err != nil {
		return nil, err
	}
	r := &Hosting{Schema: schema, Case: net.Name, Solved: !h.Unsolved, PowerFlows: int(h.Flows.Load())}
	r.PowerFactor, r.ExportLimit = cmp.Or(h.PowerFactor, 1), h.ExportLimit
	if opts.Scenarios != nil {
		r.Scenarios = h.Count
	}
	r.Buses = make([]Site, len(h.Sites))
	for n, found := range h.Sites {
		r.Buses[n] = Site{h.Buses[n], arith.IfFinite(found.Scale * net.BaseMVA), stopOf(found)}
	}
	if opts.Joint {
		var err error
		if r.Joint, err = h.joint(ctx); err != nil {
			return nil, err
		}
		if r.Solved = r.Solved && r.Joint != nil; r.Joint != nil && !h.rated {
			h.Warn(capacity.Unrated)
		}
	}
	r.Warnings = append([]string{}, h.Warnings...)
	return r, nil
}

// hosting is one run of HostingCapacity.
type hosting struct {
	HostingOptions
	*capacity.Study[limit, *condition]
	net   *network.Network
	rated bool // something other than a voltage is limited
}

// condition is the case or one of its scenarios.
type condition struct {
	*study
	buses []int // that are chosen
}

func stopOf(f capacity.Finding[limit]) Stop {
	f.Limit.kind = cmp.Or(f.Limit.kind, Unlimited)
	s := Stop{Limit: f.Limit.String(), Kind: f.Limit.kind, Scenario: f.Scenario}
	if s.Kind == Vmax || s.Kind == Vmin || s.Kind == Rating {
		s.At = new(f.Limit.at)
	}
	return s
}

// prepare checks the options and settles the buses.
func (h *hosting) prepare(ctx context.Context) (err error) {
	shared := capacity.Options{Scenarios: h.Scenarios, PowerFactor: h.PowerFactor, ExportLimit: h.ExportLimit, Threads: h.Threads, Progress: h.Progress}
	if h.Study, err = capacity.New(h.net, shared, h.build); err != nil {
		return err
	}
	s, err := newStudy(ctx, h.net)
	if err != nil {
		return err
	}
	if len(s.circuits) == 0 {
		return errors.New("no generator is running, so there is no feeder head")
	}
	isHead := func(id int) bool {
		at, supplied := s.places[id]
		return supplied && at.node == 0
	}
	mentions, chosen := make(map[int]int, len(s.grid.Buses)), len(h.Buses) > 0
	if !chosen {
		h.Buses = nil
	}
	for _, bus := range s.grid.Buses {
		if mentions[bus.ID] = 1; !chosen && !isHead(bus.ID) {
			h.Buses = append(h.Buses, bus.ID)
		}
	}
	for _, id := range h.Buses {
		switch mentions[id]++; {
		case mentions[id] == 1:
			return fmt.Errorf("the case has no bus %d in service", id)
		case mentions[id] > 2:
			return fmt.Errorf("bus %d is chosen twice", id)
		case h.Joint && isHead(id):
			return fmt.Errorf("bus %d is the head of its feeder and takes any power, so a total with it has no maximum", id)
		}
	}
	if len(h.Buses) == 0 {
		return errors.New("the case has no bus but the heads of its feeders")
	}
	h.rated = h.ExportLimit != nil || slices.ContainsFunc(s.grid.Branches, func(b grid.Branch) bool {
		return !math.IsInf(min(b.Rate, s.net.Branches[b.Index].CurrentRating()), 1)
	})
	return nil
}

func (h *hosting) build(ctx context.Context, net *network.Network) (*condition, error) {
	s, err := newStudy(ctx, net)
	if err != nil {
		return nil, err
	}
	s.reactive = h.Reactive
	s.setLimits(h.AllowExisting, h.ExportLimit)
	return &condition{s, h.Buses}, nil
}

func (c *condition) Broken() (*limit, bool) {
	for _, id := range c.buses {
		if at, supplied := c.places[id]; supplied && c.circuits[at.circuit].broken != nil {
			return c.circuits[at.circuit].broken, c.circuits[at.circuit].broken.kind == Collapse
		}
	}
	return nil, false
}

func (c *condition) Searcher() func(context.Context, int, float64) (float64, limit, int) {
	searchers := make([]*searcher, len(c.circuits))
	return func(ctx context.Context, n int, ceiling float64) (float64, limit, int) {
		at, supplied := c.places[c.buses[n]]
		switch {
		case !supplied:
			return 0, limit{kind: NoSupply}, 0
		case at.node == 0:
			return ceiling, limit{}, 0
		case searchers[at.circuit] == nil:
			searchers[at.circuit] = c.newSearcher(c.circuits[at.circuit])
		}
		s := searchers[at.circuit]
		s.flow.Added[at.node], s.flows = 1, 0
		scale, met := s.search(ctx, ceiling)
		s.flow.Added[at.node] = 0
		return scale, met, s.flows
	}
}
