//go:build cgo && linux

package ecos

/*
#include <stdint.h>

// Integers are passed as 64 bits and returned as 32, which suits a library of either width.

static const char *call_version(void *f) { return ((const char *(*)(void))f)(); }

static void *call_setup(void *f, int64_t n, int64_t m, int64_t p, int64_t l, int64_t cones, void *q, int64_t exponential,
		void *Gx, void *Gp, void *Gi, void *Ax, void *Ap, void *Ai, void *c, void *h, void *b) {
	typedef void *setup(int64_t, int64_t, int64_t, int64_t, int64_t, void *, int64_t,
		void *, void *, void *, void *, void *, void *, void *, void *, void *);
	return ((setup *)f)(n, m, p, l, cones, q, exponential, Gx, Gp, Gi, Ax, Ap, Ai, c, h, b);
}

static int32_t call_solve(void *f, void *work) { return ((int32_t (*)(void *))f)(work); }

static void call_cleanup(void *f, void *work) { ((void (*)(void *, int64_t))f)(work, 0); }
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unsafe"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/dl"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// functions are the entry points of a loaded library.
type functions struct{ version, setup, solve, cleanup unsafe.Pointer }

func open() (*library, error) {
	return dl.Load(dl.Spec{Variable: "CONEFLOW_ECOS_LIB", Bundled: "libecos.so", System: "libecos.so"}, bind)
}

// bind finds the width of the library's indices, and has it solve a problem before trusting it.
func bind(file *dl.Library) (*library, error) {
	var f functions
	if err := file.Require(map[string]*unsafe.Pointer{
		"ECOS_ver": &f.version, "ECOS_setup": &f.setup, "ECOS_solve": &f.solve, "ECOS_cleanup": &f.cleanup,
	}); err != nil {
		return nil, err
	}
	lib := &library{version: C.GoString(C.call_version(f.version)), path: file.Path}
	if !strings.HasPrefix(lib.version, "2.") {
		return nil, fmt.Errorf("it is ECOS %s, and these bindings are for version 2", lib.version)
	}
	// The least x with -x <= -2. Its 64-bit indices {0, 1} and {0} are a valid matrix at 32 bits too, an empty one.
	trial := &Problem{
		C: []float64{1}, G: backend.Matrix{Start: []int{0, 1}, Column: []int{0}, Value: []float64{-1}}, H: []float64{-2},
		Cones: Cones{Nonnegative: 1},
	}
	probe := newSession[int64](f, trial)
	defer probe.free()
	probe.setUp()
	switch {
	case probe.work == nil:
		return nil, errors.New("ECOS_setup refuses a valid problem")
	case recognise[int64](probe.work, probe.c, probe.h):
		lib.solve = binding[int64]{f}.solve
	case recognise[int32](probe.work, probe.c, probe.h):
		lib.solve = binding[int32]{f}.solve
	default:
		return nil, errors.New("its structures are not those of a default build of ECOS 2.0")
	}

	watched := false
	result, err := lib.solve(context.Background(), trial, Settings{Progress: func(Statistics, func() Point) { watched = true }})
	switch {
	case err != nil:
		return nil, err
	case result.Status != Optimal || !(math.Abs(result.X[0]-2) < 1e-6):
		return nil, fmt.Errorf("it gives a wrong answer to a trial problem: %s, %g for 2", result.Status, result.X[0])
	case !watched:
		return nil, dl.ErrUnwatched
	}
	return lib, nil
}

// session is one problem in C memory, and the workspace that ECOS makes of it. ECOS keeps the pointers that it is
// given and rescales the data in place, so they last as long as the workspace. It is not used twice, because
// ECOS_updateData gives wrong answers unless every array is new, and crashes without equality rows.
type session struct {
	functions
	memory  dl.Arena
	c, h    *float64
	setUp   func()
	work    unsafe.Pointer
	printed strings.Builder
}

func newSession[I dl.Index](f functions, p *Problem) *session {
	s := &session{functions: f}
	byColumns := func(m backend.Matrix) (values, starts, rows unsafe.Pointer) {
		if len(m.Value) == 0 { // ECOS mishandles a matrix without entries, so it gets a zero
			m = backend.Matrix{Start: []int{0, 1}, Column: []int{0}, Value: []float64{0}}
		}
		t := rewrite.Transpose(m, len(p.C))
		return unsafe.Pointer(dl.Copy(&s.memory, t.Value)),
			unsafe.Pointer(dl.Indices[I](&s.memory, t.Start)), unsafe.Pointer(dl.Indices[I](&s.memory, t.Column))
	}
	gx, gp, gi := byColumns(p.G)
	var ax, ap, ai, b unsafe.Pointer
	if len(p.B) > 0 {
		ax, ap, ai = byColumns(p.A)
		b = unsafe.Pointer(dl.Copy(&s.memory, p.B))
	}
	s.c, s.h = dl.Copy(&s.memory, p.C), dl.Copy(&s.memory, p.H)
	q := unsafe.Pointer(dl.Indices[I](&s.memory, p.Cones.SecondOrder))
	n, m, equalities := C.int64_t(len(p.C)), C.int64_t(len(p.H)), C.int64_t(len(p.B))
	linear, cones, exponential := C.int64_t(p.Cones.Nonnegative), C.int64_t(len(p.Cones.SecondOrder)), C.int64_t(p.Cones.Exponential)
	s.setUp = func() {
		dl.Watcher{Log: &s.printed}.Run(func() {
			s.work = C.call_setup(f.setup, n, m, equalities, linear, cones, q, exponential,
				gx, gp, gi, ax, ap, ai, unsafe.Pointer(s.c), unsafe.Pointer(s.h), b)
		})
	}
	return s
}

func (s *session) free() {
	if s.work != nil {
		C.call_cleanup(s.cleanup, s.work)
	}
	s.memory.Free()
}

// binding solves with a library whose indices have the type I.
type binding[I dl.Index] struct{ functions functions }

func (b binding[I]) solve(ctx context.Context, p *Problem, settings Settings) (*Result, error) {
	if !dl.Fits[I](len(p.A.Value) + len(p.G.Value) + len(p.C) + len(p.B) + 6*len(p.H)) {
		return nil, errors.New("the problem is too large for this build of ECOS, which has 32-bit indices")
	}
	m := len(p.H)
	if m == 0 { // ECOS needs a cone, so it gets 0 <= 1
		p = &Problem{C: p.C, A: p.A, B: p.B, G: backend.Matrix{Start: []int{0, 0}}, H: []float64{1}, Cones: Cones{Nonnegative: 1}}
	}
	start := time.Now()
	s := newSession[I](b.functions, p)
	if dl.Await(ctx, s.setUp, s.free) != nil {
		return &Result{Status: Interrupted, SetupTime: time.Since(start)}, nil // the end of the context is a status
	}
	defer s.free()
	if s.work == nil {
		return nil, errors.New(strings.TrimSpace("ECOS could not set the problem up\n" + s.printed.String()))
	}
	w := (*cWork[I])(s.work)
	w.settings.apply(settings)
	result := &Result{SetupTime: time.Since(start)}

	stopped := false
	dl.Watcher{Log: settings.Log, Stop: func() bool {
		// Stopped before its first step, ECOS falls back on a best iterate that it has not yet stored.
		if w.info.iterations == 0 {
			return false
		}
		if settings.Progress != nil {
			current := true
			defer func() { current = false }()
			settings.Progress(w.info.read(), func() Point {
				if !current {
					return Point{}
				}
				return w.unscale(w.point(m))
			})
		}
		stopped = ctx.Err() != nil
		return stopped
	}}.Run(func() { result.Status = Status(C.call_solve(b.functions.solve, s.work)) })
	if stopped {
		result.Status = Interrupted // ECOS may say that it is almost done
	}
	result.Point, result.Statistics, result.SolveTime = w.point(m), w.info.read(), time.Since(start)-result.SetupTime
	return result, nil
}
