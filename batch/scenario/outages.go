package scenario

import (
	"fmt"
	"strconv"

	"github.com/coneflow/coneflow/network"
)

type outages struct {
	shape
	branchRows, generatorRows []int
}

// Outages returns one scenario for each branch in service, those that split the network included, and then one for
// each generator in service. The ids are "branch:ROW" and "gen:ROW", with rows from 1.
func Outages(base *network.Network) Set {
	o, index := &outages{shape: shapeOf(base)}, indexBuses(base)
	for i := range base.Branches {
		if index.branchLive(i) {
			o.branchRows = append(o.branchRows, i)
		}
	}
	for i := range base.Generators {
		if index.generatorLive(i) {
			o.generatorRows = append(o.generatorRows, i)
		}
	}
	return o
}

func (o *outages) Len() int { return len(o.branchRows) + len(o.generatorRows) }

func (o *outages) Identity() string {
	return fmt.Sprintf("%d outages, of %d branches and %d generators", o.Len(), len(o.branchRows), len(o.generatorRows))
}

func (o *outages) Apply(k int, net *network.Network) (string, error) {
	if err := o.check(k, o.Len(), net); err != nil {
		return "", err
	}
	if k < len(o.branchRows) {
		net.Branches[o.branchRows[k]].InService = false
	} else {
		net.Generators[o.generatorRows[k-len(o.branchRows)]].InService = false
	}
	return o.id(k)
}

func (o *outages) id(k int) (string, error) {
	if k < len(o.branchRows) {
		return "branch:" + strconv.Itoa(o.branchRows[k]+1), nil
	}
	return "gen:" + strconv.Itoa(o.generatorRows[k-len(o.branchRows)]+1), nil
}
