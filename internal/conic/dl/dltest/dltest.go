// Package dltest holds the checks that the bindings of both C solvers must pass.
package dltest

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// Main runs the tests of a binding. An example cannot skip itself, so without the library Main skips them all, unless
// CI=true.
func Main(m *testing.M, solver backend.Solver) {
	flag.Parse()
	if info := solver.Info(); !info.Available && os.Getenv("CI") != "true" {
		fmt.Printf("skipping the examples, because %s is not available: %s\n", info.Name, info.Reason)
		skip := flag.Lookup("test.skip").Value
		_ = skip.Set(strings.TrimSuffix("^Example|"+skip.String(), "|")) // a flag of text takes any value
	}
	m.Run()
}

// Compile returns the path of a shared library made of the C source.
func Compile(t *testing.T, source string) string {
	t.Helper()
	compiler, err := exec.LookPath("cc")
	if err != nil {
		testenv.Missing(t, "there is no C compiler")
	}
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "mock.c"), []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	command := exec.Command(compiler, "-shared", "-fPIC", "-o", "libmock.so", "mock.c")
	command.Dir = folder
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(folder, "libmock.so")
}

// Interrupt sends SIGINT to this process, and reports whether Go received it.
func Interrupt(t *testing.T) bool {
	t.Helper()
	received := make(chan os.Signal, 1)
	signal.Notify(received, os.Interrupt)
	defer signal.Stop(received)
	self, err := os.FindProcess(os.Getpid())
	if err == nil {
		err = self.Signal(os.Interrupt)
	}
	if err != nil {
		t.Error(err)
		return false
	}
	select {
	case <-received:
		return true
	case <-time.After(30 * time.Second):
		return false
	}
}

// EachSetting checks that every field of the struct S reaches the library. For each field that is not excepted, changed
// must have an entry that sets it, and the outcome must change when that field alone is taken back to zero.
func EachSetting[S any](t *testing.T, changed map[string]S, except []string, outcome func(S) any) {
	t.Helper()
	for field := range reflect.TypeFor[S]().Fields() {
		if slices.Contains(except, field.Name) {
			continue
		}
		with, ok := changed[field.Name]
		without := with
		reflect.ValueOf(&without).Elem().FieldByName(field.Name).SetZero()
		if !ok {
			t.Errorf("the setting %s is not tested", field.Name)
		} else if reflect.DeepEqual(outcome(with), outcome(without)) {
			t.Errorf("the setting %s has no effect", field.Name)
		}
	}
}
