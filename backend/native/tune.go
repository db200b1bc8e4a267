package native

const maxWidth = 30

var shiftShare = 0.0

var Tune = map[string]float64{}

var Stats struct {
	Solves, Replaced   int
	First, Last, Merit float64
}

func T(name string, v float64) float64 {
	if t, ok := Tune[name]; ok {
		return t
	}
	return v
}
