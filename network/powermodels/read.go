// Package powermodels reads and writes the JSON form of PowerModels.jl's network data.
//
// Values keep the meaning that package network gives them. In particular, angle limits are not narrowed to 60 degrees as
// PowerModels narrows them. The loads of a bus are added up, and so are its shunts.
package powermodels

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// Parse returns the valid network that the content of a JSON file describes. An error gives the line and column.
// Components in service that the model lacks are in the network's Unmodelled.
func Parse(data []byte) (*network.Network, error) {
	text, err := source.Text(data)
	if err != nil {
		return nil, err
	}
	if err := checkSyntax(text); err != nil {
		return nil, err
	}
	r := &reader{text: text, net: &network.Network{}, unread: map[string]bool{}}
	body := bytes.TrimSpace(text)
	r.top = r.object("the case", value{body, bytes.IndexByte(text, body[0])})
	if r.err != nil {
		return nil, r.err
	}
	if err := r.checkKind(); err != nil {
		return nil, err
	}
	if r.read(); r.err != nil {
		return nil, r.err
	}
	if err := r.net.Validate(); err != nil {
		return nil, err
	}
	return r.net, nil
}

// reader keeps the first fault, and its methods do no harm after one.
type reader struct {
	units
	text   []byte
	top    *object
	net    *network.Network
	buses  map[int]int     // index by number
	unread map[string]bool // keys, after their kind of component
	err    error
}

func (r *reader) fail(offset int, format string, args ...any) {
	if r.err == nil {
		r.err = source.Locate(r.text, offset).Errorf(format, args...)
	}
}

func (r *reader) warn(format string, args ...any) {
	r.net.Warnings = append(r.net.Warnings, fmt.Sprintf(format, args...))
}

// checkKind names the other JSON files that users have.
func (r *reader) checkKind() error {
	has := func(key string) bool { return r.top.members[key].raw != nil }
	switch conductors := r.top.members["conductors"]; {
	case has("nw"):
		return errors.New("this is a PowerModels multinetwork, and only single networks are read")
	case has("data_model") || has("conductors") && !conductors.is("1"):
		return errors.New("this is a network of several conductors, and only balanced networks are read")
	case has("bus") && r.top.members["bus"].isArray():
		return errors.New("this JSON has its buses in an array, where PowerModels has an object: save the case as a .m or .mat file")
	case has("bus"):
		return nil
	case has("_module") || has("_object"):
		return errors.New("this is pandapower's own JSON, which is not read: save the network with its to_mpc function")
	case has("network"):
		return errors.New("this is not PowerModels JSON; if it is PSS/E RAWX, save the case as a RAW file")
	case has("schema") || has("solution"):
		return errors.New("this is a result, not a case")
	default:
		return errors.New(`this JSON is not a PowerModels case: it has no key "bus"`)
	}
}

