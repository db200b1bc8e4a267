package tablefile

import (
	"context"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

var triangle = &network.Network{
	BaseMVA: 100, Buses: []network.Bus{{ID: 10}, {ID: 20}, {ID: 30}}, Generators: []network.Generator{{Bus: 10}, {Bus: 20}},
	Branches: []network.Branch{{From: 10, To: 20}, {From: 20, To: 30}, {From: 30, To: 10}},
}

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func term(q network.Quantity, id int, coefficient float64) network.Term {
	return network.Term{Quantity: q, ID: id, Coefficient: coefficient}
}

func TestConstraintsAreRead(t *testing.T) {
	got, warnings, err := ReadConstraints(t.Context(), saved(t, "Name;Expression;Min;Max\nwest;pf:1 - 0,5*pg:2;;12,5\n;vm2:30;1;inf\n"), triangle)
	require.NoError(t, err)
	assert.Empty(t, warnings)
	assert.Equal(t, []network.Constraint{
		{Name: "west", Terms: []network.Term{term(network.Pf, 1, 1), term(network.Pg, 2, -0.5)}, Min: math.Inf(-1), Max: 12.5},
		{Name: "vm2:30", Terms: []network.Term{term(network.Vm2, 30, 1)}, Min: 1, Max: math.Inf(1)},
	}, got)
}

var spellings = []string{
	"-qt:3 + 0.5*qg:1", "'-QT : 3+.5 qg:1", "\u2212qt:3 + qg:1/2", "-qt:3 - -5e-1*qg:1", "0.5*(-2qt:3 + qg:1)", "qt:3*-1 + qg:1 - 0.5*qg:1",
	"-qt:3 +\n 1/2 \u00d7 qg:1",
}

func TestExpressionsAreReadAsPeopleWriteThem(t *testing.T) {
	for _, text := range spellings {
		got, err := parseExpression(text)
		require.NoError(t, err, text)
		assert.Equal(t, []network.Term{term(network.Qt, 3, -1), term(network.Qg, 1, 0.5)}, got, text)
	}
}

const constraintHeader, storageHeader = "name,expression,min,max\n", "bus,power,energy,initial,final,charge_efficiency,discharge_efficiency,smax,name\n"

var constraintFaults = map[string]string{
	"a,pf:1 +,,1":                           `"expression": the expression ends where a number`,
	"a,pf:1 pf:2,,1":                        `"expression": expected + or - at "pf:2"`,
	"a,pf1,,1":                              `"expression": expected a number or a quantity such as pf:3 at "pf1"`,
	"a,pf:1.5,,1":                           `"expression": expected + or - at ".5"`,
	"a,pf:1 <= 3,,1":                        `"expression": expected + or - at "<= 3"`,
	"a,(pf:1,,1":                            `"expression": the expression ends where ")"`,
	"a,vm:10,,1":                            `"expression": "vm:10" is no quantity`,
	"a,pf:1*pf:2,,1":                        `"expression": the expression is not linear`,
	"a,2/pf:2,,1":                           `"expression": the expression is not linear`,
	"a,pf:1 - 3,,1":                         `"expression": the number -3 multiplies no quantity`,
	"a,pf:1/0,,1":                           `"expression": the coefficient of pf:1 is not a finite number`,
	`a,"1,500*pf:1",,1`:                     `"expression": 1,500 is ambiguous`,
	"a,,,1":                                 `"expression": the expression is empty`,
	"a,pf:4,,1":                             `"expression": pf:4 names nothing: branches go by their row, from 1 to 3`,
	"a,pg:0,,1":                             `"expression": pg:0 names nothing: generators go by their row, from 1 to 2`,
	"a,vm2:1,,1":                            `"expression": vm2:1 names nothing: the case has no bus 1`,
	"a,pg:1,2,1":                            `"min": min is 2, which is above the max of 1`,
	"a,pg:1,inf,":                           `"min": "inf" is not a finite number`,
	"a," + strings.Repeat("(", 300) + ",,1": `"expression": nesting is deeper`,
}

var storageFaults = map[string]string{
	"7,1,2,,,,,,":     `"bus": the case has no bus 7`,
	",1,2,,,,,,":      `"bus": a storage unit needs a bus`,
	"10,,2,,,,,,":     `"power": a storage unit needs a value for power`,
	"10,1,-2,,,,,,":   `"energy": energy is -2, and must not be negative`,
	"10,1,2,3,,,,,":   `"initial": initial is 3 MWh, which is more than the unit's energy of 2 MWh`,
	"10,1,2,,2.5,,,,": `"final": final is 2.5 MWh`,
	"10,1,2,,,95,,,":  `"charge_efficiency": an efficiency is at most 1, and this is 95: write 0.95 for 95%`,
	"10,1,2,,,,0,,":   `"discharge_efficiency": an efficiency is above 0`,
	"10,1,2,,,,,big,": `"smax": "big" is not a finite number`,
}

func TestFaultsNameTheirCell(t *testing.T) {
	for row, want := range constraintFaults {
		_, _, err := ReadConstraints(t.Context(), saved(t, constraintHeader+row), triangle)
		assert.ErrorContains(t, err, "t.csv: line 2, column "+want)
	}
	for row, want := range storageFaults {
		_, _, err := ReadStorage(t.Context(), saved(t, storageHeader+row), triangle)
		assert.ErrorContains(t, err, "t.csv: line 2, column "+want)
	}
	_, _, err := ReadStorage(t.Context(), saved(t, "bus,power\n10,1"), triangle)
	assert.ErrorContains(t, err, `needs the column "energy"`)
}

func TestStorageHasItsDefaults(t *testing.T) {
	got, _, err := ReadStorage(t.Context(), saved(t, storageHeader+"10,5,20,,,,,,\n30,1,4,3,0,0.9,0.8,2,quay\n20,1,4,1,,,,,"), triangle)
	require.NoError(t, err)
	assert.Equal(t, []network.Storage{
		{Bus: 10, InService: true, Charge: 5, Discharge: 5, Energy: 20, Initial: 10, Final: 10, ChargeEfficiency: 1, DischargeEfficiency: 1},
		{
			Name: "quay", Bus: 30, InService: true, Charge: 1, Discharge: 1, Energy: 4, Initial: 3, ChargeEfficiency: 0.9,
			DischargeEfficiency: 0.8, Qmin: -2, Qmax: 2, Smax: 2,
		},
		{Bus: 20, InService: true, Charge: 1, Discharge: 1, Energy: 4, Initial: 1, Final: 1, ChargeEfficiency: 1, DischargeEfficiency: 1},
	}, got)
}

func TestReadingStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := ReadStorage(ctx, saved(t, "bus,power,energy\n10,1,1"), triangle)
	assert.ErrorIs(t, err, context.Canceled)
}

func readText[T any](l layout[T], text string) []T {
	t, err := table.Parse("t", io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), l.schema)
	if err != nil {
		return nil
	}
	items, _ := l.read(t, "t", triangle)
	return items
}

func FuzzRead(f *testing.F) {
	for row := range constraintFaults {
		f.Add(constraintHeader + row)
	}
	for _, text := range spellings {
		f.Add(constraintHeader + "a," + text + ",0,1")
	}
	for row := range storageFaults {
		f.Add(storageHeader + row)
	}
	f.Fuzz(func(t *testing.T, text string) {
		net := *triangle
		net.Constraints, net.Storage = readText(constraintLayout, text), readText(storageLayout, text)
		require.NoError(t, net.Validate())
		for _, c := range net.Constraints {
			require.NotEmpty(t, c.Terms)
			require.LessOrEqual(t, c.Min, c.Max)
		}
		for _, u := range net.Storage {
			require.LessOrEqual(t, max(u.Initial, u.Final), u.Energy)
		}
	})
}
