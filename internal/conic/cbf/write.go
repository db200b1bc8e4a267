package cbf

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/affine"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// Write writes p, which must be valid, under a comment of one line. The format has no quadratic term and no Hermitian
// cone, so these are rewritten. The optimum stays the same, and the variables of p come first.
func Write(w io.Writer, p *backend.Problem, comment string) error {
	p, _, err := rewrite.Linear(p)
	if err != nil {
		return err
	}
	p, _ = rewrite.Real(p)
	out := bufio.NewWriter(w) // keeps its first error for Flush
	// Version 1 has all that is needed, and every reader takes it.
	_, _ = fmt.Fprintf(out, "# %.200s\nVER\n1\n\nOBJSENSE\nMIN\n\nVAR\n%d 1\nF %[2]d\n", strings.Join(strings.Fields(comment), " "), len(p.C))

	var orders, cones section
	for _, order := range p.Cones.PSD {
		orders.add(float64(order))
	}
	orders.write(out, "PSDCON", "")
	scalars := cones.addCones(p.Cones)
	cones.write(out, "CON", strconv.Itoa(scalars)+" ")

	var objective, a, b, h, d section
	for _, t := range affine.Objective(p).Terms {
		objective.add(t.Value, t.Column)
	}
	objective.write(out, "OBJACOORD", "")
	if p.Offset != 0 {
		_, _ = fmt.Fprintf(out, "\nOBJBCOORD\n%v\n", p.Offset)
	}
	rows := affine.Slacks(p)
	for i, row := range rows[:scalars] {
		for _, t := range row.Terms {
			a.add(t.Value, i, t.Column)
		}
		b.add(row.Constant, i)
	}
	a.write(out, "ACOORD", "")
	b.write(out, "BCOORD", "")
	rows = rows[scalars:]
	for matrix, order := range p.Cones.PSD {
		for _, e := range affine.Unpack(rows, order) {
			for _, t := range e.Terms {
				h.add(t.Value, matrix, t.Column, e.Row, e.Column)
			}
			d.add(e.Constant, matrix, e.Row, e.Column)
		}
		rows = rows[triangle(order):]
	}
	h.write(out, "HCOORD", "")
	d.write(out, "DCOORD", "")
	return out.Flush()
}

// section gathers lines, whose count must be written before them.
type section struct {
	text  []byte
	count int
}

// add appends a line of indices and a value, unless the value is zero.
func (s *section) add(value float64, indices ...int) {
	if value == 0 {
		return
	}
	for _, index := range indices {
		s.text = append(strconv.AppendInt(s.text, int64(index), 10), ' ')
	}
	s.text = append(strconv.AppendFloat(s.text, value, 'g', -1, 64), '\n')
	s.count++
}

// addCones appends a line for each cone of scalars, and returns the number of their rows.
func (s *section) addCones(cones backend.Cones) (rows int) {
	add := func(name string, size int) {
		if size > 0 {
			s.text = fmt.Appendf(s.text, "%s %d\n", name, size)
			s.count++
			rows += size
		}
	}
	add("L=", cones.Zero)
	add("L+", cones.Nonnegative)
	for _, size := range cones.SecondOrder {
		if size == 1 { // some readers want a Q cone to have a tail
			add("L+", 1)
		} else {
			add("Q", size)
		}
	}
	return rows
}

func (s *section) write(out *bufio.Writer, keyword, beforeCount string) {
	if s.count > 0 {
		_, _ = fmt.Fprintf(out, "\n%s\n%s%d\n", keyword, beforeCount, s.count)
		_, _ = out.Write(s.text)
	}
}
