package opendss

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/files/source"
)

var (
	shapeClass = class{
		name: "loadshape",
		properties: newVocabulary(`npts interval? mult hour? mean? stddev? csvfile sngfile dblfile action qmult useactual pmax qmax
			sinterval? minterval? pbase qbase pmult pqcsvfile memorymapping? interpolation? like`),
		create: func(*script) model { return &shape{} },
	}
	curveClass = class{
		name:       "xycurve",
		properties: newVocabulary(`npts points yarray xarray csvfile sngfile dblfile x? y xshift yshift xscale yscale like`),
		create:     func(*script) model { return &curve{} },
	}
)

// shape is a load shape. A snapshot uses only the peak of one that is in kW, so its values are read only then.
type shape struct {
	actual bool
	points int
	series [2]value // of P and Q
	folder string
}

func (m *shape) like(other model) { *m = *other.(*shape) }

func (m *shape) set(s *script, v *value) {
	switch v.name {
	case "useactual":
		m.actual = v.yes()
	case "npts":
		m.points = v.integer(0, math.MaxInt32)
	case "mult", "pmult", "pmax":
		m.series[0], m.folder = *v, s.folder
	case "qmult", "qmax":
		m.series[1], m.folder = *v, s.folder
	default:
		v.refused = true
	}
}

// actualPeak returns the peak of the shape that v names, if that is in kW, and the kvar at that time.
func (s *script) actualPeak(v *value) (kw, kvar float64, ok bool) {
	if v.reference() == "" {
		return 0, 0, false
	}
	if o := s.lookUp("loadshape", v); o == nil || !o.model.(*shape).actual {
		return 0, 0, false
	}
	m := use[*shape](s, "loadshape", v)
	if m == nil {
		return 0, 0, false
	}
	defer func(before string) { s.folder = before }(s.folder)
	s.folder = m.folder
	p, errP := s.series(m.series[0])
	q, errQ := s.series(m.series[1])
	if v.err = cmp.Or(errP, errQ); len(p) == 0 {
		v.fail("a shape that has values")
		return 0, 0, false
	}
	peak := 0
	for k := range min(len(p), cmp.Or(m.points, len(p))) {
		if math.Abs(p[k]) > math.Abs(p[peak]) {
			peak = k
		}
	}
	if len(q) > 0 {
		kvar = q[min(peak, len(q)-1)]
	}
	return p[peak], kvar, true
}

// series returns a list of numbers, which may be (file=name), with one on each line.
func (s *script) series(v value) (numbers []float64, err error) {
	items := split(v.text, v.place, nil)
	if s.bytes += len(v.text); s.bytes > maxBytes {
		return nil, v.errorf("the files together pass the limit of %d MiB", maxBytes>>20)
	}
	if len(items) == 0 || items[0].name == "" {
		numbers = v.numbers()
		return numbers, v.err
	}
	if len(items) > 1 || items[0].name != "file" {
		return nil, v.errorf("%s=%s is not modelled: a shape in kW is a list, or a file of one column", v.name, source.Quote(v.text))
	}
	_, data, err := s.load(items[0].text)
	if err == nil {
		err = rows(data, func(row []value) {
			x, ok := parseNumber(row[0].text)
			if numbers = append(numbers, x); !ok {
				v.fail("a file with a number on each line")
			}
		})
	}
	if err != nil {
		return nil, v.errorf("cannot read %s: %w", source.Quote(items[0].text), err)
	}
	return numbers, v.err
}

// curve is a function through some points, which goes on straight past its ends.
type curve struct{ x, y []float64 }

func (m *curve) like(other model) { *m = *other.(*curve) }

func (m *curve) set(_ *script, v *value) {
	switch v.name {
	case "npts":
		v.integer(0, math.MaxInt32)
	case "xarray":
		m.x = v.numbers()
	case "yarray":
		m.y = v.numbers()
	case "points":
		m.x, m.y = nil, nil
		for pair := range slices.Chunk(v.numbers(), 2) {
			m.x, m.y = append(m.x, pair[0]), append(m.y, pair[1:]...)
		}
	default:
		v.refused = true
	}
}

// useCurve returns the curve that v names, or nil for none.
func useCurve(s *script, v *value) *curve {
	if v.reference() == "" {
		return nil
	}
	m := use[*curve](s, "xycurve", v)
	if m != nil && (len(m.x) == 0 || len(m.x) != len(m.y) || !slices.IsSorted(m.x)) {
		v.fail("a curve with as many x as y, in rising order of x")
	}
	return m
}

// at returns the curve's value, or 1 if there is no curve.
func (m *curve) at(x float64) float64 {
	if m == nil || len(m.x) == 0 || len(m.x) != len(m.y) {
		return 1
	}
	if len(m.x) == 1 {
		return m.y[0]
	}
	k, _ := slices.BinarySearch(m.x, x)
	k = min(max(k, 1), len(m.x)-1)
	return m.y[k-1] + (m.y[k]-m.y[k-1])*(x-m.x[k-1])/(m.x[k]-m.x[k-1])
}
