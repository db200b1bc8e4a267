package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/opf"
)

// Period is the state of a feeder in one period of a schedule.
type Period struct {
	ID    string  `json:"id"`
	Hours float64 `json:"hours"`
	Load  float64 `json:"load"` // the MW that the file's loads draw at their nominal voltages
	State
	Storage []Storage `json:"storage"`
}

// Storage is what a unit takes and gives, in MW and MVAr, and the MWh that it holds at the period's end.
type Storage struct {
	Row       int     `json:"row"`
	Bus       string  `json:"bus"`
	Charge    float64 `json:"charge"`
	Discharge float64 `json:"discharge"`
	Q         float64 `json:"q"`
	Energy    float64 `json:"energy"`
}

// Schedule is [opf.Schedule] for a feeder. Each period's network is a changed Outline, and the storage is that of the case's
// Outline, on all the phases of its bus. In each period the controls are frozen where they settle without devices and storage.
func (c *Case) Schedule(ctx context.Context, periods []opf.Period, opts opf.ScheduleOptions) (*Result, error) {
	if len(periods) == 0 || opts.Ramp != nil && !(*opts.Ramp >= 0 && arith.Finite(*opts.Ramp)) ||
		slices.ContainsFunc(periods, func(p opf.Period) bool { return !(p.Hours > 0) || math.IsInf(p.Hours, 0) }) {
		return nil, errors.New("a schedule needs periods, positive hours for each, and a ramp that is not negative")
	}
	result, err := solve(ctx, opts.Options, func(ctx context.Context, s *study) error {
		s.loss, s.storage = s.loss || !hasCosts(c.outline), c.outline.Storage
		s.warn(c.outline.Warnings...)
		for t, p := range periods {
			variant, err := c.With(cmp.Or(p.Network, c.outline))
			if err == nil {
				err = s.addPeriod(ctx, variant, &p.ID, p.Hours)
			}
			if err != nil {
				return fmt.Errorf("period %s: %w", p.ID, err)
			}
			for k := range s.storage {
				if err := s.addBattery(k, t == len(periods)-1); err != nil {
					return fmt.Errorf("storage unit %d: %w", k+1, err)
				}
			}
			if t > 0 && opts.Ramp != nil {
				s.addRamps(c, *opts.Ramp*p.Hours)
			}
		}
		return nil
	})
	if err == nil {
		result.Periods, result.Ramp = periods, opts.Ramp
	}
	return result, err
}

// scenario returns the case in one scenario of its outline.
func (c *Case) scenario(set scenario.Set, k int) (*Case, string, error) {
	outline := c.Outline()
	id, err := set.Apply(k, outline)
	if err != nil {
		return nil, id, err
	}
	variant, err := c.With(outline)
	return variant, id, err
}

