package native

import (
	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lockstep"
)

// sources are a vector of each lane's problem.
type sources [lockstep.Width][]float64

// put sets a row to an entry of each, times a factor.
func (s *sources) put(row []float64, i int, factor float64) {
	*(*lockstep.Row)(row) = lockstep.Row{s[0][i] * factor, s[1][i] * factor, s[2][i] * factor, s[3][i] * factor}
}

func (s *sources) putAll(values []float64, entries []entry) {
	for _, e := range entries {
		s.put(values[e.to:], int(e.from), e.factor)
	}
}

// isLoaded reports whether the sources are those of the latest load, and makes them so.
func (s *sources) isLoaded(latest *sources) bool {
	same := true
	for lane, v := range s {
		same = same && len(v) > 0 && len(latest[lane]) > 0 && &v[0] == &latest[lane][0]
	}
	*latest = *s
	return same
}

// load scales the problems, and goes to the start. Lanes without a member repeat the last.
func (g *group) load(members []member) {
	var (
		a, p, b, c, lower, upper sources
		problems                 [lockstep.Width]*backend.Problem
		levels                   lockstep.Row
	)
	for lane := range problems {
		m := &members[min(lane, len(members)-1)]
		q := m.problem
		problems[lane], levels[lane], a[lane], p[lane], b[lane], c[lane], lower[lane], upper[lane] = q, m.level, q.A.Value, q.P.Value, q.B, q.C, q.Lower, q.Upper
	}
	scale := g.scaling
	for j, column := range scale.column {
		c.put(g.constant[j*lockstep.Width:], j, -column*scale.cost)
	}
	for i := range g.equations.Widths {
		b.put(g.constant[(len(g.weight)+i)*lockstep.Width:], i, scale.row[i])
	}
	p.putAll(g.quadratic.Values, g.groupLayout.quadratic.entries)
	if !a.isLoaded(&g.loaded.a) {
		a.putAll(g.equations.Values, g.groupLayout.equations.entries)
		for k, cones := range g.cones {
			a.putAll(cones.Values, g.groupLayout.cones[k].entries)
		}
	}
	if !lower.isLoaded(&g.loaded.lower) {
		lower.putBox(g.low, g.weight)
	}
	if !upper.isLoaded(&g.loaded.upper) {
		upper.putBox(g.high, g.weight)
	}
	g.starts.set(g.state, &levels)
	clear(g.du)
	for k := range g.cones {
		g.enter(k, &b, &problems)
	}
}

// putBox sets one side of the box, with 0 where it is open.
func (s *sources) putBox(side, weight []float64) {
	clear(side)
	for lane, limits := range s {
		for j, limit := range limits {
			side[j*lockstep.Width+lane] = closed(limit * weight[j])
		}
	}
}

// enter sets the residuals of some cones.
func (g *group) enter(k int, b *sources, problems *[lockstep.Width]*backend.Problem) {
	cones := g.cones[k]
	for m, c := range g.groupLayout.cones[k].members {
		h := cones.Reset(m)
		for i := c.first; i < c.end; i++ {
			b.put(h[(i-c.first)*lockstep.Width:], int(i), g.scaling.row[i])
		}
		for lane, p := range problems {
			if c.isVoid(p) {
				g.void(cones, m, lane, h)
			}
		}
	}
	cones.Enter(g.u)
}

// void makes a lane of a cone say 1 >= 0, and puts it on the central path. What the start had there would block the first steps.
func (g *group) void(cones *lockstep.Cones, member, lane int, h []float64) {
	s := cones.Iterate[3*member*len(h):]
	for at := lane; at < len(h); at += lockstep.Width {
		h[at], s[at], s[len(h)+at] = 0, 0, 0
	}
	h[lane], s[lane], s[len(h)+lane] = 1, 1, groupCold*groupCold*startMu
}
