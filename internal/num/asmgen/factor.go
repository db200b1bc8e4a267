package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Offsets of fields in package sparse, which has a test that they are right. A struct is passed by its first field.
const (
	columnOffset, columnRows, columnTargets, columnBelow, columnWidth, columnSize = 0, 4, 8, 12, 14, 16
	panelOffset, panelRows, panelStrips, panelFirst, panelWidth, panelSize        = 0, 4, 8, 12, 16, 32
	batchOffset, batchRows, batchTargets, batchFirst, batchPacks                  = 0, 4, 8, 12, 16
	batchBelow, batchWidth, batchHeight, batchSize                                = 20, 21, 22, 24
	sweepValues, sweepRows, sweepX, sweepSums, sweepOuter, sweepTop               = 0, 24, 48, 72, 96, 120
	limitTiny, limitRelative, limitMask                                           = 0, 8, 16
	blockSize                                                                     = 16
)

// entry returns entry (i, j) of a tile.
func entry(base reg.Register, i, j int) Mem { return at(base, j*vector+i*word) }

// factored returns the register that holds, in all lanes, entry (i, j) of a factored diagonal tile, for i >= j.
func factored(i, j int) reg.VecPhysical { return ymm[i*(i+1)/2+j] }

func int16At(m Mem) reg.GPVirtual {
	r := GP64()
	MOVWQZX(m, r)
	return r
}

// eliminateDiagonal factors a diagonal tile in registers. If a pivot fails its test, it jumps to reject with
// nothing stored. Otherwise it stores the tile and the pivots, and counts the negative ones.
func eliminateDiagonal(width int, diagonal, pivots reg.Register, negatives Op, reject LabelRef) {
	d, one := ymm[10], ymm[12]
	VMOVUPD(constant("one", F64(1)), one)
	VMOVAPD(one, d)
	for i := range width {
		for j := range i + 1 {
			VBROADCASTSD(entry(diagonal, i, j), factored(i, j))
		}
	}
	for j := range width {
		VBLENDPD(Imm(1<<j), factored(j, j), d, d)
		eliminateColumn(width, j, one)
	}
	VMOVUPD(at(pivots, 0), ymm[11])
	VMOVAPD(ymm[11], ymm[12])
	TESTL(U32(1<<width-1), badPivots(d, argument("limits")))
	JNZ(reject)
	VMOVUPD(d, at(pivots, 0))
	ADDQ(countNegative(d), negatives)
	for i := range width {
		for j := range i + 1 {
			VMOVSD(factored(i, j).AsX(), entry(diagonal, i, j))
		}
	}
}

// eliminateColumn is step j of the factorization of a diagonal tile in registers.
func eliminateColumn(width, j int, one reg.VecPhysical) {
	multiplier := ymm[11]
	VDIVPD(factored(j, j), one, factored(j, j))
	for k := j + 1; k < width; k++ {
		VMULPD(factored(j, j), factored(k, j), multiplier)
		for i := k; i < width; i++ {
			VFNMADD231PD(factored(i, j), multiplier, factored(i, k))
		}
		VMOVAPD(multiplier, factored(k, j))
	}
}

func countNegative(d reg.VecPhysical) reg.Register {
	signs := GP64()
	VMOVMSKPD(d, signs.As32())
	POPCNTQ(signs, signs)
	return signs
}

// badPivots returns a bit for each lane of d that fails its test. Register 11 holds the matrix's diagonal entries,
// and register 12 has the expected signs.
func badPivots(d reg.VecPhysical, limits reg.Register) reg.Register {
	floor, measure, spare := ymm[11], ymm[12], ymm[13]
	VANDPD(constant("magnitude", U64(1<<63-1)), floor, floor)
	VANDPD(constant("signBit", U64(1<<63)), measure, measure)
	VXORPD(d, measure, measure)
	VBROADCASTSD(at(limits, limitMask), spare)
	VANDPD(spare, measure, measure)
	VBROADCASTSD(at(limits, limitRelative), spare)
	VMULPD(spare, floor, floor)
	VBROADCASTSD(at(limits, limitTiny), spare)
	VMAXPD(spare, floor, floor)
	const notLess = 0x15 // quiet; NaN is not less
	VCMPPD(Imm(notLess), constant("infinity", U64(0x7ff<<52)), measure, spare)
	VCMPPD(Imm(notLess), measure, floor, floor)
	VORPD(spare, floor, floor)
	bad := GP32()
	VMOVMSKPD(floor, bad)
	return bad
}

// divideTile is the twin of the function of that name, with the diagonal tile in registers. u may be nil.
func divideTile(width int, t Mem, u *Mem) {
	columns, spare := ymm[10:14], ymm[14]
	for j := range width {
		VMOVUPD(t.Offset(j*vector), columns[j])
		for k := range j {
			VFNMADD231PD(columns[k], factored(j, k), columns[j])
		}
		if u != nil {
			VMOVUPD(columns[j], u.Offset(j*vector))
		}
		VMULPD(columns[j], factored(j, j), spare)
		VMOVUPD(spare, t.Offset(j*vector))
	}
}

