package opendss_test

import (
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/network/opendss"
)

const head = "new circuit.c basekv=12.47 bus1=a\nset voltagebases=[12.47 0.48]\nnew line.l bus1=a bus2=b\n"

func parse(t *testing.T, script string) *multiphase.Network {
	t.Helper()
	net, err := opendss.Parse(t.Context(), "test.dss", []byte(script))
	require.NoError(t, err)
	return net
}

func TestWaysOfWritingOneThingAgree(t *testing.T) {
	want := parse(t, head+"new load.d phases=1 bus1=b.2 kv=7.2 kw=100 pf=0.8")
	for _, script := range []string{
		"NEW Object=Load.D 1, B.2.0, 7.2 100 0.8 ! comment",
		"/* new load.e\nmore */\nnew load.d ph = 1 bus='b.2'\n~kv=(14.4 2 /) // comment\nmore kva=125 pf=0.8",
		"new load.d phases=1 bus1=b.2 kv=7.2 kw=1 pf=0.8\nload.d.kw=50\nset loadmult=2",
		"new load.d phases=1 bus1=b.2 kv=7.2 xfkva=250 pf=0.8\nnew load.e like=d bus1=z enabled=no",
		"new load.d phases=1 bus1=b.2 kv=7.2 pf=0.8\nbatchedit load..* kw=100\nshow voltages\nexport powers\nplot circuit\nsolve mode=snap",
		"new loadshape.s npts=3 mult=(20 100 50) useactual=yes\nnew load.d phases=1 bus1=b.2 kv=7.2 pf=0.8 daily=s",
		"new load.d phases=1 bus1=b.2 kv=7.2 kw=100 pf=0.8 model=6\nedit load.d model=1\nnew isource.i bus1=b\ndisable isource.i",
	} {
		got := parse(t, "\ufeff"+strings.ReplaceAll(head+script, "\n", "\r\n"))
		require.Len(t, got.Loads, 1, script)
		assert.InDelta(t, 0.075, got.Loads[0].Q, 1e-15, script)
		got.Loads[0].Q = want.Loads[0].Q
		assert.Equal(t, want, got, script)
	}
}

func TestWhatIsWrongOrNotModelledIsRefusedWithItsPlace(t *testing.T) {
	for script, message := range map[string]string{
		"new isource.i bus1=b":                             "test.dss:4:1: isource.i is of a class that is not modelled",
		"new invcontrol.v mode=voltvar":                    "invcontrol.v is of a class",
		"new vsource.second bus1=b":                        "second source",
		"new load.d bus1=b model=7":                        `test.dss:4:19: load.d has model="7", which is not modelled`,
		"new load.d bus1=b kw=1,5x":                        `pf is "5x"`,
		"new load.d bus1=b kw=nan":                         `kw is "nan", and must be a number`,
		"new load.d bus1=b colour=red":                     "load.d has no property colour",
		"new load.d bus1=b.x":                              "a bus with its nodes",
		"new load.d kw=1":                                  "load.d has a terminal with no bus",
		"new load.d bus1=b daily=s":                        "loadshape that is already defined",
		"new generator.g bus1=b model=3":                   "generator.g has model",
		"new line.m bus1=b bus2=c linecode=x":              "linecode that is already defined",
		"new line.m bus1=b bus2=c rmatrix=[1 | 2 3]":       "a matrix of 3 rows",
		"new line.m bus1=b bus2=c r1=0 x1=0 r0=0 x0=0":     "test.dss:4:1: line.m has no impedance",
		"new line.m bus1=b bus2=c phases=1000":             "from 1 to 16",
		"new line.m bus1=b bus2=c spacing=s":               "line.m has spacing",
		"new transformer.t buses=[b c] xhl=0":              "reactance of 0",
		"new regcontrol.r transformer=t":                   "which is not defined",
		"new swtcontrol.s switchedobj=line.l action=open":  "swtcontrol.s has action",
		"new capacitor.k bus1=b\nnew capcontrol.k type=pf": "capcontrol.k has type",
		"open line.l 1 2":                                  "whole terminal",
		"set mode=daily":                                   "one snapshot",
		"allocateloads":                                    "the command allocateloads is not modelled",
		"frobnicate":                                       "not a command",
		"edit line.nothing length=2":                       "is not defined",
		"redirect absent.dss":                              `test.dss:4:10: cannot read "absent.dss"`,
		"redirect .":                                       "not a plain file",
		"clear":                                            "makes no circuit",
	} {
		_, err := opendss.Parse(t.Context(), "test.dss", []byte(head+script))
		assert.ErrorContains(t, err, message, script)
	}
}

