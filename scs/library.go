//go:build cgo && linux

package scs

/*
static const char *call_version(void *f) { return ((const char *(*)(void))f)(); }
static void call_set_threads(void *f, int threads) { ((void (*)(int))f)(threads); }
static int call_get_parallel(void *f) { return ((int (*)(void))f)(); }
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/dl"
)

// binding is a loaded library and what was learnt of it.
type binding struct {
	version, setDefaults, init, solve, update, finish unsafe.Pointer

	settingsSize    uintptr
	complexMatrices bool // its cone has fields for them
	knownCone       bool // the place of the exponential and power cones is known
}

func open() (*library, error) {
	return dl.Load(dl.Spec{
		Variable: "CONEFLOW_SCS_LIB", Bundled: "libscs.so", System: "libscsdir.so", Needs: []string{"libblas.so.3", "liblapack.so.3"},
	}, bind)
}

// bind finds the layout of the library's structures, and has it solve problems before trusting it.
func bind(file *dl.Library) (*library, error) {
	b := new(binding)
	if err := file.Require(map[string]*unsafe.Pointer{
		"scs_version": &b.version, "scs_set_default_settings": &b.setDefaults,
		"scs_init": &b.init, "scs_solve": &b.solve, "scs_update": &b.update, "scs_finish": &b.finish,
	}); err != nil {
		return nil, err
	}
	lib := &library{version: C.GoString(C.call_version(b.version)), path: file.Path}
	var major, minor, patch int
	if _, err := fmt.Sscanf(lib.version, "%d.%d.%d", &major, &minor, &patch); err != nil || major != 3 || minor < 2 {
		return nil, fmt.Errorf("it is SCS %s, and these bindings are for version 3.2", lib.version)
	}
	b.knownCone, b.complexMatrices = minor == 2, minor > 2 || patch >= 8
	switch {
	case recognise[int32](b):
		lib.setUp = setUp[int32](b)
	case recognise[int64](b):
		lib.setUp = setUp[int64](b)
	default:
		return nil, errors.New("its settings are not those of SCS 3.2 in double precision")
	}
	lib.tameOpenBLAS(file)
	if err := lib.try(Cones{SecondOrder: []int{3}}, []float64{-1, 0, 0}, []float64{0, 1, 1}); err != nil {
		return nil, err
	}
	// tI plus the adjacency matrix of a path of three. Without LAPACK the set-up fails.
	lib.semidefinite = lib.try(Cones{PSD: []int{3}}, []float64{-1, 0, 0, -1, 0, -1}, []float64{0, math.Sqrt2, 0, 0, math.Sqrt2, 0}) == nil
	return lib, nil
}

// recognise has the library write its defaults over a pattern, and notes how far it wrote.
func recognise[I dl.Index](b *binding) bool {
	const pattern = 0xA5
	var memory dl.Arena
	defer memory.Free()
	block := dl.Make[byte](&memory, int(unsafe.Sizeof(cSettings[int64]{})))
	for i := range block {
		block[i] = pattern
	}
	b.writeDefaults(unsafe.Pointer(&block[0]))
	for len(block) > 1 && block[len(block)-1] == pattern {
		block = block[:len(block)-1]
	}
	b.settingsSize = uintptr(len(block))
	settings := (*cSettings[I])(unsafe.Pointer(&block[0]))
	return settings.hasDefaults() && b.settingsSize >= settings.releasedSize()
}

// tameOpenBLAS does nothing for any other BLAS. With its own threads OpenBLAS slows concurrent solves of small cones a
// hundredfold, and built without threads it has no locks.
func (lib *library) tameOpenBLAS(file *dl.Library) {
	if f := file.Symbol("openblas_set_num_threads"); f != nil {
		C.call_set_threads(f, 1)
	}
	if f := file.Symbol("openblas_get_parallel"); f != nil && C.call_get_parallel(f) == 0 {
		lib.sharedTurn = make(chan struct{}, 1)
	}
}

// try finds the least t with b - t column in the cones, which must be sqrt(2).
func (lib *library) try(cones Cones, column, b []float64) error {
	p := &Problem{C: []float64{1}, A: backend.Matrix{Start: []int{0}, Column: make([]int, len(b)), Value: column}, B: b, Cones: cones}
	for i := range b {
		p.A.Start = append(p.A.Start, i+1)
	}
	s, err := lib.setUp(context.Background(), p, Settings{})
	if err != nil {
		return err
	}
	defer s.free()
	watched := false
	result := s.solve(func() bool { watched = true; return false }, nil)
	switch {
	case result.Status != Solved || !(math.Abs(result.PrimalObjective-math.Sqrt2) < 1e-2):
		return fmt.Errorf("it gives a wrong answer to a trial problem: %s, %g for %g", result.Status, result.PrimalObjective, math.Sqrt2)
	case !watched:
		return dl.ErrUnwatched
	}
	return nil
}
