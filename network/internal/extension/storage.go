package extension

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// StorageRow is a storage unit as PowerModels states it.
type StorageRow struct {
	network.Storage
	// What the model lacks: the stored output, and the impedance, fixed losses and current limit of the converter.
	ps, qs, r, x, pLoss, qLoss, current float64
}

// StorageColumns are those of PowerModels' table between the bus and the status. A unit must have those in
// NeededStorage. PowerModels counts the reactive power that a unit takes, and a network what it gives.
var StorageColumns = []Column[StorageRow]{
	power("ps", func(s *StorageRow) *float64 { return &s.ps }),
	power("qs", func(s *StorageRow) *float64 { return &s.qs }),
	power("energy", func(s *StorageRow) *float64 { return &s.Initial }),
	power("energy_rating", func(s *StorageRow) *float64 { return &s.Energy }),
	power("charge_rating", func(s *StorageRow) *float64 { return &s.Charge }),
	power("discharge_rating", func(s *StorageRow) *float64 { return &s.Discharge }),
	number("charge_efficiency", func(s *StorageRow) *float64 { return &s.ChargeEfficiency }),
	number("discharge_efficiency", func(s *StorageRow) *float64 { return &s.DischargeEfficiency }),
	{
		Keys: []string{"thermal_rating"}, Power: true,
		Get: func(s *StorageRow) (float64, bool) { return cmp.Or(s.Smax, math.Inf(1)), true },
		Set: func(s *StorageRow, x float64) bool {
			if s.Smax = x; math.IsInf(x, 1) {
				s.Smax = 0
			}
			return x > 0 || x == 0 && !s.InService
		},
	},
	taken("qmin", func(s *StorageRow) *float64 { return &s.Qmax }),
	taken("qmax", func(s *StorageRow) *float64 { return &s.Qmin }),
	number("r", func(s *StorageRow) *float64 { return &s.r }),
	number("x", func(s *StorageRow) *float64 { return &s.x }),
	power("p_loss", func(s *StorageRow) *float64 { return &s.pLoss }),
	power("q_loss", func(s *StorageRow) *float64 { return &s.qLoss }),
}

// NeededStorage are the keys that have no default.
var NeededStorage = strings.Fields("energy energy_rating charge_rating discharge_rating charge_efficiency discharge_efficiency qmin qmax")

// StorageCurrent is a column that PowerModels' table lacks.
var StorageCurrent = power("current_rating", func(s *StorageRow) *float64 { return &s.current })

func taken(key string, given func(*StorageRow) *float64) Column[StorageRow] {
	return Column[StorageRow]{
		Keys: []string{key}, Power: true,
		Get: func(s *StorageRow) (float64, bool) { return 0 - *given(s), true },
		Set: func(s *StorageRow, x float64) bool { *given(s) = 0 - x; return !math.IsNaN(x) },
	}
}

// AddStorage gives net the units of the field with the given name, and accounts for what they have and the model lacks.
func AddStorage(net *network.Network, name string, rows []StorageRow) {
	var lacking []string
	running := false
	for _, s := range rows {
		if !s.InService { // a row of zeros is no fault here
			s.ChargeEfficiency, s.DischargeEfficiency = cmp.Or(s.ChargeEfficiency, 1), cmp.Or(s.DischargeEfficiency, 1)
		}
		net.Storage = append(net.Storage, s.Storage)
		running = running || s.InService && (s.ps != 0 || s.qs != 0)
		for key, x := range map[string]float64{"r": s.r, "x": s.x, "p_loss": s.pLoss, "q_loss": s.qLoss, "current_rating": s.current} {
			if s.InService && x != 0 && !math.IsInf(x, 1) && !slices.Contains(lacking, key) {
				lacking = append(lacking, key)
			}
		}
	}
	if slices.Sort(lacking); len(lacking) > 0 {
		net.Unmodelled = append(net.Unmodelled, "losses or current limits of storage units ("+strings.Join(lacking, ", ")+" in "+name+")")
	}
	if running {
		net.Warnings = append(net.Warnings, "the stored output of storage units (ps and qs in "+name+") is not read: a power flow has them idle")
	}
}
