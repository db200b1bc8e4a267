package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// chooseReserve parts the small cones into the fixed ones and those that may be held in reserve. The latter are rows with several
// entries and cones whose first row is a constant or one variable, if other cones give all their variables curvature. Nothing is
// held without a guess, which says what is far, or beside matrix cones, which cost far more. Nor in a stack, where some copy
// admits a cone in nearly every iteration: a week of hours then took 20 iterations for 12.
func chooseReserve(p *backend.Problem, cones []rowRun) (fixed, limits []rowRun) {
	if p.Guess == nil || p.Cones.HasSemidefinite() || p.Copies > 1 {
		return cones, nil
	}
	isLimit := func(c rowRun) bool { return (c.end-c.first == 1) == (p.A.Start[c.first+1]-p.A.Start[c.first] > 1) }
	curved := make([]bool, len(p.C))
	for _, c := range cones {
		if !isLimit(c) {
			for _, j := range c.columns(p) {
				curved[j] = true
			}
		}
	}
	fixed, limits = make([]rowRun, 0, len(cones)), cones[:0]
	for _, c := range cones {
		if isLimit(c) && !slices.ContainsFunc(c.columns(p), func(j int) bool { return !curved[j] }) {
			limits = append(limits, c)
		} else {
			fixed = append(fixed, c)
		}
	}
	return fixed, limits
}

// heldLayout places the limits of one kernel.
type heldLayout struct {
	kernel  *lanes.Cone
	limits  []rowRun
	room    span          // in a cone vector, for as many as are admitted
	pattern lanes.Pattern // of all, row by row, since their rows have few columns in common
}

// slot returns the place in a cone vector of the first row of a limit, given its turn among the admitted.
func (m *heldLayout) slot(turn int) int { return m.room.from + m.place(turn) }

// place returns that of a cone's first row in a vector over packs.
func (m *heldLayout) place(number int) int {
	return number/lanes.Width*lanes.Width*m.kernel.Dimension + number%lanes.Width
}

func (l *layout) placeReserve(p *backend.Problem, limits []rowRun) {
	l.fixedRows = l.rows
	for k := range l.held {
		m, own := &l.held[k], 0
		for i, c := range limits { // they are in order already, but for the two kinds of second-order cone
			if c.kernel() == k {
				limits[own], limits[i], own = c, limits[own], own+1
			}
		}
		m.kernel, m.limits, limits = &lanes.Cones[k], limits[:own], limits[own:]
		m.room = span{l.rows, l.rows + lanes.Round(own)*m.kernel.Dimension}
		l.rows = m.room.to
		m.pattern = lanes.Pattern{Dimension: 1, Widths: make([]int32, (m.room.to-m.room.from)/lanes.Width)}
		entries := int32(0)
		for number, c := range m.limits {
			widths := m.pattern.Widths[number/lanes.Width*m.kernel.Dimension:]
			for r := range c.end - c.first {
				more := max(int32(p.A.Start[c.first+r+1]-p.A.Start[c.first+r])-widths[r], 0)
				widths[r], entries = widths[r]+more, entries+more*lanes.Width
			}
		}
		m.pattern.Index = make([]int32, entries)
		m.eachRow(func(row int32, _, at int) {
			for _, j := range p.A.Column[p.A.Start[row]:p.A.Start[row+1]] {
				m.pattern.Index[at], at = l.position[j], at+lanes.Width
			}
		})
	}
}

// eachRow visits each row of the limits, with its place in a vector over their packs, and that of its first entry.
func (m *heldLayout) eachRow(visit func(row int32, place, entry int)) {
	place, entry := 0, 0
	for pack := range slices.Chunk(m.limits, lanes.Width) {
		for r := range int32(m.kernel.Dimension) {
			for lane, c := range pack {
				if c.first+r < c.end {
					visit(c.first+r, place+lane, entry+lane)
				}
			}
			place, entry = place+lanes.Width, entry+int(m.pattern.Widths[place/lanes.Width])*lanes.Width
		}
	}
}
