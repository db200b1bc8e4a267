//go:build cgo && linux

package dl_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/conic/dl"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
)

// answerIn loads the library at path, or else looks for one that no machine has, and reads its variable "answer".
func answerIn(t *testing.T, path string) (int32, error) {
	t.Helper()
	t.Setenv("CONEFLOW_MOCK_LIB", path)
	spec := dl.Spec{Variable: "CONEFLOW_MOCK_LIB", Bundled: "libmock.so", System: "libconeflow-mock-system.so"}
	return dl.Load(spec, func(library *dl.Library) (int32, error) {
		assert.Equal(t, path, library.Path)
		var answer unsafe.Pointer
		if err := library.Require(map[string]*unsafe.Pointer{"answer": &answer}); err != nil {
			return 0, err
		}
		return *(*int32)(answer), nil
	})
}

func TestLibrariesKeepTheirNamesApart(t *testing.T) {
	const source = "int value = VALUE, answer; __attribute__((constructor)) static void start(void) { answer = value; }"
	for want, define := range []string{"#define VALUE 0\n", "#define VALUE 1\n"} {
		got, err := answerIn(t, dltest.Compile(t, define+source))
		require.NoError(t, err)
		assert.EqualValues(t, want, got)
	}
}

func TestLoadNamesTheCause(t *testing.T) {
	text := filepath.Join(t.TempDir(), "text.so")
	require.NoError(t, os.WriteFile(text, []byte("no library"), 0o666))
	for cause, path := range map[string]string{
		"its library was not found": "",
		"no such file":              filepath.Join(t.TempDir(), "absent.so"),
		"file too short":            text,
		"it has no function answer": dltest.Compile(t, "int other;"),
		"undefined symbol: needed":  dltest.Compile(t, "int answer; void needed(void); void f(void) { needed(); }"),
		"needs the stand-in":        dltest.Compile(t, "int answer; double R_NaN;"),
	} {
		_, err := answerIn(t, path)
		require.ErrorContains(t, err, cause)
		require.ErrorContains(t, err, path)
		require.ErrorContains(t, err, "make libs")
	}
}

func TestArenaCopies(t *testing.T) {
	var memory dl.Arena
	defer memory.Free()
	assert.Equal(t, []float64{1, 2}, unsafe.Slice(dl.Copy(&memory, []float64{1, 2}), 2))
	assert.Equal(t, []int32{3, 4}, unsafe.Slice(dl.Indices[int32](&memory, []int{3, 4}), 2))
	assert.Equal(t, make([]int64, 100), dl.Make[int64](&memory, 100))
	assert.NotNil(t, dl.Copy[float64](&memory, nil), "to a solver, NULL would mean something else")
	assert.True(t, dl.Fits[int32](1<<31-1))
	assert.False(t, dl.Fits[int32](1<<31))
}

func TestAwaitKeepsWhatFinishes(t *testing.T) {
	for _, ctx := range []context.Context{context.Background(), t.Context()} {
		called := false
		require.NoError(t, dl.Await(ctx, func() { called = true }, func() { t.Error("discarded") }))
		assert.True(t, called)
	}
}

func TestAwaitReturnsBeforeTheCallAndDiscardsAfterIt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	release, events := make(chan struct{}), make(chan string, 2)
	err := dl.Await(ctx, func() { cancel(); <-release; events <- "call" }, func() { events <- "discard" })
	require.ErrorIs(t, err, context.Canceled)
	close(release)
	assert.Equal(t, []string{"call", "discard"}, []string{<-events, <-events})
}
