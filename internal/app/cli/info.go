package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/power/survey"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/opendss"
)

// caseInfo is what `info --json` prints.
type caseInfo struct {
	Schema  int     `json:"schema"`
	Name    string  `json:"name"`
	BaseMVA float64 `json:"base_mva"`
	survey.Counts
	OutOfService survey.Counts   `json:"out_of_service"`
	Islands      int             `json:"islands"`
	Radial       bool            `json:"radial"`
	Pd           *float64        `json:"pd"`
	Qd           *float64        `json:"qd"`
	Pmin         *float64        `json:"pmin"`
	Pmax         *float64        `json:"pmax"`
	Costs        []string        `json:"costs"`
	Oddities     []survey.Oddity `json:"oddities"`
	Warnings     []string        `json:"warnings"`
}

func newInfoCommand(a *app) *cobra.Command {
	var (
		input  caseFlags
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "info CASE",
		Short: "Describe a case, and list what is odd about it",
		Long: `info reads a case and counts what is in service. It also lists oddities: islands, zero impedances, limits that
contradict each other, more load than capacity, and parts that are not modelled. These leave its exit code at 0.`,
		Example: "  coneflow info examples/mesh.m\n  gzip -c examples/mesh.m | coneflow info - --json",
		Args:    oneCase,
		RunE: func(_ *cobra.Command, args []string) error {
			if opendss.IsScript(args[0]) {
				return a.describeFeeder(args[0], input, asJSON)
			}
			input.file.IgnoreUnmodelled = true
			net, err := a.loadCase(args[0], input)
			if err != nil {
				return err
			}
			s, err := survey.Of(net)
			if err != nil {
				return source.InFile(source.Name(args[0]), err)
			}
			for k := range s.Oddities {
				if o := &s.Oddities[k]; o.Kind == "unmodelled" {
					o.Message += "; --ignore-unmodelled solves the case without them"
				}
			}
			a.warn(net.Warnings...)
			if asJSON {
				return writeJSON(a.stdout, newCaseInfo(net, s))
			}
			_, err = io.WriteString(a.stdout, infoText(net, s))
			return err
		},
	}
	input.register(command)
	command.Flags().Lookup("ignore-unmodelled").Hidden = true
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func newCaseInfo(net *network.Network, s *survey.Survey) caseInfo {
	ifFinite := func(x float64) *float64 {
		if x*0 != 0 {
			return nil
		}
		return &x
	}
	return caseInfo{
		Schema: 1, Name: net.Name, BaseMVA: net.BaseMVA, Counts: s.InService, OutOfService: s.OutOfService,
		Islands: s.Islands, Radial: s.Radial, Pd: ifFinite(s.Pd), Qd: ifFinite(s.Qd), Pmin: ifFinite(s.Pmin), Pmax: ifFinite(s.Pmax),
		Costs: append([]string{}, s.Costs...), Oddities: s.Oddities, Warnings: append([]string{}, net.Warnings...),
	}
}

func infoText(net *network.Network, s *survey.Survey) string {
	table := report.NewTable("", "")
	table.Indent = "  "
	count := func(what string, in, out int, detail string) {
		if out > 0 {
			detail += ", and " + report.Count(out) + " out of service"
		}
		table.Add(what, report.Count(in)+detail)
	}
	in, out := s.InService, s.OutOfService
	count("buses", in.Buses, out.Buses, "")
	count("branches", in.Branches, out.Branches, fmt.Sprintf(" (%s with a tap or shift, %s rated, %s with angle limits)",
		report.Count(s.Transformers), report.Count(s.Rated), report.Count(s.AngleLimited)))
	count("generators", in.Generators, out.Generators, "")
	if len(net.DCLines) > 0 {
		count("DC lines", in.DCLines, out.DCLines, "")
	}
	shape := ", meshed"
	if s.Radial {
		shape = ", radial"
	}
	count("islands", s.Islands, 0, shape)
	table.Add("load", amount(s.Pd)+" MW, "+amount(s.Qd)+" MVAr")
	table.Add("generation", amount(s.Pmin)+" to "+amount(s.Pmax)+" MW")
	table.Add("base", amount(net.BaseMVA)+" MVA")
	table.Add("costs", cmp.Or(strings.Join(s.Costs, ", "), "none"))

	text := report.Printable(cmp.Or(net.Name, "case")) + "\n" + table.String()
	if len(s.Oddities) == 0 {
		return text + "\nNo oddities.\n"
	}
	oddities := report.NewTable("", "")
	oddities.Indent = table.Indent
	for _, o := range s.Oddities {
		weight := "note"
		if o.Fatal {
			weight = "fatal"
		}
		oddities.Add(weight, o.Message)
	}
	return text + "\nOddities\n" + oddities.String()
}

// amount writes up to seven digits, with no zeros after the last that counts.
func amount(x float64) string {
	text := report.Digits(x, 7)
	if strings.Contains(text, ".") && !strings.Contains(text, "e") {
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}
