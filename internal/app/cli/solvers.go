package cli

import (
	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/opf"
)

// solverEntry is one element of `solvers --json`.
type solverEntry struct {
	Name         string  `json:"name"`
	Available    bool    `json:"available"`
	Version      *string `json:"version"`
	Path         *string `json:"path"`
	Reason       *string `json:"reason"`
	Semidefinite bool    `json:"semidefinite"`
}

func newSolversCommand(a *app) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:     "solvers",
		Short:   "List the cone solvers, and how to get those that are missing",
		Example: "  coneflow solvers\n  CONEFLOW_SCS_LIB=/opt/scs/lib/libscsdir.so coneflow solvers --json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if asJSON {
				return writeJSON(a.stdout, solverEntries())
			}
			return solverTable().WriteText(a.stdout)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func solverEntries() []solverEntry {
	orNull := func(text string) *string {
		if text == "" {
			return nil
		}
		return &text
	}
	var entries []solverEntry
	for _, solver := range opf.Solvers() {
		info := solver.Info()
		entries = append(entries, solverEntry{
			Name: info.Name, Available: info.Available, Semidefinite: info.Semidefinite,
			Version: orNull(info.Version), Path: orNull(info.Path), Reason: orNull(info.Reason),
		})
	}
	return entries
}

func solverTable() *report.Table {
	table := report.NewTable("solver", "available", "version", "relaxations", "from")
	for _, solver := range opf.Solvers() {
		info := solver.Info()
		available, relaxations, from := "yes", "bfm socp", info.Path
		if info.Semidefinite {
			relaxations += " bounded chordal sdp"
		}
		if !info.Available {
			available, from = "no", info.Reason
		} else if from == "" {
			from = "built in"
		}
		table.Add(info.Name, available, info.Version, relaxations, from)
	}
	return table
}
