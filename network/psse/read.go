// Package psse reads PSS/E RAW power flow files of revisions 32 to 35.
//
// The format has no costs and no angle limits. Controls are frozen where the file has them: taps, phase shifts and
// switched shunts keep their stored setting, loads that depend on voltage take their value at the stored voltage, and
// DC lines keep their scheduled power.
package psse

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

const oldestRevision, newestRevision = 32, 35

// Parse returns the valid network that the content of a RAW file describes. An error gives the line and column. Devices
// in service that the model lacks are in the network's Unmodelled.
func Parse(data []byte) (*network.Network, error) {
	text, err := source.Text(data)
	if err != nil {
		return nil, err
	}
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" ")) // as in a file copied from a web page
	r := &reader{scanner: &scanner{text: text, content: string(text)}, net: &network.Network{}, buses: map[int]int{}}
	r.header()
	r.systemWide()
	r.sections()
	r.correctImpedances()
	if r.err != nil {
		return nil, r.err
	}
	if err := r.net.Validate(); err != nil {
		return nil, err
	}
	return r.net, nil
}

type reader struct {
	*scanner
	net       *network.Network
	revision  int
	buses     map[int]int // index by number
	lastStar  int         // number of the last star bus
	oddStatus bool        // a two-winding transformer has had a status above 1
	corrected []correction
	tables    map[int][]tablePoint
	opening   string // the comment on the record that closed the last section, in capitals
}

// warn adds a warning, once.
func (r *reader) warn(warning string) {
	if !slices.Contains(r.net.Warnings, warning) {
		r.net.Warnings = append(r.net.Warnings, warning)
	}
}

// unmodelled names a kind of device that the model lacks, once.
func (r *reader) unmodelled(what string) {
	if !slices.Contains(r.net.Unmodelled, what) {
		r.net.Unmodelled = append(r.net.Unmodelled, what)
	}
}

var revisionInComment = regexp.MustCompile(`(?i)PSS\S{0,4}E[- ](\d\d)\b`)

func (r *reader) header() {
	h, ok := r.record()
	if !ok {
		h.fail(0, "the file has no header record")
	}
	if h.whole(0, "IC", 0, 0, 1) == 1 {
		h.fail(0, "IC is 1: the file holds changes to another case, and is not a whole one")
	}
	r.net.BaseMVA = h.positive(1, "SBASE", 100)
	stated := 0
	if match := revisionInComment.FindStringSubmatch(h.comment); match != nil {
		stated, _ = strconv.Atoi(match[1])
	}
	r.revision = int(h.number(2, "REV", float64(stated)))
	supported := fmt.Sprintf("only versions %d to %d are read", oldestRevision, newestRevision)
	switch {
	case r.revision == 0:
		h.fail(2, "the PSS/E RAW header states no version, like those older than version 31, and %s: "+
			"save the case as one of these, or add REV as the third field if it is one", supported)
	case r.revision < oldestRevision || r.revision > newestRevision:
		h.fail(2, "this is PSS/E RAW version %d, and %s: save the case as one of these", r.revision, supported)
	}
	var titles []string
	for range 2 {
		if line, _, _ := r.line(); strings.TrimSpace(line) != "" {
			titles = append(titles, " "+strings.TrimSpace(line))
		}
	}
	r.net.Description = strings.Join(titles, "\n")
}

