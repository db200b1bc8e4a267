package cli

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/python"
)

// pagesOf names the pages that describe each command: its own, and those that it refers to for what it shares.
var pagesOf = map[string]string{
	"solve": "solve limits", "schedule": "schedule solve limits", "secure": "secure screen solve limits",
	"pf": "pf feeders solve", "screen": "screen", "hosting": "feeders pf solve", "info": "formats", "convert": "formats",
	"batch": "batch", "merge": "batch", "bench": "bench", "export": "bench", "solvers": "solve",
}

// quoted lists the names and the flags that some pages for users have in backquotes, outside their examples.
func quoted(t *testing.T, pages string) (names []string) {
	t.Helper()
	for page := range strings.FieldsSeq(pages) {
		text := codeBlock.ReplaceAllString(readPage(t, usersPages, page+".md"), "")
		for _, span := range regexp.MustCompile("`[^`]+`").FindAllString(text, -1) {
			names = append(names, regexp.MustCompile(`--[\w-]+|\w+`).FindAllString(span, -1)...)
		}
	}
	return names
}

// keysOutside lists the paths of the JSON keys of a type, at any depth, that are not among names.
func keysOutside(names []string, t reflect.Type, path string) (missing []string) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return keysOutside(names, t.Elem(), path)
	case reflect.Struct:
		for _, key := range python.Keys(t) {
			if !slices.Contains(names, key.Name) {
				missing = append(missing, path+key.Name)
			}
			missing = append(missing, keysOutside(names, key.Type, path+key.Name+".")...)
		}
	}
	return missing
}

func TestEveryJSONKeyIsInTheManual(t *testing.T) {
	for _, command := range publicCommands() {
		name := command.Name()
		if command.Flags().Lookup("json") == nil || name == "convert" { // which prints a case
			continue
		}
		result, forFeeders := printed[name], printedForFeeders[name]
		if name == "solvers" { // Python has no class for it
			result = reflect.TypeFor[[]solverEntry]()
		}
		require.NotNil(t, result, "add the result of %s to printed", name)
		assert.Empty(t, keysOutside(quoted(t, pagesOf[name]), result, ""), "keys of %s", name)
		if forFeeders != nil {
			assert.Empty(t, keysOutside(quoted(t, pagesOf[name]+" three-phase schedule"), forFeeders, ""), "keys of %s, for three phases", name)
		}
	}
	others := slices.DeleteFunc(quoted(t, pagesOf["solve"]), func(name string) bool { return name == "price_q" })
	assert.Contains(t, keysOutside(others, printed["solve"], ""), "ac.buses.price_q", "a key that is left out is noticed")
}

func TestEveryFlagIsInTheManual(t *testing.T) {
	for _, command := range publicCommands() {
		// The flags that several commands share are those of a case, of a solve and of scenarios.
		names := quoted(t, pagesOf[command.Name()]+" formats three-phase solve batch")
		var missing []string
		command.Flags().VisitAll(func(f *pflag.Flag) {
			if !f.Hidden && !slices.Contains(names, "--"+f.Name) {
				missing = append(missing, f.Name)
			}
		})
		assert.Empty(t, missing, "flags of %s", command.Name())
	}
}
