package psse

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// file returns a case of three buses in the given revision, with records added to its sections.
func file(revision int, records map[string]string) string {
	text := fmt.Sprintf("0, 100.0, %d, 0, 0, 50.0 / made up\nTitle\n\n", revision)
	if revision >= 34 {
		text = "@!IC,SBASE,REV\n" + text + "GENERAL, THRSHZ=0.0001\nRATING, 1, \"RATE1\", \"\"\n0 / END OF SYSTEM-WIDE DATA\n"
	}
	text += "1,'O'HARE ',200,3,1,2,1,1.02,0,1.05,0.95\n2 'B, /2' 100 1 1 2 1 0.5 -3 1.05 0.95\n3,,20,2,,,,,,1.05,0.95\n"
	for _, s := range sections {
		if revision >= s.since && revision <= s.until {
			text += records[s.name] + "0 / END OF " + strings.ToUpper(s.name) + " DATA\n"
		}
	}
	return text + "Q\n"
}

func mustParse(t *testing.T, revision int, records map[string]string) *network.Network {
	t.Helper()
	net, err := Parse([]byte(file(revision, records)))
	require.NoError(t, err)
	return net
}

// everything returns the same equipment as each revision writes it.
func everything(revision int) map[string]string {
	since := func(first int, text string) string {
		if revision >= first {
			return text
		}
		return ""
	}
	ratings := "80,90,95," + since(34, "0,0,0,0,0,0,0,0,0,")
	table := "7,0.9,2,1.1,4\n"
	if revision >= 34 {
		table = "7,0.9,2,0\n1.1,4,0,0,0,0\n"
	}
	return map[string]string{
		"load":                 "2,'1',1,1,1,10,5,8,4,16,-8,1,1,0" + since(34, ",3,1,0") + "\n2,'2',0,1,1,99,99\n",
		"fixed shunt":          "3,'1',1,0.5,7\n3,'2',0,99,99\n",
		"generator":            "1,'G1',30,6,40,-20,1.02,0," + since(35, "0,") + "120,0,1,0,0,1,1,100,110,15," + since(35, "0,") + "1,1\n",
		"branch":               "1,-2,'1',0.01,1.0D-1,0.04," + since(34, "'LINE',") + ratings + "0.001,0.002,0,0.004,1,1\n",
		"transformer":          "2,3,0,'1',1,1,1,0,0,2,'T',1\n0.002,0.1,100\n1.0,0,30," + ratings + "0,0," + since(35, "0,") + "1.1,0.9,1.1,0.9,33,7\n1,0\n",
		"impedance correction": table,
		switchedShunt:          "3," + since(35, "'1',") + "1," + since(32, "0,1,") + "1.05,0.95,0," + since(35, "0,") + "100,'',12," + since(35, "1,") + "2,6\n",
	}
}

func TestEveryRevisionGivesTheSameNetwork(t *testing.T) {
	for revision := 31; revision <= newestRevision; revision++ {
		net := mustParse(t, revision, everything(revision))
		assert.Equal(t, []network.Bus{
			{ID: 1, Name: "O'HARE", Type: network.Reference, Vm: 1.02, Vmin: 0.95, Vmax: 1.05, BaseKV: 200, Area: 1, Zone: 2},
			{
				ID: 2, Name: "B, /2", Type: network.PQ, Pd: 10 + 4 + 4, Qd: 5 + 2 + 2, Vm: 0.5, Va: -3, Vmin: 0.95, Vmax: 1.05, BaseKV: 100, Area: 1, Zone: 2,
				Dependence: network.LoadDependence{Vm: 0.5, CurrentP: 8, CurrentQ: 4, AdmittanceP: 16, AdmittanceQ: 8},
			},
			{ID: 3, Type: network.PV, Gs: 0.5, Bs: 7 + 12, Vm: 1, Vmin: 0.95, Vmax: 1.05, BaseKV: 20, Area: 1, Zone: 1},
		}, net.Buses, revision)
		assert.Equal(t, []network.Generator{
			{Bus: 1, Name: "G1", InService: true, Pg: 30, Qg: 6, Pmin: 15, Pmax: 110, Qmin: -20, Qmax: 40, Vg: 1.02, MBase: 120},
		}, net.Generators, revision)
		require.Len(t, net.Branches, 2)
		assert.Equal(t, network.Branch{
			From: 1, To: 2, InService: true, R: 0.01, X: 0.1, B: 0.04, GFrom: 0.001, BFrom: 0.002, BTo: 0.004,
			RateA: 80, RateB: 90, RateC: 95, AngleMin: -360, AngleMax: 360,
		}, net.Branches[0], revision)
		b := net.Branches[1]
		assert.InDeltaSlice(t, []float64{0.006, 0.3, 1, 30, 80}, []float64{b.R, b.X, b.Tap, b.Shift, b.RateA}, 1e-12, revision)
	}
}

