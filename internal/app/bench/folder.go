package bench

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/coneflow/coneflow/internal/files/atomicfile"
)

// The stored form of a benchmark is a manifest, and a journal with one line of JSON for each run. Every later release
// must read it: add fields, and change the meaning of none.
const (
	schema       = 1
	manifestName = "bench.json"
	journalName  = "runs.jsonl"
	lockName     = ".lock"
)

// Manifest says under what conditions the runs of a folder were made.
type Manifest struct {
	Schema   int       `json:"schema"`
	Version  string    `json:"coneflow"`
	Began    string    `json:"began"` // RFC 3339
	Machine  Machine   `json:"machine"`
	Settings Settings  `json:"settings"`
	Solvers  []Solver  `json:"solvers"`
	Cases    []Case    `json:"cases"`
	ACPoints []ACPoint `json:"ac_points,omitempty"`
}

// Folder is a benchmark as it is stored.
type Folder struct {
	Manifest
	Dir  string
	Runs []Run // in the order in which they were made

	intact int64 // bytes of the journal that are whole lines
}

// Open reads the benchmark in dir. The error matches [fs.ErrNotExist] if there is none.
func Open(dir string) (*Folder, error) {
	f := &Folder{Dir: dir}
	path := filepath.Join(dir, manifestName)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s holds no benchmark: %w", dir, err)
	}
	if err := f.parseManifest(text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	path = filepath.Join(dir, journalName)
	if text, err = os.ReadFile(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := f.parseJournal(text); err != nil {
		return nil, fmt.Errorf("%s:%w", path, err)
	}
	return f, nil
}

func (f *Folder) parseManifest(text []byte) error {
	err := json.Unmarshal(text, &f.Manifest)
	switch {
	case f.Schema > schema:
		return fmt.Errorf("its schema %d is from a later release of coneflow; this one reads %d", f.Schema, schema)
	case err != nil:
		return err
	case f.Schema < 1 || !(f.Settings.TimeLimit > 0):
		return errors.New("it is not the manifest of a benchmark")
	}
	return nil
}

// parseJournal passes over a last line with no end, which is what a kill in the middle of a write leaves.
func (f *Folder) parseJournal(text []byte) error {
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	f.intact = int64(len(text))
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var run Run
		err := json.Unmarshal(line, &run)
		if err == nil && (run.Status == "" || run.Solver == "" || run.Status.Solved() && (run.Seconds == nil || *run.Seconds <= 0)) {
			err = errors.New("it lacks a solver, a status or a time")
		}
		if err != nil {
			return fmt.Errorf("%d: the line is not a run (delete it to have that run made again): %w", number, err)
		}
		f.Runs = append(f.Runs, run)
	}
	return nil
}

func (f *Folder) saveManifest() error {
	return atomicfile.Write(filepath.Join(f.Dir, manifestName), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(f.Manifest)
	})
}

// add stores a run durably.
func (f *Folder) add(run Run) error {
	line, err := json.Marshal(run)
	if err != nil {
		return err
	}
	line = append(line, '\n')
	file, err := os.OpenFile(filepath.Join(f.Dir, journalName), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	if err = file.Truncate(f.intact); err == nil {
		_, err = file.WriteAt(line, f.intact)
	}
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	f.Runs, f.intact = append(f.Runs, run), f.intact+int64(len(line))
	return nil
}

// Differences lists the conditions in which m differs from an earlier manifest, among those that bear on a result.
func (m *Manifest) Differences(earlier *Manifest) []string {
	var list []string
	compare := func(what, was, is string) {
		if was != is {
			list = append(list, fmt.Sprintf("%s was %s and is now %s", what, was, is))
		}
	}
	a, b := earlier.Settings, m.Settings
	compare("--tol", fmt.Sprint(a.Tolerance), fmt.Sprint(b.Tolerance))
	compare("--time-limit", a.timeLimit().String(), b.timeLimit().String())
	compare("--memory-limit", Bytes(a.MemoryLimit), Bytes(b.MemoryLimit))
	compare("--threads", fmt.Sprint(a.Threads), fmt.Sprint(b.Threads))
	compare("--objective", a.Objective, b.Objective)
	compare("--plain", fmt.Sprint(a.Plain), fmt.Sprint(b.Plain))
	compare("--free-load-q", fmt.Sprint(a.FreeLoadQ), fmt.Sprint(b.FreeLoadQ))
	compare("the CPU", earlier.Machine.CPU, m.Machine.CPU)
	compare("the system", earlier.Machine.System, m.Machine.System)
	compare("coneflow", earlier.Version, m.Version)
	for _, was := range earlier.Solvers {
		for _, is := range m.Solvers {
			if was.Name == is.Name && was.Version != "" && is.Version != "" {
				compare(is.Name, was.Version, is.Version)
			}
		}
	}
	return list
}
