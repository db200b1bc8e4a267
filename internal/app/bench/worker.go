package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/cbf"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// job is what a child process is asked to do. With no Path it only describes the solver, and with no Solver it only
// reads the file.
type job struct {
	Key
	Path     string
	Settings Settings
}

// stage is what a child is doing. Each has its own allowance of time.
type stage string

const (
	loading  stage = "loading the solver"
	building stage = "building the program"
	solving  stage = "solving"
	judging  stage = "checking the answer"
	finished stage = "finished"
)

// message is all that a child knows as it enters a stage, so that its parent has that much if it dies.
type message struct {
	Stage stage
	Info  backend.Info
	Run   Run
}

// messageMark begins the line of a message, since a C library may print to standard output too.
const messageMark = "\x1econeflow "

// Serve is the whole life of a child process: it takes one job from in and reports on out. It ends the process when
// in closes, as happens when the parent dies. Solvers are found by lookup.
func Serve(in io.Reader, out io.Writer, lookup func(name string) (backend.Solver, error)) error {
	signal.Ignore(os.Interrupt) // Ctrl-C reaches the parent too, which decides
	w := worker{out: out}
	if err := json.NewDecoder(in).Decode(&w.job); err != nil {
		return fmt.Errorf("reading the job: %w", err)
	}
	go func() {
		_, _ = io.Copy(io.Discard, in)
		os.Exit(1)
	}()
	debug.SetMemoryLimit(w.job.Settings.MemoryLimit / 10 * 9) // garbage alone should not break the limit
	if err := w.work(lookup); errors.Is(err, errors.ErrUnsupported) {
		w.Run.Status, w.Run.Message = Unsupported, err.Error()
	} else if err != nil {
		w.Run.Status, w.Run.Message = Error, err.Error()
	}
	return w.enter(finished)
}

type worker struct {
	message
	job job
	out io.Writer
}

func (w *worker) enter(next stage) error {
	w.Stage = next
	line, err := json.Marshal(w.message)
	if err == nil {
		_, err = fmt.Fprintf(w.out, "\n%s%s\n", messageMark, line)
	}
	return err
}

func (w *worker) work(lookup func(string) (backend.Solver, error)) error {
	if w.job.Solver == "" {
		return errors.Join(w.enter(building), readable(w.job.Path, w.job.Settings))
	}
	solver, err := lookup(w.job.Solver)
	if err != nil {
		return err
	}
	if w.Info = solver.Info(); !w.Info.Available {
		return fmt.Errorf("%s is not available: %s", w.job.Solver, w.Info.Reason)
	}
	if err := w.enter(building); err != nil || w.job.Path == "" {
		return err
	}
	if w.job.Relaxation == acProblem {
		return w.findACPoint(solver)
	}
	program, warnings, err := build(w.job.Path, w.job.Relaxation, w.job.Settings)
	if err != nil {
		return err
	}
	p := program.Problem
	w.Run.Warnings = warnings
	w.Run.Size, w.Run.Program = Size{len(p.C), len(p.B), len(p.A.Value) + len(p.P.Value)}, digest(p)
	if p.Cones.HasSemidefinite() && !w.Info.Semidefinite {
		w.Run.Status, w.Run.Message = Unsupported, w.job.Solver+" has no semidefinite cone"
		return nil
	}
	return w.solve(solver, program)
}

func (w *worker) solve(solver backend.Solver, program *cbf.Program) error {
	settings := w.job.Settings
	opts := backend.Options{Tolerance: settings.Tolerance, Threads: settings.Threads}
	debug.FreeOSMemory() // no solver pays for the reader's garbage
	if err := w.enter(solving); err != nil {
		return err
	}
	began := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), settings.timeLimit())
	defer cancel()
	answer, err := solver.Solve(ctx, program.Problem, opts)
	w.Run.Seconds, w.Run.PeakBytes = new(max(time.Since(began), time.Microsecond).Seconds()), new(peakBytes())
	if err := errors.Join(err, w.enter(judging)); err != nil {
		return err
	}
	switch {
	case answer == nil:
		return errors.New("the solver returned neither an answer nor an error")
	case digest(program.Problem) != w.Run.Program:
		return errors.New("the solver changed the program")
	}
	w.Run.record(answer, backend.Assess(program.Problem, answer, opts), program.Maximise)
	w.Run.explain(settings)
	return nil
}

func (r *Run) record(answer *backend.Answer, s *backend.Solution, maximise bool) {
	r.Status, r.Claim, r.Iterations, r.Settings = Status(s.Status), answer.Claim, &s.Iterations, s.Settings
	r.Objective, r.LowerBound = arith.IfFinite(s.Objective), arith.IfFinite(s.LowerBound)
	if maximise {
		r.Objective, r.LowerBound = arith.IfFinite(0-s.Objective), nil
	}
	r.PrimalResidual, r.DualResidual, r.GapResidual = arith.IfFinite(s.Residuals.Primal), arith.IfFinite(s.Residuals.Dual), arith.IfFinite(s.Residuals.Gap)
}

// explain says why a run with an answer is not solved, and sees to it that a late one is not.
func (r *Run) explain(s Settings) {
	const limit = Status(backend.Limit)
	switch late := *r.Seconds > s.TimeLimit; {
	case r.Status.Solved() && late:
		r.Status, r.Message = limit, fmt.Sprintf("%s, but after the time limit", r.Status)
	case r.Status.Solved():
	case Status(r.Claim).Solved():
		r.Message = fmt.Sprintf("claimed %s, which its point does not bear out", r.Claim)
	case r.Status == limit && late:
		r.Message = "stopped at the time limit"
	case r.Status == limit:
		r.Message = "stopped at its own limit on iterations"
	default:
		r.Message = "gave up short of the tolerance"
	}
}
