package opendss

// A line's constants follow from where its wires hang (Kersting, "Distribution System Modeling and Analysis", chapters 4
// and 5). The current returns through the earth, at the depth that Carson's first terms give, or at the complex depth
// of Deri, Tevan, Semlyen and Castanheira, "The complex ground return plane", 1981.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

// The constants of free space, to the digits that OpenDSS has.
const (
	permeability = 12.56637e-7
	permittivity = 8.854e-12
)

var (
	wireClass = class{
		name:       "wiredata",
		properties: newVocabulary(`rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam seasons? ratings? capradius like`),
		create:     func(*script) model { return &wire{} },
	}
	geometryClass = class{
		name: "linegeometry",
		properties: newVocabulary(`nconds nphases cond wire x h units normamps emergamps reduce spacing wires cncable tscable cncables
			tscables seasons? ratings? linetype? like`),
		create: func(*script) model { return &geometry{count: 3, phases: 3, unit: metresPer["ft"]} },
	}
)

// wire has each quantity in its own unit. One that is 0 follows from its partner.
type wire struct {
	rdc, rac, gmr, radius               float64
	resistanceUnit, gmrUnit, radiusUnit float64
	multiphase.Rating
}

func (m *wire) like(other model) { *m = *other.(*wire) }

func (m *wire) set(_ *script, v *value) {
	const solid = 0.7788 // the geometric mean radius of a solid round wire, over its radius
	switch v.name {
	case "rdc":
		m.rdc = v.notNegative()
		m.rac = cmp.Or(m.rac, 1.02*m.rdc)
	case "rac":
		m.rac = v.notNegative()
		m.rdc = cmp.Or(m.rdc, m.rac/1.02)
	case "runits":
		m.resistanceUnit = v.unit()
	case "gmrac":
		m.gmr = v.positive()
		m.radius = cmp.Or(m.radius, m.gmr/solid)
	case "radius", "diam":
		if m.radius = v.positive(); v.name == "diam" {
			m.radius /= 2
		}
		m.gmr = cmp.Or(m.gmr, solid*m.radius)
	case "gmrunits":
		m.gmrUnit = v.unit()
		m.radiusUnit = cmp.Or(m.radiusUnit, m.gmrUnit)
	case "radunits":
		m.radiusUnit = v.unit()
		m.gmrUnit = cmp.Or(m.gmrUnit, m.radiusUnit)
	default:
		setRating(&m.Rating, v)
	}
}

type conductor struct {
	*wire
	x, h, unit float64
}

type geometry struct {
	count, phases, active int
	conductors            [maxConductors]conductor
	unit                  float64 // the last that was given
	reduce                bool
	multiphase.Rating
}

func (m *geometry) like(other model) { *m = *other.(*geometry) }

func (m *geometry) set(s *script, v *value) {
	c := &m.conductors[m.active]
	hang := func(k int, v *value) {
		if m.conductors[k].wire = use[*wire](s, "wiredata", v); k == 0 && v.err == nil && m.Rating == (multiphase.Rating{}) {
			m.Rating = m.conductors[0].Rating
		}
	}
	switch v.name {
	case "nconds":
		m.count, m.active, m.conductors = v.integer(1, maxConductors), 0, [maxConductors]conductor{}
	case "nphases":
		m.phases = v.integer(1, maxConductors)
	case "cond":
		m.active = v.integer(1, m.count) - 1
		m.conductors[m.active].unit = cmp.Or(m.conductors[m.active].unit, m.unit)
	case "wire":
		hang(m.active, v)
	case "wires":
		v.each(m.count, hang)
	case "x":
		c.x = v.number()
	case "h":
		c.h = v.number()
	case "units":
		c.unit = cmp.Or(v.unit(), 1)
		m.unit = c.unit
	case "reduce":
		m.reduce = v.yes()
	default:
		setRating(&m.Rating, v)
	}
}

// order returns the number of a line's conductors.
func (m *geometry) order() int {
	if m.reduce {
		return min(m.phases, m.count)
	}
	return m.count
}

func carsonDepth(rho, frequency float64) float64 { return 658.5 * math.Sqrt(rho/frequency) }

// constants returns the ohms and the nanofarads of one metre.
func (m *geometry) constants(frequency, rho float64, earth string) (z, c cmat.Matrix, err error) {
	if earth == "fullcarson" {
		return nil, nil, errors.New("the earth model fullcarson is not modelled")
	}
	at := make([]complex128, m.count)
	for k, w := range m.conductors[:m.count] {
		if w.wire == nil || w.gmr == 0 || w.h <= 0 {
			return nil, nil, fmt.Errorf("conductor %d of its geometry needs a wire with a radius, and a height above ground", k+1)
		}
		at[k] = complex(w.x, w.h) * complex(cmp.Or(w.unit, metresPer["ft"]), 0)
	}
	omega := 2 * math.Pi * frequency
	z = cmat.Of(m.count, func(i, j int) complex128 {
		w, distance := m.conductors[i], cmplx.Abs(at[i]-at[j])
		var own float64
		if i == j {
			distance, own = w.gmr*cmp.Or(w.gmrUnit, 1), w.rac/cmp.Or(w.resistanceUnit, 1)
		}
		if earth == "carson" {
			return complex(own+omega*permeability/8, frequency*permeability*math.Log(carsonDepth(rho, frequency)/distance))
		}
		if own > 0 {
			own = skinResistance(w.rdc/cmp.Or(w.resistanceUnit, 1), frequency)
		}
		down := complex(imag(at[i])+imag(at[j]), 0) + 2*cmplx.Sqrt(complex(0, -rho/(omega*permeability)))
		across := complex(real(at[i])-real(at[j]), 0)
		return complex(own, 0) + complex(0, frequency*permeability)*cmplx.Log(cmplx.Sqrt(down*down+across*across)/complex(distance, 0))
	})
	c = cmat.Inverse(cmat.Of(m.count, func(i, j int) complex128 {
		distance := cmplx.Abs(at[i] - at[j])
		if w := m.conductors[i]; i == j {
			distance = w.radius * cmp.Or(w.radiusUnit, 1)
		}
		return complex(math.Log(cmplx.Abs(at[i]-cmplx.Conj(at[j]))/distance)/(2e9*math.Pi*permittivity), 0)
	}))
	if c == nil {
		return nil, nil, errors.New("two conductors of its geometry are in one place")
	}
	for len(z) > m.order() {
		z, c = cmat.Eliminate(z, len(z)-1), cmat.Without(c, len(c)-1)
	}
	return z, c, nil
}

// skinResistance returns the resistance of one metre of round wire, from that to direct current.
func skinResistance(direct, frequency float64) float64 {
	const asymptotic = 35 // past this, I0/I1 is taken as 1
	a := (1 + 1i) * complex(math.Sqrt(frequency*permeability/direct), 0)
	ratio := complex(1, 0)
	if cmplx.Abs(a) <= asymptotic {
		var i0, i1 complex128 // Bessel's modified functions, by their series
		for k, term := 1.0, complex(1, 0); k < 100; k++ {
			i0, i1, term = i0+term, i1+term*a/complex(2*k, 0), term*a*a/complex(4*k*k, 0)
		}
		ratio = i0 / i1
	}
	return real((1+1i)*ratio) * math.Sqrt(direct*frequency*permeability) / 2
}
