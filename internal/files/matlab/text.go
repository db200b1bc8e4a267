package matlab

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

func texts() map[string]builtin {
	group := map[string]builtin{
		"sprintf": single(1, many, func(m *machine, a []Value) Value { return m.sprintf(m.string(a[0]), a[1:]) }),
		"num2str": single(1, 2, num2str),
		"int2str": single(1, 1, func(m *machine, a []Value) Value { return num2str(m, []Value{Scalar(math.Round(m.number(a[0])))}) }),
		"strcat": single(1, many, func(m *machine, a []Value) Value {
			parts := make([]Value, len(a))
			for i, v := range a {
				parts[i] = Text(strings.TrimRight(m.string(v), " \t\n"))
			}
			return m.concatenateText(parts, false)
		}),
		"str2double": single(1, 1, str2double), "str2num": single(1, 1, str2double),
	}
	for name, f := range map[string]func(string) string{"upper": strings.ToUpper, "lower": strings.ToLower, "strtrim": strings.TrimSpace} {
		group[name] = single(1, 1, func(m *machine, a []Value) Value { return Text(f(m.string(a[0]))) })
	}
	return group
}

// str2double reads only a plain number. MATLAB makes NaN of some other texts, and reads some in ways of its own.
func str2double(m *machine, a []Value) Value {
	text := strings.TrimSpace(m.string(a[0]))
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.ContainsAny(text, "_xX") {
		m.fail("%s is not a plain number", source.Quote(text))
	}
	return Scalar(x)
}

func num2str(m *machine, a []Value) Value {
	if isA[Text](a[0]) {
		return a[0]
	}
	x := m.number(a[0])
	switch {
	case len(a) == 2 && isA[Text](a[1]):
		return Text(strings.TrimSpace(string(m.sprintf(m.string(a[1]), a[:1]))))
	case len(a) == 2:
		return m.sprintf(fmt.Sprintf("%%.%dg", m.length(m.number(a[1]))), a[:1])
	case x == math.Trunc(x) || math.IsNaN(x):
		return m.sprintf("%d", a)
	}
	digits := 5 + max(math.Floor(math.Log10(math.Abs(x))), 0) // four decimals, or five digits below 1
	return m.sprintf(fmt.Sprintf("%%.%.0fg", min(digits, 16)), a)
}

// conversion matches an escape, or a conversion with its flags and width, its precision and its letter.
var conversion = regexp.MustCompile(`\\.|%([-+ 0#]*\d{0,3})(\.\d{0,3})?(.?)`)

var escapes = map[string]string{`\n`: "\n", `\t`: "\t", `\r`: "\r", `\\`: `\`, "%%": "%"}

// sprintf uses the format again while arguments are left, and ends at the first conversion that has none.
func (m *machine) sprintf(format string, arguments []Value) Text {
	var left []Value
	for _, v := range arguments {
		if isA[Text](v) {
			left = append(left, v)
			continue
		}
		x := m.matrix(v)
		m.spend(nodeWork * len(x.Data))
		for k := range x.Data {
			left = append(left, Scalar(x.at(k)))
		}
	}
	var out strings.Builder
	m.spend(nodeWork * len(format))
	for matches := conversion.FindAllStringSubmatchIndex(format, -1); ; {
		before, done := len(left), 0
		for _, at := range matches {
			out.WriteString(format[done:at[0]])
			done = at[1]
			piece, isEscape := escapes[format[at[0]:at[1]]]
			switch {
			case isEscape:
			case format[at[0]] == '\\':
				m.fail("sprintf is not supported with %s", source.Quote(format[at[0]:at[1]]))
			case len(left) > 0:
				piece, left = m.convert(format[at[0]:at[3]], format[at[3]:at[6]], format[at[6]:at[7]], left[0]), left[1:]
			case before > 0:
				return Text(out.String())
			}
			m.spend(nodeWork + len(piece))
			out.WriteString(piece)
			m.checkSize(shape{1, out.Len()})
		}
		m.spend(len(format))
		if out.WriteString(format[done:]); len(left) == 0 || len(left) == before {
			return Text(out.String())
		}
	}
}

// convert formats one value. The start is the percent sign with its flags and width.
func (m *machine) convert(start, precision, letter string, v Value) string {
	if text, ok := v.(Text); ok && letter == "s" {
		return fmt.Sprintf(start+precision+"s", string(text))
	}
	x := m.number(v)
	whole := x == math.Trunc(x) && math.Abs(x) < 1<<53
	switch {
	case x*0 != 0:
		return fmt.Sprintf(start+"s", strings.TrimPrefix(fmt.Sprint(x), "+"))
	case whole && (letter == "d" || letter == "i" || letter == "u" && x >= 0):
		return fmt.Sprintf(start+precision+"d", int64(x))
	case whole && (letter == "c" || letter == "s") && x > 0 && x < 128:
		return fmt.Sprintf(start+"c", rune(x))
	case !strings.ContainsAny(letter, "feEgG"):
		m.fail("sprintf is not supported with %s for %g", source.Quote(start+precision+letter), x)
	case precision == "":
		precision = ".6"
	}
	return fmt.Sprintf(start+precision+letter, x)
}
