// Package simd is a small compiler for vector kernels. A kernel is described once, by Go code that calls the methods of
// [Kernel], [Vector], [Int] and [Pointer], and is written as AVX2, AVX-512 and NEON assembly.
//
// A lanewise kernel does the same to every lane and never mixes lanes. It also gets a twin in Go, and a function that chooses
// among them; a register narrower than the kernel takes its lanes in several calls. Any other kernel has a twin by hand.
package simd

import "fmt"

type opcode int

// The operations. Those marked "in place" have their result as their first argument too.
const (
	opLabel  opcode = iota
	opJump          // always if it has no arguments; else if the first compares so with the second, or with number
	opReturn        // stores an integer result
	opPrefetch

	opIntArgument
	opIntConstant
	opIntLoad
	opIntMove
	opAddress // of memory
	opLocal   // the address of the kernel's room on the stack
	opIntSub  // in place
	opIntMul  // in place
	opIntAnd  // in place, with number
	opIntHalve
	opSelect // in place: takes the second argument if the third is at least the fourth
	opCountNegative

	opScalar
	opConstant
	opTable
	opLoad
	opBroadcast
	opLoadTwice
	opLoadSigns
	opGather
	opStore
	opStoreFirst
	opStoreHalf
	opScatterAdd
	opSpill
	opReload

	opMove
	opAdd
	opSub
	opMul
	opDiv
	opMax
	opMin
	opAnd
	opXor
	opLess
	opSqrt
	opMulAdd // in place
	opMulSub // in place

	opInsert // in place: takes lane number of the second argument
	opPermute
	opInterleaveLow
	opInterleaveHigh
	opJoinLow
	opJoinHigh
	opSwapHalves
	opSwapPairs
)

// value is a variable that will get a register.
type value struct {
	id      int
	vector  bool
	uniform bool // it is never changed, and all its lanes are equal
}

type instruction struct {
	op        opcode
	result    *value
	args      []*value
	scratch   *value // a vector that the instruction may spoil
	memory    Memory
	number    int
	words     []uint64 // of a constant
	name      string   // of a label or an argument
	condition Condition
	depth     int // of loops
}

// argument is a parameter or a result.
type argument struct {
	name, kind string // kind is its type in Go
	need       string // the least length of a slice, as an expression in Go
}

// Reduction says how the lanes of a result are combined.
type Reduction int

// The reductions. Largest starts from 0, and may lose a NaN.
const (
	Sum Reduction = iota
	Largest
)

// Accumulator is a result of a lanewise kernel.
type Accumulator struct {
	name      string
	reduction Reduction
	total     Vector
}

// Kernel is a function in the making.
type Kernel struct {
	name, doc string
	lanes     int
	lanewise  bool

	parameters, results []argument
	accumulators        []Accumulator
	perLane             []Accumulator
	lane                Int // the first lane of this call
	code                []instruction
	values, labels      int
	depth, localBytes   int
}

// Lanewise starts a lanewise kernel of 4 or 8 lanes. The doc follows its name in its comment.
func Lanewise(name string, lanes int, doc string) *Kernel {
	k := &Kernel{name: name, doc: doc, lanes: lanes, lanewise: true}
	k.lane = k.integer(instruction{op: opIntArgument, name: "lane"})
	return k
}

// Mixing starts a kernel that may mix its lanes. With 8 of them it is written for AVX-512 only.
func Mixing(name string, lanes int) *Kernel { return &Kernel{name: name, lanes: lanes} }

func (k *Kernel) newValue(vector bool) *value {
	k.values++
	return &value{id: k.values, vector: vector}
}

func (k *Kernel) emit(i instruction) {
	i.depth = k.depth
	k.code = append(k.code, i)
}

func (k *Kernel) integer(i instruction) Int {
	i.result = k.newValue(false)
	k.emit(i)
	return Int{k, i.result}
}

func (k *Kernel) vector(i instruction) Vector {
	i.result = k.newValue(true)
	i.result.uniform = i.op == opScalar || i.op == opConstant || i.op == opBroadcast
	k.emit(i)
	return Vector{k, i.result}
}

// Int declares an integer parameter.
func (k *Kernel) Int(name string) Int {
	k.parameters = append(k.parameters, argument{name: name, kind: "int"})
	return k.integer(instruction{op: opIntArgument, name: name})
}

// Scalar declares a parameter that is the same in every lane.
func (k *Kernel) Scalar(name string) Vector {
	k.parameters = append(k.parameters, argument{name: name, kind: "float64"})
	return k.vector(instruction{op: opScalar, name: name})
}

// Slice declares a parameter whose elements are numbers or structs of the package. A lanewise kernel panics if it is
// shorter than need, an expression in Go that may be empty.
func (k *Kernel) Slice(name, element, need string) Pointer {
	k.parameters = append(k.parameters, argument{name, "[]" + element, need})
	return k.base(name, element)
}

func (k *Kernel) base(name, element string) Pointer {
	return Pointer{k.integer(instruction{op: opIntArgument, name: name + "_base"}), name, element}
}

// Rows is Slice for rows that have an element for each lane.
func (k *Kernel) Rows(name, element, need string) Pointer {
	p := k.Slice(name, element, need)
	if k.lanewise {
		return p.Plus(k.lane)
	}
	return p
}

// Struct declares a parameter that points to a struct of the package.
func (k *Kernel) Struct(name, kind string) Pointer {
	k.parameters = append(k.parameters, argument{name: name, kind: "*" + kind})
	return Pointer{k.integer(instruction{op: opIntArgument, name: name}), name, kind}
}

