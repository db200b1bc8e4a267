package feeder

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/network"
)

// DeviceKind is a kind of Device.
type DeviceKind string

// The kinds of Device.
const (
	// Inverter gives Pmin <= P <= Pmax and Qmin <= Q <= Qmax, with |P + jQ| <= Smax.
	Inverter DeviceKind = "inverter"
	// Capacitor gives Qmin <= Q <= Qmax, without steps and at any voltage.
	Capacitor DeviceKind = "capacitor"
	// FlexibleLoad draws between Pmin and Pmax at a constant PowerFactor.
	FlexibleLoad DeviceKind = "load"
)

// Device is equipment that an optimal power flow may control, in MW, MVAr and MVA. The fields that its kind does not
// name must be 0.
type Device struct {
	Kind       DeviceKind
	Name       string
	Bus        int
	Pmin, Pmax float64
	Qmin, Qmax float64
	Smax       float64
	// PowerFactor is positive for a load that draws reactive power, and negative for one that gives it.
	PowerFactor float64
	// Cost, in $/MWh, is that of an inverter's output, or of the part of a load's Pmax that is not served.
	Cost float64
	// Phases and Connection are only for a multiphase feeder. Phases lists those over which the power splits equally, such
	// as "1 3", and is all of the bus's if empty.
	Phases     string
	Connection Connection
}

// Connection tells what a device lies between. The zero value is Wye, but Delta at a bus that has no path to ground.
type Connection string

// The connections.
const (
	Wye   Connection = "wye"   // from each phase to ground
	Delta Connection = "delta" // between the phases
)

// WithDevices returns a copy of net that has a generator for each device, after the case's own and with the device's
// Name and kind as its Name and Type. For a power flow they store an inverter's Pmax, a capacitor's Qmax and a load's
// Pmax, and make no bus a PV bus. The network need not be radial.
func WithDevices(net *network.Network, devices []Device) (*network.Network, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	net = net.Clone()
	buses, setPoints := busesByID(net), make(map[int]float64)
	hadCosts, addsCosts := false, false
	for _, unit := range net.Generators {
		if unit.InService {
			setPoints[unit.Bus] = unit.Vg
		}
		hadCosts = hadCosts || unit.CostP.Model != network.NoCost || unit.CostQ.Model != network.NoCost
	}
	for k, d := range devices {
		if err := d.check(buses); err != nil {
			return nil, fmt.Errorf("device %d: %w", k+1, err)
		}
		if d.Phases != "" && d.Phases != "1 2 3" {
			return nil, fmt.Errorf("device %d is on the phases %s, and a balanced case has only all three together", k+1, d.Phases)
		}
		unit, bus := d.generator(), buses[d.Bus]
		setPoint, running := setPoints[d.Bus]
		if unit.Vg, unit.MBase = cmp.Or(setPoint, 1), net.BaseMVA; !running && bus.Type == network.PV {
			bus.Type = network.PQ
		}
		net.Generators, addsCosts = append(net.Generators, unit), addsCosts || d.Cost != 0
	}
	if addsCosts && !hadCosts {
		net.Warnings = append(net.Warnings, "some devices have costs and the case has none, so its generators count as free")
	}
	return net, nil
}

func busesByID(net *network.Network) map[int]*network.Bus {
	buses := make(map[int]*network.Bus, len(net.Buses))
	for i := range net.Buses {
		buses[net.Buses[i].ID] = &net.Buses[i]
	}
	return buses
}

// deviceField is a number of a Device, by the name of its column.
type deviceField struct {
	name  string
	value *float64
	kinds []DeviceKind // that have it
}

func (d *Device) fields() []deviceField {
	powered, reactive := []DeviceKind{Inverter, FlexibleLoad}, []DeviceKind{Inverter, Capacitor}
	return []deviceField{
		{"pmin", &d.Pmin, powered}, {"pmax", &d.Pmax, powered}, {"qmin", &d.Qmin, reactive}, {"qmax", &d.Qmax, reactive},
		{"smax", &d.Smax, []DeviceKind{Inverter}}, {"power_factor", &d.PowerFactor, []DeviceKind{FlexibleLoad}},
		{"cost", &d.Cost, powered},
	}
}

