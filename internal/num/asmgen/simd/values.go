package simd

import (
	"fmt"
	"math"
)

const cacheLine = 64

// Int is an integer variable. The methods that return nothing change it.
type Int struct {
	kernel *Kernel
	value  *value
}

// Constant returns a new variable with the given value.
func (k *Kernel) Constant(n int) Int { return k.integer(instruction{op: opIntConstant, number: n}) }

// Copy returns a new variable with the value of n.
func (n Int) Copy() Int { return n.kernel.integer(instruction{op: opIntMove, args: []*value{n.value}}) }

func (n Int) inPlace(op opcode, number int, others ...*value) Int {
	n.kernel.emit(instruction{op: op, result: n.value, args: append([]*value{n.value}, others...), number: number})
	return n
}

// Add adds a constant to n.
func (n Int) Add(c int) { Pointer{Int: n, element: "int8"}.Advance(c) }

// Increase adds another integer to n.
func (n Int) Increase(by Int) { Pointer{Int: n, element: "int8"}.AdvanceBy(by) }

// Offset returns n + c.
func (n Int) Offset(c int) Int { return Pointer{Int: n, element: "int8"}.At(c).Pointer().Int }

// Minus returns n - other.
func (n Int) Minus(other Int) Int { return n.Copy().inPlace(opIntSub, 0, other.value) }

// Times returns the product with another integer.
func (n Int) Times(other Int) Int { return n.Copy().inPlace(opIntMul, 0, other.value) }

// Scaled returns the product with a constant.
func (n Int) Scaled(c int) Int { return n.kernel.Constant(c).inPlace(opIntMul, 0, n.value) }

// Masked returns the bits of n that are set in a mask.
func (n Int) Masked(mask int) Int { return n.Copy().inPlace(opIntAnd, mask) }

// Half returns n/2, rounded down.
func (n Int) Half() Int { return n.Copy().inPlace(opIntHalve, 0) }

// Pointer is a variable that points to an element of an array. In Go it is an index.
type Pointer struct {
	Int
	array, element string
}

// Memory is a place in an array.
type Memory struct {
	base   Pointer
	index  *value // counts elements; may be nil
	offset int    // counts elements
	field  string // adds the bytes that this expression of go_asm.h gives
}

var sizes = map[string]int{"int8": 1, "uint8": 1, "int16": 2, "int32": 4, "float64": 8, "int": 8}

// size returns the bytes of an element, or 0 for a struct.
func (m Memory) size() int { return sizes[m.base.element] }

// displacement returns the constant part of the address, and so many more bytes, as assembly writes it.
func (m Memory) displacement(more int) string {
	if m.field != "" {
		return "(" + m.field + ")"
	}
	return fmt.Sprint(m.offset*m.size() + more)
}

// At returns the element so many places on.
func (p Pointer) At(elements int) Memory { return Memory{base: p, offset: elements} }

// Row returns the row so many rows on.
func (p Pointer) Row(rows int) Memory { return p.At(rows * p.kernel.lanes) }

// Index returns the element so many places on.
func (p Pointer) Index(elements Int) Memory { return Memory{base: p, index: elements.value} }

// Plus returns a new pointer, so many elements on.
func (p Pointer) Plus(elements Int) Pointer { return p.Index(elements).Pointer() }

// Copy returns a new pointer to the same element.
func (p Pointer) Copy() Pointer { return Pointer{p.Int.Copy(), p.array, p.element} }

// Advance moves p on by so many elements.
func (p Pointer) Advance(elements int) {
	m := p.At(elements)
	if m.size() == 0 {
		m.field = fmt.Sprintf("%d*%s__size", elements, p.element)
	}
	p.kernel.emit(instruction{op: opAddress, result: p.value, memory: m})
}

// Skip moves p on by so many rows.
func (p Pointer) Skip(rows int) { p.Advance(rows * p.kernel.lanes) }

// AdvanceBy moves p on by so many elements.
func (p Pointer) AdvanceBy(elements Int) {
	p.kernel.emit(instruction{op: opAddress, result: p.value, memory: p.Index(elements)})
}

