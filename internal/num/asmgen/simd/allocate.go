package simd

import (
	"math"
	"slices"
)

// Registers are given out by linear scan (Poletto and Sarkar, "Linear scan register allocation", 1999). Where there are
// too few, the value with the fewest uses for the length of its life moves to the stack, and the scan starts again.

// reads returns the values that an instruction needs.
func (i *instruction) reads() []*value {
	return slices.DeleteFunc(append(slices.Clone(i.args), i.memory.base.value, i.memory.index), func(v *value) bool { return v == nil })
}

func (i *instruction) touches() []*value {
	return slices.DeleteFunc(append(i.reads(), i.result, i.scratch), func(v *value) bool { return v == nil })
}

// replace makes an instruction use another value in the place of one.
func (i *instruction) replace(old, next *value) {
	i.args = slices.Clone(i.args)
	places := []**value{&i.result, &i.memory.base.value, &i.memory.index}
	for a := range i.args {
		places = append(places, &i.args[a])
	}
	for _, place := range places {
		if *place == old {
			*place = next
		}
	}
}

// withoutDeadCode leaves out what computes a value that nothing else reads.
func withoutDeadCode(code []instruction) []instruction {
	for {
		read := map[*value]bool{}
		for _, i := range code {
			for _, v := range i.reads() {
				read[v] = read[v] || v != i.result
			}
		}
		before := len(code)
		code = slices.DeleteFunc(code, func(i instruction) bool { return i.result != nil && !read[i.result] })
		if len(code) == before {
			return code
		}
	}
}

// life is where a value needs its register.
type life struct {
	first, last int
	writes      int
	weight      float64 // its uses, each by how often it may run
}

func lives(code []instruction) map[*value]*life {
	const passes = 8 // that a loop is taken to make
	all, labels := map[*value]*life{}, map[string]int{}
	for at, i := range code {
		for _, v := range i.touches() {
			if all[v] == nil {
				all[v] = &life{first: at}
			}
			all[v].last = at
			all[v].weight += math.Pow(passes, float64(i.depth))
		}
		if i.result != nil {
			all[i.result].writes++
		}
		if i.op == opLabel {
			labels[i.name] = at
		}
		if top, backwards := labels[i.name]; i.op == opJump && backwards {
			for _, l := range all {
				if l.first < top && l.last > top {
					l.last = at
				}
			}
		}
	}
	return all
}

// program is a kernel for one target.
type program struct {
	*Kernel
	code      []instruction
	register  map[*value]int
	slots     int             // on the stack, each as large as a vector
	transient map[*value]bool // it carries a spilt value to or from one instruction
}

func allocate(k *Kernel, code []instruction, integers, vectors int) *program {
	p := &program{Kernel: k, code: code, transient: map[*value]bool{}}
	for {
		all := lives(p.code)
		victim := p.scan(all, map[bool][]*value{false: make([]*value, integers), true: make([]*value, vectors)})
		if victim == nil {
			return p
		}
		p.spill(victim, all[victim])
	}
}

// scan gives out the registers, or returns a value that must do without.
func (p *program) scan(all map[*value]*life, holders map[bool][]*value) (victim *value) {
	p.register = map[*value]int{}
	for at, i := range p.code {
		for _, v := range []*value{i.scratch, i.result} {
			if v == nil || all[v].first != at {
				continue
			}
			file := holders[v.vector]
			r := -1
			if i.mayOverwrite() {
				for _, source := range slices.Backward(i.reads()) {
					if source.vector == v.vector && all[source].last == at {
						r = p.register[source]
					}
				}
			}
			if r < 0 {
				r = slices.IndexFunc(file, func(holder *value) bool { return holder == nil || all[holder].last < at })
			}
			if r < 0 {
				return p.leastNeeded(file, &i, all)
			}
			file[r], p.register[v] = v, r
		}
	}
	return nil
}

// mayOverwrite reports whether the result may take the register of an argument on every target.
func (i *instruction) mayOverwrite() bool {
	return i.scratch == nil && i.op != opJoinLow && i.op != opJoinHigh && i.op != opSwapHalves
}

func (p *program) leastNeeded(holders []*value, i *instruction, all map[*value]*life) (victim *value) {
	least := math.Inf(1)
	for _, v := range holders {
		l := all[v]
		if need := l.weight / float64(l.last-l.first); need < least && !p.transient[v] && !slices.Contains(i.touches(), v) {
			victim, least = v, need
		}
	}
	if victim == nil {
		panic(p.name + " needs more registers than there are")
	}
	return victim
}

// spill keeps a value on the stack. An argument or a constant is loaded again instead.
func (p *program) spill(v *value, l *life) {
	reload := p.code[l.first]
	again := l.writes == 1 && slices.Contains([]opcode{opIntArgument, opIntConstant, opScalar, opConstant, opTable}, reload.op)
	if !again {
		reload = instruction{op: opReload, number: p.slots}
		p.slots++
	}
	var code []instruction
	for _, i := range p.code {
		switch {
		case !slices.Contains(i.touches(), v):
			code = append(code, i)
		case !again || i.result != v:
			carrier := &value{vector: v.vector, uniform: v.uniform}
			p.transient[carrier] = true
			if slices.Contains(i.reads(), v) {
				reload.result, reload.depth = carrier, i.depth
				code = append(code, reload)
			}
			i.replace(v, carrier)
			if code = append(code, i); i.result == carrier {
				code = append(code, instruction{op: opSpill, args: []*value{carrier}, number: reload.number, depth: i.depth})
			}
		}
	}
	p.code = code
}
