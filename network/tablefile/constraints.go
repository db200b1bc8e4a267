package tablefile

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// ReadConstraints returns the constraints on net in the table at path, with any warnings. Its columns are name,
// expression, min and max. An empty limit is none, and a row with no name is called by its expression.
//
// An expression is a sum such as "pf:3 + pf:7 - 0.5*pg:2", which may have brackets, over pg:ROW, qg:ROW, pf:ROW, qf:ROW,
// pt:ROW, qt:ROW and vm2:BUS. A bus may go by its name, in double quotes unless that has only letters, digits, dots and underscores.
func ReadConstraints(ctx context.Context, path string, net *network.Network) (constraints []network.Constraint, warnings []string, err error) {
	return constraintLayout.readFile(ctx, path, net)
}

var constraintLayout = layout[network.Constraint]{
	schema: table.Schema{
		Expected: "name, expression, min, max and notes",
		Kind: func(key string) table.Kind {
			switch key {
			case "min", "max":
				return table.Number
			case "expression":
				return table.Text
			default:
				return remarkKind(key)
			}
		},
	},
	required: []string{"expression"},
	row:      sheet.constraint,
}

func (s sheet) constraint(row table.Row) (c network.Constraint, err error) {
	column := s.Index("expression")
	c.Name = cmp.Or(row.Text(s.Index("name")), row.Text(column))
	text, err := s.numberBuses(row.Text(column))
	if err == nil {
		c.Terms, err = parseExpression(text)
	}
	if err != nil {
		return c, row.Errorf(column, "%w", err)
	}
	for _, term := range c.Terms {
		if err := s.checkTerm(term); err != nil {
			return c, row.Errorf(column, "%s:%d names nothing: %w", term.Quantity, term.ID, err)
		}
	}
	if c.Min, err = limit(row, s.Index("min"), math.Inf(-1)); err != nil {
		return c, err
	}
	if c.Max, err = limit(row, s.Index("max"), math.Inf(1)); err != nil {
		return c, err
	}
	if c.Min > c.Max {
		return c, row.Errorf(s.Index("min"), "min is %g, which is above the max of %g", c.Min, c.Max)
	}
	return c, nil
}

var busName = regexp.MustCompile(`(?i)\bvm2\s*:\s*("[^"]*"|[\w.]+)`)

// numberBuses returns an expression with a number in place of each bus's name.
func (s sheet) numberBuses(text string) (_ string, err error) {
	text = busName.ReplaceAllStringFunc(text, func(term string) string {
		name := strings.Trim(busName.FindStringSubmatch(term)[1], `"`)
		named := func(b network.Bus) bool { return strings.EqualFold(strings.TrimSpace(b.Name), name) }
		at := slices.IndexFunc(s.net.Buses, named)
		switch id, notNumber := strconv.Atoi(name); {
		case notNumber == nil && (s.buses[id] || at < 0):
			return term
		case at < 0:
			err = fmt.Errorf("%s names nothing: the case has no bus %q", term, name)
			return term
		case slices.ContainsFunc(s.net.Buses[at+1:], named):
			err = fmt.Errorf("more than one bus is named %q: give its number", name)
		}
		return "vm2:" + strconv.Itoa(s.net.Buses[at].ID)
	})
	return text, err
}

// limit returns none for an empty cell, and for one that spells that infinity, as pandas writes it.
func limit(row table.Row, column int, none float64) (float64, error) {
	if x, err := strconv.ParseFloat(row.Text(column), 64); row.Text(column) == "" || err == nil && x == none {
		return none, nil
	}
	x, _, err := row.Number(column)
	return x, err
}

func (s sheet) checkTerm(t network.Term) error {
	noun, count := "branches", len(s.net.Branches)
	switch t.Quantity {
	case network.Vm2:
		if !s.buses[t.ID] {
			return fmt.Errorf("the case has no bus %d", t.ID)
		}
		return nil
	case network.Pg, network.Qg:
		noun, count = "generators", len(s.net.Generators)
	}
	if t.ID < 1 || t.ID > count {
		return fmt.Errorf("%s go by their row, from 1 to %d", noun, count)
	}
	return nil
}
