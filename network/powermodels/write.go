package powermodels

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// Write writes net in per unit and radians, so that Parse reads the same network to the last bit. An infinite limit is
// written as 1e30. What PowerModels has no key for, such as a reactive cost, gets one that it ignores.
func Write(w io.Writer, net *network.Network) error {
	if err := net.Validate(); err != nil {
		return err
	}
	out := &writer{Writer: bufio.NewWriter(w), units: perUnit(net.BaseMVA), net: net}
	out.priced = net.HasCosts()
	out.object(out.network)
	out.raw("\n")
	return cmp.Or(out.err, out.Flush())
}

// writer gives each component a line. It leaves errors of output to Flush, which reports the first.
type writer struct {
	*bufio.Writer
	units
	net    *network.Network
	priced bool // some generator has a cost, so that PowerModels needs one for each
	depth  int
	first  bool // nothing has been written in the open object
	err    error
}

func (w *writer) raw(text string) { _, _ = w.WriteString(text) }

// breaks start a member at each depth that has one to a line.
var breaks = [...]string{"\n", "\n  ", "\n    "}

func (w *writer) object(members func()) {
	w.raw("{")
	w.depth, w.first = w.depth+1, true
	members()
	if w.depth < len(breaks) && !w.first {
		w.raw(breaks[w.depth-1])
	}
	w.depth, w.first = w.depth-1, false
	w.raw("}")
}

func (w *writer) key(key string) {
	if !w.first {
		w.raw(",")
	}
	if w.depth < len(breaks) {
		w.raw(breaks[w.depth])
	} else if !w.first {
		w.raw(" ")
	}
	w.first = false
	w.raw(`"` + key + `": `)
}

func (w *writer) literal(key, text string) {
	w.key(key)
	w.raw(text)
}

func (w *writer) whole(key string, n int) { w.literal(key, strconv.Itoa(n)) }

func (w *writer) status(key string, inService bool) {
	if inService {
		w.whole(key, 1)
	} else {
		w.whole(key, 0)
	}
}

func (w *writer) text(key, text string) {
	if text != "" {
		quoted, _ := json.Marshal(text) // a string cannot fail
		w.literal(key, string(quoted))
	}
}

func (w *writer) texts(key string, texts []string) {
	if len(texts) > 0 {
		list, _ := json.Marshal(texts) // strings cannot fail
		w.literal(key, string(list))
	}
}

func (w *writer) number(key string, x float64, u unit) {
	text, ok := u.format(x)
	if !ok && w.err == nil {
		w.err = fmt.Errorf("a value of %s, %g, cannot be written in per unit", key, x)
	}
	_, _ = w.Write(text)
}

func (w *writer) fields(fields []field) {
	for _, f := range fields {
		if f.rule != rare && f.rule != rareKept || *f.value != 0 {
			w.key(f.key)
			w.number(f.key, *f.value, f.unit)
		}
	}
}

func (w *writer) component(kind string, id int, members func()) {
	w.key(strconv.Itoa(id))
	w.object(func() {
		w.whole("index", id)
		w.literal("source_id", fmt.Sprintf(`["%s", %d]`, kind, id))
		members()
	})
}

// rows writes components whose ids are their rows.
func (w *writer) rows(kind string, count int, members func(i int)) {
	w.key(kind)
	w.object(func() {
		for i := range count {
			w.component(kind, i+1, func() { members(i) })
		}
	})
}

func (w *writer) network() {
	net := w.net
	w.text("name", net.Name)
	w.text("description", net.Description)
	w.texts("left_out", net.Unmodelled)
	w.texts(extension.UnknownField, net.Unknown)
	w.text("source_type", "matpower")
	w.text("source_version", "2")
	w.literal("per_unit", "true")
	w.fields([]field{{"baseMVA", &net.BaseMVA, same, required, 0}})
	w.key("bus")
	w.object(w.buses)
	for _, a := range attachments {
		w.attachments(a)
	}
	w.rows("gen", len(net.Generators), func(i int) { w.generator(&net.Generators[i]) })
	w.branches()
	w.rows("dcline", len(net.DCLines), func(i int) { w.dcLine(&net.DCLines[i]) })
	w.rows("storage", len(net.Storage), func(i int) { w.storage(&net.Storage[i]) })
	if len(net.Constraints) > 0 {
		w.rows(constraintKind, len(net.Constraints), func(i int) { w.constraint(&net.Constraints[i]) })
	}
	if len(net.Areas) > 0 {
		w.rows("areas", len(net.Areas), func(i int) {
			w.whole("area", net.Areas[i].ID)
			w.whole("refbus", net.Areas[i].PriceBus)
		})
	}
}

