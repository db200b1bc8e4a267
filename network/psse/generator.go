package psse

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// The values of WMOD that change a machine's reactive limits.
const (
	limitsFromFactor = 2
	fixedFactor      = 3
	infeed           = 4 // it gives QG
)

func (r *reader) generator(rec *record) {
	base := 8 + r.since(35, 1) // revision 35 inserts NREG, and later BASLOD
	r.checkHeading(rec, "MBASE", base)
	g := network.Generator{
		Name: strings.Clone(rec.field(1).text), Pg: rec.number(2, "PG", 0), Qg: rec.number(3, "QG", 0),
		Qmax: rec.number(4, "QT", 9999), Qmin: rec.number(5, "QB", -9999), Vg: rec.number(6, "VS", 1),
		MBase: rec.number(base, "MBASE", r.net.BaseMVA), InService: rec.status(base+6, "the generator's STAT"),
		Pmax: rec.number(base+8, "PT", 9999), Pmin: rec.number(base+9, "PB", -9999),
	}
	bus := r.terminal(rec, 0, "the generator's I", g.InService)
	if g.Bus = bus.ID; g.Name == "" {
		g.Name = "1"
	}
	if r.revision < 35 && rec.number(base, "MBASE", 1) == 0 && rec.number(base+1, "ZR", 0) >= 1 {
		rec.fail(base, "this record has the fields of version 35, with NREG before MBASE: REV in the header is wrong")
	}
	if g.InService && bus.Type == network.PQ {
		g.InService = false
		r.warnOnce("load bus", "machines on buses of type 1 are out of service, as in PSS/E; the first is at bus %d", bus.ID)
	}
	r.regulation(&g, rec, base+7)
	windMode := base + 18 + r.since(35, 1)
	mode := rec.whole(windMode, "WMOD", 0, 0, infeed)
	switch mode {
	case limitsFromFactor, fixedFactor:
		limitByFactor(&g, rec, windMode+1, mode)
	case infeed:
		g.Qmin, g.Qmax = g.Qg, g.Qg
	}
	if g.Qmin == g.Qmax && bus.Type != network.Reference {
		g.Control, g.Qg = network.FixedQ, g.Qmax
	}
	r.net.Generators = append(r.net.Generators, g)
}

// regulation reads IREG, and RMPCT from the given field.
func (r *reader) regulation(g *network.Generator, rec *record, share int) {
	if percent := rec.number(share, "RMPCT", 100); percent > 0 && percent != 100 {
		g.ReactiveShare = percent
	}
	remote := rec.whole(7, "IREG", 0, -maxNumber, maxNumber)
	remote = max(remote, -remote)
	switch _, exists := r.buses[remote]; {
	case remote == 0 || remote == g.Bus:
	case exists:
		g.RegulatedBus = remote
	case g.InService:
		r.warnOnce("IREG", "machines whose IREG names a bus that does not exist hold their own; the first is at bus %d", g.Bus)
	}
}

// limitByFactor replaces QT and QB with what the power factor WPF, in field i, allows at each real output. A negative factor
// gives Q the sign opposite to P's.
func limitByFactor(g *network.Generator, rec *record, i, mode int) {
	factor := rec.number(i, "WPF", 1)
	if factor == 0 || math.Abs(factor) > 1 {
		if g.InService {
			rec.fail(i, "WPF is %g, and WMOD %d needs a power factor", factor, mode)
		}
		return
	}
	slope, full := math.Sqrt(1-factor*factor)/factor, max(g.Pmax, g.Pg, 1)
	switch {
	case slope == 0:
		g.Qmin, g.Qmax = 0, 0
	case mode == fixedFactor:
		least, most := slope*min(g.Pmin, g.Pg), slope*max(g.Pmax, g.Pg)
		g.Control, g.Qg, g.Qmin, g.Qmax = network.FixedQ, slope*g.Pg, min(least, most), max(least, most)
		g.Capability = network.Capability{P2: full, Q2Min: slope * full, Q2Max: slope * full}
	case g.Pg < 0: // a wedge on each side of P = 0 is not convex, so a machine that draws power keeps its present range
		g.Qmax = math.Abs(slope * g.Pg)
		g.Qmin = -g.Qmax
	default:
		g.Control, g.Qmax = network.HoldVoltageOnCurve, math.Abs(slope)*full
		g.Qmin, g.Capability = -g.Qmax, network.Capability{P2: full, Q2Min: -g.Qmax, Q2Max: g.Qmax}
	}
}

// keepSwings lets each swing bus feed a case in which no machine runs, as it does in the solutions that PSS/E stores.
func (r *reader) keepSwings() {
	generators := r.net.Generators
	if slices.ContainsFunc(generators, func(g network.Generator) bool { return g.InService }) {
		return
	}
	fed := map[int]bool{}
	for k := range generators {
		g := &generators[k]
		if index, exists := r.buses[g.Bus]; exists && r.net.Buses[index].Type == network.Reference && !fed[g.Bus] {
			g.Control, fed[g.Bus] = network.AlwaysSwing, true
			r.warn(fmt.Sprintf("no machine is in service, and only a power flow lets the swing bus %d supply the case", g.Bus))
		}
	}
}
