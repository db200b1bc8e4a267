package scenario

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/coneflow/coneflow/network"
)

// Spread says how far sampled loads stray from those of the base network. Its zero value, which would leave no load, is
// refused: start from [DefaultSpread].
type Spread struct {
	// Low and High bound the factor that all loads share.
	Low, High float64
	// Noise bounds a further factor for each bus: 0.05 gives one between 0.95 and 1.05.
	Noise float64
}

// DefaultSpread returns a system load factor from 0.8 to 1, with 5% noise.
func DefaultSpread() Spread { return Spread{Low: 0.8, High: 1, Noise: 0.05} }

type samples struct {
	count  int
	seed   uint64
	spread Spread
}

// Sample returns count scenarios with random loads, whose ids count from 1. Both factors are uniform, and multiply Pd
// and Qd alike. Sample k depends only on the seed, the spread and k, in this and every later release.
func Sample(count int, seed uint64, spread Spread) (Set, error) {
	switch {
	case count < 1:
		return nil, fmt.Errorf("the number of samples is %d, and must be at least 1", count)
	case !(spread.Low >= 0 && spread.Low <= spread.High && spread.High > 0 && spread.High < 1e6):
		return nil, fmt.Errorf("the load factor runs from %g to %g, and must rise from 0 or more to above 0", spread.Low, spread.High)
	case !(spread.Noise >= 0 && spread.Noise <= 1):
		return nil, fmt.Errorf("the noise is %g%%, and must lie between 0 and 100%%", 100*spread.Noise)
	}
	return samples{count, seed, spread}, nil
}

func (s samples) Len() int { return s.count }

func (s samples) Identity() string {
	return fmt.Sprintf("%d samples, seed %d, load factor %g to %g, noise %g", s.count, s.seed, s.spread.Low, s.spread.High, s.spread.Noise)
}

func (s samples) Apply(k int, net *network.Network) (string, error) {
	if err := shapeOf(net).check(k, s.count, net); err != nil {
		return "", err
	}
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], s.seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(k))
	var stream rand.ChaCha8
	stream.Seed(key)
	uniform := func(low, high float64) float64 {
		return affine{times: high - low, plus: low}.of(float64(stream.Uint64()>>11) / (1 << 53))
	}
	system := uniform(s.spread.Low, s.spread.High)
	for i := range net.Buses {
		factor := system * uniform(1-s.spread.Noise, 1+s.spread.Noise)
		net.Buses[i].Pd *= factor
		net.Buses[i].Qd *= factor
	}
	return strconv.Itoa(k + 1), nil
}
