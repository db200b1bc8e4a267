// Package bench compares cone solvers. It runs cases x relaxations x solvers, each run in a child process under a time
// and a memory limit, judges every answer by [backend.Assess], and keeps the runs in a folder from which it can resume.
package bench

import (
	"time"

	"github.com/coneflow/coneflow/backend"
)

// FileRelaxation stands in place of the relaxation for a case that is already a cone program.
const FileRelaxation = "cbf"

// Settings are the same for every run in a folder.
type Settings struct {
	Tolerance   float64 `json:"tolerance"`
	TimeLimit   float64 `json:"time_limit"`   // seconds, for the solver alone
	MemoryLimit int64   `json:"memory_limit"` // resident bytes, for the whole child process
	Threads     int     `json:"threads"`
	Objective   string  `json:"objective"` // "cost" or "loss"
	Plain       bool    `json:"plain"`
	FreeLoadQ   bool    `json:"free_load_q"`
	// IgnoreUnmodelled only decides whether a case can be read, so it may differ among runs.
	IgnoreUnmodelled bool `json:"ignore_unmodelled"`
}

func (s Settings) timeLimit() time.Duration { return time.Duration(s.TimeLimit * float64(time.Second)) }

// Status is a [backend.Status], or one of the ways in which a run can end without an answer.
type Status string

// The statuses of a run without an answer.
const (
	Crashed     Status = "crashed"     // the process died
	Timeout     Status = "timeout"     // it did not stop at the time limit, and was killed
	OutOfMemory Status = "memory"      // it passed the memory limit
	Unsupported Status = "unsupported" // the solver, or the reader, lacks a part of the program
	Error       Status = "error"       // the program could not be built, or the solver refused it
)

// Solved reports whether the status is a verified optimum or a verified certificate.
func (s Status) Solved() bool {
	status := backend.Status(s)
	return status == backend.Optimal || status == backend.Infeasible || status == backend.Unbounded
}

// Problem names one cone program.
type Problem struct {
	Case       string `json:"case"`
	Relaxation string `json:"relaxation"`
}

// Key names one row of the results.
type Key struct {
	Problem
	Solver string `json:"solver"`
}

// Size is that of a cone program. It is zero if the program was never built.
type Size struct {
	Variables int `json:"variables"`
	Rows      int `json:"rows"`
	Nonzeros  int `json:"nonzeros"` // of the constraints and the quadratic term
}

// Run is one solve. A value that does not exist is nil.
type Run struct {
	Key
	Status Status         `json:"status"`
	Claim  backend.Status `json:"claim"` // the solver's own word
	// Objective has the sign of the file, and there is no LowerBound if the file maximises.
	Objective      *float64 `json:"objective"`
	LowerBound     *float64 `json:"lower_bound"`
	PrimalResidual *float64 `json:"primal_residual"`
	DualResidual   *float64 `json:"dual_residual"`
	GapResidual    *float64 `json:"gap_residual"`
	Iterations     *int     `json:"iterations"`
	Seconds        *float64 `json:"seconds"` // in the solver, its set-up included
	PeakBytes      *int64   `json:"peak_bytes"`
	// Processors is the processor time of the whole child process over its life. Well below 1, it was kept waiting.
	Processors *float64 `json:"processors"`
	Size
	Program  string   `json:"program"`  // a digest of the cone program
	Settings string   `json:"settings"` // the solver's account of them
	Message  string   `json:"message"`
	Warnings []string `json:"warnings,omitempty"` // about the case
}

// Residual returns the largest of the three residuals, or nil if one does not exist.
func (r *Run) Residual() *float64 {
	if r.PrimalResidual == nil || r.DualResidual == nil || r.GapResidual == nil {
		return nil
	}
	return new(max(*r.PrimalResidual, *r.DualResidual, *r.GapResidual))
}

// Solver is what is recorded of a solver.
type Solver struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Library string `json:"library"`
}

// Case is what is recorded of a file.
type Case struct {
	Name   string `json:"name"`
	Path   string `json:"path"` // as it was given
	SHA256 string `json:"sha256"`
}
