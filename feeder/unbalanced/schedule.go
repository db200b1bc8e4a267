package unbalanced

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/opf"
)

// Horizon is the periods of a schedule, and what ties them together.
type Horizon struct {
	// Periods are scenarios of the case's Outline, in order, and Hours their lengths.
	Periods scenario.Set
	Hours   []float64
	// Storage is at buses of the Outline, on all their phases.
	Storage []network.Storage
	// Ramp, if positive, is the most that a generator's P changes in an hour, as a share of the case's |Pmax|.
	Ramp float64
}

// Period is the state of a feeder in one period of a schedule.
type Period struct {
	ID    string  `json:"id"`
	Hours float64 `json:"hours"`
	State
	Storage []Storage `json:"storage"`
}

// Storage is what a unit takes and gives, in MW and MVAr, and the MWh that it holds at the period's end.
type Storage struct {
	Row       int     `json:"row"`
	Charge    float64 `json:"charge"`
	Discharge float64 `json:"discharge"`
	Q         float64 `json:"q"`
	Energy    float64 `json:"energy"`
}

// The kinds of limit that only a schedule has.
const (
	chargeMax    opf.LimitKind = "charge_max"
	dischargeMax opf.LimitKind = "discharge_max"
	energyMin    opf.LimitKind = "energy_min"
	energyMax    opf.LimitKind = "energy_max"
	ramp         opf.LimitKind = "ramp"
)

// Schedule is Solve over a horizon. Its objective is the sum of each period's times its hours. In each period the controls are
// frozen where they settle without devices and storage.
func (c *Case) Schedule(ctx context.Context, h Horizon, opts opf.Options) (*Result, error) {
	if h.Periods == nil || h.Periods.Len() == 0 || len(h.Hours) != h.Periods.Len() || !(h.Ramp >= 0) ||
		slices.ContainsFunc(h.Hours, func(hours float64) bool { return !(hours > 0) || math.IsInf(hours, 0) }) {
		return nil, errors.New("a schedule needs periods, positive hours for each, and a ramp that is not negative")
	}
	return solve(ctx, opts, func(ctx context.Context, s *study) error {
		s.loss, s.storage = s.loss || !hasCosts(c.outline), h.Storage
		for t, hours := range h.Hours {
			variant, id, err := c.scenario(h.Periods, t)
			if err == nil {
				err = s.addPeriod(ctx, variant, &id, hours)
			}
			if err != nil {
				return fmt.Errorf("period %s: %w", id, err)
			}
			for k := range h.Storage {
				if err := s.addBattery(k, t == len(h.Hours)-1); err != nil {
					return fmt.Errorf("storage unit %d: %w", k+1, err)
				}
			}
			if t > 0 && h.Ramp > 0 {
				s.addRamps(c, h.Ramp*hours)
			}
		}
		return nil
	})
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
	qmin, qmax, least := unit.Qmin, unit.Qmax, 0.0
	if unit.Smax > 0 {
		qmin, qmax = max(qmin, -unit.Smax), min(qmax, unit.Smax)
	}
	if last {
		least = max(unit.Final, 0)
	}
	if !arith.Finite(qmax - qmin) {
		return errors.New("its reactive power needs finite limits")
	}
	name, free := Limit{Element: StorageElement, ID: strconv.Itoa(k + 1), Period: own.id}, dispatch.Cost{}
	b := battery{
		row:       k + 1,
		charge:    s.addVariable(0, 0, unit.Charge, free, name, "", chargeMax),
		discharge: s.addVariable(0, 0, unit.Discharge, free, name, "", dischargeMax),
		q:         s.addVariable(0, qmin, qmax, free, name, opf.Qmin, opf.Qmax),
		energy:    s.addVariable(unit.Initial, least, unit.Energy, free, name, energyMin, energyMax),
	}
	p := s.addVariable(0, -unit.Charge, unit.Discharge, free, name, chargeMax, dischargeMax)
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
		if j, most := slices.Index(s.periods[t-1].rowOf, row), share*math.Abs(base.outline.Generators[row-1].Pmax); j >= 0 && most > 0 {
			s.addRow(-most, most, Limit{ramp, GeneratorElement, strconv.Itoa(row), s.periods[t].id},
				term(1, s.Periods[t].Units[k].P), term(-1, s.Periods[t-1].Units[j].P))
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
	for _, b := range own.batteries {
		period.Storage = append(period.Storage, Storage{b.row, x[b.charge], x[b.discharge], x[b.q], x[b.energy]})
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