// addBattery adds a storage unit to the last period.
func (s *study) addBattery(k int, last bool) error {
	unit, own := &s.storage[k], s.periods[len(s.periods)-1]
	bus, exists := own.busAt[unit.Bus]
	switch {
	case !unit.InService:
		return nil
	case !exists:
		return fmt.Errorf("the case has no bus %d", unit.Bus)
	case !(min(unit.Charge, unit.Discharge, unit.Initial, unit.Energy-unit.Initial, unit.Energy-unit.Final, unit.Qmax-unit.Qmin) >= 0) ||
		!(min(unit.ChargeEfficiency, unit.DischargeEfficiency) > 0) || !arith.Finite(unit.Charge+unit.Discharge+unit.Energy):
		return errors.New("a power, an energy or an efficiency is out of range")
	}
	branches, err := own.connect(bus, nil, "")
	if err != nil {
		return err
	}
	qmin, qmax, least, emptiest := unit.Qmin, unit.Qmax, 0.0, opf.EnergyMin
	if unit.Smax > 0 {
		qmin, qmax = max(qmin, -unit.Smax), min(qmax, unit.Smax)
	}
	if last {
		least, emptiest = max(unit.Final, 0), opf.EnergyFinal
	}
	if !arith.Finite(qmax - qmin) {
		return errors.New("its reactive power needs finite limits")
	}
	name, free := Limit{Element: StorageElement, ID: strconv.Itoa(k + 1), Period: own.id}, dispatch.Cost{}
	b := battery{
		row:       k + 1,
		charge:    s.addVariable(0, 0, unit.Charge, free, name, "", opf.PowerMax),
		discharge: s.addVariable(0, 0, unit.Discharge, free, name, "", opf.PowerMax),
		q:         s.addVariable(0, qmin, qmax, free, name, opf.Qmin, opf.Qmax),
		energy:    s.addVariable(unit.Initial, least, unit.Energy, free, name, emptiest, opf.EnergyMax),
	}
	p := s.addVariable(0, -unit.Charge, unit.Discharge, free, name, opf.PowerMax, opf.PowerMax)
	s.addRow(0, 0, Limit{}, term(1, p), term(1, b.charge), term(-1, b.discharge))
	s.addRow(unit.Initial, unit.Initial, Limit{},
		term(1, b.energy), term(-own.hours*unit.ChargeEfficiency, b.charge), term(own.hours/unit.DischargeEfficiency, b.discharge))
	if row := &s.Rows[len(s.Rows)-1]; len(s.periods) > 1 {
		row.Terms, row.Low, row.High = append(row.Terms, term(-1, s.periods[len(s.periods)-2].batteries[len(own.batteries)].energy)), 0, 0
	}
	own.batteries = append(own.batteries, b)
	s.addUnit(p, b.q, unit.Smax, multiphase.Load{Name: "storage " + name.ID, Kind: multiphase.Storage, Bus: bus, Branches: branches, KV: 1})
	return nil
}

// addRamps ties the generators of the last period to those of the one before.
func (s *study) addRamps(base *Case, share float64) {
	t := len(s.periods) - 1
	for k, row := range s.periods[t].rowOf {
		if j, most := slices.Index(s.periods[t-1].rowOf, row), math.Abs(base.outline.Generators[row-1].Pmax); j >= 0 && most > 0 {
			s.addRow(-share*most, share*most, Limit{opf.RampDown, GeneratorElement, strconv.Itoa(row), s.periods[t].id},
				term(1, s.Periods[t].Units[k].P), term(-1, s.Periods[t-1].Units[j].P))
			s.rows[len(s.rows)-1][1].Kind = opf.RampUp
		}
	}
}

// add gives a point the state of a period.
func (s *study) add(to *Point, t int, state State, x []float64) {
	own := s.periods[t]
	if own.id == nil {
		to.State = &state
		return
	}
	period := Period{ID: *own.id, Hours: own.hours, State: state, Storage: []Storage{}}
	for _, bus := range own.outline.Buses {
		period.Load += bus.Pd
	}
	for _, b := range own.batteries {
		period.Storage = append(period.Storage, Storage{b.row, own.feeder.Buses[own.busAt[s.storage[b.row-1].Bus]].Name, x[b.charge], x[b.discharge], x[b.q], x[b.energy]})
	}
	to.Periods = append(to.Periods, period)
}

// separate returns a point near at in which no unit both charges and discharges: each keeps only the larger of the two.
func (s *study) separate(ctx context.Context, at *dispatch.Point) *dispatch.Point {
	held, overlaps := s.Problem, false
	held.Variables = slices.Clone(held.Variables)
	for _, own := range s.periods {
		for _, b := range own.batteries {
			smaller := b.charge
			if at.X[b.discharge] < at.X[b.charge] {
				smaller = b.discharge
			}
			held.Variables[smaller].High, overlaps = 0, overlaps || at.X[smaller] > 0
		}
	}
	if !overlaps {
		return at
	}
	if start := held.At(at.X, at); start != nil {
		return held.Improve(ctx, start)
	}
	return at
}
