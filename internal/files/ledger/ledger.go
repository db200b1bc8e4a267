// Package ledger keeps tables that many processes add to, and that a crash cannot spoil. A table is a folder of Parquet
// files, its parts. A part is written under a hidden name, forced to disk and then renamed, so that it is whole or
// absent. Only the holder of a shard's lock writes that shard's parts.
package ledger

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Shard is the items whose position, counted from 0, leaves the remainder Index when divided by Count.
type Shard struct{ Index, Count int }

// Overlaps reports whether some position lies in both shards.
func (s Shard) Overlaps(other Shard) bool {
	a, b := s.Count, other.Count
	for b != 0 {
		a, b = b, a%b
	}
	return s.Index%a == other.Index%a
}

func (s Shard) valid() bool { return s.Index >= 0 && s.Index < s.Count }

// The patterns of file names. Readers of Parquet folders pass over a name that begins with a dot.
const (
	partPattern      = "part-%09d-shard-%d-of-%d.parquet"
	partScanPattern  = "part-%d-shard-%d-of-%d.parquet"
	temporaryPattern = ".shard-%d-of-%d-%s"
	lockPattern      = "shard-%d-of-%d"
)

// Part names one file of a table.
type Part struct {
	First int // the least key in it
	Shard Shard
}

// Name returns the file's name within its table.
func (p Part) Name() string { return fmt.Sprintf(partPattern, p.First, p.Shard.Index, p.Shard.Count) }

// Parts lists the parts of the table in the folder dir, by rising first key. An absent folder has none.
func Parts(dir string) ([]Part, error) {
	names, err := list(dir)
	var parts []Part
	for _, name := range names {
		var p Part
		if _, err := fmt.Sscanf(name, partScanPattern, &p.First, &p.Shard.Index, &p.Shard.Count); err == nil && p.Shard.valid() && p.Name() == name {
			parts = append(parts, p)
		}
	}
	slices.SortStableFunc(parts, func(a, b Part) int { return cmp.Compare(a.First, b.First) })
	return parts, err
}

func list(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// Sweep removes from a table what dead writers of shards that overlap locked have left: their unfinished files, and
// their parts that keep rejects. The caller holds the lock.
func Sweep(dir string, locked Shard, keep func(Part) bool) error {
	parts, err := Parts(dir)
	if err != nil {
		return err
	}
	names, err := list(dir)
	names = slices.DeleteFunc(names, func(name string) bool {
		var owner Shard
		var suffix string
		_, err := fmt.Sscanf(name, temporaryPattern, &owner.Index, &owner.Count, &suffix)
		return err != nil || !owner.valid() || !owner.Overlaps(locked)
	})
	for _, p := range parts {
		if p.Shard.Overlaps(locked) && !keep(p) {
			names = append(names, p.Name())
		}
	}
	for _, name := range names {
		// The holder of another shard that overlaps the same dead one may be faster.
		if failure := os.Remove(filepath.Join(dir, name)); !errors.Is(failure, fs.ErrNotExist) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// SyncDir forces the names in a folder to disk, where the system can.
func SyncDir(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
}
