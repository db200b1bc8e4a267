package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Scheduled is a case with its schedule. This file holds what its text, its page and its CSV share. The network is the
// case itself, so nothing here takes from it a load or a limit that a period can change.
type Scheduled struct {
	// Solved has the case, and words the bound and the gap. Its Result is made from Schedule.
	Solved   Solved
	Schedule *opf.ScheduleResult
}

// whole returns the schedule as the result of one solve, with no equipment.
func (s *Scheduled) whole() *Solved {
	if s.Solved.Result == nil {
		s.Solved.Result = new(s.Schedule.Result)
		if ac := s.Schedule.AC; ac != nil {
			s.Solved.Result.AC = &opf.ACPoint{Objective: ac.Objective, MaxViolation: ac.MaxViolation}
		}
	}
	return &s.Solved
}

// periods returns those to describe and their title: of the AC schedule, or else of a relaxed one that means something.
func (s *Scheduled) periods() ([]opf.PeriodPoint, string) {
	switch r := s.Schedule; {
	case r.AC != nil:
		return r.AC.Periods, "AC schedule"
	case r.Relaxed != nil && (r.Status == backend.Optimal || r.Status == backend.Inaccurate):
		return r.Relaxed.Periods, "Relaxed schedule (the network cannot run it)"
	default:
		return nil, ""
	}
}

// size counts the equipment and the periods.
func (s *Scheduled) size() string {
	hours, units := 0.0, 0
	for _, p := range s.Schedule.Periods {
		hours += p.Hours
	}
	for _, u := range s.Solved.Network.Storage {
		if u.InService {
			units++
		}
	}
	text := s.whole().size()
	if units > 0 {
		text += ", " + counted(units, "storage unit", "storage units")
	}
	text += fmt.Sprintf("; %s over %s h", counted(len(s.Schedule.Periods), "period", "periods"), setting(hours))
	if ramp := s.Schedule.Ramp; ramp != nil {
		text += ", ramps of " + setting(100**ramp) + "%/h"
	}
	return text
}

// hourlyUnit is that of a period's objective.
func (s *Scheduled) hourlyUnit() string {
	if s.whole().minimisesLoss() {
		return "MW"
	}
	return "$/h"
}

// periodSums are the totals of one period, in MW, and its extremes.
type periodSums struct {
	generation, storage, loss, shed, curtailed, overload float64
	voltages, prices                                     extremes
}

func sumsOf(p *opf.PeriodPoint) (sums periodSums) {
	for _, g := range p.Generators {
		sums.generation += g.Pg
	}
	for _, u := range p.Storage {
		sums.storage += u.Discharge - u.Charge
	}
	for _, b := range p.Buses {
		if sums.shed += b.Shed; b.Vm > 0 {
			sums.voltages.add(b.ID, b.Vm)
		}
		if b.PriceP != nil {
			sums.prices.add(b.ID, *b.PriceP)
		}
	}
	for _, b := range p.Branches {
		sums.overload += b.Overload
	}
	if p.Curtailment != nil {
		sums.curtailed = p.Curtailment.Curtailed
	}
	sums.loss = sums.generation + sums.storage + sums.shed - p.Load
	return sums
}

// span returns the least and the greatest, which are NaN if there are none.
func (e *extremes) span() (low, high float64) {
	if !e.found {
		return math.NaN(), math.NaN()
	}
	return e.low, e.high
}

// concession is something that a schedule gives up, over all its periods.
type concession struct {
	total   float64 // times the hours
	periods int
	worst   *opf.PeriodPoint
	most    float64
}

func (c *concession) add(p *opf.PeriodPoint, amount float64) {
	if amount > 0 {
		c.total, c.periods = c.total+p.Hours*amount, c.periods+1
	}
	if amount > c.most {
		c.worst, c.most = p, amount
	}
}

func (c *concession) when() string { return "in " + counted(c.periods, "period", "periods") }

func concessionsOf(periods []opf.PeriodPoint) (shed, overload, curtailed concession) {
	for t := range periods {
		p := &periods[t]
		sums := sumsOf(p)
		shed.add(p, sums.shed)
		overload.add(p, sums.overload)
		curtailed.add(p, sums.curtailed)
	}
	return shed, overload, curtailed
}

