package project

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// The layers. A package imports only from an earlier layer or from earlier in its own, and the cone programs and the
// networks know nothing of each other.
const (
	support = iota
	conePrograms
	networks
	studies
	presentation
	development
)

// layers places each package. One that is not named has the place of the nearest folder above it that is.
var layers = [...]string{
	support:      `internal/advice internal/graph internal/num internal/files`,
	conePrograms: `backend internal/conic backend/native ecos scs`,
	networks:     `network internal/power/verify internal/power network/opendss powerflow batch/scenario`,
	studies:      `internal/power/relax formulate recovery internal/power/sqp internal/power/tighten internal/power/study opf feeder inputs batch`,
	presentation: `internal/app cmd examples`,
	development: `internal/testkit backend/backendtest internal/conic/dl/dltest internal/app/report/reporttest
		internal/conic/sdpa/csdptest internal/checks packaging third_party`,
}

// usesCgo lists the only packages that may.
var usesCgo = []string{"internal/conic/dl", "internal/conic/dl/dltest", "ecos", "scs"}

// place returns a package's layer and its position there, or -1.
func place(name string) (layer, position int) {
	for ; name != "."; name = path.Dir(name) {
		for layer, names := range layers {
			if position := slices.Index(strings.Fields(names), name); position >= 0 {
				return layer, position
			}
		}
	}
	return -1, -1
}

// objection returns why a package of the module may not have an import, or nothing.
func objection(name, importPath string) string {
	layer, position := place(name)
	target, ours := local(importPath)
	targetLayer, targetPosition := place(target)
	switch {
	case importPath == "C" && !slices.Contains(usesCgo, name):
		return "only the bindings use cgo"
	case importPath == "testing" && layer != development:
		return "the product would link it"
	case !ours:
		return ""
	case targetLayer > layer || targetLayer == layer && targetPosition > position:
		return "it comes later"
	case layer == networks && targetLayer == conePrograms:
		return "networks know nothing of cone programs"
	}
	return ""
}

func TestImportsGoOneWay(t *testing.T) {
	for _, p := range list(t, "./...") {
		name, _ := local(p.ImportPath)
		if layer, _ := place(name); layer < 0 {
			t.Errorf("%s is in no layer; give it its place in imports_test.go and docs/developing/architecture.md", name)
			continue
		}
		for _, imported := range p.Imports {
			if reason := objection(name, imported); reason != "" {
				t.Errorf("%s may not import %s: %s", name, imported, reason)
			}
		}
	}
}

func TestWrongImportsAreRefused(t *testing.T) {
	for _, wrong := range [][2]string{
		{"backend/native", module + "/network"},
		{"powerflow", module + "/backend"},
		{"internal/power/verify", module + "/internal/power/grid"}, // the check of a point shares no code with what found it
		{"formulate", module + "/opf"},
		{"internal/app/cli", module + "/internal/testkit/testnet"},
		{"backend", "C"},
		{"opf", "testing"},
	} {
		assert.NotEmpty(t, objection(wrong[0], wrong[1]), fmt.Sprint(wrong))
	}
}