// Len returns the length of the parameter that p came from.
func (k *Kernel) Len(p Pointer) Int {
	return k.integer(instruction{op: opIntArgument, name: p.array + "_len"})
}

// Local returns room for so many numbers, on a cache line. A kernel that mixes lanes may call it once.
func (k *Kernel) Local(numbers int) Pointer {
	k.localBytes = 8*numbers + cacheLine
	return Pointer{Int: k.integer(instruction{op: opLocal}), element: "float64"}
}

// Return declares an integer result, with its value.
func (k *Kernel) Return(name string, n Int) {
	k.results = append(k.results, argument{name: name, kind: "int"})
	k.emit(instruction{op: opReturn, name: name, args: []*value{n.value}})
}

// Accumulator declares a result of a lanewise kernel. Call it outside of all loops.
func (k *Kernel) Accumulator(name string, reduction Reduction) Accumulator {
	a := Accumulator{name, reduction, k.Number(0).Copy()}
	k.accumulators = append(k.accumulators, a)
	return a
}

// PerLane declares a parameter of one row, into whose lanes a result is taken without combining them. Call it outside of all loops.
func (k *Kernel) PerLane(name string, reduction Reduction) Accumulator {
	a := Accumulator{name, reduction, k.Rows(name, "float64", fmt.Sprint(k.lanes)).Row(0).Load()}
	k.perLane = append(k.perLane, a)
	return a
}

// Add takes one more value into the result.
func (a Accumulator) Add(v Vector) {
	if a.reduction == Sum {
		a.total.kernel.emit(instruction{op: opAdd, result: a.total.value, args: []*value{a.total.value, v.value}})
	} else {
		a.total.kernel.emit(instruction{op: opMax, result: a.total.value, args: []*value{v.value, a.total.value}})
	}
}

// AddDot adds the inner product of two lists to a sum.
func (a Accumulator) AddDot(u, v []Vector) {
	for i := range u {
		a.total.AddProduct(u[i], v[i])
	}
}

// seal ends the description, and returns the parameters that the caller of a lanewise kernel gives.
func (k *Kernel) seal() (given []argument) {
	given = k.parameters
	for _, a := range k.perLane {
		k.base(a.name, "float64").Plus(k.lane).Row(0).Store(a.total)
	}
	if len(k.accumulators) > 0 {
		totals := k.Rows("totals", "float64", "")
		for i, a := range k.accumulators {
			totals.Row(i).Store(a.total)
		}
	}
	if k.lanewise {
		k.parameters = append(k.parameters, argument{name: "lane", kind: "int"})
	}
	k.code = withoutDeadCode(k.code)
	return given
}

// Label is a place in the code.
type Label string

// Condition compares two integers.
type Condition string

// The conditions, as Go writes them.
const (
	Less     Condition = "<"
	AtMost   Condition = "<="
	Equal    Condition = "=="
	NotEqual Condition = "!="
	AtLeast  Condition = ">="
	Greater  Condition = ">"
)

var opposite = map[Condition]Condition{Less: AtLeast, AtMost: Greater, Equal: NotEqual, NotEqual: Equal, AtLeast: Less, Greater: AtMost}

// Test is a comparison that is made wherever it is used.
type Test struct {
	args      []*value
	condition Condition
	number    int
}

// Is compares n with a constant.
func (n Int) Is(c Condition, number int) Test { return Test{[]*value{n.value}, c, number} }

// Compare compares n with another integer.
func (n Int) Compare(c Condition, other Int) Test { return Test{[]*value{n.value, other.value}, c, 0} }

func (t Test) not() Test { return Test{t.args, opposite[t.condition], t.number} }

// NewLabel returns a label that has no place yet.
func (k *Kernel) NewLabel() Label {
	k.labels++
	return Label(fmt.Sprint("l", k.labels))
}

// Place puts a label here.
func (k *Kernel) Place(l Label) { k.emit(instruction{op: opLabel, name: string(l)}) }

// JumpIf goes to a label if the test holds. The zero Test always does.
func (k *Kernel) JumpIf(t Test, l Label) {
	k.emit(instruction{op: opJump, name: string(l), args: t.args, condition: t.condition, number: t.number})
}

// If runs then if the test holds, and otherwise the other, which may be nil.
func (k *Kernel) If(t Test, then, otherwise func()) {
	skip := k.NewLabel()
	k.JumpIf(t.not(), skip)
	if then(); otherwise == nil {
		k.Place(skip)
		return
	}
	done := k.NewLabel()
	k.JumpIf(Test{}, done)
	k.Place(skip)
	otherwise()
	k.Place(done)
}

// Do runs body once, and then for as long as the test holds. What one pass hands to the next must exist before the loop.
func (k *Kernel) Do(body func(), while Test) {
	top := k.NewLabel()
	k.depth++
	k.Place(top)
	body()
	k.JumpIf(while, top)
	k.depth--
}

// While runs body for as long as the test holds.
func (k *Kernel) While(t Test, body func()) { k.If(t, func() { k.Do(body, t) }, nil) }

// CountDown runs body and takes 1 from the counter, for as long as that is positive.
func (k *Kernel) CountDown(counter Int, body func()) {
	k.While(counter.Is(Greater, 0), func() {
		body()
		counter.Add(-1)
	})
}

// Repeat runs body so many times.
func (k *Kernel) Repeat(times Int, body func()) { k.CountDown(times.Copy(), body) }
