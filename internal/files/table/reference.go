package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// wholeNumber matches a number of up to nine digits, also as a spreadsheet may write it, with a decimal mark and zeros.
var wholeNumber = regexp.MustCompile(`^(\d{1,9})(?:[.,]0{1,2})?$`)

// Reference returns the number of what a cell of a Text column refers to, by its number or else by its name, in any letter
// case. Candidate gives the number and the name of each of so many, which messages call by the noun.
func (r Row) Reference(column int, noun string, count int, candidate func(i int) (int, string)) (number int, present bool, err error) {
	cell := r.Text(column)
	if digits := wholeNumber.FindStringSubmatch(cell); digits != nil || cell == "" {
		if digits != nil {
			number, _ = strconv.Atoi(digits[1])
		}
		return number, digits != nil, nil
	}
	for i := range count {
		own, name := candidate(i)
		if !strings.EqualFold(strings.TrimSpace(name), cell) {
			continue
		}
		if present {
			return 0, false, r.Errorf(column, "more than one %s is named %q: give its number", noun, cell)
		}
		number, present = own, true
	}
	if x, err := strconv.ParseFloat(cell, 64); !present && err == nil && x == math.Trunc(x) && math.Abs(x) < 1<<53 {
		return int(x), true, nil
	} else if !present {
		return 0, false, r.Errorf(column, "%q is neither a whole number nor the name of a %s", cell, noun)
	}
	return number, true, nil
}
