package feeder

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

var deviceSchema = table.Schema{
	Expected: "type, bus, name, pmin, pmax, qmin, qmax, smax, power_factor, cost, phases, connection and notes",
	Kind: func(key string) table.Kind {
		switch {
		case slices.Contains([]string{"type", "name", "bus", "phases", "connection", "note", "notes", "comment", "comments", "remark", "remarks"}, key):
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
		d, err := readDevice(t, row, net)
		if err != nil {
			return nil, nil, err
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

func readDevice(t *table.Table, row table.Row, net *network.Network) (Device, error) {
	d := Device{Kind: DeviceKind(strings.ToLower(row.Text(t.Index("type")))), Name: row.Text(t.Index("name"))}
	bus, present, err := row.Reference(t.Index("bus"), "bus", len(net.Buses), func(i int) (int, string) { return net.Buses[i].ID, net.Buses[i].Name })
	if err != nil {
		return d, err
	}
	if d.Bus = bus; !present {
		return d, row.Errorf(t.Index("bus"), "a device needs a bus")
	}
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
