//go:build cgo && linux

package scs

/*
#include <stdint.h>

// Integers are passed as 64 bits and returned as 32, which suits a library of either width.

static void call_void(void *f, void *argument) { ((void (*)(void *))f)(argument); }

static void *call_init(void *f, void *data, void *cone, void *settings) {
	return ((void *(*)(void *, void *, void *))f)(data, cone, settings);
}

static int32_t call_solve(void *f, void *work, void *solution, void *info, int64_t warm) {
	return ((int32_t (*)(void *, void *, void *, int64_t))f)(work, solution, info, warm);
}

static int32_t call_update(void *f, void *work, double *b, double *c) {
	return ((int32_t (*)(void *, double *, double *))f)(work, b, c);
}
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unsafe"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/dl"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// cSession is a session with a library whose indices have the type I.
type cSession[I dl.Index] struct {
	binding  *binding
	memory   dl.Arena
	work     unsafe.Pointer
	x, y, s  []float64 // in memory, where solution points
	solution *cSolution
	info     *cInfo[I]
	log      io.Writer
}

func (b *binding) writeDefaults(settings unsafe.Pointer) { C.call_void(b.setDefaults, settings) }

func setUp[I dl.Index](b *binding) func(context.Context, *Problem, Settings) (session, error) {
	return func(ctx context.Context, p *Problem, settings Settings) (session, error) {
		if !dl.Fits[I](len(p.A.Value) + len(p.P.Value) + 2*(len(p.C)+len(p.B))) {
			return nil, errors.New("the problem is too large for this build of SCS, which has 32-bit indices")
		}
		if p.Cones.triples() > 0 && !b.knownCone {
			return nil, fmt.Errorf("exponential and power cones are bound only for SCS 3.2: %w", errors.ErrUnsupported)
		}
		s := &cSession[I]{binding: b, log: settings.Log}
		if err := s.init(ctx, p, settings); err != nil {
			return nil, err
		}
		return s, nil
	}
}

// init frees the session if it fails.
func (s *cSession[I]) init(ctx context.Context, p *Problem, settings Settings) error {
	n, m := len(p.C), len(p.B)
	s.x, s.y, s.s = dl.Make[float64](&s.memory, n), dl.Make[float64](&s.memory, m), dl.Make[float64](&s.memory, m)
	s.solution, s.info = dl.New[cSolution](&s.memory), dl.New[cInfo[I]](&s.memory)
	s.solution.x, s.solution.y, s.solution.s = &s.x[0], &s.y[0], &s.s[0]
	options := dl.New[cSettings[I]](&s.memory)
	s.binding.writeDefaults(unsafe.Pointer(options))
	options.apply(settings, s.binding.settingsSize, &s.memory)

	var input dl.Arena // SCS copies it
	data := dl.New[cData[I]](&input)
	data.rows, data.columns, data.b, data.c = I(m), I(n), dl.Copy(&input, p.B), dl.Copy(&input, p.C)
	data.a = byColumns[I](p.A, n, &input)
	if len(p.P.Value) > 0 {
		data.p = byColumns[I](p.P, n, &input)
	}
	cone := newCone[I](p.Cones, s.binding.complexMatrices, &input)

	var printed strings.Builder
	if err := dl.Await(ctx, func() {
		defer input.Free()
		dl.Watcher{Log: &printed}.Run(func() {
			s.work = C.call_init(s.binding.init, unsafe.Pointer(data), cone, unsafe.Pointer(options))
		})
	}, s.free); err != nil {
		return err
	}
	if s.work == nil {
		s.free()
		return errors.New(strings.TrimSpace("SCS could not set the problem up\n" + printed.String()))
	}
	if s.log != nil {
		_, _ = io.WriteString(s.log, printed.String()) // a log that fails does not stop a solve
	}
	return nil
}

func byColumns[I dl.Index](m backend.Matrix, columns int, memory *dl.Arena) *cMatrix[I] {
	t, c := rewrite.Transpose(m, columns), dl.New[cMatrix[I]](memory)
	c.values, c.row, c.start = dl.Copy(memory, t.Value), dl.Indices[I](memory, t.Column), dl.Indices[I](memory, t.Start)
	c.rows, c.columns = I(m.Rows()), I(columns)
	return c
}

func (s *cSession[I]) solve(stop func() bool, start *Point) *Result {
	var warm C.int64_t
	if start != nil {
		warm = 1
		clear(s.x[copy(s.x, start.X):])
		clear(s.y[copy(s.y, start.Y):])
		clear(s.s[copy(s.s, start.S):])
	}
	dl.Watcher{Stop: stop, Log: s.log}.Run(func() {
		C.call_solve(s.binding.solve, s.work, unsafe.Pointer(s.solution), unsafe.Pointer(s.info), warm)
	})
	result := s.info.read()
	if result.Status == Interrupted {
		return interrupted()
	}
	result.Point = Point{X: take(s.x), Y: take(s.y), S: take(s.s)}
	return result
}

// take copies a vector out of C memory. SCS fills one that does not exist with NaN.
func take(values []float64) []float64 {
	if checkVector("", values, len(values)) != nil {
		return nil
	}
	return slices.Clone(values)
}

func (s *cSession[I]) update(b, c []float64) error {
	pointer := func(values []float64) *C.double { // SCS copies them, and takes NULL for no change
		if len(values) == 0 {
			return nil
		}
		return (*C.double)(&values[0])
	}
	if code := C.call_update(s.binding.update, s.work, pointer(b), pointer(c)); code != 0 {
		return fmt.Errorf("scs_update failed with the code %d", code)
	}
	return nil
}

func (s *cSession[I]) free() {
	if s.work != nil {
		C.call_void(s.binding.finish, s.work)
	}
	s.memory.Free()
}
