package psse

// RAW gives a DC line a schedule and no range, so it becomes a DCLine whose power is fixed and whose loss is constant.
// With kV, kA, ohms and MW, the line loses R I^2.
//
// A line-commutated converter with N bridges of reactance X, at DC voltage V and firing angle a, draws reactive power at
// the power factor
//
//	cos(phi) = cos(a) V / (V + 3 N X I / pi),
//
// so the limits on a become limits on Q.

import (
	"math"

	"github.com/coneflow/coneflow/network"
)

const scheduleWarning = "DC lines are held at their scheduled power, since the format gives them no range"

func (r *reader) addDCLine(from, to *network.Bus, d network.DCLine) {
	d.From, d.To, d.Vf, d.Vt = from.ID, to.ID, from.Vm, to.Vm
	d.Pmin, d.Pmax, d.Loss0 = d.Pf, d.Pf, d.Pf-d.Pt
	d.Qf, d.Qt = max(d.QminFrom, min(0, d.QmaxFrom)), max(d.QminTo, min(0, d.QmaxTo))
	if d.InService {
		r.warn(scheduleWarning)
	}
	r.net.DCLines = append(r.net.DCLines, d)
}

// currentFor solves power = (voltage + resistance I) I for the root near power/voltage. It is NaN if there is none.
func currentFor(power, voltage, resistance float64) float64 {
	return 2 * power / (voltage + math.Sqrt(voltage*voltage+4*resistance*power))
}

func (r *reader) twoTerminalLine(rec *record) {
	mode := rec.whole(1, "MDC", 0, 0, 2)
	rectifier, inverter := r.continuation("a two-terminal DC line"), r.continuation("a two-terminal DC line")
	from, to := r.terminal(rectifier, 0, "IPR", mode != 0), r.terminal(inverter, 0, "IPI", mode != 0)
	if mode == 0 {
		r.addDCLine(from, to, network.DCLine{})
		return
	}
	// The scheduled voltage holds at the point that has the resistance RCOMP between it and the inverter.
	resistance, setting := rec.required(2, "RDC"), rec.required(3, "SETVL")
	voltage, compounding := rec.positive(4, "VSCHD", 0), rec.number(6, "RCOMP", 0)
	var current float64
	switch {
	case mode == 2: // amperes
		current = math.Abs(setting) / 1000
	case setting >= 0: // MW at the rectifier
		current = currentFor(setting, voltage, resistance-compounding)
	default: // MW at the inverter
		current = currentFor(-setting, voltage, -compounding)
	}
	received := voltage - compounding*current
	if !(received > 0) {
		rec.fail(3, "the DC line cannot carry SETVL = %g at VSCHD = %g kV", setting, voltage)
	}
	sent := received + resistance*current
	d := network.DCLine{InService: true, Pf: sent * current, Pt: received * current}
	d.QminFrom, d.QmaxFrom = commutationRange(rectifier, sent, current)
	d.QminTo, d.QmaxTo = commutationRange(inverter, received, current)
	r.addDCLine(from, to, d)
}

// commutationRange returns the limits on the reactive power that a converter injects, neither of which is positive.
func commutationRange(converter *record, voltage, current float64) (least, most float64) {
	if current == 0 {
		return 0, 0
	}
	drop := 3 / math.Pi * converter.required(1, "the number of bridges") * converter.required(5, "the commutating reactance") * current
	injection := func(degrees float64) float64 {
		if degrees >= 90 {
			return math.Inf(-1)
		}
		return -voltage * current * math.Tan(math.Acos(math.Cos(degrees*math.Pi/180)*voltage/(voltage+max(drop, 0))))
	}
	widest, narrowest := converter.required(2, "the largest firing angle"), converter.required(3, "the least firing angle")
	if narrowest < 0 || narrowest >= 90 {
		converter.fail(3, "the least firing angle is %g, and must be from 0 to below 90 degrees", narrowest)
	}
	return injection(max(widest, narrowest)), injection(narrowest)
}

// The controls of a voltage source converter.
const (
	converterOff = iota
	holdsVoltage
	holdsPower
)

// vscLine reads a line on which one converter holds the DC voltage and the other its own power.
func (r *reader) vscLine(rec *record) {
	const what = "a VSC DC line"
	ends := [2]*record{r.continuation(what), r.continuation(what)}
	controls := [2]int{ends[0].whole(1, "TYPE", 0, 0, 2), ends[1].whole(1, "TYPE", 0, 0, 2)}
	inService := rec.status(1, "MDC") && controls[0] != converterOff && controls[1] != converterOff
	buses := [2]*network.Bus{r.terminal(ends[0], 0, "IBUS", inService), r.terminal(ends[1], 0, "IBUS", inService)}
	if !inService {
		r.addDCLine(buses[0], buses[1], network.DCLine{})
		return
	}
	if controls[0] == controls[1] {
		r.unmodelled("VSC DC lines whose two converters have the same TYPE, so that one does not hold the voltage and the other the power")
		r.addDCLine(buses[0], buses[1], network.DCLine{})
		return
	}
	held := 0 // the end that holds its power
	if controls[1] == holdsPower {
		held = 1
	}
	var fed [2]float64 // MW into the AC network at each end
	fed[held] = ends[held].required(3, "DCSET")
	voltage, resistance, current := ends[1-held].positive(3, "DCSET", 0), rec.required(2, "RDC"), 0.0
	for range 20 { // the converter's loss depends a little on the current
		current = currentFor(fed[held]+converterLoss(ends[held], current), voltage, -resistance)
	}
	if math.IsNaN(current) {
		ends[held].fail(3, "the DC line cannot carry DCSET = %g MW at %g kV", fed[held], voltage)
	}
	fed[1-held] = -voltage*current - converterLoss(ends[1-held], current)
	from := 0
	if fed[1] < fed[0] {
		from = 1
	}
	d := network.DCLine{InService: true, Pf: -fed[from], Pt: fed[1-from]}
	d.QminFrom, d.QmaxFrom = converterRange(ends[from], fed[from])
	d.QminTo, d.QmaxTo = converterRange(ends[1-from], fed[1-from])
	r.addDCLine(buses[from], buses[1-from], d)
}

// converterLoss is in MW at a current in kA. The file has kW and kW per ampere.
func converterLoss(converter *record, current float64) float64 {
	kW := converter.number(5, "ALOSS", 0) + converter.number(6, "BLOSS", 0)*1000*math.Abs(current)
	return max(kW, converter.number(7, "MINLOSS", 0)) / 1000
}

// converterRange returns the limits on the reactive power that a voltage source converter injects.
func converterRange(converter *record, power float64) (least, most float64) {
	if converter.whole(2, "MODE", 1, 1, 2) == 2 { // a fixed power factor
		factor := converter.number(4, "ACSET", 1)
		if factor == 0 || math.Abs(factor) > 1 {
			converter.fail(4, "ACSET is %g, and must be a power factor", factor)
		}
		q := power * math.Sqrt(1-factor*factor) / factor
		return q, q
	}
	least, most = converter.number(12, "MINQ", -9999), converter.number(11, "MAXQ", 9999)
	if rating := converter.number(8, "SMAX", 0); rating > 0 {
		room := math.Sqrt(max(rating*rating-power*power, 0))
		least, most = max(least, -room), min(most, room)
	}
	return least, most
}
