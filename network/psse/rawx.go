package psse

// RAWX is revision 35 as JSON: {"network": {TABLE: {"fields": [...], "data": [[...], ...]}, ...}}. A table names its own
// columns, and may leave any out. Each row is put into the order of the RAW record, and read as that.

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// rawxStart matches an object whose first key, or one soon after, is "network" with an object as its value.
var rawxStart = regexp.MustCompile(`(?is)^\s*\{(?:.*?,)??\s*"network"\s*:\s*\{`)

// IsRAWX reports whether text, in UTF-8, is the JSON form of a RAW file and not some other JSON.
func IsRAWX(text []byte) bool {
	const head = 4096
	text = text[:min(len(text), head)]
	return rawxStart.Match(text) && bytes.Contains(bytes.ToLower(text), []byte(`"fields"`))
}

// numbered returns the pattern for each number from 1 to n, with that number in place of each #.
func numbered(pattern string, n int) string {
	var all strings.Builder
	for k := 1; k <= n; k++ {
		all.WriteString(" " + strings.ReplaceAll(pattern, "#", fmt.Sprint(k)) + " ")
	}
	return all.String()
}

var owners = numbered("o# f#", 4)

// layouts has the tables in the order of reading, with their columns in that of the record. A bar starts its next line.
var layouts = []struct {
	table, columns string
	read           func(*reader, *record)
}{
	{"caseid", "ic sbase rev xfrrat nxfrat basfrq title1 title2", func(r *reader, rec *record) {
		r.identification(rec)
		r.describe(rec.field(6).text, rec.field(7).text)
	}},
	{"general", "thrshz pqbrak blowup maxisollvls camaxreptsln chkdupcntlbl", func(r *reader, rec *record) {
		r.threshold = rec.number(0, "THRSHZ", defaultThreshold)
	}},
	{"bus", "ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo", (*reader).bus},
	{"load", "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm loadtype name", (*reader).load},
	{"fixshunt", "ibus shntid stat gl bl name", (*reader).fixedShunt},
	{"generator", "ibus machid pg qg qt qb vs ireg nreg mbase zr zx rt xt gtap stat rmpct pt pb baslod" + owners + "wmod wpf name", (*reader).generator},
	{"acline", "ibus jbus ckt rpu xpu bpu name" + numbered("rate#", 12) + "gi bi gj bj stat met len" + owners, (*reader).branch},
	{"sysswd", "ibus jbus ckt xpu" + numbered("rate#", 12) + "stat nstat met stype name", (*reader).switchingDevice},
	{"transformer", "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat" + owners + "vecgrp zcod" +
		" | r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar" +
		numbered("| windv# nomv# ang#"+strings.ReplaceAll(numbered("wdg@rate#", 12), "@", "#")+
			"cod# cont# node# rma# rmi# vma# vmi# ntp# tab# cr# cx# cnxa#", 3), (*reader).transformer},
	{"twotermdc", "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc" +
		" | ipr nbr anmxr anmnr rcr xcr ebasr trr tapr tmxr tmnr stpr icr ndr ifr itr idr xcapr" +
		" | ipi nbi anmxi anmni rci xci ebasi tri tapi tmxi tmni stpi ici ndi ifi iti idi xcapi", (*reader).twoTerminalLine},
	{"vscdc", "name mdc rdc" + owners + numbered("| ibus# type# mode# dcset# acset# aloss# bloss# minloss# smax# imax# pwf# "+
		"maxq# minq# vsreg# nreg# rmpct#", 2), (*reader).vscLine},
	{"impcor", "itable tap refact imfact", (*reader).correctionPoint},
	{"ntermdc", "name nconv ndcbs ndcln mdc vconv vcmod vconvn", (*reader).multiTerminalStatus},
	{"facts", "name ibus jbus mode *", (*reader).factsDevice},
	{"swshunt", "ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit name" + numbered("s# n# b#", 8), (*reader).switchedShunt},
	{"gne", "stat *", func(r *reader, rec *record) {
		if rec.status(0, "the device's STAT") {
			r.unmodelled("GNE devices")
		}
	}},
	{"indmach", "ibus imid stat *", (*reader).inductionMachine},
	{"sub", "isub name lati long *", (*reader).substationRow},
	{"subnode", "isub ibus *", (*reader).nodeRow},
}

// idleTables hold nothing that changes the network, or only parts of what another table stands for.
var idleTables = strings.Fields("gauss newton adjust tysl solver rating area msline zone iatrans owner " +
	"ntermdcconv ntermdcbus ntermdclink subswd subterm")

// table is one of a RAWX file. A null is a field that takes its default.
type table struct {
	names []string
	rows  [][]field
}

func (r *reader) rawx() {
	r.revision, r.sites = newestRevision, map[string]*network.Position{}
	d := decoder{scanner: r.scanner, json: json.NewDecoder(bytes.NewReader(r.text))}
	d.json.UseNumber()
	tables := d.document()
	if tables["bus"] == nil {
		r.failAt(0, `this RAWX file has no table "bus"`)
	}
	r.net.BaseMVA, r.next = 100, len(r.content)
	for _, l := range layouts {
		if t := tables[l.table]; t != nil {
			r.readTable(l.table, t, l.columns, l.read)
		}
		delete(tables, l.table)
	}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if len(tables[name].rows) > 0 && !slices.Contains(idleTables, name) {
			r.unknown = append(r.unknown, "network."+name)
		}
	}
	extension.AddUnknown(r.net, r.unknown)
}

