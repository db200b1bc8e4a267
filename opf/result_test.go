package opf_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/opf"
)

// assertKept fails unless got has every value of want at the same place. It may have more keys.
func assertKept(t *testing.T, place string, want, got any) {
	switch want := want.(type) {
	case map[string]any:
		require.IsType(t, want, got, place)
		for key, value := range want {
			require.Contains(t, got, key, place)
			assertKept(t, place+"."+key, value, got.(map[string]any)[key])
		}
	case []any:
		require.Len(t, got, len(want), place)
		for i, value := range want {
			assertKept(t, fmt.Sprint(place, "[", i, "]"), value, got.([]any)[i])
		}
	default:
		assert.Equal(t, want, got, place)
	}
}

// The files in testdata are what a release wrote. Add to them, and never change them.
func TestStoredResultsOpenWhole(t *testing.T) {
	paths, _ := filepath.Glob("testdata/schema*.json")
	require.NotEmpty(t, paths)
	for _, path := range paths {
		stored, err := os.ReadFile(path)
		require.NoError(t, err)
		result, err := opf.ReadResult(bytes.NewReader(stored))
		require.NoError(t, err)
		rewritten, err := json.Marshal(result)
		require.NoError(t, err)
		var want, got any
		require.NoError(t, json.Unmarshal(stored, &want))
		require.NoError(t, json.Unmarshal(rewritten, &got))
		assertKept(t, path, want, got)
	}
}

var notResults = map[string]string{
	``: "not a coneflow result", `[1]`: "not a coneflow result", `{"bus": {}}`: `lacks "schema"`,
	`{"schema": 1, "status": "optimal", "ac": {"buses": [`: "not a coneflow result",
	`{"schema": 2, "status": {"of": "another kind"}}`:      "this release reads up to 1",
}

func TestReadResultRefusesWhatItCannotRead(t *testing.T) {
	for text, want := range notResults {
		_, err := opf.ReadResult(strings.NewReader(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzReadResult(f *testing.F) {
	for text := range notResults {
		f.Add(text)
	}
	f.Add(`{"schema": 1, "status": "optimal", "gap": 0.1, "blame": [{"kind": "vmax", "id": 1}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		if result, err := opf.ReadResult(strings.NewReader(text)); err == nil {
			_, err = json.Marshal(result)
			assert.NoError(t, err)
		}
	})
}
