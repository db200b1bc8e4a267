// Package source turns the bytes of an input file into text, and names places in that text.
package source

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits on any input.
const (
	MaxBytes = 1 << 30 // size after decompression
	MaxDepth = 200     // nesting of brackets, blocks and structures
)

// Place is a line and a column, both from 1. Columns count characters. The zero value is no place.
type Place struct{ Line, Column int }

// Locate returns the place of the byte at offset.
func Locate(text []byte, offset int) Place {
	before := text[:min(offset, len(text))]
	start := bytes.LastIndexByte(before, '\n') + 1
	return Place{Line: bytes.Count(before, []byte{'\n'}) + 1, Column: utf8.RuneCount(before[start:]) + 1}
}

// Errorf returns an error that lies at p.
func (p Place) Errorf(format string, args ...any) error {
	if p.Line == 0 {
		return fmt.Errorf(format, args...)
	}
	return &Error{Place: p, Err: fmt.Errorf(format, args...)}
}

// Error is a fault at a place in a text.
type Error struct {
	Place
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Err) }

// Unwrap returns the fault without its place.
func (e *Error) Unwrap() error { return e.Err }

// InFile prefixes err with the name of its file, as "name:line:column: cause" if it has a place.
func InFile(name string, err error) error {
	if at, ok := errors.AsType[*Error](err); ok {
		return fmt.Errorf("%s:%d:%d: %w", name, at.Line, at.Column, at.Err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Quote returns text from a file in a form that is short and safe to print in a message.
func Quote(text string) string {
	const most = 40
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return strconv.Quote(text)
}

// Word returns a name from a file as it is if it is short and plain, and otherwise quoted.
func Word(name string) string {
	odd := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	if name == "" || len(name) >= 64 || strings.ContainsFunc(name, odd) {
		return Quote(name)
	}
	return name
}

// Names joins the first few of a list of names that a file may have made long.
func Names(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
