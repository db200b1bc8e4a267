package testnet

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// Script returns a random unbalanced feeder of so many buses, b0 being the source's, in the language of OpenDSS. It has laterals
// of one and two phases, transformers of every connection, centre taps, switches, capacitors, and loads of every model. With
// loops, some three-phase buses are joined again.
func Script(seed uint64, buses, loops int) string {
	r := rand.New(rand.NewPCG(seed, 3))
	var out strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&out, format+"\n", args...) }
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	type bus struct {
		phases          []int
		kv              float64 // line to line
		floating, split bool
	}
	nodes := func(phases []int) string {
		return "." + strings.Trim(strings.ReplaceAll(fmt.Sprint(phases), " ", "."), "[]")
	}
	all := []bus{{phases: []int{1, 2, 3}, kv: 12.47}}
	line := func(name string, from, to int, b bus) {
		scale := b.kv * b.kv / 155 // for a like drop at each voltage
		say("new line.%s bus1=b%d%s bus2=b%d%[3]s phases=%[5]d r1=%g x1=%g r0=%g x0=%g c1=10 c0=5 length=%g", name, from, nodes(b.phases), to,
			len(b.phases), between(0.2, 0.6), between(0.3, 0.7), between(0.7, 1), between(1, 2), between(0.2, 3)*max(scale, 0.003))
	}
	say("new circuit.random bus1=b0 basekv=12.47 pu=%g mvasc3=%g mvasc1=200", between(0.99, 1.04), between(200, 400))
	for k := 1; k < buses; k++ {
		from := r.IntN(k)
		if r.IntN(2) == 0 {
			from = k - 1
		}
		b := all[from]
		switch kind := r.IntN(8); {
		case kind == 0 && len(b.phases) == 3 && b.kv > 5:
			low := [2]string{"wye", "delta"}[r.IntN(2)]
			high := [2]string{"delta", low}[r.IntN(2)]
			say("new transformer.t%d buses=[b%d b%[1]d] conns=[%[3]s %s] kvs=[12.47 4.16] kvas=[2000 2000] xhl=5 %%imag=1 %%noloadloss=0.2 taps=[1 %g]",
				k, from, high, low, between(0.98, 1.03))
			b.kv, b.floating = 4.16, low == "delta"
		case kind == 1 && b.kv > 5:
			say("new transformer.t%d phases=1 windings=3 buses=[b%d.%d b%[1]d.1.0 b%[1]d.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50] xhl=2 xht=2 xlt=1.4 %%rs=[0.6 1.2 1.2]",
				k, from, b.phases[0])
			b = bus{phases: []int{1, 2}, kv: 0.208, split: true}
		case kind == 2:
			say("new line.s%d bus1=b%d%s bus2=b%[1]d%[3]s phases=%[4]d switch=y r1=1e-3 r0=1e-3 x1=0 x0=0", k, from, nodes(b.phases), len(b.phases))
		default:
			if drop := r.IntN(len(b.phases)); kind < 5 && len(b.phases) > 1 && !b.floating && !b.split {
				b.phases = append(append([]int{}, b.phases[:drop]...), b.phases[drop+1:]...)
			}
			line(fmt.Sprint("l", k), from, k, b)
		}
		all = append(all, b)
		for n := range r.IntN(3) {
			kw, first := between(20, 150), r.IntN(len(b.phases))
			where, kv := nodes(b.phases[first:first+1])+" phases=1", b.kv/1.732
			if len(b.phases) == 3 && r.IntN(3) == 0 {
				where, kv = " conn=delta", b.kv
			} else if len(b.phases) > 1 && (b.floating || r.IntN(3) == 0) {
				where, kv = nodes([]int{b.phases[first], b.phases[(first+1)%len(b.phases)]})+" phases=1 conn=delta", b.kv
			}
			if b.split {
				if kw /= 20; kv == b.kv {
					kv = 0.24
				}
			}
			say("new load.d%d_%d bus1=b%[1]d%[3]s kv=%g kw=%g pf=%g model=%d vminpu=%g cvrwatts=0.8 cvrvars=3 zipv=[0.5 -0.2 0.7 1.5 -1 0.5 %g]",
				k, n, where, kv, kw, between(0.8, 1), []int{1, 1, 2, 3, 4, 5, 8}[r.IntN(7)], between(0.9, 1), between(0, 0.85))
		}
		if r.IntN(8) == 0 && len(b.phases) == 3 {
			say("new capacitor.c%d bus1=b%[1]d kv=%[2]g kvar=150 conn=delta", k, b.kv)
		}
	}
	for k := range loops {
		if a, b := r.IntN(buses), r.IntN(buses); a != b && all[a].kv == 12.47 && all[b].kv == 12.47 && len(all[a].phases)+len(all[b].phases) == 6 {
			line(fmt.Sprint("loop", k), a, b, all[a])
		}
	}
	say("set voltagebases=[12.47 4.16 0.208]\ncalcvoltagebases")
	return out.String()
}
