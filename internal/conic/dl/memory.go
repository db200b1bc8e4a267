//go:build cgo && linux

package dl

/*
#include <malloc.h>
#include <stdlib.h>
*/
import "C"

import "unsafe"

// Arena is C memory that is freed all at once. The zero value is ready for use.
type Arena struct{ blocks []unsafe.Pointer }

// Free frees all of the arena's memory.
func (a *Arena) Free() {
	for _, block := range a.blocks {
		C.free(block)
	}
	a.blocks = nil
}

// Make returns n zeros in the arena. Even with n = 0 its data pointer is not nil. T must hold no Go pointer.
func Make[T any](a *Arena, n int) []T {
	var zero T
	block := C.malloc(C.size_t(max(n, 1)) * C.size_t(unsafe.Sizeof(zero))) // never nil under cgo
	a.blocks = append(a.blocks, block)
	clear(unsafe.Slice((*byte)(block), uintptr(max(n, 1))*unsafe.Sizeof(zero)))
	return unsafe.Slice((*T)(block), max(n, 1))[:n]
}

// New returns a zero T in the arena.
func New[T any](a *Arena) *T { return &Make[T](a, 1)[0] }

// Copy returns a copy of the values in the arena.
func Copy[T float64 | byte](a *Arena, values []T) *T {
	block := Make[T](a, len(values))
	copy(block, values)
	return unsafe.SliceData(block)
}

// Index is a width of integer that a solver may have been built with.
type Index interface{ int32 | int64 }

// Indices returns a copy of the values in the arena. They must fit.
func Indices[I Index](a *Arena, values []int) *I {
	block := Make[I](a, len(values))
	for i, v := range values {
		block[i] = I(v)
	}
	return unsafe.SliceData(block)
}

// Fits reports whether n is within the range of I.
func Fits[I Index](n int) bool { return int(I(n)) == n }

// BlockSize returns how many bytes may be read from a pointer that malloc returned.
func BlockSize(block unsafe.Pointer) uintptr { return uintptr(C.malloc_usable_size(block)) }
