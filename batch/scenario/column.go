package scenario

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// action is what a column does. A row's actions are applied in this order. The numbers are part of a table's identity,
// so new ones go last.
type action uint8

const (
	scaleLoads action = iota
	setPd
	setQd
	setPmax
	scaleCost
	branchOut
	generatorOut
	setPmin
	setQmin
	setQmax
	fixPg
	setRating
	setVmin
	setVmax
)

// editSize is the length of one encoded edit: its action, a position and a value.
const editSize = 1 + 4 + 8

// columnType describes the columns that begin with one word.
type columnType struct {
	action
	indexed bool    // the word is followed by a colon, and the number or name of one
	of      subject // bus, generator or branch
	unit    string  // which may stand in brackets after that
}

var columnTypes = map[string]columnType{
	"scale":      {action: scaleLoads},
	"branch_out": {action: branchOut, of: branches},
	"gen_out":    {action: generatorOut, of: generators},
	"pd":         {setPd, true, buses, "mw"},
	"qd":         {setQd, true, buses, "mvar"},
	"vmin":       {setVmin, true, buses, "pu"},
	"vmax":       {setVmax, true, buses, "pu"},
	"pmin":       {setPmin, true, generators, "mw"},
	"pmax":       {setPmax, true, generators, "mw"},
	"pg":         {fixPg, true, generators, "mw"},
	"qmin":       {setQmin, true, generators, "mvar"},
	"qmax":       {setQmax, true, generators, "mvar"},
	"cost_scale": {scaleCost, true, generators, ""},
	"rate":       {setRating, true, branches, "mva"},
}

var (
	tableSchema = table.Schema{
		Kind: columnKind,
		Expected: "id, scale, pd:BUS, qd:BUS, vmin:BUS, vmax:BUS, pmin:ROW, pmax:ROW, pg:ROW, qmin:ROW, qmax:ROW, " +
			"cost_scale:ROW, rate:ROW, branch_out and gen_out, and in a schedule hours",
	}

	withUnit   = regexp.MustCompile(`^(.+?)[\s_]*[(\[]([A-Za-z.]+)[)\]]$`)
	onlyDigits = regexp.MustCompile(`^\d{1,9}$`)
	wordGap    = regexp.MustCompile(`[\s_-]+`)
)

// parseColumn reads a key such as "scale", "pd:7", "pd:7_(mw)" or "pmax:roof".
func parseColumn(key string) (t columnType, ok bool) {
	word, target, indexed := strings.Cut(key, ":")
	if t, ok = columnTypes[word]; !ok || indexed != t.indexed {
		return t, false
	}
	parts := withUnit.FindStringSubmatch(t.withoutUnit(target))
	wrongUnit := parts != nil && onlyDigits.MatchString(parts[1])
	return t, !indexed || target != "" && !wrongUnit
}

// withoutUnit takes the column's own unit off what follows the colon.
func (t columnType) withoutUnit(target string) string {
	if parts := withUnit.FindStringSubmatch(target); parts != nil && strings.EqualFold(strings.ReplaceAll(parts[2], ".", ""), t.unit) {
		return parts[1]
	}
	return target
}

func columnKind(key string) table.Kind {
	switch t, ok := parseColumn(key); {
	case key == "id" || ok && t.isOutage():
		return table.Text
	case key == "hours" || ok:
		return table.Number
	}
	return table.Unknown
}

// find returns the position of the bus, generator or branch that text stands for. Digits are always a number or a row.
func (n busIndex) find(of subject, text string) (at int, err error) {
	number, _ := strconv.Atoi(text)
	switch isNumber := onlyDigits.MatchString(text); {
	case of == buses && isNumber:
		at, exists := n.position[number]
		if !exists {
			return 0, fmt.Errorf("the case has no bus %d", number)
		}
		return at, nil
	case of == buses:
		return findName("bus", text, len(n.Buses), func(i int) string { return n.Buses[i].Name })
	case of == generators && isNumber:
		return number - 1, checkRow("generator", number, len(n.Generators))
	case of == generators:
		return findName("generator or device", text, len(n.Generators), func(i int) string { return n.Generators[i].Name })
	case isNumber:
		return number - 1, checkRow("branch", number, len(n.Branches))
	}
	return 0, fmt.Errorf("a branch goes by its row, from 1, and %q is none", text)
}

