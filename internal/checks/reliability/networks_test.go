package reliability

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network/casefile"
)

// pglibStudy reads a PGLib-OPF case as its publishers model it, with no constant power factor for dispatchable loads.
func pglibStudy(t *testing.T, name string, relaxation formulate.Relaxation) study {
	t.Helper()
	net, err := casefile.Read(testenv.PGLib(t, name))
	require.NoError(t, err)
	return study{net, formulate.Options{Relaxation: relaxation, FreeLoadQ: true}}
}

// onSmallNetworks runs a check on three relaxations of two networks of our own and three of PGLib-OPF.
func onSmallNetworks(t *testing.T, check func(*testing.T, string, study)) {
	const features = testnet.AllFeatures &^ testnet.OddLimits // with no limit on output, no load is too much
	own := map[string]testnet.Shape{
		"tree": {Seed: 1, Buses: 20, Features: features},
		"mesh": {Seed: 2, Buses: 20, Loops: 8, Features: features},
	}
	for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.BusInjection, formulate.Chordal} {
		for name := range strings.FieldsSeq("tree mesh 5_pjm 24_ieee_rts__api 57_ieee__sad") {
			t.Run(string(relaxation)+"/"+name, func(t *testing.T) {
				if shape, found := own[name]; found {
					check(t, name, study{testnet.Random(shape).Network, formulate.Options{Relaxation: relaxation}})
				} else {
					check(t, name, pglibStudy(t, name, relaxation))
				}
			})
		}
	}
}

func TestInvariance(t *testing.T) { onSmallNetworks(t, checkInvariance) }
func TestThreads(t *testing.T)    { onSmallNetworks(t, checkThreads) }

func TestOverload(t *testing.T) {
	onSmallNetworks(t, func(t *testing.T, name string, s study) { checkOverload(t, name, s, 4) })
}
