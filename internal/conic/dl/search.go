// Package dl finds and loads the C solvers at run time, and gives their bindings C memory and a way to watch a solve.
// Loading needs Linux and cgo.
package dl

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Spec says where a library may be.
type Spec struct {
	Variable string   // the environment variable that names a user's own build
	Bundled  string   // its file in the folder that `make libs` writes
	Needs    []string // files to load first, in order, if they lie beside it
	System   string   // its name for the system's loader
}

// standIn is what the libraries of `make libs` take for R.
const standIn = "libR.so"

// Unsupported returns the reason why a program built without cgo, or not for Linux, has no C solver.
func Unsupported() error {
	if runtime.GOOS != "linux" {
		return fmt.Errorf("the C solvers load only on Linux, and this program is for %s; the native solver needs no library", runtime.GOOS)
	}
	return errors.New("this program was built without cgo; build it with CGO_ENABLED=1 and a C compiler, and run `make libs`")
}

// errAbsent is what trying a file that does not exist gives.
var errAbsent = errors.New("no such file")

// search tries the places where the library may be, and stops at the first that works. A user's own build is never
// replaced by another.
func (s Spec) search(folders []string, try func(path string) error) error {
	if path := os.Getenv(s.Variable); path != "" {
		if err := try(path); err != nil {
			return fmt.Errorf("%s names %s: %w; correct it, or unset it and run `make libs`", s.Variable, path, err)
		}
		return nil
	}
	var faults []string
	for _, path := range append(existing(folders, s.Bundled), s.System) {
		err := try(path)
		if err == nil {
			return nil
		}
		if !errors.Is(err, errAbsent) {
			faults = append(faults, fmt.Sprintf("%s: %v", path, err))
		}
	}
	if faults == nil {
		faults = []string{"its library was not found"}
	}
	return fmt.Errorf("%s; run `make libs` in the coneflow checkout, or set %s to a build of %s",
		strings.Join(faults, "; "), s.Variable, s.System)
}

// companions returns the files to load before the library at path. They go by full path, so that the loader never
// follows the search path built into an R package, which leads out of our folder.
func (s Spec) companions(folders []string, path string) []string {
	var beside []string
	if strings.ContainsRune(path, filepath.Separator) {
		beside = []string{filepath.Dir(path)}
	}
	files := existing(append(beside, folders...), standIn)
	files = files[:min(len(files), 1)]
	for _, name := range s.Needs {
		files = append(files, existing(beside, name)...)
	}
	return files
}

// bundleFolders returns where `make libs` and `make install` put the libraries: beside the folder of this program, and
// in the checkout that it was compiled from, which serves `go test` and `go run`. Never the working folder: whoever
// can write a case file there must not get to run code.
func bundleFolders() []string {
	var folders []string
	if program, err := os.Executable(); err == nil {
		folders = append(folders, filepath.Join(filepath.Dir(program), "..", "lib", "coneflow"))
	}
	if _, source, _, ok := runtime.Caller(0); ok && filepath.IsAbs(source) {
		if checkout := filepath.Join(filepath.Dir(source), "..", "..", "..", "lib", "coneflow"); len(folders) == 0 || folders[0] != checkout {
			folders = append(folders, checkout)
		}
	}
	// The program of the Python package has no libraries beside it, and uses those of an installation on the path.
	for _, bin := range filepath.SplitList(os.Getenv("PATH")) {
		if folder := filepath.Join(bin, "..", "lib", "coneflow"); filepath.IsAbs(bin) && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	return folders
}

func existing(folders []string, name string) []string {
	var paths []string
	for _, folder := range folders {
		path, err := filepath.Abs(filepath.Join(folder, name))
		if err == nil {
			_, err = os.Stat(path)
		}
		if err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}
