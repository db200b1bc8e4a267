package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/files/ledger"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Version is that of the folder's layout. Keys, tables and columns are only ever added within a version.
const Version = 1

const (
	manifestName   = "manifest.json"
	manifestFormat = "coneflow batch"
	// maxScenarios keeps the set of those that are done, at one bit each, within any machine's memory.
	maxScenarios = 999_999_999
)

// Manifest says what a folder was made from. It is written once, and is the same whichever shard writes it.
type Manifest struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Case is the network's name, and CaseChecksum covers all its data but that name.
	Case         string `json:"case"`
	CaseChecksum string `json:"case_checksum"`
	Scenarios    int    `json:"scenarios"`
	// Source is the scenarios' [scenario.Set.Identity].
	Source string `json:"source"`
	// The options that bear on the results.
	Relaxation opf.Relaxation `json:"relaxation"`
	Solver     string         `json:"solver"` // "auto", or names with commas between them
	Objective  opf.Objective  `json:"objective"`
	Plain      bool           `json:"plain"`
	FreeLoadQ  bool           `json:"free_load_q"`
	NoAC       bool           `json:"no_ac"`
	TargetGap  float64        `json:"target_gap"`
	Tolerance  float64        `json:"tolerance"`
	TimeLimit  float64        `json:"time_limit"` // seconds, or 0 for none
	Save       Tables         `json:"save"`
	// Checksum stands for all of the above but the case's name. Each Parquet file repeats it.
	Checksum string `json:"checksum"`
}

func newManifest(base *network.Network, scenarios scenario.Set, opts Options) Manifest {
	solve := opts.Solve
	var solvers []string
	for _, solver := range solve.Solvers {
		solvers = append(solvers, solver.Info().Name)
	}
	m := Manifest{
		Format: manifestFormat, Version: Version, Case: base.Name, CaseChecksum: checksumOf(base),
		Scenarios: scenarios.Len(), Source: strings.ToValidUTF8(scenarios.Identity(), "\ufffd"),
		Relaxation: cmp.Or(solve.Relaxation, opf.Auto), Solver: cmp.Or(strings.Join(solvers, ","), "auto"),
		Objective: cmp.Or(solve.Objective, opf.MinCost), Plain: solve.Plain, FreeLoadQ: solve.FreeLoadQ, NoAC: solve.NoAC, TargetGap: solve.TargetGap,
		Tolerance: backend.Options{Tolerance: solve.Tolerance}.EffectiveTolerance(), TimeLimit: solve.TimeLimit.Seconds(), Save: opts.Save,
	}
	m.Checksum = fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, m.settings())))
	return m
}

type setting struct{ name, value string }

// settings lists all that two runs on one folder must agree in.
func (m *Manifest) settings() []setting {
	return []setting{
		{"case checksum", m.CaseChecksum},
		{"scenarios", m.Source},
		{"number of scenarios", fmt.Sprint(m.Scenarios)},
		{"relaxation", string(m.Relaxation)},
		{"solver", m.Solver},
		{"objective", string(m.Objective)},
		{"plain", fmt.Sprint(m.Plain)},
		{"free-load-q", fmt.Sprint(m.FreeLoadQ)},
		{"no-ac", fmt.Sprint(m.NoAC)},
		{"target gap", fmt.Sprint(m.TargetGap)},
		{"tolerance", fmt.Sprint(m.Tolerance)},
		{"time limit in seconds", fmt.Sprint(m.TimeLimit)},
		{"saved tables", m.Save.names()},
	}
}

func (t Tables) names() string {
	var names []string
	for i, asked := range []bool{t.Buses, t.Generators, t.Branches} {
		if asked {
			names = append(names, []string{busesTable, generatorsTable, branchesTable}[i])
		}
	}
	return cmp.Or(strings.Join(names, ","), "none")
}

func (f *Folder) readManifest() (Manifest, error) {
	path := f.path(manifestName)
	text, err := os.ReadFile(path)
	if err != nil {
		return Manifest{}, fmt.Errorf("%s is no batch folder: %w", f.dir, err)
	}
	var m Manifest
	err = json.Unmarshal(text, &m)
	switch {
	case m.Format == manifestFormat && m.Version > Version:
		return m, fmt.Errorf("%s has version %d, and this release reads up to %d", path, m.Version, Version)
	case err != nil:
		return m, fmt.Errorf("%s is not the manifest of a batch: %w", path, err)
	case m.Format != manifestFormat || m.Version < 1 || m.Scenarios < 1 || m.Scenarios > maxScenarios:
		return m, fmt.Errorf("%s is not the manifest of a batch", path)
	}
	return m, nil
}

// matchesDisk reports whether the folder has a manifest, and refuses one that differs from f's.
func (f *Folder) matchesDisk() (exists bool, err error) {
	stored, err := f.readManifest()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return true, err
	}
	if stored.CaseChecksum != f.Manifest.CaseChecksum {
		return true, fmt.Errorf("%s was made from another case, or from other data under the name %q: write to a new folder", f.dir, stored.Case)
	}
	var differences []string
	theirs := stored.settings()
	for i, ours := range f.Manifest.settings() {
		if ours != theirs[i] {
			differences = append(differences, fmt.Sprintf("%s: %q there, %q here", ours.name, theirs[i].value, ours.value))
		}
	}
	if len(differences) > 0 {
		return true, fmt.Errorf("%s was made with other options (%s): repeat those, or write to a new folder", f.dir, strings.Join(differences, "; "))
	}
	f.Manifest = stored
	return true, nil
}

// create writes the manifest, unless another shard has just done so.
func (f *Folder) create(ctx context.Context) error {
	return ledger.Exclusively(ctx, f.dir, func() error {
		if exists, err := f.matchesDisk(); exists || err != nil {
			return err
		}
		for _, table := range allTables {
			if parts, err := ledger.Parts(f.path(table)); err != nil || len(parts) > 0 {
				return cmp.Or(err, fmt.Errorf("%s holds results and no %s: write to a new folder", f.dir, manifestName))
			}
		}
		defer ledger.SyncDir(f.dir)
		return atomicfile.Write(f.path(manifestName), func(w io.Writer) error {
			encoder := json.NewEncoder(w)
			encoder.SetIndent("", "  ")
			return encoder.Encode(f.Manifest)
		})
	})
}
