package psse

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// maxNumber bounds the numbers of buses, areas and the like. PSS/E itself stops at 999997.
const maxNumber = 999_999_999

// busNumber returns the number in field i. A minus sign marks the metered end.
func busNumber(rec *record, i int, name string) int {
	rec.required(i, name)
	id := rec.whole(i, name, 0, -maxNumber, maxNumber)
	return max(id, -id)
}

// busAt returns the bus that field i names. The pointer is valid until a bus is added. If there is no such bus it points to
// a spare one, which is out of service, and that is a fault if the equipment is in service.
func (r *reader) busAt(rec *record, i int, name string, inService bool) *network.Bus {
	id := busNumber(rec, i, name)
	if index, ok := r.buses[id]; ok {
		return &r.net.Buses[index]
	}
	switch {
	case inService && r.changes:
		rec.fail(i, "%s names bus %d, which does not exist: "+changeCase, name, id)
	case inService:
		rec.fail(i, "%s names bus %d, which does not exist", name, id)
	}
	r.warnOnce("missing bus", "equipment that is out of service names buses that do not exist; the first is bus %d", id)
	return missingBus(id)
}

func missingBus(id int) *network.Bus {
	return &network.Bus{ID: id, Type: network.Isolated, Vm: 1, Vmin: defaultVmin, Vmax: defaultVmax, Area: 1, Zone: 1}
}

// terminal is busAt for equipment that has a row. That keeps its row, so a bus that is missing will be added for it.
func (r *reader) terminal(rec *record, i int, name string, inService bool) *network.Bus {
	bus := r.busAt(rec, i, name, inService)
	if _, exists := r.buses[bus.ID]; !exists {
		r.missing[bus.ID] = true
	}
	return bus
}

func (r *reader) addMissingBuses() {
	for _, star := range r.net.Buses[len(r.buses):] {
		delete(r.missing, star.ID)
	}
	for _, id := range slices.Sorted(maps.Keys(r.missing)) {
		r.net.Buses = append(r.net.Buses, *missingBus(id))
	}
}

// The voltage limits of a bus that states none.
const defaultVmin, defaultVmax = 0.9, 1.1

// busFields has the indices of a bus record's fields, of which busLayout tells.
type busFields struct{ name, baseKV, kind, area, zone, vm, va, limits, load, shunt int }

func (r *reader) busFields() busFields {
	const absent = 2 * maxFields
	switch {
	case r.revision == oldestRevision:
		return busFields{name: 9, baseKV: 10, kind: 1, area: 6, zone: 11, vm: 7, va: 8, limits: absent, load: 2, shunt: 4}
	case r.revision <= 30:
		return busFields{name: 1, baseKV: 2, kind: 3, area: 6, zone: 7, vm: 8, va: 9, limits: absent, load: absent, shunt: 4}
	}
	return busFields{name: 1, baseKV: 2, kind: 3, area: 4, zone: 5, vm: 7, va: 8, limits: 9, load: absent, shunt: absent}
}

func (r *reader) bus(rec *record) {
	rec.required(0, "the bus number I")
	at := r.busFields()
	b := network.Bus{
		ID: rec.whole(0, "the bus number I", 1, 1, maxNumber), Name: strings.Clone(rec.field(at.name).text),
		BaseKV: rec.number(at.baseKV, "BASKV", 0), Type: network.BusType(rec.whole(at.kind, "the bus type IDE", 1, 1, 4)),
		Area: rec.whole(at.area, "AREA", 1, 0, maxNumber), Zone: rec.whole(at.zone, "ZONE", 1, 0, maxNumber),
		Vm: rec.number(at.vm, "VM", 1), Va: rec.number(at.va, "VA", 0),
		Vmax: rec.number(at.limits, "NVHI", defaultVmax), Vmin: rec.number(at.limits+1, "NVLO", defaultVmin),
		Pd: rec.number(at.load, "PL", 0), Qd: rec.number(at.load+1, "QL", 0),
		Gs: rec.number(at.shunt, "GL", 0), Bs: rec.number(at.shunt+1, "BL", 0),
	}
	if !rec.has(at.limits) || !rec.has(at.limits+1) {
		r.warn("buses without voltage limits take the defaults of PSS/E, 0.9 to 1.1 p.u.")
	}
	if _, repeated := r.buses[b.ID]; repeated {
		rec.fail(0, "bus %d appears twice: a bus number must not be repeated", b.ID)
	}
	r.buses[b.ID] = len(r.net.Buses)
	r.net.Buses = append(r.net.Buses, b)
}