func (d *Device) check(buses map[int]*network.Bus) error {
	switch bus := buses[d.Bus]; {
	case d.Kind != Inverter && d.Kind != Capacitor && d.Kind != FlexibleLoad:
		return fmt.Errorf("the type is %q, and must be inverter, capacitor or load", d.Kind)
	case d.Connection != "" && d.Connection != Wye && d.Connection != Delta:
		return fmt.Errorf("the connection is %q, and must be wye or delta", d.Connection)
	case bus == nil:
		return fmt.Errorf("the case has no bus %d", d.Bus)
	case bus.Type == network.Isolated:
		return fmt.Errorf("bus %d is out of service", d.Bus)
	}
	for _, f := range d.fields() {
		if math.IsNaN(*f.value) || math.IsInf(*f.value, 0) {
			return fmt.Errorf("%s is %g, and must be finite", f.name, *f.value)
		}
		if *f.value != 0 && !slices.Contains(f.kinds, d.Kind) {
			return fmt.Errorf("%s is %g, and the type %s has no %s", f.name, *f.value, d.Kind, strings.ReplaceAll(f.name, "_", " "))
		}
	}
	least := math.Hypot(max(d.Pmin, -d.Pmax, 0), max(d.Qmin, -d.Qmax, 0))
	switch {
	case d.Kind == Inverter && d.Smax <= 0:
		return fmt.Errorf("smax is %g, and an inverter needs a positive one", d.Smax)
	case d.Kind == FlexibleLoad && (d.Pmin < 0 || d.Pmax <= 0):
		return fmt.Errorf("a load draws from pmin >= 0 to pmax > 0, and this one from %g to %g", d.Pmin, d.Pmax)
	case d.Kind == FlexibleLoad && (d.PowerFactor == 0 || math.Abs(d.PowerFactor) > 1):
		return fmt.Errorf("the power factor is %g, and must be between -1 and 1, but not 0", d.PowerFactor)
	case d.Pmin > d.Pmax:
		return fmt.Errorf("pmin %g is above pmax %g", d.Pmin, d.Pmax)
	case d.Qmin > d.Qmax:
		return fmt.Errorf("qmin %g is above qmax %g", d.Qmin, d.Qmax)
	case d.Kind == Inverter && least > d.Smax:
		return fmt.Errorf("the least output within the limits is %.6g MVA, which is above smax %g", least, d.Smax)
	case d.Kind == Inverter && d.Pmin < 0 && d.Pmax == 0 && (d.Qmin == 0) != (d.Qmax == 0):
		return errors.New("with pmin < 0, pmax = 0 and one reactive limit of 0, MATPOWER's rules make it a load: give it that type")
	}
	return nil
}

func (d *Device) generator() network.Generator {
	unit := network.Generator{
		Bus: d.Bus, InService: true, Name: d.Name, Type: string(d.Kind),
		Pmin: d.Pmin, Pmax: d.Pmax, Qmin: d.Qmin, Qmax: d.Qmax, Smax: d.Smax,
	}
	constant := 0.0
	switch d.Kind {
	case Inverter:
		unit.Qg = min(max(0, d.Qmin), d.Qmax)
		unit.Pg = min(d.Pmax, math.Sqrt(d.Smax*d.Smax-unit.Qg*unit.Qg))
	case Capacitor:
		unit.Qg = d.Qmax
	case FlexibleLoad:
		drawn := d.Pmax * math.Sqrt(1-d.PowerFactor*d.PowerFactor) / d.PowerFactor
		unit.Pmin, unit.Pmax, unit.Pg, unit.Qg, constant = -d.Pmax, 0-d.Pmin, -d.Pmax, 0-drawn, d.Cost*d.Pmax
		if d.Pmin == d.Pmax || drawn == 0 {
			unit.Qmin, unit.Qmax = unit.Qg, unit.Qg
			break
		}
		// The power factor is a capability curve whose sides coincide. The box on Q never binds.
		unit.Qmin, unit.Qmax = -2*math.Abs(drawn), 2*math.Abs(drawn)
		unit.Capability = network.Capability{P1: unit.Pg, Q1Min: unit.Qg, Q1Max: unit.Qg}
	}
	if d.Cost != 0 {
		unit.CostP = network.Cost{Model: network.Polynomial, Coefficients: []float64{d.Cost, constant}}
	}
	return unit
}