func TestRedirects(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
		return path
	}
	write("Parts/My Loads.DSS", "new load.d bus1=b\nredirect ..\\last")
	write("last.dss", "new load.e bus1=b")
	write("xy.csv", "bus,x,y\nB, 3, 4\n")
	master := write("master.dss", head+"redirect (parts\\my loads.dss)\nbuscoords XY.CSV\nbuscoords absent.csv\ndoscmd touch made\nsave circuit")
	net, err := opendss.Read(t.Context(), master)
	require.NoError(t, err)
	assert.Len(t, net.Loads, 2)
	assert.Equal(t, [2]float64{3, 4}, [2]float64{net.Buses[1].X, net.Buses[1].Y})
	assert.Len(t, net.Warnings, 2)
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 4, "nothing is written")

	write("last.dss", "\nredirect MASTER.dss")
	_, err = opendss.Read(t.Context(), master)
	assert.ErrorContains(t, err, `last.dss:2:10: cannot read "MASTER.dss": it is already being read`)

	_, err = opendss.Parse(t.Context(), "test.dss", []byte(head+strings.Repeat("calcv\n", 100_000)))
	assert.ErrorContains(t, err, "more often than the limit")
}

func TestASolveLeavesItsTapsToWhatFollows(t *testing.T) {
	text, err := os.ReadFile("../../examples/unbalanced.dss")
	require.NoError(t, err)
	tap := func(more string) float64 {
		net := parse(t, string(text)+more)
		settle(t, net)
		return net.Transformers[1].Windings[1].Tap
	}
	assert.Greater(t, tap(""), 1.0)
	assert.Equal(t, tap(""), tap("solve\nset controlmode=off\nset loadmult=0.1"))
	assert.Equal(t, 1.0, tap("set controlmode=off\nsolve"))
}

func TestAnOpenLineStillCharges(t *testing.T) {
	cable := head + "new line.m bus1=b bus2=c c1=400 c0=400 length=20\n"
	open, dangling := settle(t, parse(t, cable+"new load.d bus1=c\nopen line.m term=2")), settle(t, parse(t, cable))
	assert.InDelta(t, 0, cmplx.Abs(open.Supply(open.V)-dangling.Supply(dangling.V)), 1e-9)
}

func TestLoopsShareTheCurrent(t *testing.T) {
	load := "new load.d bus1=b.1 phases=1 kv=7.2 kw=900\n"
	ring := settle(t, parse(t, head+load+"new line.m bus1=a bus2=c length=0.5\nnew line.n bus1=c bus2=b length=0.5\nbatchedit line..* c1=0 c0=0"))
	single := settle(t, parse(t, head+load+"edit line.l length=0.5 c1=0 c0=0"))
	assert.InEpsilon(t, single.Loss(single.V), ring.Loss(ring.V), 1e-8)
}

func TestInvertersGiveTheirStatedOutput(t *testing.T) {
	for properties, want := range map[string]complex128{
		"pvsystem.p kva=100 pmpp=100 irradiance=0.1":                  0,
		"pvsystem.p kva=100 pmpp=200 kvar=60":                         80 + 60i,
		"pvsystem.p kva=100 pmpp=200 kvar=60 wattpriority=y":          100,
		"pvsystem.p kva=100 pmpp=100 irradiance=0.75 effcurve=e":      75 * 0.925,
		"storage.s kwrated=100 %stored=50 kw=-40":                     -40,
		"storage.s kwrated=100 %stored=10 state=discharging kva=1000": -1,
	} {
		l := parse(t, head+"new xycurve.e npts=2 xarray=[0.5 1] yarray=[0.9 0.95]\nnew "+properties+" bus1=b").Loads[0]
		assert.InDelta(t, 0, cmplx.Abs(want+1000*complex(l.P, l.Q)), 1e-9, properties)
	}
}

func FuzzParse(f *testing.F) {
	text, err := os.ReadFile("../../examples/unbalanced.dss")
	require.NoError(f, err)
	f.Add(string(text))
	f.Add(testnet.Script(3, 8, 1))
	f.Add(head + "new wiredata.w rac=1 gmrac=0.1\nnew linegeometry.g nconds=1 nphases=1 wire=w h=9\nnew line.m a.1 c.1 geometry=g\n" +
		"new capacitor.k bus1=b numsteps=1\nnew capcontrol.k element=line.l capacitor=k\nsolve\nnew storage.s bus1=b kw=1\nopen line.l 2\n" +
		"new linecode.k nphases=2 rmatrix=[1|0 1] kron=y\nnew reactor.r bus1=b xmatrix=[1|0 1|0 0 1]\nnew xfmrcode.x windings=3\nsetkvbase b 1")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, script string) {
		script = strings.NewReplacer("..", ".", "/", " ", `\`, " ").Replace(script) // it stays in its own folder
		net, err := opendss.Parse(t.Context(), filepath.Join(dir, "fuzz.dss"), []byte(script))
		if err != nil {
			return
		}
		require.NoError(t, net.Validate())
		if g, err := nodal.New(net); err == nil {
			g.NewFlow().Settle(t.Context())
		}
	})
}
