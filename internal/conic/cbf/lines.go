package cbf

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

const longestLine = 1 << 16 // the format allows 512 bytes, which comments often exceed

// lines splits a file into lines of fields, passing over blank lines and comments. It keeps its first error, after
// which its methods return zero values.
type lines struct {
	scanner *bufio.Scanner
	name    string
	number  int
	fields  []string
	err     error
}

func newLines(r io.Reader, name string) *lines {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, longestLine)
	return &lines{scanner: scanner, name: name}
}

// next moves to the next line that has fields, and reports whether there is one.
func (l *lines) next() bool {
	for l.err == nil && l.scanner.Scan() && l.scanner.Err() == nil {
		l.number++
		text, _, _ := strings.Cut(l.scanner.Text(), "#")
		if l.number == 1 {
			text = strings.TrimPrefix(text, "\ufeff")
		}
		l.fields = l.fields[:0]
		for field := range strings.FieldsSeq(text) {
			l.fields = append(l.fields, field)
		}
		if len(l.fields) > 0 {
			return true
		}
	}
	if err := l.scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
		l.number++
		l.failf("the line is longer than %d bytes", longestLine)
	} else if err != nil {
		l.failf("%w", err)
	}
	return false
}

// expect moves to the next line, which must have n fields and belongs to the given keyword.
func (l *lines) expect(keyword string, n int) bool {
	if !l.next() {
		l.failf("the file ends inside %s", keyword)
	} else if len(l.fields) != n {
		l.failf("%s needs %d fields here, and the line is %.40q", keyword, n, strings.Join(l.fields, " "))
	}
	return l.err == nil
}

// integer returns a field that must be at least low and at most high.
func (l *lines) integer(field int, what string, low, high int) int {
	if l.err != nil {
		return 0
	}
	v, err := strconv.Atoi(l.fields[field])
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		l.failf("the %s is %.40q, which is not a whole number", what, l.fields[field])
	case high < low:
		l.failf("there is no room for a %s of %.40s in what the file declares above", what, l.fields[field])
	case err != nil || v < low || v > high:
		l.failf("the %s is %.40s, which is outside %d to %d", what, l.fields[field], low, high)
	default:
		return v
	}
	return 0
}

// value returns the last field, which must be a finite number.
func (l *lines) value() float64 {
	if l.err != nil {
		return 0
	}
	text := l.fields[len(l.fields)-1]
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		l.failf("%.40q is not a finite number", text)
		return 0
	}
	return v
}

func (l *lines) failf(format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf("%s:%d: %w", l.name, max(l.number, 1), fmt.Errorf(format, args...))
	}
}

// refuse fails because of something valid that no solver here can take.
func (l *lines) refuse(what string) { l.failf("%w", unsupportedError(what)) }

type unsupportedError string

func (e unsupportedError) Error() string      { return "not supported: " + string(e) }
func (unsupportedError) Is(target error) bool { return target == errors.ErrUnsupported }