// load adds the three parts of a load at the stored voltage, and keeps how they follow it. YQ is positive for a capacitive load.
func (r *reader) load(rec *record) {
	inService := rec.status(2, "the load's STATUS")
	bus := r.busAt(rec, 0, "the load's I", inService)
	power := complex(rec.number(5, "PL", 0), rec.number(6, "QL", 0))
	current := complex(rec.number(7, "IP", 0), rec.number(8, "IQ", 0))
	admittance := complex(rec.number(9, "YP", 0), 0-rec.number(10, "YQ", 0))
	if r.revision >= 34 && rec.whole(16, "DGENF", 0, 0, 1) == 1 {
		power -= complex(rec.number(14, "DGENP", 0), rec.number(15, "DGENQ", 0))
	}
	if !inService {
		return
	}
	if d := &bus.Dependence; current != 0 || admittance != 0 {
		r.warn("loads of constant current or admittance follow the voltage in a power flow, and an optimisation holds them at " +
			"their value at the stored voltage")
		if d.Vm = bus.Vm; d.Vm <= 0 {
			d.Vm = 1
		}
		d.CurrentP, d.CurrentQ = d.CurrentP+real(current), d.CurrentQ+imag(current)
		d.AdmittanceP, d.AdmittanceQ = d.AdmittanceP+real(admittance), d.AdmittanceQ+imag(admittance)
		v := complex(d.Vm, 0)
		power += current*v + admittance*v*v
	}
	bus.Pd, bus.Qd = bus.Pd+real(power), bus.Qd+imag(power)
}

func (r *reader) fixedShunt(rec *record) {
	inService := rec.status(2, "the shunt's STATUS")
	if bus, g, b := r.busAt(rec, 0, "the shunt's I", inService), rec.number(3, "GL", 0), rec.number(4, "BL", 0); inService {
		bus.Gs, bus.Bs = bus.Gs+g, bus.Bs+b
	}
}

func (r *reader) switchedShunt(rec *record) {
	const firstWithStatus = 9
	mode, setting := 1+r.since(35, 1), r.initialSetting(rec)
	r.checkHeading(rec, "BINIT", setting)
	rec.whole(mode, "MODSW", 1, 0, 6)
	inService := setting < firstWithStatus || rec.status(mode+2, "the switched shunt's STAT")
	if bus, b := r.busAt(rec, 0, "the switched shunt's I", inService), rec.number(setting, "BINIT", 0); inService {
		r.warn("switched shunts are fixed at their stored setting, BINIT")
		bus.Bs += b
	}
}

// newBranch returns a branch with no angle limits, and the three ratings that start at field i. The first limits the
// current if the header says so.
func newBranch(from, to int, rec *record, i int, isCurrent bool) network.Branch {
	b := network.Branch{
		From: from, To: to, AngleMin: -360, AngleMax: 360,
		RateA: rec.number(i, "RATEA", 0), RateB: rec.number(i+1, "RATEB", 0), RateC: rec.number(i+2, "RATEC", 0),
	}
	if isCurrent {
		b.RateA, b.CurrentA = 0, b.RateA
	}
	return b
}

