package cli

import (
	"bytes"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/python"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/ledger"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/powerflow"
)

// newPythonWorkerCommand serves the Python package. Its subcommands are what that package needs beside the commands.
func newPythonWorkerCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use: "python-worker", Hidden: true, Args: cobra.NoArgs,
		Short:   "Run commands for the Python package, which starts this",
		Example: "  python -c 'import coneflow; print(coneflow.solvers())'",
		RunE: func(command *cobra.Command, _ []string) error {
			return python.Serve(command.Context(), command.InOrStdin(), a.stdout, Run)
		},
	}
	add := func(use string, count int, run func(args []string) error) *cobra.Command {
		sub := &cobra.Command{Use: use, Args: cobra.ExactArgs(count), RunE: func(_ *cobra.Command, args []string) error {
			a.started = true
			return run(args)
		}}
		command.AddCommand(sub)
		return sub
	}
	reading := caseFlags{file: casefile.Options{KeepStorage: true}}
	reading.register(add("read CASE", 1, func(args []string) error {
		net, err := a.loadCase(args[0], reading)
		if err != nil {
			return err
		}
		a.warn(net.Warnings...)
		return a.writeDict(func(w io.Writer) error { return matpower.Write(w, net, nil) })
	}))
	var k shown
	flags := add("show FORM", 1, func(args []string) error { return a.show(k, args[0]) }).Flags()
	flags.StringVar(&k.command, "command", "", "the command that gave the result")
	flags.StringVar(&k.file, "file", "", "its case")
	flags.StringVar(&k.scenario, "scenario", "", "its flag of that name")
	flags.Float64Var(&k.gapPercent, "gap", 0, "its flag of that name")
	add("table DIR NAME", 2, func(args []string) error { return a.writeTable(args[0], args[1]) })
	return command
}

// pythonColumns returns the width of the progress line that Python shows, or 0.
func (a *app) pythonColumns() int {
	if stream, ok := a.stderr.(*python.Stream); ok {
		return stream.Columns
	}
	return 0
}

// keep names the network that the result is about, so that Python can show that result later. See shown.study.
func (a *app) keep(net *network.Network) {
	if stream, ok := a.stdout.(*python.Stream); ok {
		stream.Keep(python.Subject{Network: net})
	}
}

// keepFeeder is keep for a study that may be of a three-phase feeder.
func (a *app) keepFeeder(s study) {
	stream, isPython := a.stdout.(*python.Stream)
	if phased, ok := s.(interface {
		Networks() (*multiphase.Network, *network.Network)
	}); ok && isPython {
		feeder, outline := phased.Networks()
		stream.Keep(python.Subject{Network: outline, Feeder: feeder})
	}
}

// study is a result with its network. It may also have the methods Page and WriteCase.
type study interface{ Text(all bool) string }

// shown is a result that Python hands back, with what its command line said.
type shown struct {
	python.Subject
	command, file, scenario string
	gapPercent              float64
}

// study returns that of the command, and the place in it for the JSON.
func (k *shown) study() (_ study, result any) {
	net, solved := k.Network, report.Solved{Network: k.Network, File: k.file, Scenario: k.scenario, TargetGap: k.gapPercent / 100}
	switch k.command {
	case "solve":
		return &solved, &solved.Result
	case "schedule":
		s := &report.Scheduled{Solved: solved}
		return s, &s.Schedule
	case "secure":
		s := &report.Secured{Network: net, File: k.file, TargetGap: solved.TargetGap}
		return s, &s.Result
	case "hosting":
		s := &report.Hosted{Network: net, File: k.file}
		return s, &s.Result
	case "screen":
		s := &report.Screened{Network: net, File: k.file}
		return s, &s.Result
	case "pf":
		s := &flowStudy{net: net}
		return s, &s.result
	}
	return nil, nil
}

func (k *shown) feederStudy() (_ study, result any) {
	phased := report.PhasedOf(k.Feeder, k.Network, k.file)
	switch k.command {
	case "solve", "schedule":
		s := &report.PhasedSolved{Phased: phased, TargetGap: k.gapPercent / 100}
		return s, &s.Result
	case "hosting":
		s := &report.PhasedHosted{Phased: phased}
		return s, &s.Result
	case "pf":
		s := &report.PhasedFlow{Phased: phased}
		return s, &s.Result
	}
	return nil, nil
}

type flowStudy struct {
	net    *network.Network
	result *powerflow.Result
}

func (s *flowStudy) Text(all bool) string { return report.PowerFlow(s.net, s.result, all) }

// show writes a result in one form, or nothing if it has no such form. Standard input has its network and its JSON.
func (a *app) show(k shown, form string) (err error) {
	var decode func(any) error
	if k.Subject, decode, err = python.Kept(a.stdin); err != nil {
		return err
	}
	s, result := k.study()
	if k.Feeder != nil {
		s, result = k.feederStudy()
	} else if form == "case" {
		return a.writeDict(func(w io.Writer) error { return matpower.Write(w, k.Network, nil) })
	}
	if s == nil {
		return nil
	}
	if err := decode(result); err != nil {
		return err
	}
	paged, hasPage := s.(interface{ Page() *report.Page })
	solved, hasCase := s.(interface {
		WriteCase(w io.Writer, name string) error
	})
	switch {
	case form == "text" || form == "all":
		_, err = io.WriteString(a.stdout, s.Text(form == "all"))
	case form == "page" && hasPage:
		err = paged.Page().WriteHTML(a.stdout)
	case form == "solved" && hasCase:
		err = a.writeDict(func(w io.Writer) error { return solved.WriteCase(w, "solved") })
	}
	return err
}

// writeDict turns the .m file that write makes into the arrays of a PYPOWER dict.
func (a *app) writeDict(write func(io.Writer) error) error {
	var text bytes.Buffer
	if err := write(&text); err != nil {
		return err
	}
	return python.WriteCase(a.stdout, text.Bytes())
}

// writeTable writes a table of a batch. A part counts only once its results are there.
func (a *app) writeTable(dir, name string) error {
	done, err := ledger.Parts(filepath.Join(dir, "results"))
	if err != nil {
		return err
	}
	parts, err := ledger.Parts(filepath.Join(dir, name))
	if err != nil {
		return err
	}
	exists := map[ledger.Part]bool{}
	for _, p := range parts {
		exists[p] = true
	}
	var paths []string
	for _, p := range done {
		if exists[p] {
			paths = append(paths, filepath.Join(dir, name, p.Name()))
		}
	}
	return python.WriteTable(a.stdout, paths)
}
