package cbf

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// parser gathers a file as one sparse matrix. Its columns are the scalar variables, the packed matrix variables and
// the constant. Its rows are the objective, the rows of CON, and the packed matrices of PSDCON.
type parser struct {
	*lines
	most        limits
	seen        []string // keywords
	inData      bool     // coordinates have begun, so the structure is fixed
	maximise    bool
	variables   space
	constraints space
	entries     []entry
}

// The row and the column that stand outside the spaces.
const (
	objectiveRow   = -1
	constantColumn = -1
)

type entry struct {
	row, column int
	value       float64
	line        int
}

// space lays out scalars, which cones divide among them, and then packed matrices.
type space struct {
	scalars int
	cones   []cone
	orders  []int // of the matrices
	starts  []int // of the matrices, counted from the end of the scalars
	packed  int   // entries of all the matrices
}

type cone struct {
	name string
	size int
}

func (s *space) size() int { return s.scalars + s.packed }

func (p *parser) parse() error {
	for p.next() {
		keyword := p.fields[0]
		switch {
		case len(p.seen) == 0 && keyword != "VER":
			p.failf("a CBF file begins with VER, not %.40q", keyword)
		case len(p.fields) > 1:
			p.failf("expected a keyword alone on its line, found %.40q: is the count above too small?", strings.Join(p.fields, " "))
		case slices.Contains(p.seen, keyword):
			p.failf("%s appears twice", keyword)
		default:
			p.seen = append(p.seen, keyword)
			p.section(keyword)
		}
	}
	for _, keyword := range []string{"VER", "OBJSENSE"} {
		if !slices.Contains(p.seen, keyword) {
			p.failf("the file has no %s", keyword)
		}
	}
	if p.variables.size() == 0 {
		p.failf("the file declares no variables")
	}
	return p.err
}

func (p *parser) section(keyword string) {
	switch keyword {
	case "VER":
		if p.expect(keyword, 1) && p.integer(0, "version", 1, math.MaxInt32) > 4 {
			p.refuse("version " + p.fields[0] + " of the format; 1 to 4 are read")
		}
	case "OBJSENSE":
		p.sense()
	case "VAR":
		p.scalars(keyword, &p.variables)
	case "CON":
		p.scalars(keyword, &p.constraints)
	case "PSDVAR":
		p.matrices(keyword, &p.variables)
	case "PSDCON":
		p.matrices(keyword, &p.constraints)
	case "INT":
		p.none(keyword, 1, "integer variables")
	case "POWCONES", "POW*CONES":
		p.none(keyword, 2, "power cones")
	case "CHANGE":
		p.refuse("a sequence of problems (CHANGE)")
	default:
		p.coordinates(keyword)
	}
}

func (p *parser) sense() {
	if !p.expect("OBJSENSE", 1) {
		return
	}
	p.maximise = p.fields[0] == "MAX"
	if !p.maximise && p.fields[0] != "MIN" {
		p.failf("OBJSENSE is MIN or MAX, not %.40q", p.fields[0])
	}
}

// none accepts a section only if it is empty.
func (p *parser) none(keyword string, fields int, what string) {
	if p.expect(keyword, fields) && p.integer(0, "count", 0, math.MaxInt32) > 0 {
		p.refuse(fmt.Sprintf("%s (%s)", what, keyword))
	}
}

func (p *parser) structure(keyword string, fields int) bool {
	if p.inData {
		p.failf("%s must come before all coordinates", keyword)
	}
	return p.expect(keyword, fields)
}

func (p *parser) scalars(keyword string, s *space) {
	if !p.structure(keyword, 2) {
		return
	}
	s.scalars = p.integer(0, "size of "+keyword, 0, p.most.size-s.packed)
	left := s.scalars
	for range p.integer(1, "number of cones", 0, s.scalars) {
		if !p.expect(keyword, 2) {
			return
		}
		c := cone{p.fields[0], p.integer(1, "size of the cone", 1, left)}
		p.checkCone(c)
		s.cones = append(s.cones, c)
		left -= c.size
	}
	if left != 0 {
		p.failf("the cones of %s cover %d of its %d entries", keyword, s.scalars-left, s.scalars)
	}
}

