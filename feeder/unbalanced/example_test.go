package unbalanced_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/opf"
)

func Example() {
	ctx := context.Background()
	files := inputs.Files{Case: "../../examples/unbalanced.dss", Devices: "../../examples/unbalanced-devices.csv"}
	feeder, err := inputs.ReadFeeder(ctx, files, unbalanced.Limits{Vmin: 0.95, Vmax: 1.05})
	if err != nil {
		log.Fatal(err)
	}
	result, err := feeder.Solve(ctx, opf.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.1f kW lost, within %.2f%% of the least\n", result.Status, 1000*result.AC.Loss, 100**result.Gap)
	// Output: optimal: 46.6 kW lost, within 0.02% of the least
}
