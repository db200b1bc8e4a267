package opendss_test

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/network/opendss"
)

func settle(t testing.TB, net *multiphase.Network) *nodal.Flow {
	t.Helper()
	g, err := nodal.New(net)
	require.NoError(t, err)
	f := g.NewFlow()
	solved, hunting := f.Settle(t.Context())
	require.True(t, solved)
	require.Empty(t, hunting)
	return f
}

func number(t testing.TB, text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	require.NoError(t, err)
	return x
}

func TestVoltagesAreThoseOfOpenDSS(t *testing.T) {
	for _, row := range testenv.Reference(t, "opendss.csv") {
		t.Run(row.Text("feeder"), func(t *testing.T) {
			folder := testenv.Shared(t, "cases/opendss/"+row.Text("feeder"))
			script := "redirect " + row.Text("master")
			if _, err := os.Stat(filepath.Join(folder, "settled.dss")); err == nil {
				script += "\nredirect settled.dss"
			}
			net, err := opendss.Parse(t.Context(), filepath.Join(folder, "both.dss"), []byte(script))
			require.NoError(t, err)
			f := settle(t, net)
			got := map[string]complex128{}
			for i := range net.Nodes {
				got[net.NodeName(i)] = f.V[i] / complex(f.Base[i], 0)
			}
			data, err := os.ReadFile(filepath.Join(folder, "voltages.csv"))
			require.NoError(t, err)
			records, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
			require.NoError(t, err)
			assert.Len(t, net.Nodes, len(records)-1)
			worst, where := 0.0, ""
			for _, r := range records[1:] {
				name := r[0] + "." + r[1]
				if d := cmplx.Abs(got[name] - cmplx.Rect(number(t, r[2]), number(t, r[3])*math.Pi/180)); !(d <= worst) {
					worst, where = d, name
				}
			}
			t.Logf("%.1e at %s", worst, where)
			assert.Less(t, worst, 1e-6, where)
			supply := number(t, row.Text("source_kw"))
			assert.InDelta(t, number(t, row.Text("loss_kw")), 1000*f.Loss(f.V), 1e-5+1e-6*supply)
		})
	}
}

func TestControlsSettleAsInOpenDSS(t *testing.T) {
	for _, row := range testenv.Reference(t, "opendss.csv") {
		if row.Text("taps")+row.Text("capacitors") == "" {
			continue
		}
		t.Run(row.Text("feeder"), func(t *testing.T) {
			net, err := opendss.Read(t.Context(), testenv.Shared(t, "cases/opendss/"+row.Text("feeder")+"/"+row.Text("master")))
			require.NoError(t, err)
			settle(t, net)
			got := map[string]float64{}
			for _, r := range net.Regulators {
				unit := net.Transformers[r.Transformer]
				got[strings.TrimPrefix(unit.Name, "transformer.")+":"+strconv.Itoa(r.TapWinding+1)] = unit.Windings[r.TapWinding].Tap
			}
			for _, c := range net.Capacitors {
				if c.On {
					got[strings.TrimPrefix(c.Name, "capacitor.")] = 1
				}
			}
			for _, item := range strings.FieldsFunc(row.Text("taps")+";"+row.Text("capacitors"), func(r rune) bool { return r == ';' }) {
				name, want, _ := strings.Cut(item, "=")
				assert.InDelta(t, number(t, want), got[name], 0.00625+1e-9, name)
			}
		})
	}
}
