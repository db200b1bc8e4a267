package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// The two decimal marks, as indices.
const (
	point = iota
	comma
)

var (
	marks   = [2]string{point: ".", comma: ","}
	grouped = [2]*regexp.Regexp{
		point: regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)(\.\d*)?$`),
		comma: regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d*)?$`),
	}
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u2019", "'")
	listGap    = regexp.MustCompile(`[\s;,+|]+`)
	zeroTail   = regexp.MustCompile(`^(\d+)[.,]0+$`)
)

// reading is the value of a cell under each decimal mark, or NaN where it has none.
type reading [2]float64

func (r reading) valid() bool { return !math.IsNaN(r[point]) || !math.IsNaN(r[comma]) }

func read(c cell) reading {
	text := c.text
	if strings.ContainsFunc(text, func(r rune) bool { return r >= 0x80 }) {
		if strings.ContainsAny(text, "⁰¹²³⁴⁵⁶⁷⁸⁹") { // which would be normalised to plain digits
			return reading{math.NaN(), math.NaN()}
		}
		text = typography.Replace(norm.NFKC.String(text))
	}
	if c.exact {
		v := readWith(text, point)
		return reading{v, v}
	}
	return reading{readWith(text, point), readWith(text, comma)}
}

func readWith(text string, mark int) float64 {
	if other := marks[1-mark]; strings.Contains(text, other) || strings.ContainsAny(text, " '") {
		if !grouped[mark].MatchString(text) {
			return math.NaN()
		}
		for _, gap := range []string{other, " ", "'"} {
			text = strings.ReplaceAll(text, gap, "")
		}
	}
	if text == "" || strings.ContainsAny(text, "xX_") {
		return math.NaN()
	}
	v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}

// notation is what the cells that have only one reading tell of a file.
type notation struct {
	witness   [2]string // a cell that needs each decimal mark, with its place
	thousands bool      // some cell surely has the other mark between thousands
}

func (n *notation) learn(row Row, column int) error {
	c := row.cell(column)
	if c.exact || !strings.ContainsAny(c.text, ".,") {
		return nil
	}
	r := read(c)
	for mark := range marks {
		if math.IsNaN(r[mark]) || !math.IsNaN(r[1-mark]) {
			continue
		}
		if other := n.witness[1-mark]; other != "" {
			return row.Errorf(column, "%s has another decimal mark than %s: use one throughout", quote(c.text), other)
		}
		if n.witness[mark] == "" {
			n.witness[mark] = quote(c.text) + " in " + row.Place()
		}
		n.thousands = n.thousands || strings.Contains(c.text, marks[1-mark])
	}
	return nil
}

// Number returns the finite number in a cell of a Number column; present is false if the cell is empty. A cell such
// as 1,234 is read as the file's other cells show, and is an error if they leave it open.
func (r Row) Number(column int) (value float64, present bool, err error) {
	c := r.cell(column)
	if c.text == "" {
		return 0, false, nil
	}
	if strings.HasSuffix(c.text, "%") {
		return 0, false, r.Errorf(column, "%s is a percentage: write a plain number, such as 0.95 for 95%%", quote(c.text))
	}
	values := read(c)
	switch {
	case !values.valid():
		return 0, false, r.Errorf(column, "%s is not a finite number; leave the cell empty for no value", quote(c.text))
	case math.IsNaN(values[point]):
		return values[comma], true, nil
	case math.IsNaN(values[comma]) || values[point] == values[comma]:
		return values[point], true, nil
	}
	if mark, known := r.table.decimalMark(); known && (r.table.notation.thousands || strings.Contains(c.text, marks[mark])) {
		return values[mark], true, nil
	}
	large := math.Copysign(max(math.Abs(values[point]), math.Abs(values[comma])), values[point])
	return 0, false, r.Errorf(column, "%s is ambiguous: write %s0 if it has decimals, or %g if it has thousands",
		quote(c.text), c.text, large)
}

func (t *Table) decimalMark() (mark int, known bool) {
	if t.notation.witness[comma] != "" {
		return comma, true
	}
	return point, t.notation.witness[point] != "" || t.source.separator == ',' || t.source.separator == noSeparator
}

// Integer returns the whole number in a cell of a Number column; present is false if the cell is empty.
func (r Row) Integer(column int) (value int, present bool, err error) {
	v, present, err := r.Number(column)
	if err == nil && !isWhole(v) {
		return 0, false, r.Errorf(column, "%s is not a whole number", quote(r.Text(column)))
	}
	return int(v), present, err
}

func isWhole(v float64) bool { return v == math.Trunc(v) && math.Abs(v) <= math.MaxInt32 }

// Integers returns the whole numbers in a cell of a Text column, which spaces or any of ; , + | set apart. A cell
// such as 1,200 is an error if it may also be a single number of at most largest.
func (r Row) Integers(column, largest int) ([]int, error) {
	c := r.cell(column)
	if c.text == "" {
		return nil, nil
	}
	for mark, single := range read(c) {
		if !c.exact && grouped[mark].MatchString(c.text) && single <= float64(largest) {
			return nil, r.Errorf(column, "%s is ambiguous: write one number without a gap, or put + between several", quote(c.text))
		}
	}
	var list []int
	for _, item := range listGap.Split(strings.Trim(zeroTail.ReplaceAllString(c.text, "$1"), "[]"), -1) {
		if item == "" {
			continue
		}
		v := read(cell{text: item, exact: true})[point]
		if !isWhole(v) {
			return nil, r.Errorf(column, "%s is not a whole number, or a list of them", quote(c.text))
		}
		list = append(list, int(v))
	}
	return list, nil
}
