// Package psse reads PSS/E power flow files: RAW of revisions 23 to 35, and RAWX. A value means what it means in PSS/E.
//
// The format has no costs and no angle limits. Controls are frozen where the file has them: taps, phase shifts and
// switched shunts keep their stored setting, and DC lines their scheduled power.
package psse

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// Parse returns the valid network that the content of a RAW or RAWX file describes. An error gives the line and column.
// Devices in service that the model lacks are in the network's Unmodelled.
func Parse(data []byte) (*network.Network, error) {
	text, err := source.Text(data)
	if err != nil {
		return nil, err
	}
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" ")) // as in a file copied from a web page
	r := &reader{
		scanner: &scanner{text: text, content: string(text)}, net: &network.Network{}, threshold: defaultThreshold,
		buses: map[int]int{}, missing: map[int]bool{}, tables: map[int][]tablePoint{},
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		r.rawx()
	} else {
		r.header()
		r.systemWide()
		r.sections()
	}
	r.checkWhole()
	if r.err != nil {
		return nil, r.err
	}
	r.correctImpedances()
	r.addMissingBuses()
	r.keepSwings()
	if err := r.net.Validate(); err != nil {
		return nil, err
	}
	return r.net, nil
}

type reader struct {
	*scanner
	net *network.Network

	revision int
	inferred bool // the revision is only the newest with the layout of the bus records
	changes  bool // IC is 1
	// lineCurrents and transformerCurrents tell that those ratings are currents.
	lineCurrents, transformerCurrents bool
	threshold                         float64 // the largest reactance of a line that is a tie

	buses     map[int]int     // index by number
	missing   map[int]bool    // buses that only equipment out of service names
	circuits  map[circuit]int // the transformers among the branches, or nil if they have a section of their own
	lastStar  int             // number of the last star bus
	corrected []correction
	tables    map[int][]tablePoint
	sites     map[string]*network.Position // of the substations of RAWX, by number
	unknown   []string                     // its tables and columns whose meaning is not known
	opening   string                       // the comment on the record that closed the last section, in capitals
	topics    []string                     // that have been warned of
}

const changeCase = "IC is 1, so the file may hold only changes to another case"

// checkWhole accepts a file that calls itself a change case if it stands alone, as many that do so can.
func (r *reader) checkWhole() {
	switch {
	case !r.changes:
	case slices.ContainsFunc(r.net.Buses, func(b network.Bus) bool { return b.Type == network.Reference }):
		r.warn(changeCase + "; it has a swing bus and every bus that it uses, and is read as a whole one")
	default:
		r.failAt(0, changeCase+", and it has no swing bus: apply it in PSS/E, and save the whole case")
	}
}

// warnOnce adds the first warning on a topic.
func (r *reader) warnOnce(topic, format string, args ...any) {
	if !slices.Contains(r.topics, topic) {
		r.topics = append(r.topics, topic)
		r.warn(fmt.Sprintf(format, args...))
	}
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

// section is a part of the file, which a record of 0 closes.
type section struct {
	name         string
	since, until int // revisions
	read         func(*reader, *record)
}

func skip(*reader, *record) {}

// The sections that the reading turns on.
const (
	branches, switchingDevice, transformers, adjustments = "branch", "switching device", "transformer", "transformer adjustment"
	vscLines, switchedShunt, corrections                 = "VSC DC line", "switched shunt", "impedance correction"
)

var sections = []section{
	{"bus", 23, 35, (*reader).bus},
	{"load", 24, 35, (*reader).load},
	{"fixed shunt", 31, 35, (*reader).fixedShunt},
	{"generator", 23, 35, (*reader).generator},
	{branches, 23, 35, (*reader).branch},
	{switchingDevice, 34, 35, (*reader).switchingDevice},
	{transformers, 24, 35, (*reader).transformer},
	{adjustments, 23, 30, (*reader).adjustment},
	{"area", 23, 35, skip},
	{"two-terminal DC", 23, 35, (*reader).twoTerminalLine},
	{vscLines, 29, 35, (*reader).vscLine},
	{switchedShunt, 23, 30, (*reader).switchedShunt},
	{corrections, 23, 35, (*reader).correctionTable},
	{"multi-terminal DC", 23, 35, (*reader).multiTerminalLine},
	{"multi-section line", 23, 35, skip},
	{"zone", 23, 35, skip},
	{"inter-area transfer", 23, 35, skip},
	{"owner", 23, 35, skip},
	{"FACTS device", 23, 35, (*reader).factsDevice},
	{switchedShunt, 31, 35, (*reader).switchedShunt},
	{"GNE device", 31, 35, (*reader).gneDevice},
	{"induction machine", 33, 35, (*reader).inductionMachine},
	{"substation", 34, 35, (*reader).substation},
}

// enter reports whether a section comes next.
func (r *reader) enter(s section) bool {
	if r.revision < s.since || r.revision > s.until {
		return false
	}
	switch s.name {
	case branches:
		if r.branchesHaveRatios() {
			r.circuits = map[circuit]int{}
		}
	case switchingDevice:
		return !r.lacksSwitchingDevices()
	case transformers:
		return r.circuits == nil
	case adjustments:
		return r.circuits != nil
	case vscLines:
		return r.hasVSCLines()
	}
	return true
}

// sections reads up to a record of Q. Without one, the file must at least reach the end of its switched shunts, and of any
// correction tables that it needs.
func (r *reader) sections() {
	complete := false
	for _, s := range sections {
		if !r.enter(s) {
			continue
		}
		for r.heading = ""; ; {
			rec, ok := r.record()
			if !ok && (!complete || s.name == corrections && len(r.corrected) > 0) {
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
		alike := s.name == name || strings.HasPrefix(name, transformers) && strings.HasPrefix(s.name, transformers)
		if !alike &&
			strings.HasPrefix(strings.TrimSpace(r.opening), "END OF "+strings.ToUpper(s.name)+" DATA") &&
			(slices.Contains(dataSections, s.name) || slices.Contains(dataSections, name)) {
			rec.fail(0, "this record closes the %s data, but says that it closes the %s data: a section is missing or "+
				"out of place for version %d", name, s.name, r.revision)
		}
	}
}

// dataSections are those whose records go into the network.
var dataSections = []string{"bus", "load", "fixed shunt", "generator", branches, transformers, switchedShunt}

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
