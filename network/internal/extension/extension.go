// Package extension holds what MATPOWER cases and PowerModels JSON have in common beyond MATPOWER's own tables. PowerModels
// makes a key of each column that a %column_names% comment names, so one list of columns serves both formats.
package extension

import (
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// Column is a number that a piece of equipment, a T, may have.
type Column[T any] struct {
	// Keys are its name, and then others that are read too.
	Keys []string
	// Power is set if the number is in MW, MVAr, MVA or MWh, which JSON may have in per unit.
	Power bool
	// Get returns the number, and whether the equipment has one. Set reports whether it can take x.
	Get func(*T) (float64, bool)
	Set func(item *T, x float64) bool
}

// Table is a field of a MATPOWER case with a row for each T. Its columns are these, unless the file names others.
type Table[T any] struct {
	Name, Title string
	Columns     []Column[T]
}

// Find returns the column that has a key, or nil.
func Find[T any](tables []Table[T], key string) *Column[T] {
	for _, t := range tables {
		for i := range t.Columns {
			if slices.Contains(t.Columns[i].Keys, strings.ToLower(key)) {
				return &t.Columns[i]
			}
		}
	}
	return nil
}

func number[T any](key string, of func(*T) *float64) Column[T] {
	return Column[T]{
		Keys: []string{key},
		Get:  func(item *T) (float64, bool) { return *of(item), *of(item) != 0 },
		Set:  func(item *T, x float64) bool { *of(item) = x; return !math.IsNaN(x) },
	}
}

func power[T any](key string, of func(*T) *float64) Column[T] {
	c := number(key, of)
	c.Power = true
	return c
}

func whole[T any, N ~int](key string, of func(*T) *N) Column[T] {
	return Column[T]{
		Keys: []string{key},
		Get:  func(item *T) (float64, bool) { return float64(*of(item)), *of(item) != 0 },
		Set:  func(item *T, x float64) bool { *of(item) = N(x); return float64(*of(item)) == x },
	}
}

// coordinate leaves NaN in the other coordinate until that is set too.
func coordinate(keys string, of func(*network.Position) *float64) Column[network.Bus] {
	return Column[network.Bus]{
		Keys: strings.Fields(keys),
		Get: func(b *network.Bus) (float64, bool) {
			if b.Position == nil {
				return math.NaN(), false
			}
			return *of(b.Position), true
		},
		Set: func(b *network.Bus, x float64) bool {
			if b.Position == nil {
				b.Position = &network.Position{X: math.NaN(), Y: math.NaN()}
			}
			*of(b.Position) = x
			return true
		},
	}
}

// DropPartialPositions ends the reading of buses: one has a position only if both its coordinates are finite.
func DropPartialPositions(buses []network.Bus) {
	for i := range buses {
		if p := buses[i].Position; p != nil && p.X*0+p.Y*0 != 0 {
			buses[i].Position = nil
		}
	}
}

// The further columns of each kind of equipment.
var (
	Buses = []Table[network.Bus]{
		{"bus_coords", "positions of the buses on a map", []Column[network.Bus]{
			coordinate("x lon long lng longitude", func(p *network.Position) *float64 { return &p.X }),
			coordinate("y lat latitude", func(p *network.Position) *float64 { return &p.Y }),
		}},
		{"bus_load_parts", "parts of each load that follow the voltage in a power flow; MATPOWER ignores them", []Column[network.Bus]{
			number("load_vm", func(b *network.Bus) *float64 { return &b.Dependence.Vm }),
			power("pd_current", func(b *network.Bus) *float64 { return &b.Dependence.CurrentP }),
			power("qd_current", func(b *network.Bus) *float64 { return &b.Dependence.CurrentQ }),
			power("pd_admittance", func(b *network.Bus) *float64 { return &b.Dependence.AdmittanceP }),
			power("qd_admittance", func(b *network.Bus) *float64 { return &b.Dependence.AdmittanceQ }),
		}},
	}
	Generators = []Table[network.Generator]{
		{"gen_smax", "limits on the apparent power of generators, 0 for none; MATPOWER ignores them", []Column[network.Generator]{
			power("smax", func(g *network.Generator) *float64 { return &g.Smax }),
		}},
		{"gen_control", "how a power flow sets each reactive output; MATPOWER ignores this", []Column[network.Generator]{
			whole("reactive_control", func(g *network.Generator) *network.ReactiveControl { return &g.Control }),
			whole("regulated_bus", func(g *network.Generator) *int { return &g.RegulatedBus }),
			number("reactive_share", func(g *network.Generator) *float64 { return &g.ReactiveShare }),
		}},
	}
	Branches = []Table[network.Branch]{
		{"branch_currents", "limits on currents, as MVA at 1 p.u., 0 for none; MATPOWER ignores them", []Column[network.Branch]{
			power("c_rating_a", func(b *network.Branch) *float64 { return &b.CurrentA }),
		}},
	}
	Storage = []Table[network.Storage]{
		{"storage_final", "the least energy of each storage unit at the end of a schedule, MWh", []Column[network.Storage]{
			power("energy_final", func(s *network.Storage) *float64 { return &s.Final }),
		}},
	}
)

// IsSpare recognises the keys of numbers that no optimal power flow uses.
func IsSpare(key string) bool { return key == "c_rating_b" || key == "c_rating_c" }
