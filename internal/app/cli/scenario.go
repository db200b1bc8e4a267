package cli

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/network"
)

// scenarioFlags say what the scenarios of a batch are.
type scenarioFlags struct {
	file                                   string
	outages, areasFromZones                bool
	sample                                 int
	seed                                   uint64
	loadFactor                             string
	noise, qNoise, costNoise, outageChance float64 // percent
	given                                  func(flag string) bool
	flags                                  *pflag.FlagSet
	context                                func() context.Context
}

var (
	sourceFlagNames = []string{"scenarios", "outages", "sample", "areas-from-zones"}
	sampleFlagNames = []string{"seed", "load-factor", "noise", "q-noise", "cost-noise", "outage-chance"}
)

func (f *scenarioFlags) register(command *cobra.Command) {
	spread, flags := scenario.DefaultSpread(), command.Flags()
	f.given, f.flags, f.context = flags.Changed, flags, command.Context
	flags.StringVar(&f.file, "scenarios", "", "take the scenarios from the table or the MATPOWER change table in `FILE`")
	flags.BoolVar(&f.areasFromZones, "areas-from-zones", false, "take the areas of a change table to be the buses' zones")
	flags.BoolVar(&f.outages, "outages", false, "take out each branch and each generator in turn")
	flags.IntVar(&f.sample, "sample", 0, "draw `N` random scenarios")
	flags.Uint64Var(&f.seed, "seed", 0, "the seed `S` of the samples")
	flags.StringVar(&f.loadFactor, "load-factor", fmt.Sprintf("%g:%g", spread.Low, spread.High), "the range `LOW:HIGH` of a sample's system load factor")
	flags.Float64Var(&f.noise, "noise", 100*spread.Noise, "the most by which each sampled load strays from that, in `percent`")
	flags.Float64Var(&f.qNoise, "q-noise", 0, "let each reactive load stray on its own, by at most this many `percent`")
	flags.Float64Var(&f.costNoise, "cost-noise", 0, "let each generator's costs stray by at most this many `percent`")
	flags.Float64Var(&f.outageChance, "outage-chance", 0, "the `percent` of samples that lose one random branch or generator")
}

// check refuses flags that do not go together.
func (f *scenarioFlags) check() error {
	sources := 0
	for _, asked := range []bool{f.given("scenarios"), f.given("sample"), f.outages} {
		if asked {
			sources++
		}
	}
	switch {
	case sources != 1:
		return usagef("give exactly one of --scenarios, --sample and --outages")
	case !f.given("sample") && slices.ContainsFunc(sampleFlagNames, f.given):
		return usagef("--%s go with --sample", strings.Join(sampleFlagNames, ", --"))
	case f.areasFromZones && !f.given("scenarios"):
		return usagef("--areas-from-zones goes with --scenarios")
	case f.given("scenarios") && f.file == "":
		return usagef("--scenarios needs the name of a file")
	case f.given("sample"):
		_, err := f.samples()
		return err
	}
	return nil
}

func (f *scenarioFlags) samples() (scenario.Set, error) {
	lowText, highText, isRange := strings.Cut(f.loadFactor, ":")
	if !isRange {
		highText = lowText
	}
	low, lowErr := strconv.ParseFloat(lowText, 64)
	high, highErr := strconv.ParseFloat(highText, 64)
	if lowErr != nil || highErr != nil {
		return nil, usagef("--load-factor is %q, and must be like 0.8:1", f.loadFactor)
	}
	set, err := scenario.Sample(f.sample, f.seed, scenario.Spread{
		Low: low, High: high, Noise: f.noise / 100, QNoise: f.qNoise / 100, CostNoise: f.costNoise / 100, OutageChance: f.outageChance / 100,
	})
	if err != nil {
		return nil, usagef("--sample: %w", err)
	}
	return set, nil
}

// of returns the scenarios of net. The flags have passed check.
func (f *scenarioFlags) of(net *network.Network, warn func(string)) (scenario.Set, error) {
	objective, _ := f.flags.GetString("objective") // of the command that has these flags, if it has that one too
	switch {
	case f.outages:
		return scenario.Outages(net), nil
	case f.file != "":
		opts := scenario.ReadOptions{AreasFromZones: f.areasFromZones, Warn: warn, Context: f.context()}
		if objective == "loss" {
			opts.Unused = []string{"cost_scale"}
		}
		return scenario.Read(f.file, net, opts)
	case f.costNoise > 0 && objective == "loss":
		warn("--cost-noise has no effect with --objective loss")
	case f.costNoise > 0 && !net.HasCosts():
		warn("--cost-noise has no effect: the case has no costs")
	}
	return f.samples()
}

// oneScenarioFlags let a command work on one scenario of a batch in place of the case.
type oneScenarioFlags struct {
	scenarioFlags
	id string
}

func (f *oneScenarioFlags) register(command *cobra.Command) {
	command.Flags().StringVar(&f.id, "scenario", "", "work on the scenario with this `ID`, of --scenarios, --outages or --sample")
	f.scenarioFlags.register(command)
}

// apply returns the scenario that the flags name, with the table's warnings among its own, or net if they name none.
func (f *oneScenarioFlags) apply(net *network.Network) (*network.Network, error) {
	if !f.given("scenario") {
		for _, name := range slices.Concat(sourceFlagNames, sampleFlagNames) {
			if f.given(name) {
				return nil, usagef("--%s goes with --scenario ID here; batch solves all the scenarios", name)
			}
		}
		return net, nil
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	var warnings []string
	set, err := f.of(net, func(w string) { warnings = append(warnings, w) })
	if err != nil {
		return nil, err
	}
	if net, err = scenario.Pick(set, net, f.id); err != nil {
		return nil, err
	}
	net.Warnings = append(net.Warnings, warnings...)
	return net, nil
}
