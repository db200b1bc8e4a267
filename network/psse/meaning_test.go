package psse

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

func machine(t *testing.T, record string) network.Generator {
	return mustParse(t, 33, map[string]string{"generator": record + "\n1,'S'\n"}).Generators[0]
}

func TestMachinesMeanWhatTheyMeanInPSSE(t *testing.T) {
	const wind = "3,'1',40,1,99,-99,1,0,100,0,1,0,0,1,1,100,80,20,1,1,,,,,,,"
	assert.False(t, machine(t, "2,'1',10").InService, "on a bus of type 1")

	g := machine(t, "3,'1',10,0,15,15")
	assert.Equal(t, network.FixedQ, g.Control)
	assert.Equal(t, 15.0, g.Qg)

	g = machine(t, "3,'1',10,0,15,-15,1.01,2,100,0,1,0,0,1,1,40")
	assert.Equal(t, []float64{2, 40}, []float64{float64(g.RegulatedBus), g.ReactiveShare})
	assert.Zero(t, machine(t, "3,'1',10,0,15,-15,1.01,3").RegulatedBus)
	assert.Zero(t, machine(t, "3,'1',10,0,15,-15,1.01,77").RegulatedBus)

	for mode, want := range map[string]struct {
		control network.ReactiveControl
		values  []float64 // Qg, Qmin, Qmax, and the curve at 80 MW
	}{
		"1,0.8":  {network.HoldVoltage, []float64{1, -99, 99, 0, 0}},
		"2,0.8":  {network.HoldVoltageOnCurve, []float64{1, -60, 60, -60, 60}},
		"3,0.8":  {network.FixedQ, []float64{30, 15, 60, 60, 60}},
		"3,-0.8": {network.FixedQ, []float64{-30, -60, -15, -60, -60}},
		"3,1":    {network.FixedQ, []float64{0, 0, 0, 0, 0}},
		"4,1":    {network.FixedQ, []float64{1, 1, 1, 0, 0}},
	} {
		g = machine(t, wind+mode)
		assert.Equal(t, want.control, g.Control, mode)
		assert.InDeltaSlice(t, want.values, []float64{g.Qg, g.Qmin, g.Qmax, g.Capability.Q2Min, g.Capability.Q2Max}, 1e-12, mode)
	}
	off := mustParse(t, 33, map[string]string{"generator": "1,'1',0,0,9,-9,1,0,100,0,1,0,0,1,0\n"}).Generators[0]
	assert.Equal(t, network.AlwaysSwing, off.Control)
}

func TestTheHeaderSaysWhichRatingsAreCurrents(t *testing.T) {
	for units, want := range map[string][]float64{"0, 1": {0, 80, 80, 0}, "1, 0": {80, 0, 0, 80}, "-1, -1": {80, 0, 80, 0}} {
		net, err := Parse([]byte(strings.Replace(file(33, everything(33)), "33, 0, 0", "33, "+units, 1)))
		require.NoError(t, err)
		line, transformer := net.Branches[0], net.Branches[1]
		assert.Equal(t, want, []float64{line.RateA, line.CurrentA, transformer.RateA, transformer.CurrentA}, units)
	}
}

func TestReactancesWithinTheThresholdAreTies(t *testing.T) {
	text := file(34, map[string]string{switchingDevice: "1,2,'1',0.0001\n1,2,'2',0.0002\n", branches: "1,2,'3',1e-6,1e-5\n"})
	for threshold, want := range map[string][]float64{"0.0001": {1e-5, 0, 0.0002}, "0.0": {1e-5, 0.0001, 0.0002}, "1E-3": {1e-5, 0, 0}} {
		net, err := Parse([]byte(strings.Replace(text, "THRSHZ=0.0001", "THRSHZ="+threshold, 1)))
		require.NoError(t, err)
		assert.Equal(t, want, []float64{net.Branches[0].X, net.Branches[1].X, net.Branches[2].X}, threshold)
	}
}

func TestEquipmentOutOfServiceMayNameAMissingBus(t *testing.T) {
	net := mustParse(t, 33, map[string]string{
		"load": "50,'1',0\n", "fixed shunt": "51,'1',0\n", switchedShunt: "52,1,0,0\n", "FACTS device": "'F',53,0,0\n",
		"generator":       "60,'1',0,0,9,-9,1,0,100,0,1,0,0,1,0\n",
		branches:          "1,61,'1',0,0.1,0,0,0,0,0,0,0,0,0\n1,2,'1',0,0.1\n",
		transformers:      "1,2,11,'1',2,1,1,0,0,2,'',3\n0,0.2,100,0,0.3,100,0,0.4,100\n200\n100\n20\n",
		"two-terminal DC": "'D',0\n1\n62\n",
	})
	var ids []int
	for _, b := range net.Buses[4:] {
		require.Equal(t, network.Isolated, b.Type)
		ids = append(ids, b.ID)
	}
	assert.Equal(t, []int{60, 61, 62}, ids)
	assert.Equal(t, 2, net.Branches[1].To, "rows stay where they are")
	assert.Contains(t, net.Warnings[0], "the first is bus 50")
}

func TestWhatIsAssumedIsWarnedOf(t *testing.T) {
	net := mustParse(t, 33, map[string]string{transformers: everything(33)[transformers]})
	assert.Equal(t, 0.1, net.Branches[0].X)
	assert.Contains(t, net.Warnings[0], "branch 1, with table 7")

	net, err := Parse([]byte("1" + file(33, nil)[1:]))
	require.NoError(t, err)
	assert.Contains(t, net.Warnings[0], "is read as a whole one")
}

func TestSubstationsPlaceTheirBuses(t *testing.T) {
	net := mustParse(t, 35, map[string]string{
		"substation": "1,'A',60.5,-7,0.1\n1,'N',1,1\n2,'M',3,1\n0\n1,2,'1','S',2,1\n0\n0\n2,'B',0,0,0.1\n1,'N',2,1\n0\n0\n0\n",
	})
	at := &network.Position{X: -7, Y: 60.5}
	assert.Equal(t, []*network.Position{at, nil, at}, []*network.Position{net.Buses[0].Position, net.Buses[1].Position, net.Buses[2].Position})
}