func (w *writer) buses() {
	sorted := slices.IsSortedFunc(w.net.Buses, func(a, b network.Bus) int { return cmp.Compare(a.ID, b.ID) })
	for i := range w.net.Buses {
		b := &w.net.Buses[i]
		w.component("bus", b.ID, func() {
			w.whole("bus_i", b.ID)
			w.whole("bus_type", int(max(b.Type, network.PQ)))
			w.text("name", b.Name)
			w.fields(w.busFields(b))
			writeTables(w, extension.Buses, b)
			w.whole("area", b.Area)
			w.whole("zone", b.Zone)
			if !sorted {
				w.whole("row", i+1)
			}
		})
	}
}

func (w *writer) attachments(a attachment) {
	var buses []*network.Bus
	for i := range w.net.Buses {
		if p, q := a.of(&w.net.Buses[i]); *p != 0 || *q != 0 {
			buses = append(buses, &w.net.Buses[i])
		}
	}
	w.rows(a.name, len(buses), func(i int) {
		p, q := a.of(buses[i])
		w.whole(a.name+"_bus", buses[i].ID)
		w.status("status", buses[i].Type != network.Isolated)
		w.fields(w.attachmentFields(a, p, q))
	})
}

func (w *writer) generator(g *network.Generator) {
	w.whole("gen_bus", g.Bus)
	w.status("gen_status", g.InService)
	for _, l := range generatorLabels(g) {
		w.text(l.key, *l.value)
	}
	w.fields(w.generatorFields(g))
	writeTables(w, extension.Generators, g)
	w.cost(&g.CostP)
	if g.CostQ.Model != network.NoCost {
		w.key("q_cost")
		w.object(func() { w.cost(&g.CostQ) })
	}
}

func (w *writer) cost(c *network.Cost) {
	if c.Model == network.NoCost && !w.priced {
		return
	}
	model, numbers, count := network.Polynomial, c.Coefficients, len(c.Coefficients)
	if c.Model == network.PiecewiseLinear {
		model, numbers, count = c.Model, nil, len(c.Points)
		for _, p := range c.Points {
			numbers = append(numbers, p.Output, p.Cost)
		}
	}
	w.whole("model", int(model))
	w.whole("ncost", count)
	w.literal("cost", "[")
	for i, x := range numbers {
		if i > 0 {
			w.raw(", ")
		}
		w.number("cost", x, w.costUnit(model, i, len(numbers)))
	}
	w.raw("]")
	w.fields(switchingFields(c))
}

func (w *writer) branch(b *network.Branch) {
	w.whole("f_bus", b.From)
	w.whole("t_bus", b.To)
	w.status("br_status", b.InService)
	w.literal("transformer", strconv.FormatBool(b.Tap != 0))
	whole := *b
	whole.Tap, whole.BFrom, whole.BTo = cmp.Or(b.Tap, 1), b.BFrom+b.B/2, b.BTo+b.B/2
	w.fields(w.branchFields(&whole))
	writeTables(w, extension.Branches, b)
	if splitCharging(whole.BFrom, whole.BTo) != (network.Branch{B: b.B, BFrom: b.BFrom, BTo: b.BTo}) {
		w.fields(partFields(b))
	}
}

func (w *writer) dcLine(d *network.DCLine) {
	w.whole("f_bus", d.From)
	w.whole("t_bus", d.To)
	w.status("br_status", d.InService)
	w.fields(w.dcLineFields(d))
	least, most := -inf, inf
	if d.Loss1 < 1 {
		least, most = d.Loss0-(1-d.Loss1)*d.Pmax, d.Loss0-(1-d.Loss1)*d.Pmin
	}
	w.fields(w.toEndFields(&least, &most))
	w.cost(&d.Cost)
}
