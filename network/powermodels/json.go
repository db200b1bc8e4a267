package powermodels

// The standard decoder checks the syntax, but tells no place for a value that is merely wrong. So a text that has passed
// it is walked here, by offsets.

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// checkSyntax accepts JSON, with the words NaN, Inf and Infinity that Julia and Python write.
func checkSyntax(text []byte) error {
	standard, depth := slices.Clone(text), 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = endOfString(text, i) - 1
		case '{', '[':
			if depth++; depth > source.MaxDepth {
				return source.Locate(text, i).Errorf("nesting is deeper than the limit of %d", source.MaxDepth)
			}
		case '}', ']':
			depth--
		case 'N', 'I':
			for _, word := range []string{"NaN", "Infinity", "Inf"} {
				if bytes.HasPrefix(text[i:], []byte(word)) {
					copy(standard[i:i+len(word)], "0       ")
					break
				}
			}
		}
	}
	if json.Valid(standard) {
		return nil
	}
	err := json.Unmarshal(standard, &struct{}{})
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	switch {
	case !ok:
		return err
	case strings.Contains(err.Error(), "unexpected end") || depth > 0 && int(syntax.Offset) >= len(text):
		return source.Locate(text, len(text)).Errorf("the JSON ends early: the file is truncated")
	default:
		return source.Locate(text, max(int(syntax.Offset)-1, 0)).Errorf("this is not valid JSON: %w", err)
	}
}

// endOfString returns the offset after the string that opens at start.
func endOfString(text []byte, start int) int {
	for i := start + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

// value is a part of a text that checkSyntax has accepted.
type value struct {
	raw    []byte
	offset int // in the file
}

func (v value) is(word string) bool { return string(v.raw) == word }
func (v value) isObject() bool      { return v.raw[0] == '{' }
func (v value) isArray() bool       { return v.raw[0] == '[' }
func (v value) isString() bool      { return v.raw[0] == '"' }

// text returns the content of a string, and any other value as it is written.
func (v value) text() string {
	if !v.isString() {
		return string(v.raw)
	}
	if bytes.IndexByte(v.raw, '\\') < 0 {
		return string(v.raw[1 : len(v.raw)-1])
	}
	var s string
	_ = json.Unmarshal(v.raw, &s) // the syntax is sound
	return s
}

func isSeparator(c byte) bool { return c <= ' ' || c == ',' || c == ':' }

// items yields the elements of an array, or the keys and values of an object in turn.
func (v value) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		inner := v.raw[:len(v.raw)-1]
		for i := 1; i < len(inner); i++ {
			if isSeparator(inner[i]) {
				continue
			}
			end := endOfValue(inner, i)
			if !yield(value{inner[i:end], v.offset + i}) {
				return
			}
			i = end
		}
	}
}

func endOfValue(text []byte, i int) int {
	for depth := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			i = endOfString(text, i) - 1
		case c == '{', c == '[':
			depth++
		case c == '}', c == ']':
			depth--
		case depth == 0 && isSeparator(c):
			return i
		}
	}
	return i
}

// members yields the keys and values of an object.
func (v value) members() iter.Seq2[value, value] {
	return func(yield func(key, member value) bool) {
		var key value
		for item := range v.items() {
			if key.raw == nil {
				key = item
				continue
			}
			if !yield(key, item) {
				return
			}
			key = value{}
		}
	}
}

// numeral returns the text of a number. Programs that keep to JSON write an infinity and NaN as strings.
func (v value) numeral() []byte {
	if v.isString() && slices.Contains([]string{"inf", "infinity", "nan"}, strings.ToLower(strings.TrimLeft(v.text(), "+-"))) {
		return []byte(v.text())
	}
	return v.raw
}

// isUnknown reports whether v is null or NaN.
func (v value) isUnknown() bool { return v.is("null") || bytes.EqualFold(v.numeral(), []byte("nan")) }

// isEmpty reports whether v is null, or an object or array with nothing in it.
func (v value) isEmpty() bool {
	return v.is("null") || (v.isObject() || v.isArray()) && len(bytes.TrimSpace(v.raw[1:len(v.raw)-1])) == 0
}
