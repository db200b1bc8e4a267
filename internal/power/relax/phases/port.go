package phases

import (
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// socket is a port in its block.
type socket struct {
	*block
	voltage, current phasor
	coordinate       int
	w                relax.Affine    // the squared voltage
	load             [2]relax.Affine // along the port's turn, and across it, before any is shed
	shed             [2]relax.Affine // likewise
	balance          [2]relax.Row    // likewise
}

// atLeastZero adds a row unless the box implies it.
func (m *circuitModel) atLeastZero(a relax.Affine) {
	if !(m.Range(a).Low >= 0) {
		m.Nonnegative(a)
	}
}

func (m *circuitModel) addPort(p *port) {
	s := &m.sockets[p.index]
	s.voltage.doubt = m.ledger[p.from].v.doubt + m.ledger[p.to].v.doubt + roundoff*cmat.Sum(s.voltage.form)
	s.w = s.square(s.voltage)
	squares := p.voltage.Squared()
	m.atLeastZero(s.w.Times(1, -squares.Low))
	m.atLeastZero(s.w.Times(-1, squares.High))
	m.Nonnegative(s.square(phasor{form: unitForm(s.order, s.coordinate)}).Times(-1, 1))

	stretches := p.stretches(p.voltage)
	re, im := s.product(s.voltage, s.current)
	rest, shed := [2]relax.Affine{re, im}, relax.Affine{} // what the units leave, and the share that is shed
	for _, part := range p.shares {
		if p.shed.Load > 0 {
			shed.Add(1/p.shed.Load, relax.Variable(2*part.unit))
			continue
		}
		rest[0], rest[1] = rest[0].Plus(-real(part.factor), relax.Variable(2*part.unit)), rest[1].Plus(-real(part.factor), relax.Variable(2*part.unit+1))
	}
	var loads [2]interval.Interval
	tolerance := straight * cmat.Sum(s.voltage.form) * cmat.Sum(s.current.form)
	for part, direction := range [2]complex128{p.turn, 1i * p.turn} {
		samples := sampled(stretches, func(s *stretch) (f, doubt powers) { return s.parts[part], s.doubt })
		s.load[part], loads[part] = m.enclose(s.w, samples, tolerance)
		if p.shed.Load > 0 {
			s.shed[part] = m.times(shed, s.load[part], loads[part], tolerance)
		}
		s.balance[part] = m.Zero(s.load[part].Plus(-1, s.shed[part]).Plus(-real(direction), rest[0]).Plus(-imag(direction), rest[1]))
	}

	// Nothing else keeps a current from circling in a delta, and invented current lowers voltages where that pays.
	const room = 1e-6 // with none, an impedance's cone would have no inside
	l := s.square(s.current)
	if len(p.shares) == 0 || p.shed.Load > 0 {
		caps := sampled(stretches, func(s *stretch) (f, doubt powers) {
			f = f.plusProduct(s.parts[0], s.parts[0]).plusProduct(s.parts[1], s.parts[1])
			return powers{}.plus(1, -2, f), powers{}.plus(5, -2, doubt.plusProduct(s.doubt, s.size.plus(1, 0, s.doubt)))
		})
		// What is left of the square after shedding, (1 - shed)^2, is at most 1 - shed.
		l = l.Plus(max(extent(caps, 0).Low, 0), shed)
		for _, roof := range roof(caps, 1, 3) {
			if arith.Finite(roof.offset) {
				m.atLeastZero(s.w.Times((1+room)*roof.slope, (1+room)*roof.offset).Plus(-1, l))
			}
		}
		return
	}
	// With units, lw = P^2 + Q^2. Secants lie above the squares, and McCormick's planes below the product.
	ps, qs := p.drawn(m.Box)
	ps = ps.Plus(loads[0].Times(real(p.turn))).Minus(loads[1].Times(imag(p.turn)))
	qs = qs.Plus(loads[0].Times(imag(p.turn))).Plus(loads[1].Times(real(p.turn)))
	powers := ps.Squared().Plus(qs.Squared())
	secants := re.Times(ps.Low+ps.High, room*powers.High-ps.Low*ps.High-qs.Low*qs.High).Plus(qs.Low+qs.High, im)
	for _, corner := range [2][2]float64{{squares.Low, powers.Low / squares.High}, {squares.High, powers.High / squares.Low}} {
		m.atLeastZero(secants.Plus(-corner[0], l).Plus(-corner[1], s.w.Times(1, -corner[0])))
	}
}

// extent returns the range of a sampled function less a multiple of w.
func extent(samples []sample, slope float64) interval.Interval {
	var all interval.Interval
	for k, s := range samples {
		own := interval.Point(s.f).Plus(interval.Interval{Low: -s.below, High: s.above}).Minus(interval.Point(slope * s.w))
		if k == 0 {
			all = own
		}
		all = interval.Interval{Low: min(all.Low, own.Low), High: max(all.High, own.High)}
	}
	return all
}

// enclose returns an unknown that lies between the envelopes of a sampled function of w, and its range. If the function is
// straight to within the given error, that is a multiple of w.
func (m *circuitModel) enclose(w relax.Affine, samples []sample, tolerance float64) (relax.Affine, interval.Interval) {
	const mostLines = 5
	above, below := roof(samples, 1, mostLines), roof(samples, -1, mostLines)
	f, excess := w.Times(above[0].slope, 0), extent(samples, above[0].slope)
	if middle := (excess.Low + excess.High) / 2; excess.Width() <= tolerance {
		return f.Plus(1, relax.Affine{Constant: middle, Rounding: excess.Minus(interval.Point(middle)).Largest()}), extent(samples, 0)
	}
	off := m.NewRanged(excess)
	m.Nonnegative(off.Times(1, -excess.Low))
	m.Nonnegative(off.Times(-1, excess.High))
	for side, lines := range [2][]line{above, below} {
		sign := float64(1 - 2*side)
		for _, l := range lines[1:] {
			m.atLeastZero(w.Times(l.slope, l.offset+tolerance/10).Plus(-sign, f).Plus(-sign, off))
		}
	}
	return f.Plus(1, off), extent(samples, 0)
}

// times returns an unknown for the product of a share and a load in a range, between McCormick's planes.
func (m *circuitModel) times(share, load relax.Affine, within interval.Interval, tolerance float64) relax.Affine {
	middle, shares := (within.Low+within.High)/2, m.Range(share)
	half, product := within.Minus(interval.Point(middle)).Largest(), share.Times(middle, 0)
	if half*shares.Largest() <= tolerance {
		return product.Plus(1, relax.Affine{Rounding: half * shares.Largest()})
	}
	off, rest := load.Times(1, -middle), m.NewRanged(interval.Around(0, half*shares.Largest()))
	for _, sign := range [2]float64{1, -1} { // (half + sign off) times each distance of the share from an end is not negative
		both := share.Times(half, 0).Plus(sign, rest)
		m.Nonnegative(both.Plus(-shares.Low, off.Times(sign, half)))
		m.Nonnegative(both.Times(-1, 0).Plus(shares.High, off.Times(sign, half)))
	}
	return product.Plus(1, rest)
}
