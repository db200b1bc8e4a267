package cli

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/python"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

var updatePython = flag.Bool("update-python", false, "rewrite the Python package's functions and result classes")

// printed has the type that each command prints as JSON. One that is missing works too, with attributes that no editor
// knows of.
var printed = map[string]reflect.Type{
	"solve": reflect.TypeFor[opf.Result](), "pf": reflect.TypeFor[powerflow.Result](), "hosting": reflect.TypeFor[feeder.Hosting](),
	"schedule": reflect.TypeFor[opf.ScheduleResult](),
	"screen":   reflect.TypeFor[powerflow.Screening](), "secure": reflect.TypeFor[opf.SecureResult](),
	"info": reflect.TypeFor[caseInfo](), "bench": reflect.TypeFor[bench.Results](), "merge": reflect.TypeFor[digest](),
}

// printedForFeeders has the same for a three-phase feeder. A class has the keys of both.
var printedForFeeders = map[string]reflect.Type{
	"solve": reflect.TypeFor[unbalanced.Result](), "pf": reflect.TypeFor[unbalanced.Flow](),
	"hosting": reflect.TypeFor[unbalanced.Hosting](), "info": reflect.TypeFor[feederInfo](),
}

// ownCalls are the commands whose functions do more than run them, by what they return. python/coneflow/_call.py has each.
var ownCalls = map[string]string{"batch": "Batch", "merge": "Batch", "solvers": "DataFrame", "convert": "str | None"}

func TestEveryFlagIsAKeywordInPython(t *testing.T) {
	folder := filepath.Join(testenv.Root(t), "python", "coneflow")
	if *updatePython {
		require.NoError(t, os.WriteFile(filepath.Join(folder, "_commands.py"), []byte(pythonCommands()), 0o666))
		require.NoError(t, os.WriteFile(filepath.Join(folder, "results.py"), []byte(pythonResults()), 0o666))
	}
	stored, err := os.ReadFile(filepath.Join(folder, "_commands.py"))
	require.NoError(t, err)
	assert.Equal(t, pythonKeywords(pythonCommands()), pythonKeywords(string(stored)), "run `make python-api`")
	assert.Contains(t, pythonKeywords(string(stored)), "solve(time_limit)")
}

// pythonKeywords lists the parameters of every function in source.
func pythonKeywords(source string) (keywords []string) {
	for _, function := range regexp.MustCompile(`(?s)\ndef (\w+)\((.*?)\) ->`).FindAllStringSubmatch(source, -1) {
		for _, parameter := range regexp.MustCompile(`\n {4}\*?(\w+):`).FindAllStringSubmatch(function[2], -1) {
			keywords = append(keywords, function[1]+"("+parameter[1]+")")
		}
	}
	slices.Sort(keywords)
	return keywords
}

const generated = "# `make python-api` writes this file from the program's commands. Do not edit it.\n"

func publicCommands() []*cobra.Command {
	return slices.DeleteFunc(newRoot(&app{}).Commands(), func(c *cobra.Command) bool { return c.Hidden })
}

func pythonCommands() string {
	var names, functions []string
	for _, command := range publicCommands() {
		names, functions = append(names, strconv.Quote(pythonName(command.Name()))), append(functions, pythonFunction(command))
	}
	return generated + `"""One function for each command."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from pandas import DataFrame

from . import _call, results
from ._batch import Batch
from ._inputs import Case, Duration, Path, Table

__all__ = [` + strings.Join(names, ", ") + "]\n" + strings.Join(functions, "")
}

// pythonName avoids the reserved words that a flag or a key is likely to be.
func pythonName(name string) string {
	if slices.Contains(strings.Fields("as class from global import in is lambda not or pass return with yield"), name) {
		return name + "_"
	}
	return strings.ReplaceAll(name, "-", "_")
}

