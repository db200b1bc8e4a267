// Package memory finds how much memory the process can still get, so that work which would not fit is refused before it
// starts. Go cannot recover from an allocation that fails, and a cgroup ends the process without a word.
package memory

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
)

// ErrInsufficient is wrapped by the errors of Check.
var ErrInsufficient = errors.New("not enough memory")

// Room is an amount of memory that may still be taken.
type Room struct {
	Bytes int64  // math.MaxInt64 if no limit is known
	Limit string // what sets it, to follow "available"
}

var unlimited = Room{Bytes: math.MaxInt64}

func (r Room) least(other Room) Room {
	if other.Bytes < r.Bytes {
		other.Bytes = max(other.Bytes, 0)
		return other
	}
	return r
}

// Available returns the least room under the machine's memory, the cgroup's limit and the process's resource limits.
// Only on Linux does it know any of them.
func Available() Room { return probe() }

// unchecked is the most that is granted without a look, which costs about as much as touching a few megabytes.
const unchecked = 32 << 20

// Check returns an error if that many more bytes are not available. It begins with what, such as "the factorization".
func Check(what string, bytes int64) error {
	if bytes <= unchecked || bytes <= Available().Bytes {
		return nil
	}
	debug.FreeOSMemory() // garbage counts as used until it is collected
	room := Available()
	if bytes <= room.Bytes {
		return nil
	}
	return fmt.Errorf("%w: %s needs about %s, and %s is available %s", ErrInsufficient, what, Format(bytes), Format(room.Bytes), room.Limit)
}

// Format writes a size for people.
func Format(bytes int64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", float64(bytes)/1e6)
	}
	return fmt.Sprintf("%.1f GB", float64(bytes)/1e9)
}
