package psse

// A winding has the ratio t, in per unit of its bus's base voltage, and the impedance z lies between the ratios:
//
//	bus I --- t1 : 1 --- z --- 1 : t2 --- bus J
//
// A branch has one ratio, at its from end, so two windings become tap = t1/t2 with impedance z t2^2. Three windings
// become three branches to a new star bus, with z1 = (z12 + z31 - z23)/2 and so on. The magnetising admittance stands at
// bus I, outside the ratio.

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// transformer is the first record of one, with the codes that give the units of the others.
type transformer struct {
	*record
	ratioCode, impedanceCode, magnetisingCode int // CW, CZ and CM
	status                                    int
}

// winding is one of the later records.
type winding struct {
	*record
	bus     network.Bus
	ratio   float64 // in p.u. of the bus's base voltage
	nominal float64 // the winding's rated voltage, in the same unit
	shift   float64 // degrees
}

func (r *reader) transformer(rec *record) {
	t := transformer{record: rec, status: rec.whole(11, "the transformer's STAT", 1, 0, 4)}
	// Some writers put 0 for the default code.
	t.ratioCode, t.impedanceCode = max(1, rec.whole(4, "CW", 1, 0, 3)), max(1, rec.whole(5, "CZ", 1, 0, 3))
	t.magnetisingCode = max(1, rec.whole(6, "CM", 1, 0, 2))
	names := []string{"the transformer's I", "the transformer's J"}
	if rec.number(2, "the transformer's K", 0) != 0 {
		names = append(names, "the transformer's K")
	}
	buses := make([]network.Bus, len(names))
	for i, name := range names {
		buses[i] = *r.terminal(rec, i, name, t.connects(i, len(names)))
	}
	impedances := r.continuation("a transformer")
	windings := make([]winding, len(buses))
	for i, bus := range buses {
		windings[i] = t.winding(r.continuation("a transformer"), bus)
	}
	if r.err != nil {
		return
	}
	first := len(r.net.Branches)
	if len(windings) == 2 {
		r.twoWindings(t, impedances, windings)
	} else {
		r.threeWindings(t, impedances, windings)
	}
	r.magnetise(t, impedances, windings[0], &r.net.Branches[first])
}

// connects reports whether winding i of so many is in service.
func (t transformer) connects(i, windings int) bool {
	outWith := [3]int{4, 2, 3} // the status that takes one of three alone out of service
	return t.status != 0 && (windings == 2 || t.status != outWith[i])
}

func (t transformer) winding(rec *record, bus network.Bus) winding {
	w := winding{record: rec, bus: bus, nominal: 1, shift: rec.number(2, "ANG", 0)}
	if rec.field(3).quoted {
		rec.fail(0, "a new transformer starts here, and the one before it lacks a line")
	}
	rated := rec.number(1, "NOMV", 0)
	if rated != 0 && bus.BaseKV > 0 {
		w.nominal = rated / bus.BaseKV
	}
	if bus.BaseKV <= 0 && (t.ratioCode == 2 || t.ratioCode == 3 && rated != 0) {
		if w.ratio = 1; bus.Type != network.Isolated {
			rec.fail(0, "CW is %d, which needs the base voltage of bus %d, and its BASKV is %g", t.ratioCode, bus.ID, bus.BaseKV)
		}
		return w
	}
	switch {
	case rec.number(0, "WINDV", 1) == 0 && t.ratioCode == 1: // MATPOWER's save2psse keeps its own 0 for a ratio of 1
		w.ratio = 1
	case t.ratioCode == 2:
		w.ratio = rec.positive(0, "WINDV", bus.BaseKV) / bus.BaseKV
	case t.ratioCode == 3:
		w.ratio = rec.positive(0, "WINDV", 1) * w.nominal
	default:
		w.ratio = rec.positive(0, "WINDV", 1)
	}
	return w
}

// impedance returns the one whose three fields start at i, on the system's base.
func (r *reader) impedance(t transformer, rec *record, i int, pair string) complex128 {
	resistance, reactance := rec.number(i, "R"+pair, 0), rec.required(i+1, "X"+pair)
	if t.impedanceCode == 1 {
		return complex(resistance, reactance)
	}
	base := rec.positive(i+2, "SBASE"+pair, r.net.BaseMVA)
	if t.impedanceCode == 3 { // the load loss in watts, and |z|
		if resistance /= 1e6 * base; reactance < math.Abs(resistance) {
			rec.fail(i+1, "CZ is 3, and |z| = %g is less than the resistance of %g that the load loss gives", reactance, resistance)
			return 0
		}
		reactance = math.Sqrt(reactance*reactance - resistance*resistance)
	}
	scale := r.net.BaseMVA / base
	return complex(resistance*scale, reactance*scale)
}

