package opf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

// Period is one period of a schedule.
type Period struct {
	// ID is its name, such as a time stamp. If empty, it is the period's number, from 1.
	ID    string  `json:"id"`
	Hours float64 `json:"hours"` // its length, which must be positive
	// Network is the case in that period, or nil if nothing differs. It has the same rows and the same storage as the case.
	// In a result it is nil.
	Network *network.Network `json:"-"`
}

// ScheduleOptions control [Schedule]. The zero value is the default.
type ScheduleOptions struct {
	// Options hold in every period. Lifted is not offered.
	Options
	// Ramp, if not nil, is the share of its |Pmax| in the case (0.1 is 10%) by which a generator's P may change from one
	// period to the next, for each hour of the later one. It does not hold a generator whose Pmax is 0 in the case, or one
	// that is out in either period.
	Ramp *float64
}

// Schedule solves the periods of a case as one problem, in which its storage carries energy from each to the next. The
// objective is the sum of each period's, times its hours. It changes no network, and ends as [Solve] does.
func Schedule(ctx context.Context, net *network.Network, periods []Period, opts ScheduleOptions) (*ScheduleResult, error) {
	if len(periods) > 0 {
		opts.feeders = study.FeedersOf(ctx, periods[0].Network)
	}
	solving, err := opts.solving()
	if err != nil {
		return nil, err
	}
	ctx, cancel := opts.limited(ctx)
	defer cancel()
	began := time.Now()
	s, err := newSchedule(net, periods, &opts)
	if err != nil {
		return nil, err
	}
	stating := time.Since(began)
	solving.Check, solving.Local = s.check, s.solveLocally
	solving.Refute = opts.Ramp != nil || len(s.Stores) > 0 // a relaxation can meet a ramp, or spare a full unit, by inventing losses
	outcome, err := study.Solve(ctx, s.Problem, solving)
	if err != nil {
		return nil, err
	}
	result := s.result(ctx, outcome)
	result.Seconds.Formulate, result.Seconds.Total = result.Seconds.Formulate+stating.Seconds(), time.Since(began).Seconds()
	return result, nil
}

// schedule is the states of all periods, with the one problem that holds them.
type schedule struct {
	*problem.Schedule
	net     *network.Network
	opts    *ScheduleOptions
	ramp    float64 // +Inf for none
	periods []Period
	states  []*state
}

func newSchedule(net *network.Network, periods []Period, opts *ScheduleOptions) (*schedule, error) {
	s := &schedule{net: net, opts: opts, ramp: *cmp.Or(opts.Ramp, new(math.Inf(1)))}
	switch {
	case net == nil:
		return nil, errNoNetwork
	case opts.Ramp != nil && !(s.ramp >= 0 && s.ramp < math.Inf(1)):
		return nil, fmt.Errorf("the ramp must be finite and cannot be negative, and is %g", s.ramp)
	case opts.Lifted:
		return nil, errors.New("a schedule does not give the lifted point")
	}
	if err := cmp.Or(net.Validate(), problem.CheckSchedule(len(periods), len(net.Buses))); err != nil {
		return nil, err
	}
	problems, hours := make([]*problem.Problem, len(periods)), make([]float64, len(periods))
	for t, given := range periods {
		s.periods = append(s.periods, Period{ID: cmp.Or(given.ID, strconv.Itoa(t+1)), Hours: given.Hours})
		if err := s.addState(cmp.Or(given.Network, net), given.Hours); err != nil {
			return nil, fmt.Errorf("%s: %w", s.label(t), err)
		}
		problems[t], hours[t] = s.states[t].problem, given.Hours
	}
	var err error
	if s.Schedule, err = problem.NewSchedule(net, problems, hours, s.ramp); err != nil {
		return nil, err
	}
	for t := range s.Copies {
		s.Copies[t].Label = "in " + s.label(t)
	}
	return s, nil
}

func (s *schedule) addState(net *network.Network, hours float64) error {
	sameBus := func(a, b network.Bus) bool { return a.ID == b.ID }
	switch {
	case !(hours > 0 && hours < math.Inf(1)):
		return fmt.Errorf("its hours must be positive and finite, and are %g", hours)
	case net.BaseMVA != s.net.BaseMVA || !slices.EqualFunc(net.Buses, s.net.Buses, sameBus) || len(net.Branches) != len(s.net.Branches) ||
		len(net.Generators) != len(s.net.Generators) || net.HasCosts() != s.net.HasCosts():
		return errors.New("its network must have the base, the buses and the rows of the case, and costs only if that has")
	case !slices.Equal(net.Storage, s.net.Storage):
		return errors.New("its storage differs from that of the case")
	}
	reading := s.opts.reading()
	reading.Storage = true
	own, err := newState(net, reading)
	s.states = append(s.states, own)
	return err
}

// label names period t, counted from 0, in a sentence.
func (s *schedule) label(t int) string {
	number := strconv.Itoa(t + 1)
	if id := s.periods[t].ID; id != number {
		return "period " + number + " (" + id + ")"
	}
	return "period " + number
}

// storageAt returns, by period, the operations of the stores at a point in the case's units.
func (s *schedule) storageAt(at grid.Point, operations func(*problem.Store, grid.Point) []problem.Operation) [][]Storage {
	byPeriod := make([][]Storage, len(s.periods))
	for t := range byPeriod {
		byPeriod[t] = make([]Storage, len(s.Stores))
	}
	for k := range s.Stores {
		row, given := s.Stores[k].Index+1, &s.net.Storage[s.Stores[k].Index]
		for t, o := range operations(&s.Stores[k], at) {
			byPeriod[t][k] = Storage{
				Row: row, Bus: given.Bus, Charge: o.Charge * s.Base, Discharge: o.Discharge * s.Base, Q: o.Q * s.Base,
				Energy: min(max(o.Energy*s.Base, 0), given.Energy),
			}
		}
	}
	return byPeriod
}

// check writes a point in the case's units, as a result will, and has those very numbers verified.
func (s *schedule) check(at grid.Point) (verdict study.Verdict, err error) {
	claims := make([]verify.Period, len(s.periods))
	for t, storage := range s.storageAt(at, s.Physical) {
		own, hours := s.states[t], s.periods[t].Hours
		claim := new(own.acPoint(s.Copies[t].Point(at))).claim()
		for _, u := range storage {
			claim.Storage = append(claim.Storage, verify.Storage{Row: u.Row, Charge: u.Charge, Discharge: u.Discharge, Q: u.Q, Energy: u.Energy})
		}
		report, err := own.verify(claim, s.Copies[t].Point(at))
		if err != nil {
			return verdict, fmt.Errorf("%w in %s", err, s.label(t))
		}
		verdict.Cost, verdict.Violation = verdict.Cost+hours*report.Cost, max(verdict.Violation, report.Violation)
		claims[t] = verify.Period{Hours: hours, Net: own.net, Point: verify.Point{Buses: claim.Buses, Generators: claim.Generators, Storage: claim.Storage}}
	}
	report := verify.CheckSchedule(s.net, claims, s.ramp)
	if !report.Feasible() {
		return verdict, fmt.Errorf("the schedule that the AC solver found fails verification: %v", report)
	}
	verdict.Violation = max(verdict.Violation, report.Violation)
	return verdict, nil
}
