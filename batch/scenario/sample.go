package scenario

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/coneflow/coneflow/network"
)

// Spread says how far samples stray from the base network. Its zero value, which would leave no load, is refused: start
// from [DefaultSpread].
type Spread struct {
	// Low and High bound the factor that all loads share.
	Low, High float64
	// Noise bounds a further factor for each bus: 0.05 gives one between 0.95 and 1.05.
	Noise float64
	// QNoise, if positive, gives each bus's Qd a factor of its own in place of that one, so that power factors vary.
	QNoise float64
	// CostNoise bounds a factor on the costs of each generator.
	CostNoise float64
	// OutageChance is the probability that a sample has one of [Outages], all of which are equally likely.
	OutageChance float64
}

// DefaultSpread returns a system load factor from 0.8 to 1, with 5% noise.
func DefaultSpread() Spread { return Spread{Low: 0.8, High: 1, Noise: 0.05} }

// share is a part of a Spread that lies between 0 and 1.
type share struct {
	name  string
	value float64
}

func (s Spread) shares() []share {
	return []share{{"noise", s.Noise}, {"Q noise", s.QNoise}, {"cost noise", s.CostNoise}, {"outage chance", s.OutageChance}}
}

// Growing is a Set that is the beginning of an endless list. A batch of one may be run again with more scenarios.
type Growing interface {
	Set
	// First returns the first count scenarios of that list, where count is at least 1.
	First(count int) Set
}

type samples struct {
	count  int
	seed   uint64
	spread Spread
}

// Sample returns count random scenarios, whose ids count from 1. All factors are uniform. Sample k depends only on the
// seed, the spread and k, in this and every later release, and no part of the spread changes what another part draws.
// The set is [Growing].
func Sample(count int, seed uint64, spread Spread) (Set, error) {
	switch {
	case count < 1:
		return nil, fmt.Errorf("the number of samples is %d, and must be at least 1", count)
	case !(spread.Low >= 0 && spread.Low <= spread.High && spread.High > 0 && spread.High < 1e6):
		return nil, fmt.Errorf("the load factor runs from %g to %g, and must rise from 0 or more to above 0", spread.Low, spread.High)
	}
	for _, s := range spread.shares() {
		if !(s.value >= 0 && s.value <= 1) {
			return nil, fmt.Errorf("the %s is %.15g%%, and must lie between 0 and 100%%", s.name, 100*s.value)
		}
	}
	return samples{count, seed, spread}, nil
}

func (s samples) Len() int { return s.count }

func (s samples) First(count int) Set { return samples{count, s.seed, s.spread} }

// OnlyBuses tells a batch that Apply changes nothing else, so that the rest of the base need not be copied.
func (s samples) OnlyBuses() bool { return s.spread.CostNoise == 0 && s.spread.OutageChance == 0 }

func (s samples) Identity() string {
	text := fmt.Sprintf("%d samples, seed %d, load factor %g to %g", s.count, s.seed, s.spread.Low, s.spread.High)
	for i, part := range s.spread.shares() {
		if i == 0 || part.value > 0 {
			text += fmt.Sprintf(", %s %.15g%%", part.name, 100*part.value)
		}
	}
	return text
}

// Each kind of draw has its own stream of random numbers. These numbers are part of every stored sample.
const (
	loadStream = iota
	reactiveStream
	costStream
	outageStream
)

type stream struct{ rand.ChaCha8 }

func (r *stream) begin(seed uint64, k int, kind byte) {
	key := [32]byte{16: kind}
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(k))
	r.Seed(key)
}

func (r *stream) uniform(low, high float64) float64 {
	return affine{times: high - low, plus: low}.of(float64(r.Uint64()>>11) / (1 << 53))
}

func (r *stream) factor(noise float64) float64 { return r.uniform(1-noise, 1+noise) }

func (s samples) Apply(k int, net *network.Network) (string, error) {
	if err := shapeOf(net).check(k, s.count, net); err != nil {
		return "", err
	}
	s.drawLoads(k, net.Buses)
	var random stream
	if s.spread.CostNoise > 0 {
		random.begin(s.seed, k, costStream)
		for i := range net.Generators {
			scaleCosts(&net.Generators[i], random.factor(s.spread.CostNoise))
		}
	}
	if s.spread.OutageChance > 0 {
		random.begin(s.seed, k, outageStream)
		if all := Outages(net); random.uniform(0, 1) < s.spread.OutageChance && all.Len() > 0 {
			if _, err := all.Apply(min(int(random.uniform(0, float64(all.Len()))), all.Len()-1), net); err != nil {
				return "", err
			}
		}
	}
	return s.id(k)
}

func (s samples) drawLoads(k int, buses []network.Bus) {
	var active, reactive stream
	if active.begin(s.seed, k, loadStream); s.spread.QNoise > 0 {
		reactive.begin(s.seed, k, reactiveStream)
	}
	system := active.uniform(s.spread.Low, s.spread.High)
	for i := range buses {
		p := system * active.factor(s.spread.Noise)
		q := p
		if s.spread.QNoise > 0 {
			q = system * reactive.factor(s.spread.QNoise)
		}
		buses[i].ScaleLoad(p, q)
	}
}

func (samples) id(k int) (string, error) { return strconv.Itoa(k + 1), nil }
