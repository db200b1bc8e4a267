package opf

// A secure dispatch minimises the normal state's cost plus, for each outage, the least penalty of a state that can be
// reached from it. Few outages shape the answer, so they are found in rounds (Capitanescu et al., "Contingency filtering
// techniques for preventive security-constrained optimal power flow", 2007): solve with some, look for a state after each of
// the others, add the worst, and repeat. That needs the local solver alone.
//
// No penalty is negative, so a relaxation with any of the outages is a bound. Each outage that is left out adds what it
// is proved to cost whatever the normal state is.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

// SecureOptions control [Secure]. The zero value asks for a preventive dispatch, at the normal ratings.
type SecureOptions struct {
	// Options hold in every state. TimeLimit is for the whole study.
	Options
	// Emergency is the multiple of its ratings that a branch may carry after an outage; 0 means 1.
	Emergency float64
	// Redispatch is how far a generator's P may move after an outage, as a share of its |Pmax| (0.1 is 10%). It may be
	// +Inf. Generators at a reference bus are always free.
	Redispatch float64
	// HoldVoltages keeps the normal voltage magnitude at each bus that still has a generator.
	HoldVoltages bool
	// AllStates asks for the state after every outage, and not only after those that bind or pay a penalty.
	AllStates bool
}

// Round tells how far the search for a secure dispatch is.
type Round struct {
	Number int
	// InProblem outages are solved with the normal state. Of the Others, Checked have been looked at in this round.
	InProblem, Checked, Others int
	// LowerBound is proved. Cost counts each outage that is not yet checked at the least penalty known, so it proves nothing.
	LowerBound *float64
	Cost       float64
}

// Secure finds the cheapest normal state of net from which each outage can be survived, and does not change net. When ctx
// ends or the time limit passes, it returns soon with what it has proved and verified so far, the status Limit and no error.
func Secure(ctx context.Context, net *network.Network, outages []network.Outage, opts SecureOptions) (*SecureResult, error) {
	s, err := newSecuring(net, outages, opts)
	if err != nil {
		return nil, err
	}
	ctx, cancel := opts.limited(ctx)
	defer cancel()
	if err := s.solvePlain(ctx); err != nil {
		return nil, err
	}
	if len(outages) == 0 || s.plain.AC == nil {
		return s.plainResult(), nil
	}
	for _, stage := range []func(context.Context) error{s.search, s.conclude} {
		switch err := stage(ctx); {
		case errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded):
			s.cutShort = true
		case err != nil:
			return nil, err
		}
	}
	return s.result(), nil
}

// securing is a run of Secure.
type securing struct {
	opts     SecureOptions
	solving  study.Options
	response problem.Response
	normal   *state
	outages  []*contingency
	began    time.Time

	plain *study.Outcome
	// latest is the optimum of the last round, and best the cheapest dispatch that survives every open outage, or nil.
	latest, best *dispatch
	// bound is the last relaxation that was solved, and conflict one that has no solution.
	bound, conflict *relaxedStack
	lowerBound      float64
	// nextBound is when a round may next spend time on a bound.
	nextBound time.Time
	rounds    int
	steps     []study.Step
	seconds   study.Seconds
	// stalled says that the rounds can do no better than best.
	cutShort, stalled bool
}

func newSecuring(net *network.Network, outages []network.Outage, opts SecureOptions) (*securing, error) {
	switch {
	case net == nil:
		return nil, errNoNetwork
	case !(opts.Emergency >= 0) || math.IsInf(opts.Emergency, 1):
		return nil, fmt.Errorf("the emergency rating must be a positive multiple of the normal one, and is %g", opts.Emergency)
	case !(opts.Redispatch >= 0):
		return nil, fmt.Errorf("the redispatch must be 0 or a positive share of Pmax, and is %g", opts.Redispatch)
	}
	opts.Emergency, opts.Lifted = cmp.Or(opts.Emergency, 1), false
	s := &securing{opts: opts, response: problem.Response{Redispatch: opts.Redispatch, HoldVoltages: opts.HoldVoltages}, began: time.Now()}
	var err error
	if s.solving, err = opts.solving(); err != nil {
		return nil, err
	}
	if s.normal, err = newState(net, opts.reading()); err != nil {
		return nil, err
	}
	for _, outage := range outages {
		if err := outage.Check(net); err != nil {
			return nil, err
		}
		s.outages = append(s.outages, &contingency{Outage: outage, floor: s.normal.problem.Dark.Penalty})
	}
	return s, nil
}

// solvePlain solves the network with no outages, which gives the first bound and the first normal state.
func (s *securing) solvePlain(ctx context.Context) (err error) {
	solving := s.solving
	if solving.Check = s.normal.check; len(s.outages) > 0 {
		solving.TargetGap, solving.NoAC = 0, false
	}
	if s.plain, err = study.Solve(ctx, s.normal.problem, solving); err != nil {
		return err
	}
	s.bound = &relaxedStack{Outcome: s.plain, outageStack: s.stack(nil)}
	s.lowerBound, s.seconds, s.nextBound = s.plain.LowerBound, s.plain.Seconds, time.Now().Add(boundInterval)
	return nil
}

func (s *securing) threads() int {
	return min(cmp.Or(s.opts.Threads, math.MaxInt), runtime.GOMAXPROCS(0))
}

// inParallel calls do for each index below count, and returns the first error.
func (s *securing) inParallel(ctx context.Context, count int, do func(k int) error) error {
	var group errgroup.Group
	group.SetLimit(s.threads())
	for k := 0; k < count && ctx.Err() == nil; k++ {
		group.Go(func() error { return do(k) })
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