func TestNoBreakSpacesAreSpaces(t *testing.T) {
	net, err := Parse([]byte(strings.ReplaceAll(file(33, everything(33)), " ", "\u00a0")))
	require.NoError(t, err)
	assert.Equal(t, mustParse(t, 33, everything(33)), net)
}

func TestWhatRevision34Adds(t *testing.T) {
	net := mustParse(t, 34, map[string]string{
		"load":          "2,'1',1,1,1,10,5,0,0,0,0,1,1,0,3,1,1\n",
		switchingDevice: "1,2,'1',0.0002,50,0,0,0,0,0,0,0,0,0,0,0,1\n1,2,'2',0.0002,50,0,0,0,0,0,0,0,0,0,0,0,0\n",
	})
	assert.Equal(t, []float64{7, 4}, []float64{net.Buses[1].Pd, net.Buses[1].Qd})
	assert.Equal(t, network.Branch{From: 1, To: 2, InService: true, X: 0.0002, RateA: 50, AngleMin: -360, AngleMax: 360}, net.Branches[0])
	assert.False(t, net.Branches[1].InService)
}

// Each record is a 50 MVA, 210 to 95 kV transformer with z = 0.006 + j0.008 and y = 0.003 - j0.004 on its own base.
func TestEveryUnitCodeGivesTheSameTransformer(t *testing.T) {
	const t1, t2 = 1.05, 0.95
	g, b := 0.0015/(t1*t1), -0.002/(t1*t1)
	for _, records := range []string{
		fmt.Sprintf("1,2,0,'1',1,1,1,%g,%g\n0.012,0.016\n1.05\n0.95\n", g, b),
		fmt.Sprintf("1,2,0,'1',2,2,1,%g,%g\n0.006,0.008,50\n210\n95\n", g, b),
		"1,2,0,'1',3,3,2,150000,0.005\n300000,0.01,50\n1,210\n1,95\n",
	} {
		net := mustParse(t, 33, map[string]string{"transformer": records})
		got := net.Branches[0]
		assert.InDeltaSlice(t, []float64{0.012 * t2 * t2, 0.016 * t2 * t2, t1 / t2, b, g},
			[]float64{got.R, got.X, got.Tap, got.BFrom / (got.Tap * got.Tap), got.GFrom / (got.Tap * got.Tap)}, 1e-12, records)
	}
}

func TestMATPOWERsReadingOfValuesThatTheFormatLacks(t *testing.T) {
	net := mustParse(t, 33, map[string]string{"transformer": "1,2,0,'1',1,1,1,0,0,2,'',2\n0,0.1\n0\n1\n"})
	assert.Equal(t, []float64{1, 0.05}, []float64{net.Branches[0].Tap, net.Branches[0].X})
	assert.Contains(t, net.Warnings[0], "from bus 1 to bus 2 has STAT 2")
}

func TestThreeWindingsMeetAtAStarBus(t *testing.T) {
	for status, want := range [][]bool{{false, false, false}, {true, true, true}, {true, false, true}, {true, true, false}, {false, true, true}} {
		net := mustParse(t, 33, map[string]string{
			"transformer": fmt.Sprintf("1,2,3,'1',1,1,1,0,0,2,'',%d\n0,0.25,100,0,0.5,100,0,1,100\n1.1\n1\n0.9,0,30\n", status),
		})
		assert.Equal(t, 11, net.Buses[3].ID)
		assert.Equal(t, status == 0, net.Buses[3].Type == network.Isolated)
		for i, b := range net.Branches {
			assert.Equal(t, network.Branch{
				From: i + 1, To: 11, InService: want[i], X: []float64{0.375, -0.125, 0.625}[i], Tap: []float64{1.1, 1, 0.9}[i],
				Shift: []float64{0, 0, 30}[i], AngleMin: -360, AngleMax: 360,
			}, b)
		}
	}
}

