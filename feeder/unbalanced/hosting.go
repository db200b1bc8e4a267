package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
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
	*capacity.Study[stop, *condition]
	opts  feeder.HostingOptions
	sites []site
}

type site struct {
	name, phases string
	bus          int
	branches     [][2]int // nil if it has no supply
}

// HostingCapacity is that of package feeder, with the controls frozen where they settle without the devices. A site is a
// bus's name for all of its phases, or one such as 675.1.3 for some, and with none every bus but the source's is one. The
// injection splits equally over the phases, and is connected as a device is. Scenarios are those of the Outline, and
// opts.Buses must be empty.
func (c *Case) HostingCapacity(ctx context.Context, sites []string, opts feeder.HostingOptions) (*Hosting, error) {
	h := &hosting{Case: c, opts: opts}
	if err := h.prepare(sites); err != nil {
		return nil, err
	}
	if err := h.Search(ctx, len(h.sites), len(c.feeder.Nodes), func(c *condition) []string { return c.base.warnings }); err != nil {
		return nil, err
	}
	r := &Hosting{Hosting: feeder.Hosting{
		Schema: schema, Case: c.feeder.Name, PowerFactor: cmp.Or(opts.PowerFactor, 1), ExportLimit: opts.ExportLimit, PowerFlows: int(h.Flows.Load()),
	}}
	if opts.Scenarios != nil {
		r.Scenarios = h.Count
	}
	for n, s := range h.sites {
		r.Buses = append(r.Buses, Site{s.name, s.phases, arith.IfFinite(h.Sites[n].Scale), stopOf(h.Sites[n])})
	}
	if opts.Joint {
		var err error
		if r.Joint, err = h.joint(ctx); err != nil {
			return nil, err
		}
	}
	r.Solved, r.Warnings = !h.Unsolved && (!opts.Joint || r.Joint != nil), append([]string{}, h.Warnings...)
	return r, nil
}

func (h *hosting) prepare(names []string) (err error) {
	o := &h.opts
	if len(o.Buses) > 0 || !(o.TargetGap >= 0) {
		return errors.New("the buses of a three-phase feeder go by name, and the target gap cannot be negative")
	}
	shared := capacity.Options{Scenarios: o.Scenarios, PowerFactor: o.PowerFactor, ExportLimit: o.ExportLimit, Threads: o.Threads, Progress: o.Progress}
	if h.Study, err = capacity.New(h.outline, shared, h.build); err != nil {
		return err
	}
	known, every := map[string]int{}, len(names) == 0
	for i, bus := range h.feeder.Buses {
		if _, err := h.phases(i, nil); every && err == nil && i != h.grid.SourceBus() {
			names = append(names, bus.Name)
		}
		known[bus.Name] = i
	}
	chosen, floating := map[[2]string]bool{}, ""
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
		s := site{name: parts[0], bus: bus}
		for _, node := range nodes {
			s.phases = strings.TrimSpace(s.phases + " " + strconv.Itoa(h.feeder.Nodes[node].Phase))
		}
		if chosen[[2]string{s.name, s.phases}] {
			return fmt.Errorf("bus %s is chosen twice", name)
		}
		if s.branches, err = h.connect(bus, parts[1:], ""); err != nil && !every && h.grid.Live[nodes[0]] {
			return err
		} else if err == nil && s.branches[0][1] != multiphase.Ground {
			floating = cmp.Or(floating, s.name)
		}
		chosen[[2]string{s.name, s.phases}], h.sites = true, append(h.sites, s)
	}
	if floating != "" {
		h.Warn("injections at buses with no path to ground, such as " + floating + ", are connected in delta")
	}
	if len(h.sites) == 0 {
		return errors.New("the case has no bus but that of its source")
	}
	return nil
}

func (h *hosting) build(ctx context.Context, outline *network.Network) (c *condition, err error) {
	c = &condition{sites: h.sites, power: complex(1, h.Reactive), export: math.Inf(1)}
	if c.Case, err = h.withOutline(outline); err != nil {
		return nil, err
	}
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
			worst, c.broken = max(l.Low-size, size-l.High), new(c.stopAt(l, size > l.High))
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

func (s stop) String() string {
	switch s.kind {
	case feeder.Vmax:
		return "voltage: Vmax of node " + s.grid.Name(s.limit)
	case feeder.Vmin:
		return "voltage: Vmin of node " + s.grid.Name(s.limit)
	case feeder.Rating:
		return "thermal: rating of " + s.grid.Name(s.limit)
	default:
		return capacity.Words(string(s.kind))
	}
}

func stopOf(f capacity.Finding[stop]) Stop {
	described := Stop{Limit: f.Limit.String(), Kind: cmp.Or(f.Limit.kind, feeder.Unlimited), Scenario: f.Scenario}
	if f.Limit.limit != nil {
		described.At = new(f.Limit.grid.Name(f.Limit.limit))
	}
	return described
}

func (c *condition) Broken() (*stop, bool) { return c.broken, !c.base.solved }

func (c *condition) Searcher() func(context.Context, int, float64) (float64, stop, int) {
	s := c.newSearcher()
	return func(ctx context.Context, n int, ceiling float64) (float64, stop, int) {
		if c.sites[n].branches == nil {
			return 0, stop{kind: feeder.NoSupply}, 0
		}
		s.clear()
		s.add(c.sites[n].branches, c.power)
		scale, met := s.search(ctx, ceiling)
		return scale, met, s.flows
	}
}
