package network

import (
	"errors"
	"fmt"
	"math"
)

// Validate reports the first reason why n describes no network at all.
func (n *Network) Validate() error {
	if !(n.BaseMVA > 0) || math.IsInf(n.BaseMVA, 0) {
		return fmt.Errorf("baseMVA is %g, and must be positive", n.BaseMVA)
	}
	if len(n.Buses) == 0 {
		return errors.New("the network has no buses")
	}
	known := make(map[int]bool, len(n.Buses))
	for _, b := range n.Buses {
		if known[b.ID] {
			return fmt.Errorf("bus %d appears twice", b.ID)
		}
		known[b.ID] = true
	}
	for i := range n.Generators {
		if bus := n.Generators[i].Bus; !known[bus] {
			return fmt.Errorf("generator %d is at bus %d, which does not exist", i+1, bus)
		}
	}
	for i, b := range n.Branches {
		if !known[b.From] || !known[b.To] {
			return fmt.Errorf("branch %d joins buses %d and %d, one of which does not exist", i+1, b.From, b.To)
		}
	}
	for i, d := range n.DCLines {
		if !known[d.From] || !known[d.To] {
			return fmt.Errorf("DC line %d joins buses %d and %d, one of which does not exist", i+1, d.From, d.To)
		}
	}
	return nil
}