// systemWide passes the solver settings that revision 34 put before the buses. Some writers leave the block out.
func (r *reader) systemWide() {
	for r.revision >= 34 {
		next := r.next
		line, _, ok := r.line()
		line = strings.TrimSpace(line)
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

// section is a part of the file, which a record of 0 closes.
type section struct {
	name  string
	since int // revision
	read  func(*reader, *record)
}

func skip(*reader, *record) {}

const switchingDevice, switchedShunt = "switching device", "switched shunt"

var sections = []section{
	{"bus", 0, (*reader).bus},
	{"load", 0, (*reader).load},
	{"fixed shunt", 0, (*reader).fixedShunt},
	{"generator", 0, (*reader).generator},
	{"branch", 0, (*reader).branch},
	{switchingDevice, 34, (*reader).switchingDevice},
	{"transformer", 0, (*reader).transformer},
	{"area", 0, skip},
	{"two-terminal DC", 0, (*reader).twoTerminalLine},
	{"VSC DC line", 0, (*reader).vscLine},
	{"impedance correction", 0, (*reader).correctionTable},
	{"multi-terminal DC", 0, (*reader).multiTerminalLine},
	{"multi-section line", 0, skip},
	{"zone", 0, skip},
	{"inter-area transfer", 0, skip},
	{"owner", 0, skip},
	{"FACTS device", 0, (*reader).factsDevice},
	{switchedShunt, 0, (*reader).switchedShunt},
	{"GNE device", 0, (*reader).gneDevice},
	{"induction machine", 33, (*reader).inductionMachine},
	{"substation", 34, (*reader).substation},
}

// sections reads up to a record of Q. Without one, the file must at least reach the end of its switched shunts.
func (r *reader) sections() {
	complete := false
	for _, s := range sections {
		if r.revision < s.since || s.name == switchingDevice && r.lacksSwitchingDevices() {
			continue
		}
		for r.heading = ""; ; {
			rec, ok := r.record()
			if !ok && !complete {
				rec.fail(0, "the file ends in the %s data, with no closing Q: it is truncated", s.name)
			}
			if !ok || rec.isQuit() {
				return
			}
			if rec.isTerminator() {
				r.closeSection(s.name, rec)
				break
			}
			s.read(r, rec)
		}
		complete = complete || s.name == switchedShunt
	}
}

// lacksSwitchingDevices recognises files of revision 34 that go straight from the branches to the transformers.
func (r *reader) lacksSwitchingDevices() bool {
	first, _ := r.peek()
	return strings.Contains(r.opening, "BEGIN TRANSFORMER") || first.field(3).quoted && !first.field(2).quoted
}

// closeSection checks a closing record. Its comment has no meaning in the format, but where it names another section, a
// closing record has been lost or added and data would be taken for something else.
func (r *reader) closeSection(name string, rec *record) {
	if rec.field(1).quoted || rec.field(2).quoted || rec.field(3).quoted {
		rec.fail(0, "a record of %s data starts with 0, which ends the section: 0 is not a bus number", name)
	}
	r.opening = strings.ToUpper(rec.comment)
	for _, s := range sections {
		if s.name != name && strings.HasPrefix(strings.TrimSpace(r.opening), "END OF "+strings.ToUpper(s.name)+" DATA") &&
			(slices.Contains(dataSections, s.name) || slices.Contains(dataSections, name)) {
			rec.fail(0, "this record closes the %s data, but says that it closes the %s data: a section is missing or "+
				"out of place for version %d", name, s.name, r.revision)
		}
	}
}

// dataSections are those whose records go into the network.
var dataSections = []string{"bus", "load", "fixed shunt", "generator", "branch", "transformer", switchedShunt}

// checkHeading refuses a record whose section has an @! line that puts a column elsewhere than the revision does.
func (r *reader) checkHeading(rec *record, column string, index int) {
	if r.heading == "" {
		return
	}
	at := slices.IndexFunc(strings.Split(r.heading, ","), func(s string) bool { return strings.TrimSpace(s) == column })
	if r.heading = ""; at >= 0 && at != index {
		rec.fail(0, "the @! line above has %s as field %d, and version %d has it as field %d: REV in the header is wrong",
			column, at+1, r.revision, index+1)
	}
}

// since returns shift if the file is of the given revision or a later one, and otherwise 0.
func (r *reader) since(revision, shift int) int {
	if r.revision >= revision {
		return shift
	}
	return 0
}