func (r *reader) branch(rec *record) {
	ratings, shunts := 6+r.since(34, 1), 9+r.since(34, 10) // revision 34 inserts a name and nine more ratings
	if name := rec.field(6); r.revision >= 34 && !name.quoted && name.text != "" && (name.text[0]|0x20)-'a' >= 26 {
		rec.fail(6, "version %d has the branch's name here, not %s: REV in the header may be wrong",
			r.revision, source.Quote(name.text))
	}
	var ratio, shift float64
	if r.circuits != nil {
		ratio, shift, shunts = rec.number(9, "RATIO", 0), rec.number(10, "ANGLE", 0), 11
	}
	inService := rec.status(shunts+4, "the branch's ST")
	from, to := r.terminal(rec, 0, "the branch's I", inService), r.terminal(rec, 1, "the branch's J", inService)
	b := newBranch(from.ID, to.ID, rec, ratings, r.lineCurrents)
	b.R, b.X, b.B = rec.number(3, "R", 0), rec.required(4, "the branch's X"), rec.number(5, "B", 0)
	b.GFrom, b.BFrom = rec.number(shunts, "GI", 0), rec.number(shunts+1, "BI", 0)
	b.GTo, b.BTo = rec.number(shunts+2, "GJ", 0), rec.number(shunts+3, "BJ", 0)
	if b.InService = inService; ratio == 0 && shift == 0 {
		r.addLine(b)
		return
	}
	b.Tap, b.Shift = cmp.Or(ratio, 1), shift
	b.GFrom, b.BFrom = b.GFrom*b.Tap*b.Tap, b.BFrom*b.Tap*b.Tap // they stand at the bus, outside the ratio
	r.circuits[circuitOf(rec, b.From, b.To)] = len(r.net.Branches)
	r.net.Branches = append(r.net.Branches, b)
}

// addLine adds a branch that is no transformer. One with no resistance and a reactance within the threshold is a tie.
func (r *reader) addLine(b network.Branch) {
	if b.R == 0 && b.X != 0 && math.Abs(b.X) <= r.threshold {
		if b.X = 0; b.InService {
			r.warnOnce("tie", "lines and switches with no resistance and a reactance of at most %g p.u. join their buses, as in PSS/E; "+
				"the first is branch %d", r.threshold, len(r.net.Branches)+1)
		}
	}
	r.net.Branches = append(r.net.Branches, b)
}

// switchingDevice reads a breaker between two buses as a branch. Status 2 is stuck closed.
func (r *reader) switchingDevice(rec *record) {
	r.checkHeading(rec, "STAT", 16)
	closed := rec.whole(16, "the device's STAT", 1, 0, 2) != 0
	b := newBranch(r.terminal(rec, 0, "the device's I", closed).ID, r.terminal(rec, 1, "the device's J", closed).ID, rec, 4, r.lineCurrents)
	b.X, b.InService = rec.number(3, "X", defaultThreshold), closed
	r.addLine(b)
}

func (r *reader) factsDevice(rec *record) {
	inService := rec.whole(3, "MODE", 1, 0, 8) != 0
	if r.busAt(rec, 1, "the FACTS device's I", inService); inService {
		r.unmodelled("FACTS devices")
	}
}

func (r *reader) multiTerminalLine(rec *record) {
	lines := 0
	for i, name := range []string{"NCONV", "NDCBS", "NDCLN"} {
		lines += rec.whole(1+i, name, 0, 0, math.MaxInt16)
	}
	r.multiTerminalStatus(rec)
	for range lines {
		r.continuation("a multi-terminal DC line")
	}
}

func (r *reader) multiTerminalStatus(rec *record) {
	if rec.whole(4, "MDC", 0, 0, 2) != 0 {
		r.unmodelled("multi-terminal DC lines")
	}
}

// gneDevice ends the reading, since the length of these records depends on the user's own model.
func (r *reader) gneDevice(*record) {
	r.unmodelled("GNE devices, and any induction machines after them")
	r.next = len(r.content)
}

func (r *reader) inductionMachine(rec *record) {
	inService := rec.status(2, "the machine's STAT")
	if r.busAt(rec, 0, "the machine's I", inService); inService {
		r.unmodelled("induction machines")
	}
}