func pythonFunction(command *cobra.Command) string {
	parameters, operands := pythonOperands(command.Use)
	var docs, repeated []string
	command.Flags().SortFlags = false
	command.Flags().VisitAll(func(f *pflag.Flag) {
		placeholder, usage := pflag.UnquoteUsage(f)
		parameters = append(parameters, pythonName(f.Name)+": "+pythonFlagType(f, placeholder))
		if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
			usage += " (default " + strings.Trim(f.DefValue, "[]") + ")"
		}
		if docs = append(docs, wrap(pythonName(f.Name)+": "+asKeywords(usage), 8, 12)); f.Value.Type() == "stringArray" {
			repeated = append(repeated, strconv.Quote(pythonName(f.Name)))
		}
	})
	parameters = append(parameters, "progress: bool | None = None")
	docs = append(docs, wrap("progress: whether long work shows a progress line (default: on a terminal and in a notebook)", 8, 12))

	name := command.Name()
	call := fmt.Sprintf("_call.Line(%q, [%s], locals(), repeated=[%s])", name, strings.Join(operands, ", "), strings.Join(repeated, ", "))
	returned := ownCalls[name]
	switch {
	case returned != "":
		call = "_call." + name + "(" + call + ")"
	case command.Flags().Lookup("json") != nil:
		returned = "results." + resultClass(name)
		call = "_call.study(" + returned + ", " + call + ")"
	default:
		returned, call = "str | None", "_call.text("+call+")"
	}
	text := strings.TrimSpace(wrap(command.Short+".", 4, 4))
	for paragraph := range strings.SplitSeq(command.Long, "\n\n") {
		if paragraph != "" {
			text += "\n\n" + wrap(asKeywords(paragraph), 4, 4)
		}
	}
	text = strings.NewReplacer(`\`, `\\`, `"""`, `\"\"\"`).Replace(text + "\n\n    Args:\n" + strings.Join(docs, "\n"))
	return fmt.Sprintf("\n\ndef %s(\n    %s,\n) -> %s:\n    \"\"\"%s\n    \"\"\"\n    return %s\n",
		pythonName(name), strings.Join(parameters, ",\n    "), returned, text, call)
}

// pythonOperands returns the parameters for what a usage line has before its flags, and the expressions that pass them on.
func pythonOperands(use string) (parameters, operands []string) {
	for _, word := range strings.Fields(use)[1:] {
		name := strings.ToLower(regexp.MustCompile(`^[A-Z]*`).FindString(word))
		switch {
		case name == "":
			return append(parameters, "*"), operands
		case strings.HasSuffix(word, "..."):
			return append(parameters, "*"+name+"s: Case | Sequence[Case]"), append(operands, "*"+name+"s")
		case name == "case":
			parameters = append(parameters, "case: Case")
		default:
			parameters = append(parameters, name+": Path")
		}
		operands = append(operands, name)
	}
	return append(parameters, "*"), operands
}

func pythonFlagType(f *pflag.Flag, placeholder string) string {
	kind := f.Value.Type()
	one := "str"
	if choices := f.Annotations[choicesKey]; choices != nil {
		one = `Literal["` + strings.Join(choices, `", "`) + `"]`
	}
	switch place := strings.ToLower(placeholder); {
	case kind == "bool" && f.DefValue == "false":
		return "bool = False"
	case kind == "bool":
		one = "bool"
	case kind == "duration":
		one = "Duration"
	case kind == "intSlice":
		one = "int | Sequence[int]"
	case strings.Contains(kind, "int"):
		one = "int"
	case kind == "float64":
		one = "float"
	case f.Name == "buses":
		one = "int | Sequence[int | str]"
	case f.Name == "costs":
		one = "Table | Case"
	case kind == "stringArray" && place == "file":
		one = "Path | Sequence[Path]"
	case slices.Contains([]string{"output", "csv", "html"}, f.Name) || place == "dir" || place == "folder":
		one = "Path"
	case place == "file" || place == "table":
		one = "Table"
	case strings.ContainsAny(place, ":/"):
		one = "str | float | tuple[float, float]"
	case strings.HasPrefix(kind, "string") && kind != "string" || strings.Contains(f.Usage, "list"):
		one += " | Sequence[str]"
	case place == "id":
		one = "str | int"
	case kind != "string":
		one = "str | float"
	}
	return one + " | None = None"
}

// asKeywords words a text about flags for Python.
func asKeywords(text string) string {
	return regexp.MustCompile(`--[a-z][a-z-]*=?`).ReplaceAllStringFunc(text, func(name string) string {
		if strings.HasSuffix(name, "=") { // an example, which is given as it stands
			return name
		}
		return "`" + pythonName(name[2:]) + "`"
	})
}

// wrap fills lines of at most 110 characters.
func wrap(text string, first, later int) string {
	lines := []string{strings.Repeat(" ", first-1)}
	for _, word := range strings.Fields(text) {
		if len(lines[len(lines)-1])+len(word) >= 110 {
			lines = append(lines, strings.Repeat(" ", later-1))
		}
		lines[len(lines)-1] += " " + word
	}
	return strings.Join(lines, "\n")
}

func capitalised(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func resultClass(command string) string { return capitalised(command) + "Result" }

// classes collects the Python classes of JSON objects, each after those that it refers to.
type classes struct {
	names  map[reflect.Type]string
	twins  map[reflect.Type]reflect.Type // what stands in the place of a type in the result for a feeder
	taken  []string
	source string
}

func pythonResults() string {
	c := classes{names: map[reflect.Type]string{}, twins: map[reflect.Type]reflect.Type{}}
	for _, name := range slices.Sorted(maps.Keys(printedForFeeders)) {
		c.pair(printed[name], printedForFeeders[name])
	}
	// The types of solve come first, so that they keep their plain names.
	commands := publicCommands()
	first := slices.IndexFunc(commands, func(command *cobra.Command) bool { return command.Name() == "solve" })
	for _, command := range slices.Concat(commands[first:], commands[:first]) {
		if name := command.Name(); command.Flags().Lookup("json") != nil && (ownCalls[name] == "" || printed[name] != nil) {
			c.add(resultClass(name), "Result", "What `"+name+"` found.", printed[name])
		}
	}
	return generated + `"""The classes of results, with one attribute for each JSON key. The manual says what the keys mean."""

from __future__ import annotations

from typing import Any

from pandas import DataFrame

from ._record import Record, Result
` + c.source
}

func named(name string) func(python.Key) bool {
	return func(key python.Key) bool { return key.Name == name }
}

func (c *classes) pair(t, twin reflect.Type) {
	if t.Kind() == reflect.Pointer && twin.Kind() == reflect.Pointer {
		c.pair(t.Elem(), twin.Elem())
	} else if t != twin && t.Kind() == reflect.Struct && twin.Kind() == reflect.Struct {
		c.twins[t] = twin
		keys := python.Keys(t)
		for _, key := range python.Keys(twin) {
			if at := slices.IndexFunc(keys, named(key.Name)); at >= 0 {
				c.pair(keys[at].Type, key.Type)
			}
		}
	}
}

func (c *classes) keys(t reflect.Type) []python.Key {
	keys := python.Keys(t)
	if twin := c.twins[t]; twin != nil {
		for _, key := range python.Keys(twin) {
			if !slices.ContainsFunc(keys, named(key.Name)) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func (c *classes) add(name, base, doc string, t reflect.Type) {
	c.taken = append(c.taken, name)
	var attributes, parts string
	if t != nil {
		for _, key := range c.keys(t) {
			annotation, part := c.describe(key.Type)
			if attributes += "\n    " + pythonName(key.Name) + ": " + annotation; part != "" {
				parts += fmt.Sprintf("        %q: %s,\n", key.Name, part)
			}
		}
	}
	if parts != "" {
		attributes += "\n\n    _parts = {\n" + parts + "    }"
	}
	c.source += strings.TrimRight(fmt.Sprintf("\n\nclass %s(%s):\n    \"\"\"%s\"\"\"\n%s", name, base, doc, attributes), "\n") + "\n"
}

// describe returns the annotation of a value and, for an object or a table, its class or its columns.
func (c *classes) describe(t reflect.Type) (annotation, part string) {
	if python.HasOwnJSON(t) {
		return "Any", ""
	}
	switch t.Kind() {
	case reflect.Pointer:
		annotation, part = c.describe(t.Elem())
		return annotation + " | None", part
	case reflect.Struct:
		if c.names[t] == "" {
			name := capitalised(cmp.Or(t.Name(), "Part"))
			if slices.Contains(c.taken, name) || name == "Result" || name == "Record" {
				name = capitalised(filepath.Base(t.PkgPath())) + name
			}
			c.names[t] = name
			c.add(name, "Record", "A part of a result.", t)
		}
		return c.names[t], c.names[t]
	case reflect.Slice, reflect.Array:
		item := t.Elem()
		if item.Kind() == reflect.Pointer {
			item = item.Elem()
		}
		if item.Kind() == reflect.Struct {
			var keys []string
			for _, key := range python.Keys(item) {
				keys = append(keys, key.Name)
			}
			return "DataFrame", strconv.Quote(strings.Join(keys, " "))
		}
		annotation, _ = c.describe(t.Elem())
		return "list[" + annotation + "]", ""
	case reflect.Map:
		return "dict[str, Any]", "dict"
	case reflect.String:
		return "str", ""
	case reflect.Bool:
		return "bool", ""
	case reflect.Float64:
		return "float", ""
	case reflect.Int, reflect.Int32, reflect.Int64, reflect.Uint64:
		return "int", ""
	}
	return "Any", ""
}