// Unless returns other if a is at least b, and otherwise p.
func (p Pointer) Unless(a, b Int, other Pointer) Pointer {
	chosen := p.Copy()
	chosen.inPlace(opSelect, 0, other.value, a.value, b.value)
	return chosen
}

// Field returns a field, of the given type, of the struct that p points to. An embedded struct's field is named like
// "shape+shape_width".
func (p Pointer) Field(name, kind string) Memory {
	return Memory{base: Pointer{p.Int, p.array, kind}, field: p.element + "_" + name}
}

// SliceField returns the first element of a field that is a slice.
func (p Pointer) SliceField(name, element string) Pointer {
	return Pointer{Int: p.Field(name, "int").Int(), element: element}
}

// At returns the element so many places on.
func (m Memory) At(elements int) Memory {
	m.offset += elements
	return m
}

// Row returns the row so many rows on.
func (m Memory) Row(rows int) Memory { return m.At(rows * m.base.kernel.lanes) }

// Pointer returns a new pointer to m.
func (m Memory) Pointer() Pointer {
	return Pointer{m.base.kernel.integer(instruction{op: opAddress, memory: m}), m.base.array, m.base.element}
}

// Int loads an integer that is not negative.
func (m Memory) Int() Int { return m.base.kernel.integer(instruction{op: opIntLoad, memory: m}) }

func (m Memory) load(op opcode) Vector { return m.base.kernel.vector(instruction{op: op, memory: m}) }

func (m Memory) store(op opcode, v Vector) {
	m.base.kernel.emit(instruction{op: op, memory: m, args: []*value{v.value}})
}

// Load returns the row at m.
func (m Memory) Load() Vector { return m.load(opLoad) }

// Broadcast returns the number at m in every lane.
func (m Memory) Broadcast() Vector { return m.load(opBroadcast) }

// LoadTwice returns four numbers in each half of eight lanes.
func (m Memory) LoadTwice() Vector { return m.load(opLoadTwice) }

// LoadSigns returns the values of four int8.
func (m Memory) LoadSigns() Vector { return m.load(opLoadSigns) }

// Store sets the row at m.
func (m Memory) Store(v Vector) { m.store(opStore, v) }

// StoreFirst sets the number at m to the first lane.
func (m Memory) StoreFirst(v Vector) { m.store(opStoreFirst, v) }

// StoreHalf sets four numbers to the first half of eight lanes.
func (m Memory) StoreHalf(v Vector) { m.store(opStoreHalf, v) }

// Prefetch asks for the cache line at m, which need not exist.
func (m Memory) Prefetch() { m.base.kernel.emit(instruction{op: opPrefetch, memory: m}) }

// Gather returns the elements of p that a row of four int32 names.
func (p Pointer) Gather(indices Memory) Vector {
	k := p.kernel
	return k.vector(instruction{op: opGather, memory: indices, args: []*value{p.value}, name: p.array, scratch: k.newValue(true)})
}

// ScatterAdd adds each lane of v, in turn, to the element of p that a row of four int32 names.
func (p Pointer) ScatterAdd(indices Memory, v Vector) {
	k, spoilt := p.kernel, v.Copy()
	k.emit(instruction{op: opScatterAdd, memory: indices, args: []*value{p.value, spoilt.value}, name: p.array, scratch: k.newValue(true)})
}

// Vector is a variable with a number in each lane. The methods that return nothing change it, and so need one that came
// from Copy or from arithmetic.
type Vector struct {
	kernel *Kernel
	value  *value
}

// Number returns a constant.
func (k *Kernel) Number(x float64) Vector { return k.bits(math.Float64bits(x)) }

func (k *Kernel) bits(word uint64) Vector {
	return k.vector(instruction{op: opConstant, words: []uint64{word}})
}

// Table returns a constant with the given bits in each lane.
func (k *Kernel) Table(words ...uint64) Vector {
	return k.vector(instruction{op: opTable, words: words})
}

func (v Vector) apply(op opcode, others ...Vector) Vector {
	args := []*value{v.value}
	for _, other := range others {
		args = append(args, other.value)
	}
	return v.kernel.vector(instruction{op: op, args: args})
}

