package opf

import (
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/recovery"
)

// Lifted is the relaxation's W, which stands for VV^H, in per unit. It leaves out what is switched off, and has one bus
// for those that branches of no impedance join.
type Lifted struct {
	Buses    []LiftedBus    `json:"buses"`
	Branches []LiftedBranch `json:"branches"`
	// Cliques are all the sets of buses on which the relaxation keeps W positive semidefinite.
	Cliques []Clique `json:"cliques"`
}

// LiftedBus is an entry on the diagonal of W.
type LiftedBus struct {
	ID int     `json:"id"`
	W  float64 `json:"w"`
}

// LiftedBranch is the entry of W in the row of a branch's from bus and the column of its to bus.
type LiftedBranch struct {
	Row int     `json:"row"`
	Re  float64 `json:"re"`
	Im  float64 `json:"im"`
}

// Clique is a block of W. It comes from voltages if only its first eigenvalue is positive.
type Clique struct {
	Buses       []int     `json:"buses"`
	Eigenvalues []float64 `json:"eigenvalues"` // largest first
}

func (s *state) lifted(point *formulate.Point) *Lifted {
	l := &Lifted{Buses: []LiftedBus{}, Branches: []LiftedBranch{}, Cliques: []Clique{}}
	for _, b := range point.Buses {
		l.Buses = append(l.Buses, LiftedBus{b.ID, b.W})
	}
	// A second-order relaxation has a block for the two buses of each branch.
	blocks, covered := slices.Clip(point.Cliques), map[[2]int]bool{}
	for _, c := range blocks {
		for at := range c.W {
			covered[[2]int{c.Buses[at/len(c.Buses)], c.Buses[at%len(c.Buses)]}] = true
		}
	}
	for _, b := range point.Branches {
		l.Branches = append(l.Branches, LiftedBranch{b.Row, real(b.W), imag(b.W)})
		if b.From != b.To && !covered[[2]int{b.From, b.To}] {
			covered[[2]int{b.From, b.To}], covered[[2]int{b.To, b.From}] = true, true
			from, to := complex(point.Buses[b.From].W, 0), complex(point.Buses[b.To].W, 0)
			blocks = append(blocks, formulate.Clique{Buses: []int{b.From, b.To}, W: []complex128{from, b.W, cmplx.Conj(b.W), to}})
		}
	}
	for k := range blocks {
		c := Clique{Eigenvalues: slices.DeleteFunc(recovery.Eigenvalues(&blocks[k]), func(v float64) bool { return !arith.Finite(v) })}
		slices.Reverse(c.Eigenvalues)
		for _, i := range blocks[k].Buses {
			c.Buses = append(c.Buses, point.Buses[i].ID)
		}
		l.Cliques = append(l.Cliques, c)
	}
	return l
}