func (p *parser) checkCone(c cone) {
	_, kind, parametric := strings.Cut(c.name, ":")
	if !parametric {
		kind = c.name
	}
	switch strings.TrimSuffix(kind, "*") {
	case "EXP":
		p.refuse("the exponential cone (" + kind + ")")
	case "POW", "POWH":
		p.refuse("the power cone (" + kind + ")")
	case "GMEAN", "GMEANABS":
		p.refuse("the geometric mean cone (" + kind + ")")
	case "ONENORM", "INFNORM":
		p.refuse("the norm cone " + kind)
	}
	switch c.name {
	case "F", "L+", "L-", "L=", "Q":
	case "QR":
		if c.size < 2 {
			p.failf("a QR cone has at least 2 entries")
		}
	case "SVECPSD":
		if triangle(orderOf(c.size)) != c.size {
			p.failf("an SVECPSD cone of %d entries is not the triangle of a matrix", c.size)
		}
	default:
		p.failf("unknown cone %.40q", c.name)
	}
}

// orderOf is the inverse of triangle.
func orderOf(entries int) int { return int(math.Sqrt(2 * float64(entries))) }

func (p *parser) matrices(keyword string, s *space) {
	if !p.structure(keyword, 1) {
		return
	}
	for range p.integer(0, "number of matrices", 0, p.most.size) {
		if !p.expect(keyword, 1) {
			return
		}
		order := p.integer(0, "order of the matrix", 1, orderOf(p.most.size))
		s.orders, s.starts = append(s.orders, order), append(s.starts, s.packed)
		s.packed += triangle(order)
		if s.size() > p.most.size {
			p.failf("the matrices of %s exceed the limit of %d entries", keyword, p.most.size)
		}
	}
}

// coordinates reads any section of data.
func (p *parser) coordinates(keyword string) {
	fields, locate := p.layout(keyword)
	if locate == nil {
		p.failf("unknown keyword %.40q", keyword)
		return
	}
	p.inData = true
	count := 1
	if keyword != "OBJBCOORD" && p.expect(keyword, 1) {
		count = p.integer(0, "number of coordinates", 0, p.most.entries-len(p.entries))
	}
	for ; count > 0 && p.expect(keyword, fields); count-- {
		row, column := locate()
		value := p.value()
		if p.err == nil && fields > 3 && p.offDiagonal() {
			value *= math.Sqrt2
		}
		p.entries = append(p.entries, entry{row, column, value, p.number})
	}
}

// layout returns the number of fields on a line of a data section, and how to find its place in the matrix.
func (p *parser) layout(keyword string) (fields int, locate func() (row, column int)) {
	variable := func(field int) int { return p.integer(field, "variable index", 0, p.variables.scalars-1) }
	constraint := func() int { return p.integer(0, "constraint index", 0, p.constraints.scalars-1) }
	switch keyword {
	case "OBJFCOORD":
		return 4, func() (int, int) { return objectiveRow, p.matrixEntry(0, &p.variables) }
	case "OBJACOORD":
		return 2, func() (int, int) { return objectiveRow, variable(0) }
	case "OBJBCOORD":
		return 1, func() (int, int) { return objectiveRow, constantColumn }
	case "FCOORD":
		return 5, func() (int, int) { return constraint(), p.matrixEntry(1, &p.variables) }
	case "ACOORD":
		return 3, func() (int, int) { return constraint(), variable(1) }
	case "BCOORD":
		return 2, func() (int, int) { return constraint(), constantColumn }
	case "HCOORD":
		return 5, func() (int, int) { return p.matrixEntry(0, &p.constraints), variable(1) }
	case "DCOORD":
		return 4, func() (int, int) { return p.matrixEntry(0, &p.constraints), constantColumn }
	}
	return 0, nil
}

// matrixEntry returns the place in s of an entry of the matrix that the given field names. Its row and column are
// the two fields before the value.
func (p *parser) matrixEntry(field int, s *space) int {
	matrix := p.integer(field, "matrix index", 0, len(s.orders)-1)
	if p.err != nil {
		return 0
	}
	i, j := p.rowAndColumn(s.orders[matrix])
	return s.scalars + s.starts[matrix] + packed(s.orders[matrix], i, j)
}

func (p *parser) offDiagonal() bool {
	i, j := p.rowAndColumn(p.most.size)
	return i != j
}

func (p *parser) rowAndColumn(order int) (i, j int) {
	last := len(p.fields) - 1
	return p.integer(last-2, "row in the matrix", 0, order-1), p.integer(last-1, "column in the matrix", 0, order-1)
}
