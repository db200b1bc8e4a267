package tablefile

// The grammar of an expression, in which no product may have two quantities and no sum a bare number:
//
//	sum     = product {("+" | "-") product}
//	product = factor {["*"] factor | "/" factor}
//	factor  = ("+" | "-") factor | number | quantity ":" id | "(" sum ")"

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

var (
	quantities = []network.Quantity{network.Pg, network.Qg, network.Pf, network.Qf, network.Pt, network.Qt, network.Vm2}
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00d7", "*", "\u00b7", "*")
	numberWord = regexp.MustCompile(`^(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?`)
	thousands  = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
	termWord   = regexp.MustCompile(`^([a-z]\w*)\s*:\s*(\d+)\b`)
)

// parseExpression returns the terms of text, with one for each quantity that it names.
func parseExpression(text string) ([]network.Term, error) {
	// A spreadsheet takes a cell that starts with a sign for a formula, unless an apostrophe stands before it.
	p := parser{rest: strings.TrimLeft(strings.ToLower(typography.Replace(text)), "'=")}
	if p.peek() == 0 {
		return nil, errors.New("the expression is empty")
	}
	written := p.sum()
	if p.peek(); p.rest != "" {
		p.expect("+ or -")
	}
	if p.err != nil {
		return nil, p.err
	}
	var terms []network.Term
	place := map[network.Term]int{}
	for _, t := range written {
		key := network.Term{Quantity: t.Quantity, ID: t.ID}
		if _, seen := place[key]; !seen {
			place[key], terms = len(terms), append(terms, key)
		}
		total := &terms[place[key]].Coefficient
		if *total += t.Coefficient; *total*0 != 0 {
			return nil, fmt.Errorf("the coefficient of %s:%d is not a finite number", t.Quantity, t.ID)
		}
	}
	return terms, nil
}

// parser keeps the first fault, after which its text is at an end.
type parser struct {
	rest  string
	depth int
	err   error
}

func (p *parser) fail(format string, args ...any) {
	if p.rest = ""; p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}

func (p *parser) expect(wanted string) {
	if p.rest == "" {
		p.fail("the expression ends where %s should follow", wanted)
	}
	p.fail("expected %s at %s", wanted, source.Quote(p.rest))
}

// peek passes blanks, and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	if p.rest = strings.TrimSpace(p.rest); p.rest == "" {
		return 0
	}
	return p.rest[0]
}

func (p *parser) take(c byte) bool {
	found := p.peek() == c
	if found {
		p.rest = p.rest[1:]
	}
	return found
}

func (p *parser) sum() (terms []network.Term) {
	for more := true; more; more = p.peek() == '+' || p.peek() == '-' {
		terms = append(terms, p.product()...)
	}
	return terms
}

func (p *parser) product() []network.Term {
	scale, terms := p.factor()
	for {
		divides := p.take('/')
		// A coefficient needs no star before a quantity or a bracket.
		if c := p.peek(); !divides && !p.take('*') && (terms != nil || c != '(' && (c < 'a' || c > 'z')) {
			break
		}
		x, more := p.factor()
		if more != nil && (terms != nil || divides) {
			p.fail("the expression is not linear: a quantity can only be multiplied by a number")
		}
		if terms = append(terms, more...); divides {
			scale /= x
		} else {
			scale *= x
		}
	}
	if terms == nil {
		p.fail("the number %g multiplies no quantity: move it into min and max", scale)
	}
	for i := range terms {
		terms[i].Coefficient *= scale
	}
	return terms
}

// factor returns a number, or a multiple of some terms.
func (p *parser) factor() (float64, []network.Term) {
	sign := 1.0
	for c := p.peek(); c == '+' || c == '-'; c = p.peek() {
		if p.take(c); c == '-' {
			sign = -sign
		}
	}
	if p.take('(') {
		return sign, p.bracket()
	}
	if word := numberWord.FindString(p.rest); word != "" {
		if p.rest = p.rest[len(word):]; thousands.MatchString(word) {
			p.fail("%s is ambiguous: write it with a decimal point, or without the comma", word)
		}
		x, _ := strconv.ParseFloat(strings.Replace(word, ",", ".", 1), 64) // the syntax is sound, and overflow gives Inf
		return sign * x, nil
	}
	match := termWord.FindStringSubmatch(p.rest)
	if match == nil {
		p.expect("a number or a quantity such as pf:3")
		return 1, nil
	}
	id, err := strconv.Atoi(match[2])
	if p.rest = p.rest[len(match[0]):]; err != nil || !slices.Contains(quantities, network.Quantity(match[1])) {
		p.fail("%s is no quantity; they are pg:ROW, qg:ROW, pf:ROW, qf:ROW, pt:ROW, qt:ROW and vm2:BUS", source.Quote(match[0]))
	}
	return sign, []network.Term{{Quantity: network.Quantity(match[1]), ID: id, Coefficient: 1}}
}

func (p *parser) bracket() []network.Term {
	if p.depth++; p.depth > source.MaxDepth {
		p.fail("nesting is deeper than the limit of %d", source.MaxDepth)
	}
	terms := p.sum()
	if p.depth--; !p.take(')') {
		p.expect(`")"`)
	}
	return terms
}
