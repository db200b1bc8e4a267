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
	"path/filepath"
	"regexp"
	"strconv"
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

// Manifest says what a folder was made from. It is the same whichever shard writes it, and changes only when the
// number of scenarios grows.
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
	Relaxation  opf.Relaxation `json:"relaxation"`
	Solver      string         `json:"solver"` // "auto", or names with commas between them
	Objective   opf.Objective  `json:"objective"`
	Plain       bool           `json:"plain"`
	FreeLoadQ   bool           `json:"free_load_q"`
	NoAC        bool           `json:"no_ac"`
	TargetGap   float64        `json:"target_gap"`
	Tolerance   float64        `json:"tolerance"`
	TimeLimit   float64        `json:"time_limit"`             // seconds, or 0 for none
	Shed        float64        `json:"shed"`                   // the price, or 0 for none
	Overload    float64        `json:"overload"`               // likewise
	FlowLimit   opf.FlowLimit  `json:"flow_limit"`             // empty in a folder of the first release
	VoltageCost string         `json:"voltage_cost,omitempty"` // a checksum of that matrix
	Feeder      string         `json:"feeder,omitempty"`       // a checksum of a three-phase feeder, and its ratings
	Save        Tables         `json:"save"`
	// Checksum stands for all of the above, as the folder was first made, but the case's name. Each Parquet file repeats it.
	Checksum string `json:"checksum"`
	// Inputs says that the folder holds its case and each scenario's inputs. One that the first release began does not,
	// and keeps that release's columns when it is resumed.
	Inputs bool `json:"inputs"`
	// CaseFile and ScenarioFile are those of [Options], without their folders.
	CaseFile     string `json:"case_file"`
	ScenarioFile string `json:"scenario_file"`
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
		Shed: solve.Shed, Overload: solve.Overload, FlowLimit: cmp.Or(solve.FlowLimit, opf.ApparentPower),
		Feeder: feederChecksum(opts.Feeder), Inputs: true, CaseFile: fileName(opts.CaseFile), ScenarioFile: fileName(opts.ScenarioFile),
	}
	if solve.VoltageCost != nil {
		m.VoltageCost = fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, solve.VoltageCost)))
	}
	m.Checksum = fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, m.settings())))
	return m
}

func fileName(path string) string {
	_, name := filepath.Split(path)
	return strings.ToValidUTF8(name, "\ufffd")
}

// Describe says in words what the scenarios are.
func (m *Manifest) Describe() string {
	if m.ScenarioFile != "" {
		return fmt.Sprintf("%d from %s", m.Scenarios, m.ScenarioFile)
	}
	return m.identity()
}

// releasedNoise matches the identity of samples as the first release worded it, with the noise as a fraction.
var releasedNoise = regexp.MustCompile(`(samples, seed \d+, load factor \S+ to \S+, noise )([-\d.e]+%?)`)

// identity returns Source in the words of this release.
func (m *Manifest) identity() string {
	return releasedNoise.ReplaceAllStringFunc(m.Source, func(text string) string {
		parts := releasedNoise.FindStringSubmatch(text)
		if noise, err := strconv.ParseFloat(parts[2], 64); err == nil {
			return fmt.Sprintf("%s%.15g%%", parts[1], 100*noise)
		}
		return text
	})
}

type setting struct{ name, value string }

// settings lists all that two runs on one folder must agree in.
func (m *Manifest) settings() []setting {
	return []setting{
		{"case checksum", m.CaseChecksum},
		{"scenarios", m.identity()},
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
		{"price of shed load", fmt.Sprint(m.Shed)},
		{"price of overloads", fmt.Sprint(m.Overload)},
		{"flow limit", string(cmp.Or(m.FlowLimit, opf.ApparentPower))},
		{"voltage cost checksum", m.VoltageCost},
		{"three-phase feeder", m.Feeder},
		{"saved tables", m.Save.names()},
	}
}

func (t Tables) names() string {
	var names []string
	for i, asked := range []bool{t.Buses, t.Generators, t.Branches, t.Duals, t.Lifted} {
		if asked {
			names = append(names, []string{busesTable, generatorsTable, branchesTable, dualsTable, "lifted"}[i])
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

// matchesDisk refuses a stored manifest that differs from f's, unless it only has fewer of the same scenarios, and takes
// it over. It reports whether that on disk needs no writing.
func (f *Folder) matchesDisk(scenarios scenario.Set) (current bool, err error) {
	stored, err := f.readManifest()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if stored.CaseChecksum != f.Manifest.CaseChecksum {
		return false, fmt.Errorf("%s was made from another case, or from other data or constraints under the name %q: write to a new folder", f.dir, stored.Case)
	}
	current = stored.Scenarios == f.Manifest.Scenarios
	if all, ok := scenarios.(scenario.Growing); ok && !current && all.First(stored.Scenarios).Identity() == stored.identity() {
		if stored.Scenarios > f.Manifest.Scenarios {
			return false, fmt.Errorf("%s is made for %d of these scenarios, and can only grow: ask for at least as many, or write to a new folder",
				f.dir, stored.Scenarios)
		}
		stored.Scenarios, stored.Source = f.Manifest.Scenarios, f.Manifest.Source
	}
	var differences []string
	theirs := stored.settings()
	for i, ours := range f.Manifest.settings() {
		if ours != theirs[i] {
			differences = append(differences, fmt.Sprintf("%s: %q there, %q here", ours.name, theirs[i].value, ours.value))
		}
	}
	if len(differences) > 0 {
		return false, fmt.Errorf("%s was made with other options (%s): repeat those, or write to a new folder", f.dir, strings.Join(differences, "; "))
	}
	f.Manifest = stored
	return current, nil
}

// create makes the folder or lets it grow, unless another shard has just done so. The manifest comes last.
func (f *Folder) create(ctx context.Context, base *network.Network, scenarios scenario.Set) error {
	return ledger.Exclusively(ctx, f.dir, func() error {
		if current, err := f.matchesDisk(scenarios); current || err != nil {
			return err
		}
		if _, err := os.Stat(f.path(manifestName)); err != nil {
			for _, table := range allTables {
				if parts, err := ledger.Parts(f.path(table)); err != nil || len(parts) > 0 {
					return cmp.Or(err, fmt.Errorf("%s holds results and no %s: write to a new folder", f.dir, manifestName))
				}
			}
			if err := f.storeCase(base); err != nil {
				return err
			}
		}
		defer ledger.SyncDir(f.dir)
		return writeJSON(f.path(manifestName), f.Manifest)
	})
}

func writeJSON[T Manifest | Row](path string, value T) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	})
}