// readTable reads each row. Unless the columns end in *, any other that holds a value is noted as unknown.
func (r *reader) readTable(name string, t *table, columns string, read func(*reader, *record)) {
	known := make([]bool, len(t.names))
	var lines [][]int // the column of each field, or -1
	for line := range strings.SplitSeq(columns, "|") {
		var places []int
		for _, column := range strings.Fields(line) {
			at := slices.Index(t.names, column)
			if places = append(places, at); at >= 0 {
				known[at] = true
			}
		}
		lines = append(lines, places)
	}
	for _, row := range t.rows {
		if r.err != nil {
			return
		}
		if len(row) > len(t.names) {
			r.failAt(row[len(t.names)].offset, "this row of %q has %d values, for %d fields", name, len(row), len(t.names))
			return
		}
		for at, f := range row {
			if !known[at] && strings.Trim(f.text, "0.") != "" && !strings.HasSuffix(columns, "*") {
				known[at], r.unknown = true, append(r.unknown, "network."+name+"."+t.names[at])
			}
		}
		r.queued = r.queued[:0]
		for _, places := range lines {
			rec := &record{scanner: r.scanner, fields: make([]field, len(places)), end: row[0].offset}
			for i, at := range places {
				if rec.fields[i].offset = rec.end; at >= 0 && at < len(row) {
					rec.fields[i] = row[at]
				}
			}
			r.queued = append(r.queued, rec)
		}
		first, _ := r.record()
		read(r, first)
	}
}

// decoder walks JSON, and keeps the place of each value.
type decoder struct {
	*scanner
	json *json.Decoder
}

// offset returns where the next token starts.
func (d decoder) offset() int {
	rest := d.content[d.json.InputOffset():]
	return len(d.content) - len(strings.TrimLeft(rest, " \t\r\n,:"))
}

func (d decoder) check(offset int, err error) {
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		d.failAt(len(d.content), "the JSON ends early: the file is truncated")
	case err != nil:
		d.failAt(offset, "this is not valid JSON: %v", err)
	}
}

// token returns nil after a fault.
func (d decoder) token() (t json.Token, offset int) {
	if offset = d.offset(); d.err == nil {
		var err error
		t, err = d.json.Token()
		d.check(offset, err)
	}
	return t, offset
}

// each calls visit for every item of the array or object that opens with the given bracket.
func (d decoder) each(bracket json.Delim, what string, visit func()) {
	if t, offset := d.token(); t != bracket {
		d.failAt(offset, "%s must start with %v", what, bracket)
	}
	for d.err == nil && d.json.More() {
		visit()
	}
	d.token()
}

// members calls visit with each key of an object, in lower case. If that reports false, the value is passed over.
func (d decoder) members(what string, visit func(key string) bool) {
	seen := map[string]bool{}
	d.each('{', what, func() {
		t, offset := d.token()
		key, _ := t.(string)
		if key = strings.ToLower(key); seen[key] {
			d.failAt(offset, "%s has %s twice", what, source.Quote(key))
		}
		if seen[key] = true; d.err == nil && !visit(key) {
			d.check(d.offset(), d.json.Decode(new(json.RawMessage)))
		}
	})
}

func (d decoder) document() map[string]*table {
	tables := map[string]*table{}
	d.members("a RAWX file", func(key string) bool {
		if key == "network" {
			d.members(`"network"`, func(name string) bool {
				tables[name] = d.table(source.Quote(name))
				return true
			})
		}
		return key == "network"
	})
	if rest := d.offset(); rest < len(d.content) {
		d.failAt(rest, "there is more after the end of the JSON")
	}
	return tables
}

func (d decoder) table(name string) *table {
	t := &table{}
	d.members("the table "+name, func(key string) bool {
		switch key {
		case "fields":
			d.each('[', "the fields of "+name, func() { t.addName(d, d.value()) })
		case "data":
			var single []field // a table of settings has its one row bare
			d.each('[', "the data of "+name, func() {
				if !strings.HasPrefix(d.content[d.offset():], "[") {
					single = append(single, d.value())
					return
				}
				var row []field
				d.each('[', "a row", func() { row = append(row, d.value()) })
				t.addRow(row)
			})
			if len(single) > 0 && len(t.rows) > 0 {
				d.failAt(single[0].offset, "the data of %s has a value outside its rows", name)
			}
			t.addRow(single)
		default:
			return false
		}
		return true
	})
	return t
}

func (t *table) addName(d decoder, f field) {
	const mostNames = 1000 // the widest table has about a hundred
	name := strings.ToLower(f.text)
	if slices.Contains(t.names, name) || len(t.names) == mostNames {
		d.failAt(f.offset, "the field %s is repeated, or there are more than %d", source.Quote(f.text), mostNames)
	}
	t.names = append(t.names, name)
}

func (t *table) addRow(row []field) {
	if len(row) > 0 {
		t.rows = append(t.rows, row)
	}
}

func (d decoder) value() field {
	t, offset := d.token()
	switch t := t.(type) {
	case string:
		text := strings.TrimSpace(t)
		return field{text, offset, text != ""}
	case json.Number:
		return field{text: string(t), offset: offset}
	case nil:
	default:
		d.failAt(offset, "a value of a table must be a number, a text or null")
	}
	return field{offset: offset}
}
