package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/rules"
	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Hosting is the result of package feeder with a multiphase feeder's names. The fields that it hides are empty.
type Hosting struct {
	feeder.Hosting
	Buses []Site `json:"buses"`
	Joint *Joint `json:"joint"`
}

// Site is the capacity of a bus, over some of its phases together.
type Site struct {
	Bus    string `json:"id"`
	Phases string `json:"phases"` // such as "1 3"
	// Capacity is the MW at which a limit is first met as the injection rises from 0. It is nil if none ever is.
	Capacity *float64 `json:"capacity"`
	Stop
}

// Stop tells what keeps an injection from rising further.
type Stop struct {
	Limit string           `json:"limit"` // in words
	Kind  feeder.LimitKind `json:"limit_kind"`
	// At is the node for Vmax and Vmin, the branch's name for Rating, and otherwise nil.
	At *string `json:"limit_at"`
	// Scenario is the id of the first scenario in which it comes so soon, or nil if there are none.
	Scenario *string `json:"scenario"`
}

// hosting is one run of HostingCapacity.
type hosting struct {
	*Case
	opts            feeder.HostingOptions
	power           complex128 // that goes with 1 MW
	count           int        // of conditions
	sites           []site
	searches, flows atomic.Int64
	troubled        int
	solved          bool
	warnings        []string
}

func (h *hosting) warn(warnings ...string) { h.warnings = warn(h.warnings, warnings...) }

type site struct {
	Site
	bus      int
	branches [][2]int // nil if it has no supply
	scale    float64  // the least so far
}

