package psse

import (
	"math"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// maxNumber bounds the numbers of buses, areas and the like. PSS/E itself stops at 999997.
const maxNumber = 999_999_999

// busAt returns the bus that field i names. A minus sign marks the metered end. The pointer is valid until a bus is
// added, and after a fault it points to a spare bus.
func (r *reader) busAt(rec *record, i int, name string) *network.Bus {
	rec.required(i, name)
	id := rec.whole(i, name, 0, -maxNumber, maxNumber)
	index, ok := r.buses[max(id, -id)]
	if !ok {
		rec.fail(i, "%s names bus %d, which does not exist", name, max(id, -id))
		return &network.Bus{}
	}
	return &r.net.Buses[index]
}

func (r *reader) bus(rec *record) {
	rec.required(0, "the bus number I")
	b := network.Bus{
		ID: rec.whole(0, "the bus number I", 1, 1, maxNumber), Name: strings.Clone(rec.field(1).text),
		BaseKV: rec.number(2, "BASKV", 0), Type: network.BusType(rec.whole(3, "the bus type IDE", 1, 1, 4)),
		Area: rec.whole(4, "AREA", 1, 0, maxNumber), Zone: rec.whole(5, "ZONE", 1, 0, maxNumber),
		Vm: rec.number(7, "VM", 1), Va: rec.number(8, "VA", 0),
		Vmax: rec.number(9, "NVHI", 1.1), Vmin: rec.number(10, "NVLO", 0.9),
	}
	if !rec.has(9) || !rec.has(10) {
		r.warn("buses without voltage limits take the defaults of PSS/E, 0.9 to 1.1 p.u.")
	}
	if _, repeated := r.buses[b.ID]; repeated {
		rec.fail(0, "bus %d appears twice: a bus number must not be repeated", b.ID)
	}
	r.buses[b.ID] = len(r.net.Buses)
	r.net.Buses = append(r.net.Buses, b)
}

// load adds the three parts of a load at the stored voltage. YQ is positive for a capacitive load.
func (r *reader) load(rec *record) {
	bus, inService := r.busAt(rec, 0, "the load's I"), rec.status(2, "the load's STATUS")
	power := complex(rec.number(5, "PL", 0), rec.number(6, "QL", 0))
	current := complex(rec.number(7, "IP", 0), rec.number(8, "IQ", 0))
	admittance := complex(rec.number(9, "YP", 0), -rec.number(10, "YQ", 0))
	if r.revision >= 34 && rec.whole(16, "DGENF", 0, 0, 1) == 1 {
		power -= complex(rec.number(14, "DGENP", 0), rec.number(15, "DGENQ", 0))
	}
	if !inService {
		return
	}
	if current != 0 || admittance != 0 {
		r.warn("loads of constant current or admittance are fixed at their value at the stored voltage")
	}
	v := complex(bus.Vm, 0)
	total := power + current*v + admittance*v*v
	bus.Pd, bus.Qd = bus.Pd+real(total), bus.Qd+imag(total)
}

func (r *reader) fixedShunt(rec *record) {
	bus, g, b := r.busAt(rec, 0, "the shunt's I"), rec.number(3, "GL", 0), rec.number(4, "BL", 0)
	if rec.status(2, "the shunt's STATUS") {
		bus.Gs, bus.Bs = bus.Gs+g, bus.Bs+b
	}
}

func (r *reader) switchedShunt(rec *record) {
	status, setting := 3+r.since(35, 1), 9+r.since(35, 2) // revision 35 inserts ID, and then NREG
	r.checkHeading(rec, "BINIT", setting)
	rec.whole(status-2, "MODSW", 1, 0, 6)
	bus, b := r.busAt(rec, 0, "the switched shunt's I"), rec.number(setting, "BINIT", 0)
	if rec.status(status, "the switched shunt's STAT") {
		r.warn("switched shunts are fixed at their stored setting, BINIT")
		bus.Bs += b
	}
}

func (r *reader) generator(rec *record) {
	base := 8 + r.since(35, 1) // revision 35 inserts NREG
	r.checkHeading(rec, "MBASE", base)
	g := network.Generator{
		Bus: r.busAt(rec, 0, "the generator's I").ID, Name: strings.Clone(rec.field(1).text),
		Pg: rec.number(2, "PG", 0), Qg: rec.number(3, "QG", 0),
		Qmax: rec.number(4, "QT", 9999), Qmin: rec.number(5, "QB", -9999), Vg: rec.number(6, "VS", 1),
		MBase: rec.number(base, "MBASE", r.net.BaseMVA), InService: rec.status(base+6, "the generator's STAT"),
		Pmax: rec.number(base+8, "PT", 9999), Pmin: rec.number(base+9, "PB", -9999),
	}
	if g.Name == "" {
		g.Name = "1"
	}
	if r.revision < 35 && rec.number(base, "MBASE", 1) == 0 && rec.number(base+1, "ZR", 0) >= 1 {
		rec.fail(base, "this record has the fields of version 35, with NREG before MBASE: REV in the header is wrong")
	}
	if remote := rec.whole(7, "IREG", 0, 0, maxNumber); remote != 0 && remote != g.Bus && g.InService {
		r.warn("generators that regulate another bus hold their own bus at VS in a power flow, as in MATPOWER")
	}
	r.net.Generators = append(r.net.Generators, g)
}

// newBranch returns a branch with no angle limits, and the three ratings that start at field i.
func newBranch(from, to int, rec *record, i int) network.Branch {
	return network.Branch{
		From: from, To: to, AngleMin: -360, AngleMax: 360,
		RateA: rec.number(i, "RATEA", 0), RateB: rec.number(i+1, "RATEB", 0), RateC: rec.number(i+2, "RATEC", 0),
	}
}

func (r *reader) branch(rec *record) {
	ratings, shunts := 6+r.since(34, 1), 9+r.since(34, 10) // revision 34 inserts a name and nine more ratings
	if name := rec.field(6); r.revision >= 34 && !name.quoted && name.text != "" && (name.text[0]|0x20)-'a' >= 26 {
		rec.fail(6, "version %d has the branch's name here, not %s: REV in the header may be wrong",
			r.revision, source.Quote(name.text))
	}
	from, to := r.busAt(rec, 0, "the branch's I"), r.busAt(rec, 1, "the branch's J")
	b := newBranch(from.ID, to.ID, rec, ratings)
	b.R, b.X, b.B = rec.number(3, "R", 0), rec.required(4, "the branch's X"), rec.number(5, "B", 0)
	b.BFrom, b.BTo = rec.number(shunts+1, "BI", 0), rec.number(shunts+3, "BJ", 0)
	b.InService = rec.status(shunts+4, "the branch's ST")
	// Conductance goes to the buses, as in MATPOWER, so that the two agree on the losses in branches.
	if gi, gj := rec.number(shunts, "GI", 0), rec.number(shunts+2, "GJ", 0); connects(&b, from, to) {
		from.Gs += gi * r.net.BaseMVA
		to.Gs += gj * r.net.BaseMVA
	}
	r.net.Branches = append(r.net.Branches, b)
}

func connects(b *network.Branch, from, to *network.Bus) bool {
	return b.InService && from.Type != network.Isolated && to.Type != network.Isolated
}

// switchingDevice reads a breaker between two buses as a branch. Status 2 is stuck closed.
func (r *reader) switchingDevice(rec *record) {
	r.checkHeading(rec, "STAT", 16)
	b := newBranch(r.busAt(rec, 0, "the device's I").ID, r.busAt(rec, 1, "the device's J").ID, rec, 4)
	b.X, b.InService = rec.number(3, "X", 1e-4), rec.whole(16, "the device's STAT", 1, 0, 2) != 0
	r.net.Branches = append(r.net.Branches, b)
}

func (r *reader) factsDevice(rec *record) {
	if r.busAt(rec, 1, "the FACTS device's I"); rec.whole(3, "MODE", 1, 0, 8) != 0 {
		r.unmodelled("FACTS devices")
	}
}

func (r *reader) multiTerminalLine(rec *record) {
	lines := 0
	for i, name := range []string{"NCONV", "NDCBS", "NDCLN"} {
		lines += rec.whole(1+i, name, 0, 0, math.MaxInt16)
	}
	if rec.whole(4, "MDC", 0, 0, 2) != 0 {
		r.unmodelled("multi-terminal DC lines")
	}
	for range lines {
		r.continuation("a multi-terminal DC line")
	}
}

// gneDevice ends the reading, since the length of these records depends on the user's own model.
func (r *reader) gneDevice(*record) {
	r.unmodelled("GNE devices, and any induction machines after them")
	r.next = len(r.content)
}

func (r *reader) inductionMachine(rec *record) {
	if r.busAt(rec, 0, "the machine's I"); rec.status(2, "the machine's STAT") {
		r.unmodelled("induction machines")
	}
}

func (r *reader) substation(*record) {
	r.warn("substation data is not read: the network is the one of the bus and branch records")
	r.next = len(r.content)
}
