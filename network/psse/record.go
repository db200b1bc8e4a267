package psse

import (
	"math"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// field is one item of a record. An empty one that is not quoted takes its default.
type field struct {
	text   string
	offset int // in the file
	quoted bool
}

// record is one line of data.
type record struct {
	*scanner
	fields  []field
	comment string // after the slash
	end     int    // offset after the last field
}

// scanner yields the records of a file, and keeps the first fault. After one it yields no more, so that code which
// reads fields need not check each.
type scanner struct {
	text    []byte
	content string // the same bytes, which fields are cut from
	next    int
	heading string    // the last @! line
	queued  []*record // that come before the next line
	err     error
}

func (s *scanner) failAt(offset int, format string, args ...any) {
	if s.err == nil {
		s.err = source.Locate(s.text, offset).Errorf(format, args...)
	}
}

// line returns the next line that is not an @! comment, and its offset.
func (s *scanner) line() (line string, offset int, ok bool) {
	for s.next < len(s.content) && s.err == nil {
		offset = s.next
		line, _, _ = strings.Cut(s.content[offset:], "\n")
		s.next = min(offset+len(line)+1, len(s.content))
		heading, isComment := strings.CutPrefix(strings.TrimLeft(line, " \t"), "@!")
		if !isComment {
			return line, offset, true
		}
		s.heading = heading
	}
	return "", len(s.content), false
}

// record returns the next line that has any fields.
func (s *scanner) record() (*record, bool) {
	if len(s.queued) > 0 {
		r := s.queued[0]
		s.queued = s.queued[1:]
		return r, s.err == nil
	}
	for {
		line, offset, ok := s.line()
		r := s.split(line, offset)
		if !ok || len(r.fields) > 0 {
			return r, ok && s.err == nil
		}
	}
}

// peek returns the next record without passing it.
func (s *scanner) peek() (*record, bool) {
	next := s.next
	r, ok := s.record()
	s.next = next
	return r, ok
}

// continuation returns a further line of a record that has several.
func (s *scanner) continuation(of string) *record {
	r, ok := s.record()
	if !ok || r.isQuit() {
		r.fail(0, "the data ends inside %s: the file is truncated", of)
	}
	return r
}

// maxFields is well above the longest record of any revision.
const maxFields = 200

// split cuts a line into fields. A comma or a run of blanks separates them, and a slash starts a comment.
func (s *scanner) split(line string, offset int) *record {
	r := &record{scanner: s, end: offset, fields: make([]field, 0, min(strings.Count(line, ",")+1, maxFields))}
	afterValue := false
	for i := 0; i < len(line); {
		if len(r.fields) > maxFields {
			s.failAt(offset+i, "this line has more than %d fields: line ends may have been lost", maxFields)
			break
		}
		f := field{offset: offset + i}
		switch c := line[i]; c {
		case ' ', '\t':
			i++
			continue
		case '/':
			r.comment = line[i+1:]
			return r
		case ',':
			if !afterValue {
				r.fields = append(r.fields, f)
			}
			i, afterValue = i+1, false
			continue
		case '\'', '"':
			length := closingQuote(line[i:])
			if length < 0 {
				s.failAt(f.offset, "this text has no closing %c", c)
				return r
			}
			quote := line[i : i+1]
			f.text, f.quoted = strings.TrimSpace(strings.ReplaceAll(line[i+1:i+length], quote+quote, quote)), true
			i += length + 1
		default:
			length := strings.IndexAny(line[i:], " \t,/")
			if length < 0 {
				length = len(line) - i
			}
			f.text = line[i : i+length]
			i += length
		}
		r.fields, r.end, afterValue = append(r.fields, f), offset+i, true
	}
	return r
}

// closingQuote returns the index of the quote that closes the one at text[0], or -1. A quote inside a name, as in
// 'O'HARE', is told by what follows it.
func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] != text[0]:
		case i+1 == len(text) || strings.IndexByte(" \t,/", text[i+1]) >= 0:
			return i
		case text[i+1] == text[0]:
			i++
		}
	}
	return -1
}

func (r *record) field(i int) field {
	if i < len(r.fields) {
		return r.fields[i]
	}
	return field{offset: r.end}
}

func (r *record) fail(i int, format string, args ...any) {
	r.failAt(r.field(i).offset, format, args...)
}

func (r *record) has(i int) bool { return r.field(i).text != "" || r.field(i).quoted }

func (r *record) isQuit() bool {
	f := r.field(0)
	return !f.quoted && strings.EqualFold(f.text, "Q")
}

func (r *record) isTerminator() bool {
	f := r.field(0)
	return !f.quoted && f.text == "0"
}

// number returns field i, whose name in the format is name.
func (r *record) number(i int, name string, byDefault float64) float64 {
	if !r.has(i) {
		return byDefault
	}
	f := r.field(i)
	x, err := strconv.ParseFloat(f.text, 64)
	if err != nil {
		x, err = strconv.ParseFloat(strings.Replace(strings.ToUpper(f.text), "D", "E", 1), 64) // Fortran's exponent
	}
	if err != nil || f.quoted || x*0 != 0 || strings.ContainsAny(f.text, "xX_") {
		r.fail(i, "%s is %s, and must be a finite number", name, source.Quote(f.text))
		return byDefault
	}
	return x
}

// required returns a number that has no default.
func (r *record) required(i int, name string) float64 {
	if !r.has(i) {
		r.fail(i, "%s is missing, and has no default", name)
	}
	return r.number(i, name, 0)
}

// whole returns a whole number from low to high.
func (r *record) whole(i int, name string, byDefault, low, high int) int {
	x := r.number(i, name, float64(byDefault))
	if x != math.Trunc(x) || x < float64(low) || x > float64(high) {
		r.fail(i, "%s is %g, and must be a whole number from %d to %d", name, x, low, high)
		return byDefault
	}
	return int(x)
}

// positive returns a number above 0.
func (r *record) positive(i int, name string, byDefault float64) float64 {
	x := r.number(i, name, byDefault)
	if x <= 0 {
		r.fail(i, "%s is %g, and must be positive", name, x)
		return 1
	}
	return x
}

// status returns whether a device is in service, which is the default.
func (r *record) status(i int, name string) bool { return r.whole(i, name, 1, 0, 1) == 1 }