func factorColumns() {
	function("factorColumns", "func(values *float64, columns *int32, count int, targets *int32, pivots, scratch *float64, limits *float64) (left, negatives int)")
	values, column, count, pivots := argument("values"), argument("columns"), argument("count"), argument("pivots")
	negatives, stop := copyOf(I32(0)), newLabel("stop")
	targets := int32At(at(column, columnTargets))
	LEAQ(indexed(argument("targets"), targets, 4), targets)
	body := func(width int) func() {
		return func() {
			tiles := int32At(at(column, columnOffset))
			LEAQ(indexed(values, tiles, word), tiles)
			eliminateDiagonal(width, tiles, pivots, negatives, stop)
			add(width*vector, tiles)
			below := int16At(at(column, columnBelow))
			t, u := copyOf(tiles), argument("scratch")
			repeat(copyOf(below), func() {
				divideTile(width, at(t, 0), new(at(u, 0)))
				add(width*vector, t)
				add(width*vector, u)
			})
			u = argument("scratch")
			repeat(below, func() {
				run := func(columns int) func() {
					return func() { updateRun(width, columns, values, targets, copyOf(tiles), u, copyOf(below)) }
				}
				TESTB(Imm(1), at(targets, 0))
				either(JZ, run(4), run(3))
				add(width*vector, tiles)
				add(width*vector, u)
			})
		}
	}
	repeatOnceOrMore(count, func() {
		CMPW(at(column, columnWidth), Imm(4))
		either(JE, body(4), body(3))
		add(columnSize, column)
		add(vector, pivots)
	})
	place(stop)
	Store(count, Return("left"))
	Store(negatives, Return("negatives"))
	finish()
}

// updateRun subtracts T u' from the next target for each of count tiles T. As much of u as fits stays in registers.
func updateRun(width, columns int, values, targets, tiles, u, count reg.Register) {
	sums, source, spare := ymm[:columns], ymm[columns], ymm[15]
	held := ymm[columns+1:]
	if width*columns > len(held) {
		held = held[:len(held)-1]
	}
	for k := range min(width*columns, len(held)) {
		VBROADCASTSD(entry(u, k%columns, k/columns), held[k])
	}
	flag := (4 - columns) * word // the mark of a narrow target is an offset of one word
	repeatOnceOrMore(count, func() {
		target := int32At(at(targets, 0))
		LEAQ(indexed(values, target, word).Offset(-flag), target)
		for q, sum := range sums {
			VMOVUPD(entry(target, 0, q), sum)
		}
		for p := range width {
			VMOVUPD(entry(tiles, 0, p), source)
			for q, sum := range sums {
				factor := spare
				if k := p*columns + q; k < len(held) {
					factor = held[k]
				} else {
					VBROADCASTSD(entry(u, q, p), spare)
				}
				VFNMADD231PD(source, factor, sum)
			}
		}
		for q, sum := range sums {
			VMOVUPD(sum, entry(target, 0, q))
		}
		add(4, targets)
		add(width*vector, tiles)
	})
}

// factorDiagonal returns the number of negative pivots, or -1 if it rejects one.
func factorDiagonal() {
	function("factorDiagonal", "func(tile, pivots *float64, limits *float64) (negatives int)")
	negatives, reject := copyOf(I32(-1)), newLabel("reject")
	eliminateDiagonal(4, argument("tile"), argument("pivots"), negatives, reject)
	INCQ(negatives)
	place(reject)
	Store(negatives, Return("negatives"))
	finish()
}

func divideTiles() {
	function("divideTilesAVX", "func(diagonal, tiles *float64, stride, count int)")
	diagonal, t, stride := argument("diagonal"), argument("tiles"), bytesOf("stride")
	for i := range 4 {
		for j := range i + 1 {
			VBROADCASTSD(entry(diagonal, i, j), factored(i, j))
		}
	}
	repeat(argument("count"), func() {
		divideTile(4, at(t, 0), nil)
		ADDQ(stride, t)
	})
	finish()
}

// gatherDiagonal reads one vector too many after a narrow tile, which Values allows for.
func gatherDiagonal() {
	function("gatherDiagonal", "func(pivots, values *float64, tiles *int32, signs *int8, blocks int)")
	pivots, values, tiles, signs := argument("pivots"), argument("values"), argument("tiles"), argument("signs")
	signBit, nothing := ymm[6], ymm[7]
	VMOVUPD(constant("signBit", U64(1<<63)), signBit)
	zero(nothing)
	repeat(argument("blocks"), func() {
		t := int32At(at(tiles, 0))
		for j := range 4 {
			VMOVUPD(indexed(values, t, word).Offset(j*vector), ymm[j])
		}
		blend(ymm[:4], ymm[0], ymm[2])
		VPMOVSXBQ(at(signs, 0), ymm[1])
		VPCMPEQQ(ymm[1], nothing, ymm[2])
		VANDPD(signBit, ymm[1], ymm[1])
		VANDNPD(ymm[0], signBit, ymm[0])
		VORPD(ymm[1], ymm[0], ymm[0])
		VANDNPD(ymm[0], ymm[2], ymm[0])
		VMOVUPD(ymm[0], at(pivots, 0))
		add(blockSize, tiles)
		add(4, signs)
		add(vector, pivots)
	})
	finish()
}
