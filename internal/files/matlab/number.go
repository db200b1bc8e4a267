package matlab

import (
	"bytes"
	"strconv"
)

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isWord(c byte) bool   { return isLetter(c) || isDigit(c) || c == '_' }
func isBlank(c byte) bool  { return c == ' ' || c == '\t' || c == '\f' || c == '\v' }

// byteAt returns text[i], or 0 past the end.
func byteAt(text []byte, i int) byte {
	if uint(i) < uint(len(text)) {
		return text[i]
	}
	return 0
}

func startsNumber(text []byte, i int) bool {
	c := byteAt(text, i)
	return isDigit(c) || c == '.' && isDigit(byteAt(text, i+1))
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// scanNumber reads the unsigned number that starts at text[start], and returns it, correctly rounded, with the offset
// after it.
func scanNumber(text []byte, start int) (value float64, end int) {
	var mantissa uint64
	i := start
	for ; i < len(text) && isDigit(text[i]); i++ {
		mantissa = mantissa*10 + uint64(text[i]-'0')
	}
	digits, decimals := i-start, 0
	if byteAt(text, i) == '.' && (isDigit(byteAt(text, i+1)) || !startsDotOperator(text, i)) {
		i++
		point := i
		for ; i < len(text) && isDigit(text[i]); i++ {
			mantissa = mantissa*10 + uint64(text[i]-'0')
		}
		decimals = i - point
	}
	// Up to 15 digits, both the mantissa and the power of ten are exact, so one division rounds correctly.
	if c := byteAt(text, i) | 0x20; c != 'e' && c != 'd' && digits+decimals < len(powersOfTen) {
		return float64(int64(mantissa)) / powersOfTen[decimals], i
	}
	return scanExponent(text, start, i)
}

// startsDotOperator reports whether the dot at text[i] belongs to an operator, as in 1./x, or to a continuation.
func startsDotOperator(text []byte, i int) bool {
	switch byteAt(text, i+1) {
	case '*', '/', '\\', '^', '\'':
		return true
	case '.':
		return byteAt(text, i+2) == '.'
	default:
		return false
	}
}

// scanExponent finishes the number whose digits are text[start:end].
func scanExponent(text []byte, start, end int) (float64, int) {
	mark := byteAt(text, end)
	if c := mark | 0x20; c == 'e' || c == 'd' {
		i := end + 1
		if c := byteAt(text, i); c == '+' || c == '-' {
			i++
		}
		for ; isDigit(byteAt(text, i)); i++ {
			end = i + 1
		}
	}
	literal := text[start:end]
	if mark|0x20 == 'd' {
		literal = bytes.Replace(literal, []byte{mark}, []byte{'e'}, 1)
	}
	value, _ := strconv.ParseFloat(string(literal), 64) // the syntax is sound, and overflow gives Inf as in MATLAB
	return value, end
}

// scanRun appends the numbers from text[i] on while they are of the commonest kind: short, with no exponent, and followed
// by blanks and another number or by the end of the row. It returns the offset of the first thing that it has not taken.
// Most of the time of reading a case is spent here.
func scanRun(text []byte, i int, numbers []float64) (int, []float64) {
	const most = len(powersOfTen) - 1 // digits
	for len(text)-i > window {
		w := (*[window]byte)(text[i:])
		at, sign := uint8(0), 1.0
		if w[0] == '-' {
			at, sign = 1, -1
		}
		first, mantissa := at, int64(0)
		for ; isDigit(w[at]) && at < 2*uint8(most); at++ {
			mantissa = mantissa*10 + int64(w[at]-'0')
		}
		digits, value := at-first, float64(mantissa)
		if w[at] == '.' {
			point := at
			for at++; isDigit(w[at]) && at < 2*uint8(most); at++ {
				mantissa = mantissa*10 + int64(w[at]-'0')
			}
			digits, value = at-first-1, float64(mantissa)/powersOfTen[(at-point-1)&uint8(most)]
		}
		end := at
		for (w[at] == '\t' || w[at] == ' ') && at < window-2 {
			at++
		}
		next := w[at]
		if next == '-' && at > end && isDigit(w[at+1]) {
			next = w[at+1]
		}
		if int(digits-1) >= most || !isDigit(next) && next != ';' && next != '\n' {
			break
		}
		numbers, i = append(numbers, sign*value), i+int(at)
	}
	return i, numbers
}

// window is how far scanRun looks ahead. An index of one byte cannot leave it, so that none is checked.
const window = 256
