package psse

// Revisions before 31 need not state their number, and public readers disagree on which of them brought which change. So
// where they differ, the records themselves decide.

import (
	"math"
	"strconv"
	"strings"
)

// lookAhead visits the records to come, until visit returns false, without passing them.
func (r *reader) lookAhead(visit func(*record) bool) {
	next, heading := r.next, r.heading
	for rec, ok := r.record(); ok && !rec.isQuit() && visit(rec); rec, ok = r.record() {
	}
	r.next, r.heading = next, heading
}

// branchesHaveRatios reports whether the branch records to come hold the transformers too, as they did up to revision 26. They
// then have RATIO and ANGLE after the ratings, and ST as field 16 in place of 14.
func (r *reader) branchesHaveRatios() bool {
	if r.revision == oldestRevision || r.revision > 28 && !r.inferred {
		return r.revision == oldestRevision
	}
	var early, late, closed bool // evidence of either layout
	r.lookAhead(func(rec *record) bool {
		value := func(i int) float64 {
			x, _ := strconv.ParseFloat(rec.field(i).text, 64)
			return x
		}
		switch {
		case closed: // a transformer has its CKT as field 4, and an adjustment as field 3
			early, late = early || rec.field(2).quoted, late || rec.field(3).quoted
			return false
		case rec.isTerminator():
			closed = true
		default: // no shunt of a line is anywhere near 1 p.u.
			early, late = early || value(15) == 1 || math.Abs(value(9)-1) <= 0.5, late || value(13) == 1
		}
		return !late
	})
	return r.revision <= 30 && !late && (early || r.revision <= 26)
}

// circuit names a branch among those between two buses.
type circuit struct {
	from, to int
	id       string
}

func circuitOf(rec *record, from, to int) circuit {
	id := rec.field(2).text
	if id == "" {
		id = "1"
	}
	return circuit{min(from, to), max(from, to), id}
}

// adjustment reads the control of a transformer that is among the branches. Only its correction table matters.
func (r *reader) adjustment(rec *record) {
	table := rec.whole(9, "TABLE", 0, 0, maxNumber)
	if table == 0 {
		return
	}
	index, ok := r.circuits[circuitOf(rec, busNumber(rec, 0, "the transformer's I"), busNumber(rec, 1, "the transformer's J"))]
	if !ok {
		rec.fail(0, "this record adjusts a transformer that is not among the branches")
		return
	}
	b := &r.net.Branches[index]
	r.corrected = append(r.corrected, correction{index, table, b.Tap, b.Shift})
}

// hasVSCLines reports whether the section of revision 29 comes next, before the switched shunts.
func (r *reader) hasVSCLines() bool {
	if !r.inferred || r.revision > 30 {
		return r.revision >= 29
	}
	if strings.Contains(r.opening, "BEGIN") {
		return !strings.Contains(r.opening, "SHUNT")
	}
	const sectionsWithout = 8 // from the switched shunts to the FACTS devices
	closed, decided, has := 0, false, false
	r.lookAhead(func(rec *record) bool {
		comment := strings.ToUpper(rec.comment)
		switch end, _, _ := strings.Cut(comment, "BEGIN"); {
		case closed == 0 && !rec.isTerminator(): // a VSC line starts with its name
			decided, has = true, rec.field(0).quoted
		case closed <= 1 && rec.isTerminator() && strings.Contains(end, "SHUNT"):
			decided, has = true, closed == 1
		case closed == 1 && !rec.isTerminator(): // a switched shunt of revision 29 has a name, and a correction table none
			decided, has = true, rec.field(5).quoted || rec.field(6).quoted
		case rec.isTerminator():
			closed++
		}
		return !decided
	})
	return has || !decided && closed != sectionsWithout
}

// initialSetting returns the index of BINIT in the record of a switched shunt. RMIDNT, the one text, stands before it from
// revision 29. Revision 30 inserts RMPCT, 32 ADJM and STAT, and 35 ID and NREG.
func (r *reader) initialSetting(rec *record) int {
	if r.revision >= 32 && !r.inferred {
		return 9 + r.since(35, 2)
	}
	for _, i := range [...]int{5, 6, 8} {
		if rec.field(i).quoted {
			return i + 1
		}
	}
	switch {
	case r.revision >= 32:
		return 9
	case r.revision >= 30 && (!r.inferred || !rec.has(6) && rec.has(7)):
		return 7
	case r.revision >= 29 && !rec.has(5):
		return 6
	}
	return 5
}
