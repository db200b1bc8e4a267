package costfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

func unpriced() *network.Network {
	return &network.Network{
		BaseMVA: 100, Buses: []network.Bus{{ID: 4}, {ID: 7}},
		Generators: []network.Generator{{Bus: 4, Name: "1", InService: true}, {Bus: 4, Name: "G2", InService: true}, {Bus: 7, Name: "1", InService: true}},
	}
}

const (
	rows      = "2 0 0 3 0.5 20 100\n2 0 0 3 0 30 0\n2 0 0 3 0 0 0\n"
	otherCase = `mpc.version = '2'; mpc.baseMVA = 1; mpc.bus = [[4; 7] ones(2, 12)]; mpc.branch = [];
		mpc.gen = [[7; 4; 4] ones(3, 9)]; mpc.gencost = [` + rows + "]; mpc.gencost = mpc.gencost([3 1 2], :);"
)

var files = map[string]string{
	"by row":             "row,c2,c1,c0\n3,0,0,0\n1,0.5,20,100\n2,,30,\n",
	"by bus and id":      "bus,id,c0,c1,c2\n4,1,100,20,0.5\n4,'g2',0,30,0\n7,,0,0,0\n",
	"from a spreadsheet": "\ufeffCosts of 2031\r\n\r\nGen;Bus;C2;C1;C0\r\n1;4;0,5;20;100\r\n;;;;\r\n2;4;0;30;0\r\n3;7;0;0;0\r\n",
	"with notes":         "sep=;\nbus;id;c2;c1;c0;Remarks\n4;1.0;0.5;20;100;old\n4;G2;0;30;0;\n7;1;0;0;0;wind\n",
	"bare rows":          "% model startup shutdown n\n" + rows,
	"bare CSV":           "2,0,0,3,0.5,20,100\r\n2,0,0,3,0,30,0\r\n2,0,0,3,0,0,0",
	"in brackets":        "[" + rows + "];\n",
	"an assignment":      "mpc.gencost = [" + rows + "];",
	"a variable":         "gencost = [" + rows + "];",
	"another case":       otherCase,
}

func TestEveryFormGivesTheSameCosts(t *testing.T) {
	for form, text := range files {
		net := unpriced()
		priced, err := apply(net, "f", []byte(text))
		require.NoError(t, err, form)
		for i, want := range [][]float64{{0.5, 20, 100}, {0, 30, 0}, {0, 0, 0}} {
			assert.Equal(t, network.Cost{Model: network.Polynomial, Coefficients: want}, priced.Generators[i].CostP, form)
		}
		assert.Equal(t, unpriced(), net, form)
	}
}

func TestATableKeepsTheCostsThatItDoesNotName(t *testing.T) {
	net, err := apply(unpriced(), "f", []byte(rows))
	require.NoError(t, err)
	net, err = apply(net, "f", []byte("bus,c1\n7,45\n"))
	require.NoError(t, err)
	assert.Equal(t, []float64{20, 30, 45}, []float64{
		net.Generators[0].CostP.Coefficients[1], net.Generators[1].CostP.Coefficients[1], net.Generators[2].CostP.Coefficients[1],
	})
}

func TestATableMayHaveHigherPowers(t *testing.T) {
	net, err := apply(unpriced(), "f", []byte("row,c1,c4\n1,5,0.25\n2,6,\n3,7,\n"))
	require.NoError(t, err)
	assert.Equal(t, []float64{0.25, 0, 0, 5, 0}, net.Generators[0].CostP.Coefficients)
}

func TestFaultsNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "f: the file is empty",
		"row,c1\n1,5\n2,5\n":                 "generator 3, at bus 7, is in service and has no cost",
		"row,c1\n1,5\n1,6\n":                 "generator 1 already has a cost, from line 2",
		"row,c1\n4,5\n":                      "there is no generator 4",
		"row,c1\n1,\n":                       "the cost is empty",
		"row,bus,c1\n1,7,5\n":                "generator 1 is at bus 4, not at bus 7",
		"bus,c1\n4,5\n":                      "bus 4 has 2 generators",
		"bus,id,c1\n4,9,5\n":                 `bus 4 has no generator with the id "9"`,
		"row,c10\n1,5\n":                     "c10",
		otherCase + "mpc.gencost(4, 1) = 2;": "has 4 rows",
		"c2,c1\n1,5\n":                       "needs a column row or bus",
		"2 0 0 2 1 0\n":                      "has 1 rows, and needs one for each of the 3 generators",
		"2 0 0 1 1\n2 0 0 1\n2 0 0 1 1":      "f:2:8: the table is ragged",
		"mpc.x = 1":                          "no gencost table",
		otherCase + "mpc.gen(1) = 4;":        "no generator at bus 7",
		otherCase + "mpc.gencost = [];":      "this case has no costs",
		otherCase + "mpc.gen(1) = 9;":        "bus 9, which does not exist",
		"0, 100, 33\n\n\n4,'A'\n7,'B'\nQ\n":  "this case has 0 generators",
	} {
		_, err := apply(unpriced(), "f", []byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzApply(f *testing.F) {
	for _, text := range files {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if net, err := apply(unpriced(), "f", data); err == nil {
			require.NoError(t, net.Validate())
		}
	})
}
