package table

import (
	"regexp"
	"strconv"
	"strings"
)

// formulaStart matches where a spreadsheet might begin a cell with a formula: at the start, and after what it may take
// for a separator.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])`)

// Inert returns text for a CSV cell, with an apostrophe before whatever a spreadsheet would run as a formula. A plain
// number stays as it is.
func Inert(text string) string {
	if !strings.ContainsAny(text, "=+-@＝＋－＠") {
		return text
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && !strings.ContainsAny(text, "iIxX") {
		return text
	}
	return formulaStart.ReplaceAllString(text, "$1'$2")
}
