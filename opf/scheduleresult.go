package opf

import (
	"encoding/json"
	"fmt"
	"io"
)

// The kinds of limit that only a schedule has.
const (
	// PowerMax is a storage unit's limit on its charge and on its discharge.
	PowerMax LimitKind = "power_max"
	// EnergyMin and EnergyMax are met where it is empty and where it is full, and EnergyFinal is its least energy at the end.
	EnergyMin   LimitKind = "energy_min"
	EnergyMax   LimitKind = "energy_max"
	EnergyFinal LimitKind = "energy_final"
	// RampDown and RampUp limit a generator's change from the period before.
	RampDown LimitKind = "ramp_down"
	RampUp   LimitKind = "ramp_up"
)

// ScheduleResult is a [Result] whose points and blame go by period. The fields of the embedded Result that it hides are
// empty. Its Unit is "$" or "MWh", and its Exactness holds the worst of all periods.
type ScheduleResult struct {
	Result
	// Periods and Ramp are those that were asked for.
	Periods []Period `json:"periods"`
	Ramp    *float64 `json:"ramp"`
	// Blame is as in a Result.
	Blame []PeriodBlame `json:"blame"`
	// AC is a schedule in which a separate check found the AC equations and every limit to hold to 1e-6, and no storage
	// unit to charge and discharge at once.
	AC *ACSchedule `json:"ac"`
	// Relaxed is the relaxation's schedule. Unless Exact, no network can run it.
	Relaxed *RelaxedSchedule `json:"relaxed"`
}

// PeriodBlame is a part of a proof of infeasibility.
type PeriodBlame struct {
	Blame
	Period string `json:"period"` // its ID
}

// ACSchedule is a verified schedule. Its fields are those of an [ACPoint], over all periods.
type ACSchedule struct {
	Objective    float64       `json:"objective"`
	MaxViolation float64       `json:"max_violation"`
	Iterations   int           `json:"iterations"`
	Periods      []PeriodPoint `json:"periods"`
}

// RelaxedSchedule is the point of a schedule's relaxation.
type RelaxedSchedule struct {
	Periods []PeriodPoint `json:"periods"`
}

// PeriodPoint is the state of the equipment in one period. Its prices are for each hour of the period, as those of [Solve]
// are. Only a limit on energy has the price of the whole schedule, for each MWh.
type PeriodPoint struct {
	ID    string  `json:"id"`
	Hours float64 `json:"hours"`
	// Objective is that for each hour of the period, penalties included.
	Objective float64 `json:"objective"`
	// Load is the buses' real load before any is shed, in MW.
	Load float64 `json:"load"`
	Point
	// Storage has the units in service.
	Storage []Storage `json:"storage"`
}

// Storage is what a storage unit takes from its bus and gives to it, in MW and MVAr.
type Storage struct {
	Row       int     `json:"row"` // from 1
	Bus       int     `json:"bus"`
	Charge    float64 `json:"charge"`
	Discharge float64 `json:"discharge"`
	Q         float64 `json:"q"`
	Energy    float64 `json:"energy"` // MWh at the period's end
}

// ReadScheduleResult reads the JSON form of a ScheduleResult, as this or any earlier release wrote it.
func ReadScheduleResult(r io.Reader) (*ScheduleResult, error) {
	var result ScheduleResult
	if err := result.readable(json.NewDecoder(r).Decode(&result)); err != nil {
		return nil, err
	}
	if len(result.Periods) == 0 {
		return nil, fmt.Errorf("not the result of a schedule: it lacks %q", "periods")
	}
	return &result, nil
}
