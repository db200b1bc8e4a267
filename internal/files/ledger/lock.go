package ledger

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// The locks are the system's, so they end with their process. Their files stay, and mean nothing.
const (
	lockFolder = ".locks"
	gateName   = "gate"
	gateRetry  = 20 * time.Millisecond
)

// Exclusively runs a short step while no other caller does so for the same folder, which it creates if need be.
func Exclusively(ctx context.Context, dir string, step func() error) error {
	if err := os.MkdirAll(filepath.Join(dir, lockFolder), 0o777); err != nil {
		return err
	}
	gate := newLock(dir, gateName)
	if _, err := gate.TryLockContext(ctx, gateRetry); err != nil {
		return fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	defer func() { _ = gate.Unlock() }()
	return step()
}

func newLock(dir, name string) *flock.Flock {
	// NFS grants an exclusive lock only on a file that is open for writing.
	return flock.New(filepath.Join(dir, lockFolder, name), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

// Lock claims a shard of the folder dir. It fails if anyone holds a shard that overlaps it.
func Lock(ctx context.Context, dir string, shard Shard) (release func(), err error) {
	err = Exclusively(ctx, dir, func() error {
		names, err := list(filepath.Join(dir, lockFolder))
		if err != nil {
			return err
		}
		for _, name := range names {
			var other Shard
			if _, err := fmt.Sscanf(name, lockPattern, &other.Index, &other.Count); err != nil || !other.valid() || !other.Overlaps(shard) {
				continue
			}
			undo, err := claim(dir, other)
			if err != nil {
				return err
			}
			undo()
		}
		release, err = claim(dir, shard)
		return err
	})
	return release, err
}

func claim(dir string, shard Shard) (release func(), err error) {
	lock := newLock(dir, fmt.Sprintf(lockPattern, shard.Index, shard.Count))
	switch held, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock %s: %w", dir, err)
	case !held:
		return nil, fmt.Errorf("%s is locked: another run is writing shard %d/%d", dir, shard.Index, shard.Count)
	}
	return func() { _ = lock.Unlock() }, nil
}
