package psse

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	oldestRevision, newestRevision = 23, 35
	// defaultThreshold is that of PSS/E for THRSHZ, in p.u.
	defaultThreshold = 1e-4
)

var (
	revisionInComment = regexp.MustCompile(`(?i)PSS\S{0,4}E[- ](\d\d)\b`)
	thresholdSetting  = regexp.MustCompile(`(?i)^GENERAL\b.*\bTHRSHZ\s*=\s*([^\s,/]+)`)
)

// identification reads the fields of the first record but for the revision.
func (r *reader) identification(h *record) {
	r.changes = h.whole(0, "IC", 0, 0, 1) == 1
	r.net.BaseMVA = h.positive(1, "SBASE", 100)
	r.transformerCurrents, r.lineCurrents = h.number(3, "XFRRAT", 0) > 0, h.number(4, "NXFRAT", 0) > 0
}

func (r *reader) describe(lines ...string) {
	var titles []string
	for _, line := range lines {
		if line = strings.TrimSpace(line); line != "" {
			titles = append(titles, " "+line)
		}
	}
	r.net.Description = strings.Join(titles, "\n")
}

func (r *reader) header() {
	h, ok := r.record()
	if !ok {
		h.fail(0, "the file has no header record")
	}
	r.identification(h)
	stated := 0
	if match := revisionInComment.FindStringSubmatch(h.comment); match != nil {
		stated, _ = strconv.Atoi(match[1])
	}
	if r.revision = int(h.number(2, "REV", 0)); r.revision == 0 {
		r.revision = stated
	}
	if r.revision != 0 && (r.revision < oldestRevision || r.revision > newestRevision) {
		h.fail(2, "this is PSS/E RAW version %d, and only versions %d to %d are read: save the case as one of these, or as RAWX",
			r.revision, oldestRevision, newestRevision)
	}
	first, _, _ := r.line()
	second, _, _ := r.line()
	r.describe(first, second)
	if r.revision < 31 {
		r.inferRevision(h)
	}
}

// inferRevision goes by the first bus record where no version is stated, as none had to be before 31.
func (r *reader) inferRevision(h *record) {
	bus, _ := r.peek()
	oldest, newest := busLayout(bus)
	switch {
	case r.revision == 0:
		r.revision, r.inferred = newest, true
		versions := fmt.Sprintf("versions %d to %d", oldest, newest)
		if oldest == newest {
			versions = fmt.Sprintf("version %d", oldest)
		}
		r.warn("the RAW header states no version, and the records are read as those of " + versions + ", whose layout they have")
	case len(bus.fields) >= 9 && (r.revision < oldest || r.revision > newest):
		h.fail(2, "the header states version %d, and the bus records have the layout of version %d: REV in the header is wrong",
			r.revision, max(oldest, min(r.revision, newest)))
	}
}

// busLayout returns the revisions that a bus record may be of. They have these fields:
//
//	23        I, IDE, PL, QL, GL, BL, AREA, VM, VA, NAME, BASKV, ZONE
//	24 to 30  I, NAME, BASKV, IDE, GL, BL, AREA, ZONE, VM, VA, OWNER
//	from 31   I, NAME, BASKV, IDE, AREA, ZONE, OWNER, VM, VA, and from 33 four voltage limits
func busLayout(bus *record) (oldest, newest int) {
	value := func(i int) float64 {
		x, _ := strconv.ParseFloat(bus.field(i).text, 64)
		return x
	}
	whole := func(i int) bool { return value(i) == math.Trunc(value(i)) }
	switch count := len(bus.fields); {
	case !bus.field(1).quoted && (bus.field(9).quoted || len(bus.field(1).text) == 1 && value(1) >= 1 && value(1) <= 4):
		return 23, 23
	case strings.Contains(bus.field(4).text+bus.field(5).text, "."),
		(count == 10 || count == 11) && whole(7) && whole(10) && value(8) > 0 && value(8) < 2:
		return 24, 30
	}
	return 31, 33
}

// systemWide reads the solver settings that revision 34 put before the buses. Some writers leave the block out.
func (r *reader) systemWide() {
	for r.revision >= 34 {
		next := r.next
		line, offset, ok := r.line()
		line = strings.TrimSpace(line)
		if match := thresholdSetting.FindStringSubmatch(line); match != nil {
			setting := record{scanner: r.scanner, fields: []field{{text: match[1], offset: offset}}}
			r.threshold = setting.number(0, "THRSHZ", defaultThreshold)
		}
		switch {
		case !ok:
			return
		case line == "" || len(line) > 1 && (line[0]|0x20)-'a' < 26:
			continue
		}
		r.next = next
		if first, _ := r.peek(); first.isTerminator() {
			r.record()
		}
		return
	}
}
