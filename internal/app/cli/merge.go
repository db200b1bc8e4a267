package cli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
)

type mergeFlags struct {
	csv, html     string
	json, partial bool
}

// digest is what `merge --json` prints.
type digest struct {
	Manifest batch.Manifest `json:"manifest"`
	batch.Summary
}

func newMergeCommand(a *app) *cobra.Command {
	var f mergeFlags
	command := &cobra.Command{
		Use:   "merge DIR",
		Short: "Check that a batch is complete, sum it up, and write it as CSV or as a page",
		Example: `  coneflow merge day
  coneflow merge day --csv day.csv --html day.html
  coneflow merge still-running --partial`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one folder that batch wrote; all shards write to the same one")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error { return a.merge(args[0], f) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.csv, "csv", "", "write one row for each scenario to `FILE`, or to standard output for -")
	flags.StringVar(&f.html, "html", "", "write a page with charts to `FILE`")
	flags.BoolVar(&f.json, "json", false, "print the digest as JSON")
	flags.BoolVar(&f.partial, "partial", false, "accept a folder that lacks scenarios")
	return command
}

func (a *app) merge(dir string, f mergeFlags) error {
	if f.json && f.csv == "-" {
		return usagef("--json and --csv - cannot share standard output")
	}
	folder, err := batch.OpenPartial(dir)
	if err != nil {
		return err
	}
	if err := folder.CheckComplete(); err != nil {
		if !f.partial {
			return err
		}
		a.warn(err.Error())
	}
	if f.html != "" {
		if err := atomicfile.Write(f.html, func(w io.Writer) error { return report.WriteBatchHTML(w, folder) }); err != nil {
			return err
		}
	}
	if f.csv == "-" {
		return folder.WriteCSV(a.stdout)
	}
	if f.csv != "" {
		if err := atomicfile.Write(f.csv, folder.WriteCSV); err != nil {
			return err
		}
	}
	if f.json {
		return writeJSON(a.stdout, digest{folder.Manifest, folder.Summary})
	}
	return report.WriteBatchText(a.stdout, folder)
}