// figures returns the bound, the AC cost and the gap, and what the AC schedule sheds and overloads.
func (s *Scheduled) figures() []Figure {
	figures := s.whole().figures()
	if s.Schedule.AC == nil {
		return figures
	}
	shed, overload, _ := concessionsOf(s.Schedule.AC.Periods)
	if shed.periods > 0 {
		figures = append(figures, Figure{"load shed", Digits(shed.total, 4), "MWh", shed.when()})
	}
	if overload.periods > 0 {
		figures = append(figures, Figure{"overload", Digits(overload.total, 4), s.whole().ratingUnit() + "h", overload.when()})
	}
	if shed.periods+overload.periods > 0 {
		figures[1].Note += ", with penalties"
	}
	return figures
}

// concessions returns sentences on the load that is shed and the ratings that are exceeded, and one on unused free power.
func (s *Scheduled) concessions(periods []opf.PeriodPoint) (penalised, unused string) {
	shed, overload, curtailed := concessionsOf(periods)
	if p := shed.worst; p != nil && p.Shortage != nil {
		penalised = fmt.Sprintf("It sheds %s MWh of load %s. The most is %s MW in period %s: %s.",
			Digits(shed.total, 4), shed.when(), Digits(shed.most, 4), p.ID, p.Shortage.Cause)
	}
	if p := overload.worst; p != nil {
		branches, _ := overloaded(&p.Point)
		penalised = joined(penalised, fmt.Sprintf("It exceeds ratings %s. The worst is period %s, with %s over by %s %s.",
			overload.when(), p.ID, s.whole().branchName(branches[0].Row), Digits(branches[0].Overload, 4), s.whole().ratingUnit()))
	}
	if p := curtailed.worst; p != nil {
		unused = fmt.Sprintf("%s MWh of power that costs nothing goes unused, %s. The most is %s MW in period %s: %s.",
			Digits(curtailed.total, 4), curtailed.when(), Digits(curtailed.most, 4), p.ID, p.Curtailment.Cause)
	}
	return penalised, unused
}

// periodTable has a row for each period. It leaves out a total that is 0 in all of them.
func (s *Scheduled) periodTable(periods []opf.PeriodPoint) *Table {
	w, sums, peak := s.whole(), make([]periodSums, len(periods)), 0.0
	var overall periodSums
	uneven, dearest := false, 0.0
	for t := range periods {
		sums[t], peak, uneven = sumsOf(&periods[t]), max(peak, math.Abs(periods[t].Load)), uneven || periods[t].Hours != 1
		overall.shed, overall.storage = overall.shed+sums[t].shed, overall.storage+float64(len(periods[t].Storage))
		dearest = max(dearest, math.Abs(periods[t].Objective))
	}
	mw := func(v float64) string { return Fixed(v, max(powerDecimals(peak)-1, 1)) }
	only := func(wanted bool, cell string) string {
		if wanted {
			return cell
		}
		return ""
	}
	price := w.priceUnit("MW")
	table := NewTable("period", "hours", s.hourlyUnit(), "load, MW", "storage, MW", "shed, MW", "loss, MW", "lowest "+price, "highest "+price)
	table.Verbatim = []int{0}
	for t := range periods {
		p, own, low, high := &periods[t], &sums[t], "-", "-"
		if own.prices.found {
			low, high = Fixed(own.prices.low, w.priceDecimals()), Fixed(own.prices.high, w.priceDecimals())
		}
		table.Add(p.ID, only(uneven, setting(p.Hours)), Fixed(p.Objective, costDecimals(dearest)), mw(p.Load),
			only(overall.storage > 0, mw(own.storage)), only(overall.shed > 0, mw(own.shed)), mw(own.loss), low, high)
	}
	return table
}

// storageTable sums up each storage unit, or returns nil. Its worth is what it sells less what it buys, at its bus's prices.
func (s *Scheduled) storageTable(periods []opf.PeriodPoint) *Table {
	net := s.Solved.Network
	table := NewTable("unit", "takes, MWh", "gives, MWh", "holds from, MWh", "to, MWh", "capacity, MWh", "earns, "+s.Schedule.Unit)
	for k, u := range periods[0].Storage {
		given := &net.Storage[u.Row-1]
		var takes, gives, earns float64
		var held extremes
		held.add(0, given.Initial)
		for t := range periods {
			p := &periods[t]
			own := p.Storage[k]
			takes, gives = takes+p.Hours*own.Charge, gives+p.Hours*own.Discharge
			earns += p.Hours * (own.Discharge - own.Charge) * priceAt(p, u.Bus)
			held.add(0, own.Energy)
		}
		mwh, worth := func(v float64) string { return Fixed(v, powerDecimals(given.Energy)-1) }, "-"
		if !math.IsNaN(earns) {
			worth = Fixed(earns, s.whole().priceDecimals())
		}
		table.AddAt(BusPlace(u.Bus), elementName(net, network.StorageElement, u.Row), mwh(takes), mwh(gives), mwh(held.low), mwh(held.high),
			mwh(given.Energy), worth)
	}
	return unlessEmpty(table)
}

