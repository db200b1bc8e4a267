package matlab

import (
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// builtin is a function that a program may call.
type builtin struct {
	least, most int // arguments
	// run returns at least one value. It need not return more than wanted, and its values may be its arguments.
	run func(m *machine, arguments []Value, wanted int) []Value
}

const many = 1 << 30

// commands are the functions that return nothing, and may be called without brackets.
var commands = map[string]bool{
	"define_constants": true, "clear": true, "clearvars": true, "error": true, "assert": true,
	"clc": true, "close": true, "format": true, "warning": true, "disp": true, "display": true, "fprintf": true,
}

// outside are functions that case files do call, and that would reach beyond the file.
var outside = strings.Fields(`load loadcase save savecase run source eval evalc evalin feval system unix dos fopen
	fread fscanf textread textscan importdata csvread dlmread xlsread readtable readmatrix readcell fileread urlread
	webread input getenv cd delete addpath`)

// call returns the wanted number of values of a function, or any number if none is wanted.
func (m *machine) call(name string, arguments []node, wanted int) []Value {
	f, known := builtins[name]
	switch {
	case slices.Contains(outside, name):
		m.fail("%s is not supported: a case file cannot reach other files or programs", name)
	case !known && !commands[name]:
		m.fail("%s is neither a variable at this point of the file nor a supported function", source.Quote(name))
	}
	values := make([]Value, len(arguments))
	for i, argument := range arguments {
		values[i] = m.evaluate(argument)
	}
	if commands[name] {
		if wanted > 0 {
			m.fail("%s returns no value", name)
		}
		m.procedure(name, values)
		return nil
	}
	if len(values) < f.least || len(values) > f.most {
		m.fail("%s is not supported with %d arguments", name, len(values))
	}
	results := f.run(m, values, wanted)
	if len(results) < wanted {
		m.fail("%s returns at most %d values here, not %d", name, len(results), wanted)
	}
	return results
}

// procedure runs a command that was called with brackets, or with no arguments.
func (m *machine) procedure(name string, arguments []Value) {
	var words []string
	switch name {
	case "assert":
		if len(arguments) == 0 || !m.holds(arguments[0]) {
			m.fail("the file's own assertion fails")
		}
		return
	case "clear", "clearvars", "error":
		for _, v := range arguments {
			if isA[Text](v) || name != "error" {
				words = append(words, m.string(v))
			}
		}
	}
	m.command(name, words)
}

// command runs a command. Those that only print do nothing.
func (m *machine) command(name string, words []string) {
	switch name {
	case "define_constants":
		m.defineConstants()
	case "error", "assert":
		m.fail("the file stops with its own error: %s", source.Quote(strings.Join(words, " ")))
	case "clear", "clearvars":
		if len(words) == 0 || name == "clear" && (words[0] == "all" || words[0] == "variables") {
			m.variables = &Struct{}
			return
		}
		for _, word := range words {
			if !IsName(word) {
				m.fail("%s is supported only with the names of variables, not %s", name, source.Quote(word))
			}
			m.spend(nodeWork * len(m.variables.Fields))
			m.variables.remove(word)
		}
	}
}

// IsName reports whether word can name a variable, a field or a function.
func IsName(word string) bool {
	for i := range len(word) {
		if !isWord(word[i]) {
			return false
		}
	}
	return word != "" && isLetter(word[0]) && !keywords[word]
}