func (v Vector) inPlace(op opcode, number int, others ...*value) Vector {
	if v.value.uniform {
		panic(v.kernel.name + " changes a constant")
	}
	v.kernel.emit(instruction{op: op, result: v.value, args: append([]*value{v.value}, others...), number: number})
	return v
}

// Copy returns a new variable with the value of v.
func (v Vector) Copy() Vector { return v.apply(opMove) }

// Plus returns v + w.
func (v Vector) Plus(w Vector) Vector { return v.apply(opAdd, w) }

// Minus returns v - w.
func (v Vector) Minus(w Vector) Vector { return v.apply(opSub, w) }

// Times returns v w.
func (v Vector) Times(w Vector) Vector { return v.apply(opMul, w) }

// Over returns v/w.
func (v Vector) Over(w Vector) Vector { return v.apply(opDiv, w) }

// AtLeast returns the larger of v and w. If v is NaN it may return either.
func (v Vector) AtLeast(w Vector) Vector { return v.apply(opMax, w) }

// AtMost returns the smaller of v and w. If v is NaN it may return either.
func (v Vector) AtMost(w Vector) Vector { return v.apply(opMin, w) }

// Sqrt returns the square root.
func (v Vector) Sqrt() Vector { return v.apply(opSqrt) }

// Inverse returns 1/v.
func (v Vector) Inverse() Vector { return v.kernel.Number(1).Over(v) }

// Abs returns |v|.
func (v Vector) Abs() Vector { return v.And(v.kernel.bits(math.MaxInt64)) }

// Negated returns -v.
func (v Vector) Negated() Vector { return v.kernel.Number(0).Minus(v) }

// TimesSignOf returns v, negated where w has its sign bit set.
func (v Vector) TimesSignOf(w Vector) Vector { return v.apply(opXor, w.And(v.kernel.bits(1<<63))) }

// And returns the bits that are set in both.
func (v Vector) And(w Vector) Vector { return v.apply(opAnd, w) }

// Below returns all bits set where v < w, and none elsewhere.
func (v Vector) Below(w Vector) Vector { return v.apply(opLess, w) }

// CountNegative returns how many of four lanes have their sign bit set.
func (v Vector) CountNegative() Int {
	return v.kernel.integer(instruction{op: opCountNegative, args: []*value{v.value}, scratch: v.kernel.newValue(true)})
}

// AddProduct adds a b to v, with one rounding in assembly.
func (v Vector) AddProduct(a, b Vector) { v.inPlace(opMulAdd, 0, a.value, b.value) }

// SubtractProduct subtracts a b from v, with one rounding in assembly.
func (v Vector) SubtractProduct(a, b Vector) { v.inPlace(opMulSub, 0, a.value, b.value) }

// PlusTimes returns v + a b.
func (v Vector) PlusTimes(a, b Vector) Vector { return v.Copy().inPlace(opMulAdd, 0, a.value, b.value) }

// MinusTimes returns v - a b.
func (v Vector) MinusTimes(a, b Vector) Vector {
	return v.Copy().inPlace(opMulSub, 0, a.value, b.value)
}

// Insert sets one of four lanes to that of w.
func (v Vector) Insert(lane int, w Vector) { v.inPlace(opInsert, lane, w.value) }

// Permuted returns, in each of eight lanes, the lane of v that a Table names.
func (v Vector) Permuted(lanes Vector) Vector { return lanes.apply(opPermute, v) }

// Total returns the sum of four lanes in each.
func (v Vector) Total() Vector {
	v = v.Plus(v.apply(opSwapHalves))
	return v.Plus(v.apply(opSwapPairs))
}

// Transpose exchanges the four lanes with the four vectors.
func Transpose(v [4]Vector) [4]Vector {
	even := [2]Vector{v[0].apply(opInterleaveLow, v[1]), v[2].apply(opInterleaveLow, v[3])}
	odd := [2]Vector{v[0].apply(opInterleaveHigh, v[1]), v[2].apply(opInterleaveHigh, v[3])}
	return [4]Vector{
		even[0].apply(opJoinLow, even[1]), odd[0].apply(opJoinLow, odd[1]),
		even[0].apply(opJoinHigh, even[1]), odd[0].apply(opJoinHigh, odd[1]),
	}
}