var dcLines = map[string]string{
	"two-terminal DC": "'LCC',1,10,110,100\n1,1,60,45,0,0\n2,1,60,45,0,0\n",
	"VSC DC line":     "'VSC',1,10\n2,2,1,89,1,1000,0,0,0,0,1,30,-40\n3,1,1,100,1,500,0,0,0,0,1,10,-20\n",
}

// Both lines carry 1 kA through 10 ohms.
func TestDCLinesKeepTheirSchedule(t *testing.T) {
	lines := mustParse(t, 33, dcLines).DCLines
	d := lines[0]
	assert.InDeltaSlice(t, []float64{110, 110, 10, -110 * math.Sqrt(3), -110, -100}, []float64{d.Pmin, d.Pmax, d.Loss0, d.QminFrom, d.QmaxFrom, d.QmaxTo}, 1e-9)
	d = lines[1]
	assert.Equal(t, []int{3, 2}, []int{d.From, d.To})
	assert.InDeltaSlice(t, []float64{100.5, 89, -20, 30}, []float64{d.Pf, d.Pt, d.QminFrom, d.QmaxTo}, 1e-9)
}

var devices = map[string]string{
	"FACTS device": "'F',1,0,1\n", "induction machine": "2,'1',1\n", "multi-terminal DC": "'M',1,1,0,1\n1,1\n1,1\n",
}

func TestDevicesThatAreNotModelledAreNamed(t *testing.T) {
	assert.Equal(t, []string{"multi-terminal DC lines", "FACTS devices", "induction machines"}, mustParse(t, 33, devices).Unmodelled)
	assert.Empty(t, mustParse(t, 33, map[string]string{"FACTS device": "'F',1,0,0\n", "induction machine": "2,'1',0\n"}).Unmodelled)
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	good := file(33, everything(33))
	edit := func(old, with string) string { return strings.Replace(good, old, with, 1) }
	for text, want := range map[string]string{
		file(22, nil):                 "line 1, column 11: this is PSS/E RAW version 22",
		file(30, nil):                 "the header states version 30, and the bus records have the layout of version 31",
		file(36, nil):                 "version 36",
		"1,100,33\n\n\n0\n7,'1',1\nQ": "names bus 7, which does not exist: IC is 1",
		"1,100,33\n\n\n7,'A'\nQ":      "changes to another case, and it has no swing bus",
		edit("110,15,1,1", "110,15,1,1,,,,,,,3,1.5"): "WPF is 1.5, and WMOD 3 needs a power factor",
		edit("3,,20", "2,,20"):                       "line 6, column 1: bus 2 appears twice",
		edit("1,-2,", "1,9,"):                        "line 16, column 3: the branch's J names bus 9, which does not exist",
		edit("0.04", "NaN"):                          `line 16, column 22: B is "NaN"`,
		edit("'G1'", "'G1"):                          "line 14, column 3: this text has no closing '",
		edit("0 / END OF LOAD DATA\n", ""):           "says that it closes the fixed shunt data",
		file(33, everything(35)):                     "REV in the header is wrong",
		file(34, everything(33)):                     "REV in the header may be wrong",
	} {
		_, err := Parse([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestAFileCutAnywhereBeforeItsLastDataIsRefused(t *testing.T) {
	for revision := 31; revision <= newestRevision; revision++ {
		text := file(revision, everything(revision))
		for end := range strings.Index(text, "0 / END OF SWITCHED SHUNT") {
			_, err := Parse([]byte(text[:end]))
			require.Error(t, err, "revision %d, cut at %d", revision, end)
		}
	}
}

func FuzzParse(f *testing.F) {
	for revision := 31; revision <= newestRevision; revision++ {
		f.Add([]byte(file(revision, everything(revision))))
	}
	for _, revision := range []int{23, 26, 28, 30} {
		f.Add([]byte(oldFile("0 100", revision, true)))
	}
	f.Add([]byte(rawx))
	f.Add([]byte(file(33, dcLines)))
	f.Add([]byte(file(33, devices)))
	f.Add([]byte(file(34, map[string]string{"transformer": "1,2,3,'1',3,3,2,1,1\n1,1,9,1,1,9,1,2,9\n1,210\n1\n1\n"})))
	f.Fuzz(func(t *testing.T, data []byte) {
		if net, err := Parse(data); err == nil {
			require.NoError(t, net.Validate())
		}
	})
}
