package native

import "math"

// monitor follows the progress of one method.
type monitor struct {
	tolerance       float64
	aim             float64 // the merit at which an iterate is offered as the optimum
	merit, residual float64 // at the latest progress in each
	idle            int     // iterations since then
}

func newMonitor(tolerance float64) monitor {
	return monitor{tolerance: tolerance, aim: aimShare * tolerance, merit: math.Inf(1), residual: math.Inf(1)}
}

func (m *monitor) observe(g *gauge) {
	m.idle++
	if g.merit < progressShare*m.merit {
		m.merit, m.idle = g.merit, 0
	}
	// At the edge of feasibility the gap stays wide for long, while the last of the residual is removed or proved to stay.
	if g.primal < progressShare*m.residual && g.primal > m.tolerance && !m.inEndgame() {
		m.residual, m.idle = g.primal, 0
	}
}

func (m *monitor) inEndgame() bool { return m.merit < endgame*m.tolerance }

// levelledOff reports whether the merit has stopped short of the aim, but within the tolerance.
func (m *monitor) levelledOff() bool { return m.idle > 1 && m.merit < m.tolerance/2 }

// lingers reports whether the merit has stopped falling near the end, or for longer than it often does at the start.
func (m *monitor) lingers() bool { return m.idle > 1 && m.merit < lingerMerit || m.idle > patience/2 }

func (m *monitor) stalled() bool {
	if m.inEndgame() {
		return m.idle > endgamePatience
	}
	return m.idle > patience
}
