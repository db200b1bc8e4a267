package batch_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/network/casefile"
)

// Take out each branch and each generator in turn, and read the rows back.
func Example() {
	net, err := casefile.Read("testdata/ring.m")
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "outages")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	// If this is interrupted, the same call does the rest.
	if _, err := batch.Run(context.Background(), dir, net, scenario.Outages(net), batch.Options{}); err != nil {
		log.Panic(err)
	}

	folder, err := batch.Open(dir)
	if err != nil {
		log.Panic(err)
	}
	for row, err := range folder.Rows() {
		switch {
		case err != nil:
			log.Panic(err)
		case row.Gap != nil:
			fmt.Printf("%-8s costs %.0f %s, and no less than %.0f\n", row.ID, *row.ACObjective, row.Unit, *row.LowerBound)
		default:
			fmt.Printf("%-8s is %s\n", row.ID, row.Status)
		}
	}
	// Output:
	// branch:1 costs 4635 $/h, and no less than 4635
	// branch:2 is infeasible
	// branch:3 costs 3411 $/h, and no less than 3411
	// branch:4 is infeasible
	// branch:5 is infeasible
	// gen:1    is infeasible
	// gen:2    is infeasible
}