// findName prefers a name as it is written, and then lets letter case and the gaps between words differ.
func findName(kind, name string, count int, nameOf func(int) string) (at int, err error) {
	exactly := func(text string) string { return norm.NFKC.String(strings.TrimSpace(text)) }
	loosely := func(text string) string { return wordGap.ReplaceAllString(strings.ToLower(exactly(text)), "_") }
	for _, form := range []func(string) string{exactly, loosely} {
		wanted, matches := form(name), 0
		for i := range count {
			if other := nameOf(i); other != "" && form(other) == wanted {
				at, matches = i, matches+1
			}
		}
		if matches == 1 {
			return at, nil
		} else if matches > 1 {
			return 0, fmt.Errorf("the name %q belongs to more than one %s: give its number", name, kind)
		}
	}
	return 0, fmt.Errorf("the case has no %s named %q", kind, name)
}

func checkRow(kind string, row, count int) error {
	if row < 1 || row > count {
		return fmt.Errorf("the case has no %s %d: its rows count from 1 to %d", kind, row, count)
	}
	return nil
}

func (a action) isOutage() bool { return a == branchOut || a == generatorOut }

func (a action) apply(net *network.Network, at int, value float64) {
	switch a {
	case scaleLoads:
		for i := range net.Buses {
			net.Buses[i].ScaleLoad(value, value)
		}
	case setPd:
		setLoad(&net.Buses[at], value, net.Buses[at].Qd)
	case setQd:
		setLoad(&net.Buses[at], net.Buses[at].Pd, value)
	case setVmin:
		net.Buses[at].Vmin = value
	case setVmax:
		net.Buses[at].Vmax = value
	case setPmin:
		net.Generators[at].Pmin = value
	case setPmax:
		net.Generators[at].Pmax = value
	case setQmin:
		net.Generators[at].Qmin = value
	case setQmax:
		net.Generators[at].Qmax = value
	case fixPg:
		fixOutput(&net.Generators[at], value)
	case scaleCost:
		scaleCosts(&net.Generators[at], value)
	case setRating:
		*rating(&net.Branches[at]) = value
	case branchOut:
		net.Branches[at].InService = false
	case generatorOut:
		net.Generators[at].InService = false
	}
}

// setLoad keeps the shares of a load that follow the voltage.
func setLoad(b *network.Bus, p, q float64) {
	ratio := func(to, from float64) float64 {
		if from == 0 {
			return 1
		}
		return to / from
	}
	b.ScaleLoad(ratio(p, b.Pd), ratio(q, b.Qd))
	b.Pd, b.Qd = p, q
}

// fixOutput holds a unit at p MW. A dispatchable load is none once its limits meet, so its power factor is written out.
func fixOutput(g *network.Generator, p float64) {
	if g.IsLoad() && (g.Qmin == 0) != (g.Qmax == 0) && !math.IsInf(g.Pmin*(g.Qmin+g.Qmax), 0) {
		g.Qg = p * (g.Qmin + g.Qmax) / g.Pmin
		g.Qmin, g.Qmax = g.Qg, g.Qg
	}
	g.Pg, g.Pmin, g.Pmax = p, p, p
}

func scaleCosts(g *network.Generator, factor float64) {
	g.CostP, g.CostQ = mapCost(g.CostP, unchanged, affine{times: factor}), mapCost(g.CostQ, unchanged, affine{times: factor})
}

func (a action) encode(item []byte, at int, value float64) []byte {
	item = binary.LittleEndian.AppendUint32(append(item, byte(a)), uint32(at))
	return binary.LittleEndian.AppendUint64(item, math.Float64bits(value))
}