func (r *reader) addWinding(w winding, to int, z complex128, tap float64, inService bool) {
	b := newBranch(w.bus.ID, to, w.record, 3, r.transformerCurrents)
	b.R, b.X, b.Tap, b.Shift, b.InService = real(z), imag(z), tap, w.shift, inService
	index := 13 + r.since(34, 9) + r.since(35, 1) // nine more ratings, and then NOD
	if table := w.whole(index, "TAB", 0, 0, maxNumber); table != 0 {
		r.corrected = append(r.corrected, correction{len(r.net.Branches), table, w.ratio, w.shift})
	}
	r.net.Branches = append(r.net.Branches, b)
}

func (r *reader) twoWindings(t transformer, impedances *record, w []winding) {
	t2 := w[1].ratio
	z := r.impedance(t, impedances, 0, "1-2") * complex(t2*t2, 0)
	if t.status > 1 { // the format defines these for three windings only, so MATPOWER's meaning is the rule
		z /= complex(float64(t.status), 0)
		r.warnOnce("STAT", "the two-winding transformer from bus %d to bus %d has STAT %d, which the format does not define: "+
			"any such STAT multiplies the admittance, as in MATPOWER; write 1 for in service", w[0].bus.ID, w[1].bus.ID, t.status)
	}
	r.addWinding(w[0], w[1].bus.ID, z, w[0].ratio/t2, t.status != 0)
}

// leastReactance, in p.u., replaces a leg of a star that comes out as exactly nothing, which no branch can be.
const leastReactance = 1e-6

func (r *reader) threeWindings(t transformer, impedances *record, w []winding) {
	z12, z23, z31 := r.impedance(t, impedances, 0, "1-2"), r.impedance(t, impedances, 3, "2-3"), r.impedance(t, impedances, 6, "3-1")
	legs := [3]complex128{(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2}
	// The star point is not a place in the network, so its voltage has only limits that will not bind.
	star := network.Bus{
		ID: r.nextStar(), Type: network.Isolated, Area: w[0].bus.Area, Zone: w[0].bus.Zone, Vmin: 0.5, Vmax: 1.5,
		Vm: impedances.number(9, "VMSTAR", 1), Va: impedances.number(10, "ANSTAR", 0), BaseKV: 1,
		Name: strings.TrimSpace(fmt.Sprintf("star %d-%d-%d %s", w[0].bus.ID, w[1].bus.ID, w[2].bus.ID, t.field(3).text)),
	}
	tables := len(r.corrected)
	for i := range legs {
		if cmplx.Abs(legs[i]) <= 1e-12*cmplx.Abs(z12) {
			legs[i] = complex(0, leastReactance)
			r.warn("a winding of a three-winding transformer that comes out with no impedance is given a reactance of 1e-6 p.u.")
		}
		inService := t.connects(i, len(legs))
		if inService && w[i].bus.Type != network.Isolated {
			star.Type = network.PQ
		}
		r.addWinding(w[i], star.ID, legs[i], w[i].ratio, inService)
	}
	if len(r.corrected) > tables && r.revision >= 34 && t.number(21, "ZCOD", 0) != 0 {
		r.corrected = r.corrected[:tables]
		r.unmodelled("impedance correction between the buses of a three-winding transformer (ZCOD 1)")
	}
	r.net.Buses = append(r.net.Buses, star)
}

// nextStar numbers star buses as MATPOWER does, upwards from the power of ten above every bus of the file.
func (r *reader) nextStar() int {
	if r.lastStar == 0 {
		r.lastStar = 1
		for id := range r.buses {
			for r.lastStar <= id {
				r.lastStar *= 10
			}
		}
	}
	r.lastStar++
	return r.lastStar
}

// magnetise adds the magnetising admittance to the branch of the first winding.
func (r *reader) magnetise(t transformer, impedances *record, w winding, b *network.Branch) {
	g, susceptance := t.number(7, "MAG1", 0), t.number(8, "MAG2", 0)
	if t.magnetisingCode == 2 { // the no-load loss in watts, and the exciting current on the winding's base
		scale := 1 / (r.net.BaseMVA * w.nominal * w.nominal)
		y := susceptance * impedances.positive(2, "SBASE1-2", r.net.BaseMVA) * scale
		g *= scale / 1e6
		susceptance = -math.Sqrt(max(y*y-g*g, 0))
	}
	b.GFrom, b.BFrom = g*b.Tap*b.Tap, susceptance*b.Tap*b.Tap
}
