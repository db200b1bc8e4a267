//go:build cgo && linux

package dl

/*
#cgo LDFLAGS: -rdynamic
#include <stdint.h>
uintptr_t coneflow_swap_watcher(uintptr_t next);
*/
import "C"

import (
	"context"
	"errors"
	"io"
	"runtime"
	"runtime/cgo"
)

// Watcher follows one call into a solver, on the goroutine that makes it.
type Watcher struct {
	Stop func() bool // asked wherever the solver would look for Ctrl-C; nil is never
	Log  io.Writer   // receives what the solver prints through R; nil discards it
}

// ErrUnwatched is the reason to refuse a library that never asks a Watcher whether to stop.
var ErrUnwatched = errors.New("its solves cannot be cancelled; build it with CTRLC=1, and without -Bsymbolic or hidden symbols")

// Run makes the call.
func (w Watcher) Run(call func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	handle := cgo.NewHandle(w)
	defer handle.Delete()
	previous := C.coneflow_swap_watcher(C.uintptr_t(handle))
	defer C.coneflow_swap_watcher(previous)
	call()
}

//export coneflowShouldStop
func coneflowShouldStop(handle C.uintptr_t) C.int {
	if w := cgo.Handle(handle).Value().(Watcher); w.Stop != nil && w.Stop() {
		return 1
	}
	return 0
}

//export coneflowPrint
func coneflowPrint(handle C.uintptr_t, text *C.char) {
	if w := cgo.Handle(handle).Value().(Watcher); w.Log != nil {
		_, _ = io.WriteString(w.Log, C.GoString(text)) // a log that fails does not stop a solve
	}
}

// Await makes a call that cannot be interrupted, such as a solver's set-up. If ctx ends first, Await returns its error
// at once, and runs discard when the call is over. So the call must use no memory that its caller goes on to change.
func Await(ctx context.Context, call, discard func()) error {
	if ctx.Done() == nil {
		call()
		return nil
	}
	finished := make(chan struct{})
	go func() {
		call()
		select {
		case finished <- struct{}{}:
		case <-ctx.Done():
			discard()
		}
	}()
	select {
	case <-finished:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
