package inputs

import (
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// ReadPeriods returns the periods of net for [opf.Schedule], from a table that [scenario.ReadPeriods] reads.
func ReadPeriods(path string, net *network.Network, opts scenario.ReadOptions) ([]opf.Period, error) {
	set, hours, err := scenario.ReadPeriods(path, net, opts)
	if err != nil {
		return nil, err
	}
	if err := problem.CheckSchedule(set.Len(), len(net.Buses)); err != nil {
		return nil, source.InFile(path, err)
	}
	periods := make([]opf.Period, set.Len())
	for t := range periods {
		p := &periods[t]
		p.Hours, p.Network = hours[t], net.Clone()
		if p.ID, err = set.Apply(t, p.Network); err != nil {
			return nil, err
		}
	}
	return periods, nil
}
