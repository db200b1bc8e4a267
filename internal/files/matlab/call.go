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

// commands are the functions that may be called without brackets. All but those that procedure and command name only
// print, draw or set up the session, and do nothing here.
var commands = setOf(`define_constants clear clearvars error assert load run source clc close format warning disp display
	fprintf printf figure clf hold grid axis drawnow more pause tic toc diary pkg addpath cd save`)

var (
	// runners run programs or code that cannot be seen, and stop the file.
	runners = strings.Fields(`run source eval evalc evalin assignin feval builtin system unix dos delete`)
	// definers, as statements, define or remove variables that they do not name as targets.
	definers = strings.Fields(`load clear clearvars define_constants`)
	// readers give values from beyond the file.
	readers = strings.Fields(`load loadcase fopen fread fscanf textread textscan importdata csvread dlmread xlsread readtable
		readmatrix readcell fileread urlread webread input getenv`)
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

func (m *machine) checkInside(name string) {
	const outside = "%s is not supported: a case file cannot reach other files or programs"
	switch {
	case m.locals[name]:
		m.fail("%s is a further function of the file, and only the first is evaluated", name)
	case slices.Contains(runners, name):
		m.stop(outside, name)
	case slices.Contains(readers, name):
		m.fail(outside, name)
	}
}

// call returns the wanted number of values of a function, or any number if none is wanted.
func (m *machine) call(name string, arguments []node, wanted int) []Value {
	f, known := builtins[name]
	if m.checkInside(name); !known && !commands[name] {
		m.fail("%s is neither a variable at this point of the file nor a supported function", source.Quote(name))
	}
	values := make([]Value, len(arguments))
	for i, argument := range arguments {
		values[i] = m.evaluate(argument)
	}
	if commands[name] {
		if wanted > 0 {
			m.fail("%s gives no value here", name)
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
			m.stop("the file's own assertion fails")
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

func (m *machine) command(name string, words []string) {
	switch m.checkInside(name); name {
	case "define_constants":
		m.defineConstants()
	case "error", "assert":
		m.stop("the file stops with its own error: %s", source.Quote(strings.Join(words, " ")))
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
