package network

import "fmt"

// Outage is equipment that is lost at once.
type Outage struct {
	ID string
	// Branches and Generators are rows, from 1. One that is out of service already changes nothing.
	Branches, Generators []int
}

// Check returns an error if net lacks a row that o names.
func (o Outage) Check(net *Network) error {
	for _, row := range o.Branches {
		if row < 1 || row > len(net.Branches) {
			return fmt.Errorf("outage %q takes out branch %d, and the case has %d", o.ID, row, len(net.Branches))
		}
	}
	for _, row := range o.Generators {
		if row < 1 || row > len(net.Generators) {
			return fmt.Errorf("outage %q takes out generator %d, and the case has %d", o.ID, row, len(net.Generators))
		}
	}
	return nil
}

// Apply takes the equipment out of service in net, which must pass Check.
func (o Outage) Apply(net *Network) {
	for _, row := range o.Branches {
		net.Branches[row-1].InService = false
	}
	for _, row := range o.Generators {
		net.Generators[row-1].InService = false
	}
}
