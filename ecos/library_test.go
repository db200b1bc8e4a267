//go:build cgo && linux

package ecos

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/internal/conic/dl"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
)

func offsets[I dl.Index]() []uintptr {
	var w cWork[I]
	var s cSettings[I]
	return []uintptr{
		unsafe.Sizeof(w), unsafe.Offsetof(w.x), unsafe.Offsetof(w.c), unsafe.Offsetof(w.h), unsafe.Offsetof(w.info), unsafe.Offsetof(w.settings),
		unsafe.Sizeof(s), unsafe.Offsetof(s.maxIterations), unsafe.Offsetof(s.verbose), unsafe.Offsetof(cStatistics[I]{}.iterations),
	}
}

// The figures are what a C compiler makes of the headers of ECOS 2.0.10.
func TestLayoutAtBothWidths(t *testing.T) {
	assert.Equal(t, []uintptr{472, 32, 240, 256, 456, 464, 120, 80, 88, 120}, offsets[int64]())
	assert.Equal(t, []uintptr{456, 16, 224, 240, 440, 448, 104, 76, 80, 120}, offsets[int32]())
}

// Unlike the other settings, this one changes no solve of a small problem.
func TestCentralityIsWritten(t *testing.T) {
	var c cSettings[int64]
	c.apply(Settings{Centrality: 2})
	assert.Equal(t, cSettings[int64]{centrality: 2}, c)
}

func TestOtherLibrariesAreRefused(t *testing.T) {
	const common = "#include <stdlib.h>\n void ECOS_solve(void) {} void ECOS_cleanup(void *w) { free(w); }\n"
	const version2 = `const char *ECOS_ver(void) { return "2.0.10"; }`
	for cause, source := range map[string]string{
		"it has no function ECOS_setup": version2,
		"it is ECOS 1.1.1":              `const char *ECOS_ver(void) { return "1.1.1"; } void ECOS_setup(void) {}`,
		"refuses a valid problem":       version2 + "void *ECOS_setup(void) { return 0; }",
		"its structures are not those":  version2 + "void *ECOS_setup(void) { return calloc(1, 1000); }",
	} {
		t.Setenv("CONEFLOW_ECOS_LIB", dltest.Compile(t, common+source))
		_, err := open()
		assert.ErrorContains(t, err, cause)
	}
}

func TestAMissingLibrarySaysHowToGetIt(t *testing.T) {
	t.Setenv("CONEFLOW_ECOS_LIB", "absent/libecos.so")
	loaded := load
	t.Cleanup(func() { load = loaded })
	load = open
	const reason = "CONEFLOW_ECOS_LIB names absent/libecos.so: no such file; correct it, or unset it and run `make libs`"
	info := Solver{}.Info()
	assert.False(t, info.Available)
	assert.Equal(t, reason, info.Reason)
	_, err := Solve(t.Context(), &Problem{C: []float64{1}}, Settings{})
	assert.EqualError(t, err, "ECOS is not available: "+reason)
}
