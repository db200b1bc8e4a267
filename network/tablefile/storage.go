package tablefile

import (
	"context"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// ReadStorage returns the storage units for net in the table at path, with any warnings. Its columns are:
//
//   - bus, power and energy: where a unit is (by number or name), the most MW that it takes or gives, and its capacity in MWh;
//   - initial and final: the MWh at the start, half of energy by default, and the least at the end, initial by default;
//   - charge_efficiency and discharge_efficiency, 1 by default;
//   - smax: the MVA of its inverter, which gives any Q within that disc. Without it the unit gives no Q;
//   - name.
func ReadStorage(ctx context.Context, path string, net *network.Network) (units []network.Storage, warnings []string, err error) {
	return storageLayout.readFile(ctx, path, net)
}

var storageLayout = layout[network.Storage]{
	schema: table.Schema{
		Expected: "bus, power, energy, initial, final, charge_efficiency, discharge_efficiency, smax, name and notes",
		Kind: func(key string) table.Kind {
			switch key {
			case "bus":
				return table.Text
			case "power", "energy", "initial", "final", "charge_efficiency", "discharge_efficiency", "smax":
				return table.Number
			default:
				return remarkKind(key)
			}
		},
	},
	required: []string{"bus", "power", "energy"},
	row:      sheet.storage,
}

func (s sheet) storage(row table.Row) (network.Storage, error) {
	c := cells{sheet: s, row: row}
	u := network.Storage{Name: row.Text(s.Index("name")), InService: true, Bus: c.bus()}
	u.Charge, u.Energy = c.required("power"), c.required("energy")
	u.Discharge = u.Charge
	u.Initial = c.charge("initial", u.Energy/2, u.Energy)
	u.Final = c.charge("final", u.Initial, u.Energy)
	u.ChargeEfficiency, u.DischargeEfficiency = c.efficiency("charge_efficiency"), c.efficiency("discharge_efficiency")
	if u.Smax = c.amount("smax", 0); u.Smax > 0 {
		u.Qmin, u.Qmax = -u.Smax, u.Smax
	}
	return u, c.err
}

// cells reads one row. It keeps the first fault, and its methods do no harm after one.
type cells struct {
	sheet
	row table.Row
	err error
}

func (c *cells) fail(key, format string, args ...any) {
	if c.err == nil {
		c.err = c.row.Errorf(c.Index(key), format, args...)
	}
}

func (c *cells) bus() int {
	id, present, err := c.row.Reference(c.Index("bus"), "bus", len(c.net.Buses), func(i int) (int, string) { return c.net.Buses[i].ID, c.net.Buses[i].Name })
	if c.err = err; !present {
		c.fail("bus", "a storage unit needs a bus")
	} else if !c.buses[id] {
		c.fail("bus", "the case has no bus %d", id)
	}
	return id
}

// amount returns a number that is not negative.
func (c *cells) amount(key string, absent float64) float64 {
	x, present, err := c.row.Number(c.Index(key))
	switch {
	case c.err == nil && err != nil:
		c.err = err
	case !present:
		return absent
	case x < 0:
		c.fail(key, "%s is %g, and must not be negative", key, x)
	}
	return x
}

func (c *cells) required(key string) float64 {
	if c.row.Text(c.Index(key)) == "" {
		c.fail(key, "a storage unit needs a value for %s", key)
	}
	return c.amount(key, 0)
}

func (c *cells) charge(key string, absent, capacity float64) float64 {
	x := c.amount(key, absent)
	if x > capacity {
		c.fail(key, "%s is %g MWh, which is more than the unit's energy of %g MWh", key, x, capacity)
	}
	return x
}

func (c *cells) efficiency(key string) float64 {
	x := c.amount(key, 1)
	if x > 1 && x <= 100 {
		c.fail(key, "an efficiency is at most 1, and this is %g: write %.12g for %g%%", x, x/100, x)
	} else if x == 0 || x > 1 {
		c.fail(key, "an efficiency is above 0 and at most 1, and this is %g", x)
	}
	return x
}
