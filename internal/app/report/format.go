// Package report renders results for people: as text for a terminal, and as HTML pages that are one file each.
// Whatever comes from a user's file stays text in both.
package report

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Printable returns text with each character that a terminal would obey, rather than show, written as an escape.
func Printable(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return text
	}
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// PrintableLines is Printable for a message whose line ends and tabs are its own.
func PrintableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\t", "    "), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}

func capitalised(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

// Fixed writes v with the given number of decimals and with commas between thousands.
func Fixed(v float64, decimals int) string {
	text := strconv.FormatFloat(math.Abs(v), 'f', decimals, 64)
	negative := v < 0 && strings.Trim(text, "0.") != ""
	whole := strings.IndexByte(text+".", '.')
	for at := whole - 3; at > 0 && !math.IsInf(v, 0); at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	if negative {
		return "-" + text
	}
	return text
}

// Count writes n with commas between thousands.
func Count(n int) string { return Fixed(float64(n), 0) }

// Digits writes v to at least the given number of significant digits, with an exponent only if it is tiny or huge.
func Digits(v float64, digits int) string {
	switch size := math.Abs(v); {
	case size == 0:
		return "0"
	case size >= 1e-3 && size < 1e15:
		return Fixed(v, max(digits-1-int(math.Floor(math.Log10(size))), 0))
	default:
		return strconv.FormatFloat(v, 'e', digits-1, 64)
	}
}

// Seconds writes a length of time in the unit that suits it.
func Seconds(s float64) string {
	switch {
	case s < 1e-5:
		return "0 ms"
	case s < 0.9995:
		return Digits(1000*s, 2) + " ms"
	case s < 600:
		return Digits(s, 3) + " s"
	default:
		return Digits(s/60, 3) + " min"
	}
}
