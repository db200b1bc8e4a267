//go:build cgo && linux

package scs

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
)

// The figures are what a C compiler makes of the headers of SCS 3.2.7 and 3.2.11.
func TestLayouts(t *testing.T) {
	var old cCone[int32, cTriples[int32]]
	var wide cCone[int64, cTriples[int64]]
	var recent cCone[int32, cComplexAndTriples[int32]]
	triples := unsafe.Offsetof(recent.rest) + unsafe.Offsetof(recent.rest.triples)
	for name, sizes := range map[string][2]uintptr{
		"matrix":                {32, unsafe.Sizeof(cMatrix[int32]{})},
		"wide matrix":           {40, unsafe.Sizeof(cMatrix[int64]{})},
		"data":                  {40, unsafe.Sizeof(cData[int32]{})},
		"wide data":             {48, unsafe.Sizeof(cData[int64]{})},
		"cone":                  {88, unsafe.Offsetof(old.rest) + unsafe.Sizeof(old.rest)},
		"wide cone":             {104, unsafe.Offsetof(wide.rest) + unsafe.Sizeof(wide.rest)},
		"ep in 3.2.7":           {60, unsafe.Offsetof(old.rest) + unsafe.Offsetof(old.rest.exponential)},
		"ep in 3.2.11":          {76, triples + unsafe.Offsetof(recent.rest.triples.exponential)},
		"psize in 3.2.11":       {96, triples + unsafe.Offsetof(recent.rest.triples.powerCount)},
		"acceleration_lookback": {88, unsafe.Offsetof(cSettings[int32]{}.lookback)},
		"wide lookback":         {96, unsafe.Offsetof(cSettings[int64]{}.lookback)},
		"accepted_accel_steps":  {372, unsafe.Offsetof(cInfo[int32]{}.accepted)},
	} {
		assert.Equal(t, sizes[0], sizes[1], name)
	}
}

func TestOtherLibrariesAreRefused(t *testing.T) {
	const common = "void *scs_init(void) { return 0; } void scs_solve(void) {} void scs_update(void) {} void scs_finish(void) {}\n"
	const defaults = `struct settings { int normalize; REAL scale; int adaptive; REAL rho; int most; REAL tolerance[3], alpha, time;
			int verbose, warm, lookback, interval; char *files[2]; };
		void scs_set_default_settings(struct settings *s) { *s = (struct settings){.normalize = 1, .scale = 0.1, .alpha = 1.5, .lookback = 10}; }`
	version := func(v string) string { return `const char *scs_version(void) { return "` + v + `"; }` }
	for cause, source := range map[string]string{
		"it has no function scs_set_default_settings": version("3.2.7"),
		"it is SCS 2.1.4":              "typedef double REAL;" + defaults + version("2.1.4"),
		"in double precision":          "typedef float REAL;" + defaults + version("3.2.7"),
		"could not set the problem up": "typedef double REAL;" + defaults + version("3.2.7"),
	} {
		t.Setenv("CONEFLOW_SCS_LIB", dltest.Compile(t, common+source))
		_, err := open()
		assert.ErrorContains(t, err, cause)
	}
}

func TestAMissingLibrarySaysHowToGetIt(t *testing.T) {
	t.Setenv("CONEFLOW_SCS_LIB", "absent/libscs.so")
	loaded := load
	t.Cleanup(func() { load = loaded })
	load = open
	const reason = "CONEFLOW_SCS_LIB names absent/libscs.so: no such file; correct it, or unset it and run `make libs`"
	info := Solver{}.Info()
	assert.False(t, info.Available)
	assert.Equal(t, reason, info.Reason)
	_, err := Solve(t.Context(), &Problem{C: []float64{1}}, Settings{})
	assert.EqualError(t, err, "SCS is not available: "+reason)
}
