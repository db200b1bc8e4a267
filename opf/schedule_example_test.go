package opf_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/opf"
)

func ExampleSchedule() {
	ctx := context.Background()
	net, err := inputs.Read(ctx, inputs.Files{Case: "../examples/feeder.m", Devices: "../examples/devices.csv", Storage: "../examples/battery.csv"})
	if err != nil {
		log.Fatal(err)
	}
	periods, err := inputs.ReadPeriods("../examples/solar-day.csv", net, scenario.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := opf.Schedule(ctx, net, periods, opf.ScheduleOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, %.1f %s, exact: %t\n", r.Status, r.AC.Objective, r.Unit, r.Exact)
	evening := r.AC.Periods[19]
	fmt.Printf("at %s the battery gives %.1f MW\n", evening.ID, evening.Storage[0].Discharge)
	// Output:
	// optimal, 2639.5 $, exact: true
	// at 19:00 the battery gives 1.0 MW
}
