package opendss

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// place is where a token starts.
type place struct {
	file         string
	line, column int
}

type placedError struct {
	place
	cause error
}

func (e *placedError) Error() string {
	return fmt.Sprintf("%s:%d:%d: %v", e.file, e.line, e.column, e.cause)
}

func (e *placedError) Unwrap() error { return e.cause }

func (p place) errorf(format string, args ...any) error {
	return &placedError{p, fmt.Errorf(format, args...)}
}

// split appends the parameters of one line to values. A bracket that is not closed ends with the line, as in OpenDSS.
func split(line string, at place, values []value) []value {
	const opening, closing = `"'([{`, `"')]}`
	i, counted := 0, 0
	at.column = 1
	skipBlanks := func() {
		for i < len(line) && (line[i] == ' ' || line[i] == '\t') {
			i++
		}
	}
	ended := func() bool {
		return i >= len(line) || line[i] == '!' || line[i] == '/' && strings.HasPrefix(line[i:], "//")
	}
	token := func() (text string, quoted bool) {
		defer skipBlanks()
		if ended() {
			return "", false
		}
		if k := strings.IndexByte(opening, line[i]); k >= 0 {
			text, _, _ = strings.Cut(line[i+1:], closing[k:k+1])
			i += len(text) + 2
			return text, true
		}
		start := i
		for !ended() && line[i] != ' ' && line[i] != '\t' && line[i] != ',' && line[i] != '=' {
			i++
		}
		return line[start:i], false
	}
	for skipBlanks(); !ended(); skipBlanks() {
		at.column, counted = at.column+utf8.RuneCountInString(line[counted:i]), i
		v := value{place: at}
		if len(values) == 0 && line[i] == '~' { // it needs no blank after it
			v.text = "~"
			i++
		} else if v.text, v.quoted = token(); i < len(line) && line[i] == '=' {
			i++
			skipBlanks()
			v.name = strings.ToLower(v.text)
			v.text, v.quoted = token()
		}
		if i < len(line) && line[i] == ',' {
			i++
		}
		if v.name != "" || v.text != "" || v.quoted {
			values = append(values, v)
		}
	}
	return values
}

// vocabulary is a list of names, each of which may be shortened. A name that ends in a question mark in the list has no
// bearing on a snapshot's power flow.
type vocabulary struct {
	names []string
	idle  []bool
	index map[string]int
}

func newVocabulary(list string) *vocabulary {
	v := &vocabulary{index: map[string]int{}}
	for k, word := range strings.Fields(list) {
		name, idle := strings.CutSuffix(word, "?")
		v.names, v.idle, v.index[name] = append(v.names, name), append(v.idle, idle), k
	}
	return v
}

// find returns the place of a name, or of the first that starts with it, or -1.
func (v *vocabulary) find(name string) int {
	if k, ok := v.index[name]; ok {
		return k
	}
	for k, full := range v.names {
		if name != "" && strings.HasPrefix(full, name) {
			return k
		}
	}
	return -1
}
