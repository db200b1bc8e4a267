package cbf

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/affine"
)

// program turns what was parsed into standard form.
func (p *parser) program() (*Program, error) {
	rows, err := p.rows()
	if err != nil {
		return nil, err
	}
	objective, constraints := rows[0], rows[1:]
	if p.maximise {
		objective = objective.Scaled(-1)
	}
	variables := make([]affine.Form, p.variables.size())
	for j := range variables {
		variables[j] = affine.Variable(j)
	}
	var cones coneRows
	cones.addSpace(&p.constraints, constraints)
	cones.addSpace(&p.variables, variables)
	problem := cones.problem(objective, len(variables))
	if err := problem.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	return &Program{problem, p.maximise}, nil
}

// rows returns the objective, followed by the rows of the constraints.
func (p *parser) rows() ([]affine.Form, error) {
	slices.SortFunc(p.entries, func(a, b entry) int {
		return cmp.Or(a.row-b.row, a.column-b.column, a.line-b.line)
	})
	rows := make([]affine.Form, 1+p.constraints.size())
	for k, e := range p.entries {
		if k > 0 && p.entries[k-1].row == e.row && p.entries[k-1].column == e.column {
			return nil, fmt.Errorf("%s:%d: line %d gives the same coordinate, or its mirror image", p.name, e.line, p.entries[k-1].line)
		}
		row := &rows[e.row-objectiveRow]
		if e.column == constantColumn {
			row.Constant = e.value
		} else if e.value != 0 {
			row.Terms = append(row.Terms, affine.Term{Column: e.column, Value: e.value})
		}
	}
	return rows, nil
}

// coneRows sorts rows by the kind of cone that holds them.
type coneRows struct {
	zero, nonnegative, secondOrder, psd []affine.Form
	cones                               backend.Cones
}

func (c *coneRows) addSpace(s *space, rows []affine.Form) {
	for _, cone := range s.cones {
		c.add(cone.name, rows[:cone.size])
		rows = rows[cone.size:]
	}
	for _, order := range s.orders {
		c.add("SVECPSD", rows[:triangle(order)])
		rows = rows[triangle(order):]
	}
}

func (c *coneRows) add(name string, rows []affine.Form) {
	switch name {
	case "L=":
		c.zero = append(c.zero, rows...)
	case "L+":
		c.nonnegative = append(c.nonnegative, rows...)
	case "L-":
		for _, row := range rows {
			c.nonnegative = append(c.nonnegative, row.Scaled(-1))
		}
	case "QR": // 2uv >= |w|^2 with u, v >= 0 is (u+v)/sqrt(2) >= |((u-v)/sqrt(2), w)|
		u, v := rows[0].Scaled(1/math.Sqrt2), rows[1].Scaled(1/math.Sqrt2)
		c.add("Q", append([]affine.Form{u.Plus(1, v), u.Plus(-1, v)}, rows[2:]...))
	case "Q":
		c.secondOrder = append(c.secondOrder, rows...)
		c.cones.SecondOrder = append(c.cones.SecondOrder, len(rows))
	case "SVECPSD":
		c.psd = append(c.psd, rows...)
		c.cones.PSD = append(c.cones.PSD, orderOf(len(rows)))
	}
}

func (c *coneRows) problem(objective affine.Form, variables int) *backend.Problem {
	p := &backend.Problem{C: make([]float64, variables), Offset: objective.Constant, Cones: c.cones}
	p.Cones.Zero, p.Cones.Nonnegative = len(c.zero), len(c.nonnegative)
	for _, t := range objective.Terms {
		p.C[t.Column] = t.Value
	}
	p.A.Start = []int{0}
	for _, row := range slices.Concat(c.zero, c.nonnegative, c.secondOrder, c.psd) {
		for _, t := range row.Terms {
			p.A.Column, p.A.Value = append(p.A.Column, t.Column), append(p.A.Value, -t.Value)
		}
		p.A.Start, p.B = append(p.A.Start, len(p.A.Column)), append(p.B, row.Constant)
	}
	return p
}
