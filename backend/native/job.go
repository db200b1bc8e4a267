package native

import (
	"context"
	"runtime"

	"github.com/coneflow/coneflow/backend"
)

// job is one call of a solver.
type job struct {
	lowered
	options    backend.Options
	threads    int
	cancelled  func() bool
	iterations int
}

func newJob(ctx context.Context, p *backend.Problem, opts backend.Options) (*job, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	j := &job{lowered: lower(p), options: opts, threads: opts.Threads, cancelled: func() bool { return ctx.Err() != nil }}
	if j.threads <= 0 {
		j.threads = runtime.GOMAXPROCS(0)
	}
	return j, nil
}

// exhausted reports whether the caller's limits leave no room for another iteration.
func (j *job) exhausted() bool {
	return j.cancelled() || j.options.MaxIterations > 0 && j.iterations >= j.options.MaxIterations
}

// confirmed returns the answer if the judge of all solvers agrees with its claim, and otherwise nil.
func (j *job) confirmed(a *backend.Answer) *backend.Answer {
	if backend.Assess(j.source, a, j.options).Status != a.Claim {
		return nil
	}
	return a
}