// priceAt returns that of real power at a bus, or NaN.
func priceAt(p *opf.PeriodPoint, bus int) float64 {
	if at := slices.IndexFunc(p.Buses, func(b opf.Bus) bool { return b.ID == bus }); at >= 0 {
		return orNaN(p.Buses[at].PriceP)
	}
	return math.NaN()
}

// limitOverTime is a limit with the periods in which it binds.
type limitOverTime struct {
	opf.Limit
	periods int
	worth   float64 // of easing it in all of them
	most    float64 // of its prices
	when    string
}

// limitsOverTime returns the limits that bind, dearest first.
func (s *Scheduled) limitsOverTime(periods []opf.PeriodPoint) (limits []limitOverTime) {
	places := map[opf.Limit]int{}
	for t := range periods {
		p := &periods[t]
		for _, b := range p.Binding {
			if _, known := places[b.Limit]; !known {
				places[b.Limit], limits = len(limits), append(limits, limitOverTime{Limit: b.Limit})
			}
			l, hours := &limits[places[b.Limit]], p.Hours
			if b.Kind.Unit() == opf.EnergyMax.Unit() {
				hours = 1
			}
			if l.periods, l.worth = l.periods+1, l.worth+hours*b.Price; hours*b.Price > l.most {
				l.most, l.when = hours*b.Price, p.ID
			}
		}
	}
	slices.SortStableFunc(limits, func(a, b limitOverTime) int { return cmp.Compare(b.worth, a.worth) })
	return slices.DeleteFunc(limits, func(l limitOverTime) bool { return s.whole().pinned(l.Limit) })
}

// bindingTable lists up to most of the limits of each kind of element, ramps apart, or returns nil.
func (s *Scheduled) bindingTable(periods []opf.PeriodPoint, most int) *Table {
	const ramp network.Element = "ramp"
	order := []network.Element{network.ConstraintElement, network.BranchElement, network.BusElement, network.StorageElement, ramp}
	group := func(l limitOverTime) int {
		if l.Kind == opf.RampDown || l.Kind == opf.RampUp {
			l.Element = ramp
		}
		return slices.Index(append(order, l.Element), l.Element)
	}
	limits, listed := s.limitsOverTime(periods), map[int]int{}
	slices.SortStableFunc(limits, func(a, b limitOverTime) int { return group(a) - group(b) })
	table := NewTable("limit", "periods", "most in", "unit", s.Schedule.Unit+" per unit eased")
	table.Verbatim = []int{2}
	for _, l := range limits {
		if listed[group(l)]++; listed[group(l)] <= most {
			s.addLimit(table, l.Limit, strconv.Itoa(l.periods), l.when, s.whole().limitUnit(l.Kind), Digits(l.worth, 3))
		}
	}
	return captioned("Binding limits", table, everything)
}

func (s *Scheduled) addLimit(table *Table, l opf.Limit, cells ...string) {
	net := s.Solved.Network
	table.AddAt(elementPlace(net, l.Element, l.ID), append([]string{limitName(net, l)}, cells...)...)
}

// blame lists up to most of the limits, and of the balances, that a proof of infeasibility rests on.
func (s *Scheduled) blame(most int) (limits, balances *Table) {
	limits, balances = NewTable("limit", "period", "weight"), NewTable("balance", "period", "weight")
	limits.Verbatim, balances.Verbatim = []int{1}, []int{1}
	for _, b := range s.Schedule.Blame {
		table := limits
		if b.Kind == opf.BalanceP || b.Kind == opf.BalanceQ {
			table = balances
		}
		s.addLimit(table, b.Limit, b.Period, Fixed(b.Weight, 3))
	}
	return captioned("Limits that the proof rests on", limits, most), captioned("Buses hardest to balance", balances, most)
}