func (r *reader) read() {
	net, top := r.net, r.top
	net.Name, net.Description = top.text("name"), top.text("description")
	at := top.members["baseMVA"].offset
	if top.fill([]field{{"baseMVA", &net.BaseMVA, same, required, 0}}); !(net.BaseMVA > 0) {
		r.fail(at, "baseMVA is %g, and must be positive", net.BaseMVA)
	}
	if _, stated := top.members["per_unit"]; !stated {
		r.warn("the case has no per_unit key, so it is read in MW and degrees, as in PowerModels")
	}
	if r.units = (units{same, same}); top.flag("per_unit", false) {
		r.units = perUnit(net.BaseMVA)
	}
	r.readBuses()
	for _, a := range attachments {
		r.readAttachments(a)
	}
	r.readGenerators()
	r.readBranches()
	r.eachRow("dcline", r.readDCLine)
	r.readAreas()
	r.readStorage()
	r.eachRow(constraintKind, r.readConstraint)
	if v, ok := top.take(extension.UnknownField); ok && v.isArray() {
		for item := range v.items() {
			net.Unknown = append(net.Unknown, strings.Map(printable, item.text()))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(top.members)) {
		if what := extension.Unmodelled(key); what != "" {
			r.findUnmodelled(key, what)
		}
	}
	top.noteUnread("")
	extension.AddUnknown(net, slices.Sorted(maps.Keys(r.unread)))
}

// silent are the keys that name a component or hold a result.
var silent = strings.Fields(`index source_id source_type source_version name multinetwork multiinfrastructure conductors
	left_out time_elapsed dcpol pf pt qf qt psw qsw mp_pmin mp_pmax`)

func (o *object) noteUnread(prefix string) {
	for key, v := range o.members {
		if !v.isEmpty() && !slices.Contains(silent, key) && !extension.IsSpare(key) &&
			!strings.HasPrefix(key, "mu_") && !strings.HasPrefix(key, "lam_") {
			o.unread[prefix+source.Word(key)] = true
		}
	}
}

// eachRow reads components that go by their row.
func (r *reader) eachRow(kind string, read func(*object)) {
	if !r.each(kind, func(o *object, _ int) { read(o) }) {
		r.warnOfIDs(kind)
	}
}

func (r *reader) warnOfIDs(kind string) {
	r.warn("the ids of %s are not 1, 2, 3 and so on: results number them by row, in the order of their ids", kind)
}

func (r *reader) readBuses() {
	type placed struct {
		row int
		network.Bus
	}
	var buses []placed
	r.each("bus", func(o *object, id int) {
		b := placed{Bus: network.Bus{ID: id, Name: o.text("name")}}
		if number, at := o.whole("bus_i", max(id, 0)); number != id {
			o.fail(at, "%s has bus_i %d: the two must agree, and not be negative", o.name, number)
		}
		kind, at := o.whole("bus_type", -1)
		if b.Type = network.BusType(kind); b.Type < network.PQ || b.Type > network.Isolated {
			o.fail(at, "%s has type %d, and the types are 1 to 4", o.name, kind)
		}
		b.row, _ = o.whole("row", 0)
		b.Area, _ = o.whole("area", 1)
		b.Zone, _ = o.whole("zone", 1)
		o.fill(r.busFields(&b.Bus))
		readTables(o, extension.Buses, &b.Bus)
		buses = append(buses, b)
	})
	slices.SortStableFunc(buses, func(a, b placed) int { return cmp.Compare(a.row, b.row) })
	r.buses = make(map[int]int, len(buses))
	for i := range buses {
		r.buses[buses[i].ID] = i
		r.net.Buses = append(r.net.Buses, buses[i].Bus)
	}
	extension.DropPartialPositions(r.net.Buses)
}

// bus returns the bus that a key names, or after a fault a spare one.
func (o *object) bus(key string) *network.Bus {
	id, at := o.whole(key, -1)
	index, ok := o.buses[id]
	if !ok {
		o.fail(at, "%s is connected to bus %d, which does not exist", o.name, id)
		return &network.Bus{}
	}
	return &o.net.Buses[index]
}

// readAttachments keeps those of an isolated bus, which PowerModels marks as out of service.
func (r *reader) readAttachments(a attachment) {
	r.each(a.name, func(o *object, _ int) {
		var active, reactive float64
		bus := o.bus(a.name + "_bus")
		o.fill(r.attachmentFields(a, &active, &reactive))
		if p, q := a.of(bus); o.inService("status") || bus.Type == network.Isolated {
			*p, *q = *p+active, *q+reactive
		}
	})
}

func (r *reader) readGenerators() {
	stated, priced := false, false
	r.eachRow("gen", func(o *object) {
		g := network.Generator{Bus: o.bus("gen_bus").ID, InService: o.inService("gen_status")}
		o.fill(r.generatorFields(&g))
		readTables(o, extension.Generators, &g)
		for _, l := range generatorLabels(&g) {
			*l.value = o.text(l.key)
		}
		stated = stated || o.members["cost"].raw != nil
		g.CostP = o.cost()
		if v, ok := o.take("q_cost"); ok {
			g.CostQ = r.object("q_cost of "+o.name, v).cost()
		}
		priced = priced || g.CostP.Model != network.NoCost || g.CostQ.Model != network.NoCost
		r.net.Generators = append(r.net.Generators, g)
	})
	if stated && !priced { // costs of nothing are still costs: losses must not become the objective
		r.net.Generators[0].CostP.Model = network.Polynomial
	}
}

// cost returns no cost for a polynomial of no terms.
func (o *object) cost() (c network.Cost) {
	list, ok := o.take("cost")
	if !ok {
		return c
	}
	model, at := o.whole("model", -1)
	if c.Model = network.CostModel(model); c.Model != network.Polynomial && c.Model != network.PiecewiseLinear {
		o.fail(at, "%s has cost model %d, and the models are 1 (piecewise linear) and 2 (polynomial)", o.name, model)
	}
	if !list.isArray() {
		o.fail(list.offset, "cost of %s must be an array of numbers", o.name)
		return c
	}
	items, width := slices.Collect(list.items()), 1
	if c.Model == network.PiecewiseLinear {
		width = 2
	}
	if count, at := o.whole("ncost", len(items)/width); count*width != len(items) {
		o.fail(at, "the cost of %s has %d numbers, and its ncost of %d needs %d", o.name, len(items), count, count*width)
		return c
	}
	var numbers []float64
	for i, item := range items {
		numbers = append(numbers, o.number("cost", item, o.costUnit(c.Model, i, len(items)), false))
	}
	o.fill(switchingFields(&c))
	if c.Model == network.PiecewiseLinear {
		for pair := range slices.Chunk(numbers, 2) {
			c.Points = append(c.Points, network.CostPoint{Output: pair[0], Cost: pair[1]})
		}
	} else if c.Coefficients = numbers; len(numbers) == 0 && c.Startup == 0 && c.Shutdown == 0 {
		return network.Cost{}
	}
	return c
}

func (r *reader) readBranch(o *object) {
	b := network.Branch{From: o.bus("f_bus").ID, To: o.bus("t_bus").ID, InService: o.inService("br_status")}
	if v, old := o.members["br_b"]; old && o.members["b_fr"].raw == nil {
		o.fail(v.offset, "%s has br_b, as only early versions of PowerModels do: give half of it as b_fr and half as b_to", o.name)
	}
	o.fill(r.branchFields(&b))
	readTables(o, extension.Branches, &b)
	if !o.flag("transformer", false) && b.Tap == 1 {
		b.Tap = 0
	}
	var parts network.Branch
	if o.fill(partFields(&parts)); parts.BFrom+parts.B/2 != b.BFrom || parts.BTo+parts.B/2 != b.BTo {
		parts = splitCharging(b.BFrom, b.BTo) // the parts are absent, or someone has changed the totals
	}
	b.B, b.BFrom, b.BTo = parts.B, parts.BFrom, parts.BTo
	r.net.Branches = append(r.net.Branches, b)
}

// readDCLine turns the limits at the to end into limits at the from end, where they are the tighter ones.
func (r *reader) readDCLine(o *object) {
	d := network.DCLine{From: o.bus("f_bus").ID, To: o.bus("t_bus").ID, InService: o.inService("br_status")}
	o.fill(r.dcLineFields(&d))
	d.Cost = o.cost()
	var least, most float64
	if o.fill(r.toEndFields(&least, &most)); d.Loss1 < 1 {
		tighter := func(by, limit float64) bool { return by > 1e-12*(math.Abs(limit)+math.Abs(d.Loss0))/(1-d.Loss1) }
		if low := (d.Loss0 - most) / (1 - d.Loss1); tighter(low-d.Pmin, low) {
			d.Pmin = low
		}
		if high := (d.Loss0 - least) / (1 - d.Loss1); tighter(d.Pmax-high, high) {
			d.Pmax = high
		}
	} else if !math.IsInf(least, -1) || !math.IsInf(most, 1) {
		o.fail(o.offset, "%s has a loss1 of %g, and so delivers nothing", o.name, d.Loss1)
	}
	r.net.DCLines = append(r.net.DCLines, d)
}

// readAreas reads the table of MATPOWER, whose columns PowerModels numbers unless the file names them.
func (r *reader) readAreas() {
	r.each("areas", func(o *object, _ int) {
		for _, keys := range [][2]string{{"area", "refbus"}, {"col_1", "col_2"}} {
			if o.members[keys[0]].raw != nil && o.members[keys[1]].raw != nil {
				var a network.Area
				a.ID, _ = o.whole(keys[0], 0)
				a.PriceBus, _ = o.whole(keys[1], 0)
				r.net.Areas = append(r.net.Areas, a)
			}
		}
	})
}

func (r *reader) findUnmodelled(kind, what string) {
	all, _ := r.top.take(kind)
	found := !all.isEmpty() && !all.isObject()
	if all.isObject() {
		for _, component := range all.members() {
			found = found || !component.isObject() || r.object(kind, component).inService("status")
		}
	}
	if found {
		r.net.Unmodelled = append(r.net.Unmodelled, fmt.Sprintf("%s (%s)", what, source.Word(kind)))
	}
}
