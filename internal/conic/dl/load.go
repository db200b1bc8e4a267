//go:build cgo && linux

package dl

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>

static const char *library_path(void *handle) {
	struct link_map *map;
	return dlinfo(handle, RTLD_DI_LINKMAP, &map) == 0 ? map->l_name : "";
}
*/
import "C"

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"unsafe"
)

// Library is a loaded shared library. It is never unloaded.
type Library struct {
	Path   string
	handle unsafe.Pointer
}

// Load finds the library and returns what bind makes of it. A file that bind refuses is passed over. The error says
// how to get the library.
func Load[Binding any](spec Spec, bind func(*Library) (Binding, error)) (binding Binding, err error) {
	folders := bundleFolders()
	err = spec.search(folders, func(path string) error {
		for _, companion := range spec.companions(folders, path) {
			if _, err := open(companion); err != nil {
				return err
			}
		}
		library, err := open(path)
		if err != nil {
			return err
		}
		if err := library.checkConstantsOfR(); err != nil {
			return err
		}
		binding, err = bind(library)
		return err
	})
	return binding, err
}

// open keeps the library's names local, because SCS and ECOS both export such names as "oact".
func open(path string) (*Library, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	runtime.LockOSThread() // dlerror is by thread
	defer runtime.UnlockOSThread()
	handle := C.dlopen(name, C.RTLD_NOW|C.RTLD_LOCAL)
	if handle == nil {
		message := strings.TrimPrefix(C.GoString(C.dlerror()), path+": ")
		if strings.HasPrefix(message, "cannot open shared object file: No such file") {
			return nil, errAbsent
		}
		return nil, errors.New(message)
	}
	return &Library{Path: C.GoString(C.library_path(handle)), handle: handle}, nil
}

// checkConstantsOfR refuses a library that would compute with the constants of an R that has not been started.
func (l *Library) checkConstantsOfR() error {
	nan, infinity := (*float64)(l.Symbol("R_NaN")), (*float64)(l.Symbol("R_PosInf"))
	if nan != nil && !math.IsNaN(*nan) || infinity != nil && !math.IsInf(*infinity, 1) {
		return errors.New("it was built for R, and needs the stand-in libR.so that `make libs` builds")
	}
	return nil
}

// Symbol returns the address of a name in the library or in one that it needs, or nil.
func (l *Library) Symbol(name string) unsafe.Pointer {
	text := C.CString(name)
	defer C.free(unsafe.Pointer(text))
	return C.dlsym(l.handle, text)
}

// Require stores the address of each name, and reports the first in alphabetical order that the library lacks.
func (l *Library) Require(symbols map[string]*unsafe.Pointer) error {
	for _, name := range slices.Sorted(maps.Keys(symbols)) {
		if *symbols[name] = l.Symbol(name); *symbols[name] == nil {
			return fmt.Errorf("it has no function %s", name)
		}
	}
	return nil
}
