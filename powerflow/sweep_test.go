//go:build sweep

package powerflow_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func TestOutagesOfEveryReferenceCaseEqualSolveOnTheEditedCase(t *testing.T) {
	const work = 40_000 // buses times outages, for each case
	for _, row := range testenv.Reference(t, "matpower.csv") {
		net, err := casefile.Read(testenv.Shared(t, "cases/"+row.Text("file")))
		require.NoError(t, err)
		outages := everyNth(singleOutages(t, net), min(work/len(net.Buses), 150))
		for suffix, limits := range map[string]bool{"": false, "_with_limits": true} {
			t.Run(strings.ReplaceAll(row.Text("file"), "/", " ")+suffix, func(t *testing.T) {
				requireSameAsSolve(t, net, outages, powerflow.Options{ReactiveLimits: limits})
			})
		}
	}
}
