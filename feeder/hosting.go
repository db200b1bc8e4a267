package feeder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder/internal/rules"
	"github.com/coneflow/coneflow/internal/advice"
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
	// context, or after a minute if neither has a limit.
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
	h := &hosting{HostingOptions: opts, net: net, count: 1}
	if err := h.prepare(ctx); err != nil {
		return nil, err
	}
	for k := range h.count {
		c, err := h.condition(ctx, k)
		if err != nil {
			return nil, err
		}
		h.noteTroubles(c)
		h.searchSites(ctx, c)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	h.warnOfTroubles()
	r := &Hosting{Schema: schema, Case: net.Name, Solved: !h.unsolved, PowerFlows: int(h.flows.Load())}
	r.PowerFactor, r.ExportLimit = cmp.Or(h.PowerFactor, 1), h.ExportLimit
	if opts.Scenarios != nil {
		r.Scenarios = h.count
	}
	r.Buses = make([]Site, len(h.sites))
	for n, found := range h.sites {
		if r.Buses[n] = (Site{Bus: h.Buses[n], Stop: found.stop()}); found.kind != Unlimited {
			r.Buses[n].Capacity = new(found.scale * net.BaseMVA)
		}
	}
	if opts.Joint {
		var err error
		if r.Joint, err = h.joint(ctx); err != nil {
			return nil, err
		}
		if r.Solved = r.Solved && r.Joint != nil; r.Joint != nil && !h.rated {
			h.warnings = append(h.warnings, rules.Unrated)
		}
	}
	r.Warnings = append([]string{}, h.warnings...)
	return r, nil
}

// hosting is one run of HostingCapacity.
type hosting struct {
	HostingOptions
	net   *network.Network
	count int       // of conditions
	sites []finding // the worst so far, in the order of Buses

	reactive        float64 // of the injections, for each MW
	rated           bool    // something other than a voltage is limited
	searches, flows atomic.Int64
	warnings        []string
	unsolved        bool
	troubled        int     // conditions that break a limit with nothing added
	trouble         finding // the first of them
}

// condition is the case or one of its scenarios.
type condition struct {
	*study
	index int
	name  *string // nil for the case
}

// finding is where a search ended, in which condition.
type finding struct {
	scale float64
	limit
	index int
	name  *string
}

func (f finding) stop() Stop {
	s := Stop{Limit: f.String(), Kind: f.kind, Scenario: f.name}
	if f.kind == Vmax || f.kind == Vmin || f.kind == Rating {
		s.At = new(f.at)
	}
	return s
}

var unlimited = finding{scale: math.Inf(1), limit: limit{kind: Unlimited}}

// prepare checks the options and settles the buses.
func (h *hosting) prepare(ctx context.Context) error {
	if h.Threads < 0 {
		return errors.New("the number of threads cannot be negative")
	}
	var err error
	if h.reactive, err = rules.CheckHosting(h.PowerFactor, h.ExportLimit); err != nil {
		return err
	}
	if h.Scenarios != nil {
		if h.count = h.Scenarios.Len(); h.count == 0 {
			return errors.New("there are no scenarios")
		}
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
	h.sites = slices.Repeat([]finding{unlimited}, len(h.Buses))
	return nil
}

func (h *hosting) condition(ctx context.Context, k int) (*condition, error) {
	c, net := &condition{index: k}, h.net
	if h.Scenarios != nil {
		net = net.Clone()
		name, err := h.Scenarios.Apply(k, net)
		if err != nil {
			return nil, err
		}
		c.name = &name
		for _, row := range rules.FollowLimits(h.net, net) {
			if warning := rules.Unmoved(row); !slices.Contains(h.warnings, warning) {
				h.warnings = append(h.warnings, warning)
			}
		}
	}
	var err error
	if c.study, err = newStudy(ctx, net); err != nil {
		return nil, fmt.Errorf("%s%w", inScenario(c.name), err)
	}
	c.reactive = h.reactive
	c.setLimits(h.AllowExisting, h.ExportLimit)
	return c, nil
}

func inScenario(name *string) string {
	if name == nil {
		return ""
	}
	return fmt.Sprintf("in scenario %s, ", *name)
}

// noteTroubles records what is wrong with a condition before anything is added.
func (h *hosting) noteTroubles(c *condition) {
	const most = 20 // of the warnings that later scenarios add
	for _, warning := range c.warnings {
		if c.index == 0 || len(h.warnings) < most && !slices.Contains(h.warnings, warning) {
			h.warnings = append(h.warnings, warning)
		}
	}
	for _, id := range h.Buses {
		if at, supplied := c.places[id]; supplied && c.circuits[at.circuit].broken != nil {
			broken := c.circuits[at.circuit].broken
			if h.troubled++; h.troubled == 1 || broken.kind == Collapse && !h.unsolved {
				h.trouble = finding{limit: *broken, name: c.name}
			}
			h.unsolved = h.unsolved || broken.kind == Collapse
			return
		}
	}
}

func (h *hosting) warnOfTroubles() {
	if h.troubled == 0 {
		return
	}
	what := fmt.Sprintf("%s (%v), so its feeder hosts nothing", advice.AlreadyBroken, h.trouble.limit)
	if h.unsolved {
		what = "the power flow has no solution before anything is added, so its feeder hosts nothing"
	}
	if h.troubled > 1 {
		what += fmt.Sprintf(" (%d scenarios in all leave nothing)", h.troubled)
	}
	h.warnings = append(h.warnings, inScenario(h.trouble.name)+what)
}

// searchSites lowers each bus's capacity to what it is in c. A search need only go as far as the capacity so far.
func (h *hosting) searchSites(ctx context.Context, c *condition) {
	const workPerThread = 5000 // buses times searches
	threads := h.Threads
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	var next atomic.Int64
	work := func() {
		searchers := make([]*searcher, len(c.circuits))
		for n := int(next.Add(1)) - 1; n < len(h.Buses) && ctx.Err() == nil; n = int(next.Add(1)) - 1 {
			if found := h.searchSite(ctx, c, searchers, n); found.scale < h.sites[n].scale {
				h.sites[n] = found
			}
			if done := h.searches.Add(1); h.Progress != nil {
				h.Progress(int(done), h.count*len(h.Buses))
			}
		}
	}
	var group sync.WaitGroup
	for range min(threads-1, len(h.Buses)-1, len(h.Buses)*len(c.places)/workPerThread) {
		group.Go(work)
	}
	work()
	group.Wait()
}

func (h *hosting) searchSite(ctx context.Context, c *condition, searchers []*searcher, n int) finding {
	found := finding{limit: limit{kind: NoSupply}, index: c.index, name: c.name}
	at, supplied := c.places[h.Buses[n]]
	switch {
	case !supplied:
		return found
	case at.node == 0 || h.sites[n].scale == 0:
		return unlimited
	case searchers[at.circuit] == nil:
		searchers[at.circuit] = c.newSearcher(c.circuits[at.circuit])
	}
	s := searchers[at.circuit]
	s.flow.Added[at.node], s.flows = 1, 0
	found.scale, found.limit = s.search(ctx, h.sites[n].scale)
	s.flow.Added[at.node] = 0
	h.flows.Add(int64(s.flows))
	return found
}
