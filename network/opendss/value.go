package opendss

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// value is one parameter of a command. Its methods read it as a type, and keep the first fault.
type value struct {
	place
	name, text string
	quoted     bool
	err        error
	refused    bool // it is well formed, and asks for what is not modelled
}

func (v *value) fail(want string) {
	if v.err == nil {
		v.err = v.errorf("%s is %s, and must be %s", v.name, source.Quote(v.text), want)
	}
}

func (v *value) refuseIf(condition bool) { v.refused = v.refused || condition }

func (v *value) word() string { return strings.ToLower(strings.TrimSpace(v.text)) }

// reference returns the name of another object, or nothing.
func (v *value) reference() string {
	if name := v.word(); name != "none" {
		return name
	}
	return ""
}

func parseNumber(text string) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && arith.Finite(x) && !strings.ContainsAny(text, "xX_")
}

func (v *value) number() float64 {
	x, ok := parseNumber(v.text)
	if !ok && v.quoted {
		x, ok = reversePolish(v.items())
	}
	if !ok {
		v.fail("a number")
		return 1
	}
	return x
}

func reversePolish(items []string) (float64, bool) {
	var stack []float64
	for _, item := range items {
		n := len(stack)
		x, isNumber := parseNumber(item)
		switch {
		case isNumber:
			stack = append(stack, x)
		case item == "pi":
			stack = append(stack, math.Pi)
		case n >= 1 && unary[item] != nil:
			stack[n-1] = unary[item](stack[n-1])
		case n >= 2 && binary[item] != nil:
			stack = append(stack[:n-2], binary[item](stack[n-2], stack[n-1]))
		default:
			return 0, false
		}
	}
	if len(stack) == 0 {
		return 0, false
	}
	return stack[len(stack)-1], arith.Finite(stack[len(stack)-1])
}

const degree = math.Pi / 180

var (
	unary = map[string]func(float64) float64{
		"sqrt": math.Sqrt, "ln": math.Log, "exp": math.Exp, "log10": math.Log10,
		"sqr": func(x float64) float64 { return x * x },
		"inv": func(x float64) float64 { return 1 / x },
		"sin": func(x float64) float64 { return math.Sin(x * degree) },
		"cos": func(x float64) float64 { return math.Cos(x * degree) },
		"tan": func(x float64) float64 { return math.Tan(x * degree) },
	}
	binary = map[string]func(a, b float64) float64{
		"^": math.Pow,
		"+": func(a, b float64) float64 { return a + b },
		"-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b },
		"/": func(a, b float64) float64 { return a / b },
	}
)

func (v *value) positive() float64 {
	x := v.number()
	if x <= 0 {
		v.fail("positive")
		return 1
	}
	return x
}

func (v *value) notNegative() float64 {
	x := v.number()
	if x < 0 {
		v.fail("0 or more")
	}
	return x
}

func (v *value) powerFactor() float64 {
	x := v.number()
	if x == 0 || math.Abs(x) > 1 {
		v.fail("a power factor, from -1 to 1 and not 0")
		return 1
	}
	return x
}

func (v *value) integer(least, most int) int {
	x := v.number()
	if x != math.Round(x) || x < float64(least) || x > float64(most) {
		v.fail("a whole number from " + strconv.Itoa(least) + " to " + strconv.Itoa(most))
		return least
	}
	return int(x)
}

func (v *value) yes() bool {
	word := v.word()
	if word == "" || !strings.ContainsAny(word[:1], "ytnf0") {
		v.fail("yes or no")
		return false
	}
	return word[0] == 'y' || word[0] == 't'
}

// choice returns the first of the options that the value shortens, or that shortens it.
func (v *value) choice(options ...string) string {
	word := v.word()
	if slices.Contains(options, word) {
		return word
	}
	for _, option := range options {
		if word != "" && (strings.HasPrefix(option, word) || strings.HasPrefix(word, option)) {
			return option
		}
	}
	v.fail("one of " + strings.Join(options, ", "))
	return options[0]
}

func (v *value) isDelta() bool {
	connection := v.choice("wye", "delta", "y", "ln", "ll")
	return connection == "delta" || connection == "ll"
}

var metresPer = map[string]float64{"mi": 1609.344, "kft": 304.8, "km": 1000, "m": 1, "ft": 0.3048, "in": 0.0254, "cm": 0.01, "mm": 0.001}

// unit returns the metres in a unit of length, or 0 for none.
func (v *value) unit() float64 {
	return metresPer[v.choice("none", "mi", "kft", "km", "mm", "m", "ft", "in", "cm")]
}

func isSeparator(r rune) bool { return r == ' ' || r == '\t' || r == ',' || r == '|' }

func (v *value) items() []string { return strings.FieldsFunc(v.word(), isSeparator) }

// each calls use with the first items of a list, of which there may be at most so many.
func (v *value) each(most int, use func(k int, item *value)) {
	items := split(strings.ReplaceAll(v.text, "|", " "), v.place, nil)
	if len(items) > most {
		v.fail("a list of at most " + strconv.Itoa(most))
		return
	}
	for k := range items {
		item := &items[k]
		if v.refuseIf(item.name != ""); v.refused { // as in (file=name)
			return
		}
		item.place, item.name = v.place, "an item of "+v.name
		if use(k, item); v.err == nil {
			v.err = item.err
		}
	}
}

func (v *value) numbers() []float64 {
	var numbers []float64
	v.each(math.MaxInt, func(_ int, item *value) { numbers = append(numbers, item.number()) })
	return numbers
}

func (v *value) impedance() complex128 {
	parts := v.numbers()
	if len(parts) != 2 {
		v.fail("a resistance and a reactance")
		return 1
	}
	return complex(parts[0], parts[1])
}

// symmetric returns the entries of a matrix of order n, which is given by rows, whole or up to the diagonal.
func (v *value) symmetric(n int) func(i, j int) float64 {
	var rows [][]float64
	for text := range strings.SplitSeq(v.text, "|") {
		row := value{place: v.place, name: v.name, text: text}
		if numbers := row.numbers(); row.err != nil {
			v.fail("a matrix of numbers")
		} else if len(numbers) > 0 {
			rows = append(rows, numbers)
		}
	}
	if len(rows) == 1 && n > 1 && len(rows[0]) == n*n {
		rows = slices.Collect(slices.Chunk(rows[0], n))
	}
	ok := len(rows) == n
	for i, row := range rows {
		ok = ok && len(row) > i && len(row) <= n
	}
	if !ok {
		v.fail("a matrix of " + strconv.Itoa(n) + " rows, one for each phase, with | between them")
		return func(int, int) float64 { return 0 }
	}
	return func(i, j int) float64 { return rows[max(i, j)][min(i, j)] }
}

// terminal is a bus, and the nodes of its first conductors.
type terminal struct {
	bus   string
	nodes []int
}

func (v *value) terminal() terminal {
	bus, rest, found := strings.Cut(v.word(), ".")
	t := terminal{bus: bus}
	if found {
		for text := range strings.SplitSeq(strings.TrimSuffix(rest, "."), ".") {
			node, err := strconv.Atoi(text)
			if t.nodes = append(t.nodes, node); err != nil || node < 0 {
				bus = ""
			}
		}
	}
	if bus == "" {
		v.fail("a bus with its nodes, such as 632.1.3")
	}
	return t
}

// node returns where conductor k goes, for equipment of so many phases. Node 0 is ground.
func (t terminal) node(k, phases int) int {
	switch {
	case k < len(t.nodes):
		return t.nodes[k]
	case k < phases:
		return k + 1
	default:
		return 0
	}
}
