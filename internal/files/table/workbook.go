package table

// An xlsx workbook is a zip archive of XML parts (ECMA-376, part 1, chapter 18). Its sheets are streamed here and only their
// filled cells are kept. Libraries hold every cell up to the last one that has a format, which a file of a few kilobytes
// can make billions.

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The limits on a workbook.
const (
	maxUnpacked = 512 << 20  // bytes of the parts that are read
	maxCells    = 10_000_000 // that are filled on the sheet that is read, and also texts and styles
	maxToken    = 1 << 20    // bytes of a tag or a text; Excel's cells hold 32,767 characters
)

const largerFormats = "save the table as CSV or Parquet, which may be larger"

// workbook reads the cells of an xlsx file by their stored values, which no display format has rounded.
type workbook struct {
	parts    map[string]*zip.File // by their names in lower case
	room     uint64               // bytes that may yet be unpacked
	counted  map[string]bool      // the parts that have taken their room
	sheets   []sheetName          // that are visible
	texts    []string             // the shared strings, and then those of the cells that have been read
	shared   int                  // how many of them are shared strings
	isDate   []bool               // for each style
	from1904 bool
	// uncalculated is set if the program that wrote the file asks for all formulas to be calculated.
	uncalculated bool
}

type sheetName struct{ name, part string }

// openWorkbook takes the first visible sheet whose header has a known name.
func openWorkbook(content *io.SectionReader, schema Schema, warn func(string)) (source, error) {
	book, err := readWorkbook(content)
	if err != nil {
		return source{}, fmt.Errorf("not a readable xlsx workbook: %w", err)
	}
	var chosen sheetName
	bestKnown := -1
	for _, sheet := range book.sheets {
		_, known, err := findHeader(book.records(book.rows(sheet.part), nil), schema)
		if err != nil {
			return source{}, fmt.Errorf("sheet %q: %w", sheet.name, err)
		}
		switch known = min(known, 2); {
		case known > bestKnown && bestKnown > 0:
			warn(fmt.Sprintf("sheet %q is read, and sheet %q is passed over", sheet.name, chosen.name))
			fallthrough
		case known > bestKnown:
			chosen, bestKnown = sheet, known
		case known > 0:
			warn(fmt.Sprintf("sheet %q is read, and sheet %q is passed over", chosen.name, sheet.name))
		}
	}
	if bestKnown < 0 {
		return source{}, errors.New("the workbook has no visible sheet")
	}
	s, err := book.load(chosen.part)
	if err != nil {
		return source{}, fmt.Errorf("sheet %q: %w", chosen.name, err)
	}
	s.place = fmt.Sprintf("sheet %q, row", chosen.name)
	return s, nil
}

