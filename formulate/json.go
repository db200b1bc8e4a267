package formulate

import "encoding/json"

// pair is a complex number in JSON: its real and its imaginary part.
type pair [2]float64

func pairOf(c complex128) pair     { return pair{real(c), imag(c)} }
func (p pair) complex() complex128 { return complex(p[0], p[1]) }

// each returns the results of f on a list, and nil for an empty one.
func each[From, To any](list []From, f func(From) To) (results []To) {
	for _, item := range list {
		results = append(results, f(item))
	}
	return results
}

type pointJSON struct {
	Buses    []busJSON    `json:"buses"`
	Branches []branchJSON `json:"branches"`
	Units    []pair       `json:"units"`
	Cliques  []cliqueJSON `json:"cliques"`
}

type busJSON struct {
	ID        int     `json:"id"`
	W         float64 `json:"w"`
	Reference bool    `json:"reference"`
	Angle     float64 `json:"angle"`
}

type branchJSON struct {
	Row  int     `json:"row"`
	From int     `json:"from"`
	To   int     `json:"to"`
	Z    pair    `json:"z"`
	Tap  pair    `json:"tap"`
	W    pair    `json:"w"`
	S    pair    `json:"s"`
	L    float64 `json:"l"`
	Sf   pair    `json:"sf"`
	St   pair    `json:"st"`
}

type cliqueJSON struct {
	Buses []int  `json:"buses"`
	W     []pair `json:"w"`
}

// MarshalJSON writes the fields under their names in lower case, and each complex number as its two parts.
func (p Point) MarshalJSON() ([]byte, error) {
	return json.Marshal(pointJSON{
		Buses: each(p.Buses, func(b BusPoint) busJSON { return busJSON(b) }),
		Branches: each(p.Branches, func(b BranchPoint) branchJSON {
			return branchJSON{b.Row, b.From, b.To, pairOf(b.Z), pairOf(b.Tap), pairOf(b.W), pairOf(b.S), b.L, pairOf(b.Sf), pairOf(b.St)}
		}),
		Units:   each(p.Units, pairOf),
		Cliques: each(p.Cliques, func(c Clique) cliqueJSON { return cliqueJSON{c.Buses, each(c.W, pairOf)} }),
	})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Point) UnmarshalJSON(data []byte) error {
	var j pointJSON
	if err := json.Unmarshal(data, &j); err != nil {
		return err
	}
	*p = Point{
		Buses: each(j.Buses, func(b busJSON) BusPoint { return BusPoint(b) }),
		Branches: each(j.Branches, func(b branchJSON) BranchPoint {
			return BranchPoint{b.Row, b.From, b.To, b.Z.complex(), b.Tap.complex(), b.W.complex(), b.S.complex(), b.L, b.Sf.complex(), b.St.complex()}
		}),
		Units:   each(j.Units, pair.complex),
		Cliques: each(j.Cliques, func(c cliqueJSON) Clique { return Clique{c.Buses, each(c.W, pair.complex)} }),
	}
	return nil
}