// HostingCapacity is that of package feeder, with the controls frozen where they settle without the devices. A site is a
// bus's name for all of its phases, or one such as 675.1.3 for some, and with none every bus but the source's is one. The
// injection splits equally over the phases, and is connected as a device is. Scenarios are those of the Outline, and
// opts.Buses must be empty.
func (c *Case) HostingCapacity(ctx context.Context, sites []string, opts feeder.HostingOptions) (*Hosting, error) {
	h := &hosting{Case: c, opts: opts, count: 1, solved: true}
	if err := h.prepare(sites); err != nil {
		return nil, err
	}
	for k := range h.count {
		now, err := h.condition(ctx, k)
		if err != nil {
			return nil, err
		}
		h.noteTroubles(now)
		h.searchSites(ctx, now)
	}
	r := &Hosting{Hosting: feeder.Hosting{Schema: schema, Case: c.feeder.Name, PowerFactor: cmp.Or(opts.PowerFactor, 1), ExportLimit: opts.ExportLimit}}
	if opts.Scenarios != nil {
		r.Scenarios = h.count
	}
	for _, s := range h.sites {
		if s.Kind != feeder.Unlimited {
			s.Capacity = new(s.scale)
		}
		r.Buses = append(r.Buses, s.Site)
	}
	if opts.Joint {
		var err error
		if r.Joint, err = h.joint(ctx); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.Solved, r.PowerFlows, r.Warnings = h.solved && (!opts.Joint || r.Joint != nil), int(h.flows.Load()), append([]string{}, h.warnings...)
	return r, nil
}

func (h *hosting) prepare(names []string) error {
	reactive, err := rules.CheckHosting(h.opts.PowerFactor, h.opts.ExportLimit)
	if h.power = complex(1, reactive); h.opts.Scenarios != nil {
		h.count = h.opts.Scenarios.Len()
	}
	if err == nil && (h.opts.Threads < 0 || h.count == 0 || len(h.opts.Buses) > 0) {
		err = errors.New("the threads cannot be negative, there must be a scenario, and buses go by name")
	}
	if err == nil && (!(h.opts.TargetGap >= 0) || h.opts.TargetGap > 0 && !h.opts.Joint) {
		err = errors.New("a target gap is for the joint capacity, and cannot be negative")
	}
	if err != nil {
		return err
	}
	known, every := map[string]int{}, len(names) == 0
	for i, bus := range h.feeder.Buses {
		if _, err := h.phases(i, nil); every && err == nil && i != h.grid.SourceBus() {
			names = append(names, bus.Name)
		}
		known[bus.Name] = i
	}
	chosen, floating := map[Site]bool{}, ""
	for _, name := range names {
		parts := strings.Split(strings.ToLower(strings.TrimSpace(name)), ".")
		bus, exists := known[parts[0]]
		if !exists {
			return fmt.Errorf("the case has no bus %q", parts[0])
		}
		nodes, err := h.phases(bus, parts[1:])
		if err != nil {
			return err
		}
		s := site{Site: Site{Bus: parts[0], Stop: Stop{Limit: "none", Kind: feeder.Unlimited}}, bus: bus, scale: math.Inf(1)}
		for _, node := range nodes {
			s.Phases = strings.TrimSpace(s.Phases + " " + strconv.Itoa(h.feeder.Nodes[node].Phase))
		}
		if chosen[s.Site] {
			return fmt.Errorf("bus %s is chosen twice", name)
		}
		if s.branches, err = h.connect(bus, parts[1:], ""); err != nil && !every && h.grid.Live[nodes[0]] {
			return err
		} else if err == nil && s.branches[0][1] != multiphase.Ground {
			floating = cmp.Or(floating, s.Bus)
		}
		chosen[s.Site], h.sites = true, append(h.sites, s)
	}
	if floating != "" {
		h.warn("injections at buses with no path to ground, such as " + floating + ", are connected in delta")
	}
	if len(h.sites) == 0 {
		return errors.New("the case has no bus but that of its source")
	}
	return nil
}

func (h *hosting) condition(ctx context.Context, k int) (*condition, error) {
	c := &condition{Case: h.Case, export: math.Inf(1)}
	if h.opts.Scenarios != nil {
		variant, id, err := h.scenario(h.opts.Scenarios, k)
		if err != nil {
			return nil, fmt.Errorf("in scenario %s, %w", id, err)
		}
		c.Case, c.name = variant, &id
		for _, row := range variant.unmoved {
			h.warn(rules.Unmoved(row))
		}
	}
	var err error
	if c.base, err = c.settle(ctx, c.ownRows); err != nil {
		return nil, err
	}
	if len(c.units) > c.ownRows {
		g := c.base.Grid
		g.Net.Loads = c.network(len(c.units)).Loads
		g.Ports = g.PortsOf(g.Net.Loads)
		c.base.Flow = g.NewFlow()
		c.base.solved = c.base.Solve()
	}
	if !c.base.solved {
		c.broken = &stop{kind: feeder.Collapse}
		return c, nil
	}
	c.base.Polish()
	c.setLimits(h.opts)
	return c, nil
}

// setLimits finds what is broken with nothing added. If that is allowed, each such limit moves to where the feeder stands.
func (c *condition) setLimits(opts feeder.HostingOptions) {
	const leeway = 1e-9 // so that rounding breaks no limit that a state just meets
	c.limits = c.Case.limits(c.base.Grid, c.base.V, false)
	worst := 0.0
	for k := range c.limits {
		l := &c.limits[k]
		size := l.Size(c.base.V)
		if opts.AllowExisting {
			l.Low, l.High = min(l.Low, size), max(l.High, size)
		}
		if l.Low, l.High = max(l.Low-leeway, 0), l.High+leeway; max(l.Low-size, size-l.High) > worst {
			worst, c.broken = max(l.Low-size, size-l.High), new(stopAt(l, size > l.High))
		}
	}
	if exported := -real(c.base.Supply(c.base.V)); opts.ExportLimit != nil {
		if c.export = *opts.ExportLimit; opts.AllowExisting {
			c.export = max(c.export, exported)
		} else if exported > c.export+leeway && c.broken == nil {
			c.broken = &stop{kind: feeder.Export}
		}
	}
}

func (c *condition) describe(s stop) Stop {
	described := Stop{Kind: s.kind, Scenario: c.name}
	if s.limit != nil {
		described.At = new(c.base.Name(s.limit))
	}
	switch s.kind {
	case feeder.Vmax:
		described.Limit = "voltage: Vmax of node " + *described.At
	case feeder.Vmin:
		described.Limit = "voltage: Vmin of node " + *described.At
	case feeder.Rating:
		described.Limit = "thermal: rating of " + *described.At
	case feeder.Export:
		described.Limit = "export limit"
	case feeder.Collapse:
		described.Limit = "voltage collapse"
	default:
		described.Limit = "no supply"
	}
	return described
}

func (h *hosting) noteTroubles(c *condition) {
	if h.warn(c.base.warnings...); c.broken == nil {
		return
	}
	what := fmt.Sprintf("%s (%s), so its feeder hosts nothing", advice.AlreadyBroken, c.describe(*c.broken).Limit)
	if !c.base.solved {
		what = "the power flow has no solution before anything is added, so its feeder hosts nothing"
	}
	if c.name != nil {
		what = "in scenario " + *c.name + ", " + what
	}
	if h.troubled++; h.troubled == 1 || h.solved && !c.base.solved {
		h.warn(what)
	}
	h.solved = h.solved && c.base.solved
}

// searchSites lowers each site's capacity to what it is in c. A search need only go as far as the capacity so far.
func (h *hosting) searchSites(ctx context.Context, c *condition) {
	var next atomic.Int64
	var group sync.WaitGroup
	for range min(cmp.Or(h.opts.Threads, runtime.GOMAXPROCS(0)), len(h.sites)) {
		group.Go(func() {
			s := c.newSearcher()
			for n := int(next.Add(1)) - 1; n < len(h.sites) && ctx.Err() == nil; n = int(next.Add(1)) - 1 {
				at, scale, met := &h.sites[n], 0.0, stop{kind: feeder.NoSupply}
				if at.branches != nil && at.scale > 0 {
					s.clear()
					s.add(at.branches, h.power)
					scale, met = s.search(ctx, at.scale)
				}
				if scale < at.scale && met.kind != feeder.Unlimited {
					at.scale, at.Stop = scale, c.describe(met)
				}
				if done := h.searches.Add(1); h.opts.Progress != nil {
					h.opts.Progress(int(done), h.count*len(h.sites))
				}
			}
			h.flows.Add(int64(s.flows))
		})
	}
	group.Wait()
}