func readWorkbook(content *io.SectionReader) (*workbook, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written, so no name can do harm
		return nil, err
	}
	w := &workbook{parts: map[string]*zip.File{}, room: maxUnpacked, counted: map[string]bool{}}
	for _, f := range archive.File {
		w.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(f.Name, `\`, "/"), "/"))] = f
	}
	if w.parts["content.xml"] != nil {
		return nil, errors.New("it is an OpenDocument file: save it as .xlsx or .csv")
	}
	_, roots, err := w.relations("")
	if err != nil {
		return nil, err
	}
	byID, byKind, err := w.relations(roots["officeDocument"])
	if err != nil {
		return nil, err
	}
	err = w.walk(roots["officeDocument"], func(e element) error {
		switch e.name {
		case "workbookPr":
			w.from1904 = e.flag("date1904")
		case "calcPr":
			w.uncalculated = e.flag("fullCalcOnLoad")
		case "sheet":
			if state := e.attribute("state"); state == "" || state == "visible" {
				w.sheets = append(w.sheets, sheetName{e.attribute("name"), byID[e.attribute("id")]})
			}
		}
		return checkCount(len(w.sheets), maxSheets, "sheets")
	})
	if err == nil && byKind["styles"] != "" {
		err = w.readStyles(byKind["styles"])
	}
	if err == nil && byKind["sharedStrings"] != "" {
		err = w.readTexts(byKind["sharedStrings"])
	}
	return w, err
}

// maxSheets is far more than people make, and bounds the search for a header.
const maxSheets = 1000

func checkCount(count, most int, what string) error {
	if count > most {
		return fmt.Errorf("it has more than the limit of %d %s: %s", most, what, largerFormats)
	}
	return nil
}

// relations returns the parts that a part refers to, by the id of the reference and by the last word of its type.
func (w *workbook) relations(part string) (byID, byKind map[string]string, err error) {
	folder, name := path.Split(part)
	byID, byKind = map[string]string{}, map[string]string{}
	return byID, byKind, w.walk(folder+"_rels/"+name+".rels", func(e element) error {
		if target := strings.ToLower(e.attribute("Target")); e.name == "Relationship" {
			if !strings.HasPrefix(target, "/") {
				target = folder + target
			}
			target = strings.TrimPrefix(path.Clean(target), "/")
			byID[e.attribute("Id")], byKind[path.Base(e.attribute("Type"))] = target, target
		}
		return checkCount(len(byID), 100*maxSheets, "references")
	})
}

// formatLiteral matches the parts of a number format whose letters are no codes for a date.
var formatLiteral = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

func (w *workbook) readStyles(part string) error {
	custom, section := map[int]bool{}, ""
	return w.walk(part, func(e element) error {
		id, _ := strconv.Atoi(e.attribute("numFmtId"))
		switch {
		case e.name == "numFmts", e.name == "cellXfs", e.name == "/numFmts", e.name == "/cellXfs":
			section = e.name
		case e.name == "numFmt" && section == "numFmts":
			custom[id] = strings.ContainsAny(formatLiteral.ReplaceAllString(e.attribute("formatCode"), ""), "ymdhYMDH")
		case e.name == "xf" && section == "cellXfs":
			date, isCustom := custom[id]
			w.isDate = append(w.isDate, date || !isCustom && (id >= 14 && id <= 22 || id >= 45 && id <= 47))
		}
		return checkCount(len(custom)+len(w.isDate), maxCells, "styles")
	})
}

func (w *workbook) readTexts(part string) error {
	var text richText
	return w.walk(part, func(e element) error {
		if text.add(e); e.name == "/si" {
			w.texts, text = append(w.texts, text.String()), richText{}
			w.shared++
		}
		return checkCount(len(w.texts), maxCells, "texts")
	})
}

// richText gathers the runs of a text, without their phonetic guides.
type richText struct {
	runs     []byte
	phonetic bool
}

func (r *richText) add(e element) {
	switch e.name {
	case "rPh", "/rPh":
		r.phonetic = e.name == "rPh"
	case "/t":
		if !r.phonetic {
			r.runs = append(r.runs, e.text...)
		}
	}
}

// escaped matches a character that XML cannot hold, as a workbook writes it.
var escaped = regexp.MustCompile(`_x[0-9a-fA-F]{4}_`)

func (r *richText) String() string {
	text := string(r.runs)
	if strings.Contains(text, "_x") {
		text = escaped.ReplaceAllStringFunc(text, func(code string) string {
			n, _ := strconv.ParseUint(code[2:6], 16, 16)
			return string(rune(n))
		})
	}
	return trim(text)
}

// element is a tag. The name of an end tag has a slash before it, and its text is what stands right before it.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte // valid until the next element
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (e element) flag(name string) bool {
	return e.attribute(name) == "1" || e.attribute(name) == "true"
}

// walk visits the tags of a part, until visit returns an error.
func (w *workbook) walk(part string, visit func(element) error) error {
	file := w.parts[part]
	switch {
	case file == nil:
		return fmt.Errorf("the part %s is missing", quote(part))
	case w.counted[part]:
	case file.UncompressedSize64 > w.room: // package zip holds a part to the size that it states
		return fmt.Errorf("it unpacks to more than the limit of %d MiB: %s", maxUnpacked>>20, largerFormats)
	default:
		w.room, w.counted[part] = w.room-file.UncompressedSize64, true
	}
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	input := &rationed{Reader: transform.NewReader(content, unicode.BOMOverride(transform.Nop))}
	decoder := xml.NewDecoder(bufio.NewReader(input))
	decoder.CharsetReader = decoded
	var text []byte
	for depth := 0; ; {
		token, err := decoder.RawToken()
		switch t := token.(type) {
		case xml.CharData:
			text = append(text, t...)
			continue
		case xml.StartElement:
			depth, err = depth+1, visit(element{name: t.Name.Local, attributes: t.Attr})
		case xml.EndElement:
			depth, err = depth-1, visit(element{name: "/" + t.Name.Local, text: text})
		}
		switch {
		case errors.Is(err, io.EOF) && depth == 0:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("the part %s ends early", quote(part))
		case err != nil:
			return err
		}
		text, input.used = text[:0], 0
	}
}

// decoded accepts UTF-16, the only encoding that a workbook may have beside UTF-8. Its byte-order mark has had it decoded.
func decoded(encoding string, input io.Reader) (io.Reader, error) {
	if !strings.HasPrefix(strings.ToLower(encoding), "utf-16") {
		return nil, errors.New("a workbook must be in UTF-8 or UTF-16")
	}
	return input, nil
}

// rationed is input of which only so much may be used between two tags.
type rationed struct {
	io.Reader
	used int
}

func (r *rationed) Read(p []byte) (int, error) {
	if r.used > maxToken {
		return 0, fmt.Errorf("a tag or a text is longer than the limit of %d MiB", maxToken>>20)
	}
	n, err := r.Reader.Read(p)
	r.used += n
	return n, err
}
