package feeder

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

var deviceSchema = table.Schema{
	Expected: "type, bus, name, pmin, pmax, qmin, qmax, smax, power_factor, cost, phases and connection",
	Kind: func(key string) table.Kind {
		switch {
		case key == "type" || key == "name" || key == "bus" || key == "phases" || key == "connection":
			return table.Text
		case slices.ContainsFunc(new(Device).fields(), func(f deviceField) bool { return f.name == key }):
			return table.Number
		default:
			return table.Unknown
		}
	},
}

// ReadDevices reads devices for net from a table in CSV, TSV, xlsx or Parquet, and returns them with any warnings. Each
// row has a type (inverter, capacitor or load) and a bus, by its number or its name, and may have a name. The other columns are those of [Device],
// in lower case. An inverter needs smax, a capacitor qmax and a load pmax. An empty cell is 0, except that an inverter
// has pmax = smax and reactive limits of -smax and smax, and a load has power_factor = 1.
func ReadDevices(path string, net *network.Network) (devices []Device, warnings []string, err error) {
	t, err := table.Open(path, deviceSchema)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = t.Close() }()
	return readDevices(t, path, net)
}

func readDevices(t *table.Table, path string, net *network.Network) (devices []Device, warnings []string, err error) {
	for _, key := range [...]string{"type", "bus"} {
		if t.Index(key) < 0 {
			return nil, nil, fmt.Errorf("%s: a table of devices needs the column %q", path, key)
		}
	}
	buses := busesByID(net)
	for row, err := range t.Rows() {
		if err != nil {
			return nil, nil, err
		}
		d, err := readDevice(t, row)
		if err != nil {
			return nil, nil, err
		}
		if d.Bus, err = findBus(net, row.Text(t.Index("bus"))); err != nil {
			return nil, nil, row.Errorf(t.Index("bus"), "%v", err)
		}
		if err := d.check(buses); err != nil {
			return nil, nil, row.Errorf(-1, "%v", err)
		}
		devices = append(devices, d)
	}
	if len(devices) == 0 {
		return nil, nil, fmt.Errorf("%s lists no devices", path)
	}
	return devices, t.Warnings, nil
}

func readDevice(t *table.Table, row table.Row) (Device, error) {
	d := Device{Kind: DeviceKind(strings.ToLower(row.Text(t.Index("type")))), Name: row.Text(t.Index("name"))}
	d.Connection = Connection(strings.ToLower(row.Text(t.Index("connection"))))
	const mostPhases = 3
	phases, err := row.Integers(t.Index("phases"), mostPhases)
	if err != nil {
		return d, err
	}
	slices.Sort(phases)
	d.Phases = strings.Trim(fmt.Sprint(phases), "[]")
	given := map[string]bool{}
	for _, f := range d.fields() {
		if *f.value, given[f.name], err = row.Number(t.Index(f.name)); err != nil {
			return d, err
		}
	}
	if needed := map[DeviceKind]string{Inverter: "smax", Capacitor: "qmax", FlexibleLoad: "pmax"}[d.Kind]; needed != "" && !given[needed] {
		return d, row.Errorf(t.Index(needed), "the type %s needs a value for %s", d.Kind, needed)
	}
	defaults := map[DeviceKind]map[string]float64{
		Inverter: {"pmax": d.Smax, "qmin": -d.Smax, "qmax": d.Smax}, FlexibleLoad: {"power_factor": 1},
	}[d.Kind]
	for _, f := range d.fields() {
		if !given[f.name] {
			*f.value = defaults[f.name]
		}
	}
	return d, nil
}

// findBus returns the number of the bus that a cell names. A whole number is always a bus's number.
func findBus(net *network.Network, cell string) (int, error) {
	if cell == "" {
		return 0, errors.New("a device needs a bus")
	}
	if id, err := strconv.Atoi(wholeNumber.ReplaceAllString(cell, "$1")); err == nil && len(cell) <= 12 && id < 1e9 {
		return id, nil
	}
	named := func(bus network.Bus) bool { return strings.EqualFold(strings.TrimSpace(bus.Name), cell) }
	switch k := slices.IndexFunc(net.Buses, named); {
	case k >= 0 && slices.ContainsFunc(net.Buses[k+1:], named):
		return 0, fmt.Errorf("more than one bus is named %q: give its number", cell)
	case k >= 0:
		return net.Buses[k].ID, nil
	}
	if id, err := strconv.ParseFloat(cell, 64); err == nil && id == math.Trunc(id) && math.Abs(id) < 1<<53 {
		return int(id), nil
	}
	return 0, fmt.Errorf("the case has no bus named %q", cell)
}

// wholeNumber matches a number as a spreadsheet may write it, with a decimal mark and zeros.
var wholeNumber = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
