package scs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/footprint"
)

// library is a loaded SCS.
type library struct {
	version, path string
	semidefinite  bool          // it was built with LAPACK
	sharedTurn    chan struct{} // if its BLAS allows only one solve at a time, the turn of every workspace
	// setUp takes a valid problem with at least one row.
	setUp func(ctx context.Context, p *Problem, settings Settings) (session, error)
}

// session is a workspace of the C library. Its arguments are valid, and it is used by one goroutine at a time.
type session interface {
	solve(stop func() bool, start *Point) *Result
	update(b, c []float64) error
	free()
}

var load = sync.OnceValues(open)

// ErrClosed is the error from a Workspace that has been closed.
var ErrClosed = errors.New("the SCS workspace is closed")

// Workspace holds a problem and its factorisation in C memory. Calls from several goroutines take turns.
//
// It remembers the scale that its last solve adapted to, so a solve's iterates depend on those before it. Use a new
// one for results that repeat.
type Workspace struct {
	variables, rows int
	turn            chan struct{} // holds a token during a call
	session         session       // nil once closed
	cleanup         runtime.Cleanup
}

// NewWorkspace copies p, scales it and factors it. If ctx ends first, the error is that of ctx.
func NewWorkspace(ctx context.Context, p *Problem, settings Settings) (*Workspace, error) {
	if err := errors.Join(p.validate(), settings.validate()); err != nil {
		return nil, err
	}
	lib, err := load()
	if err != nil {
		return nil, fmt.Errorf("SCS is not available: %w", err)
	}
	if len(p.Cones.PSD) > 0 && !lib.semidefinite {
		return nil, fmt.Errorf("%s was built without LAPACK, so it has no semidefinite cone: %w", lib.path, errors.ErrUnsupported)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := footprint.Check(ctx, "SCS", len(p.C), p.P, p.A); err != nil {
		return nil, err
	}
	if err := settings.createFiles(); err != nil {
		return nil, err
	}
	w := &Workspace{variables: len(p.C), rows: len(p.B), turn: cmp.Or(lib.sharedTurn, make(chan struct{}, 1))}
	if w.rows == 0 { // SCS needs a row, so it gets 0 <= 0
		p = &Problem{P: p.P, C: p.C, A: backend.Matrix{Start: []int{0, 0}}, B: []float64{0}, Cones: Cones{Nonnegative: 1}}
	}
	if w.session, err = lib.setUp(ctx, p, settings); err != nil {
		return nil, err
	}
	w.cleanup = runtime.AddCleanup(w, session.free, w.session)
	return w, nil
}

// Solve solves the problem as it now stands, from the given point, or from cold if that is nil. A part of the point
// that is nil counts as zeros. When ctx ends it returns the status Interrupted, and the workspace stays usable.
func (w *Workspace) Solve(ctx context.Context, start *Point) (*Result, error) {
	if start != nil {
		err := errors.Join(checkVector("x", start.X, w.variables), checkVector("y", start.Y, w.rows), checkVector("s", start.S, w.rows))
		if err != nil {
			return nil, err
		}
	}
	select {
	case w.turn <- struct{}{}:
		defer w.release()
	case <-ctx.Done():
		return interrupted(), nil
	}
	if w.session == nil {
		return nil, ErrClosed
	}
	result := w.session.solve(func() bool { return ctx.Err() != nil }, start)
	result.Y, result.S = result.Y[:min(len(result.Y), w.rows)], result.S[:min(len(result.S), w.rows)]
	return result, nil
}

// Update replaces b and c, or keeps the one that is nil. The matrices, the cones and the settings cannot change.
func (w *Workspace) Update(b, c []float64) error {
	if err := errors.Join(checkVector("b", b, w.rows), checkVector("c", c, w.variables)); err != nil {
		return err
	}
	w.turn <- struct{}{}
	defer w.release()
	if w.session == nil {
		return ErrClosed
	}
	return w.session.update(b, c)
}

// Close frees the C memory, after any call in progress. Closing again does nothing. The garbage collector closes a
// workspace that was dropped, but does not know how much memory waits on that.
func (w *Workspace) Close() {
	w.turn <- struct{}{}
	defer w.release()
	if w.session != nil {
		w.cleanup.Stop()
		w.session.free()
		w.session = nil
	}
}

// release ends a call. Being deferred, it also keeps w from its cleanup until then.
func (w *Workspace) release() { <-w.turn }

// checkVector accepts nil.
func checkVector(name string, values []float64, length int) error {
	if values != nil && len(values) != length {
		return fmt.Errorf("%s has %d entries, not %d", name, len(values), length)
	}
	for i, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("entry %d of %s is %g", i, name, v)
		}
	}
	return nil
}
