package report

// A page is built from blocks, and its scripts (assets/*.js) draw each from data in the page:
//
//	page := &Page{Title: file, Figures: ..., Verdict: ...}
//	drawing := NewMap(net, View{Name: "Voltage", Unit: "p.u.", Buses: voltages})
//	table := NewTable("branch", "loading, %")
//	table.AddAt(BranchPlace(7), "7", Fixed(loading, 1))
//	page.Add("Flows", "", drawing, table, &Chart{X: Axis{Names: ids}, Series: []Series{{Style: Stack, Y: output}}})
//	err := page.WriteHTML(w)
//
// Give a block all of its data: a table pages its rows, and a chart or a map draws what can be told apart on the screen.
// Whatever has the same Place is selected together.

import (
	"bufio"
	"embed"
	"encoding/json"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

//go:embed assets
var assets embed.FS

// templates are parsed on first use, so that a command which writes no page pays nothing for them.
var templates = sync.OnceValue(func() *template.Template {
	joined := func(names ...string) (string, error) {
		var all []byte
		for _, name := range names {
			text, err := assets.ReadFile("assets/" + name)
			if err != nil {
				return "", err
			}
			all = append(all, text...)
		}
		return string(all), nil
	}
	return template.Must(template.New("").Funcs(template.FuncMap{
		"style": func() (template.CSS, error) { text, err := joined("page.css"); return template.CSS(text), err }, //nolint:gosec // ours
		"script": func() (template.JS, error) {
			text, err := joined("page.js", "viewport.js", "table.js", "axis.js", "chart.js", "details.js", "map.js", "start.js")
			return template.JS(text), err //nolint:gosec // ours
		},
		"json": func(spec any) (string, error) { text, err := json.Marshal(spec); return string(text), err },
	}).ParseFS(assets, "assets/page.html"))
})

// Page is an HTML page that is one file and fetches nothing. All of its strings are text, never markup.
type Page struct {
	Title    string
	Subtitle string
	Figures  []Figure // the few numbers that a reader came for
	Verdict  string   // what they mean, in a sentence or two
	Tone     Tone     // of the verdict
	Warnings []string
	Sections []Section
}

// Tone colours a verdict.
type Tone string

// The tones. The zero value is neutral.
const (
	Good Tone = "good"
	Bad  Tone = "bad"
)

// Figure is a headline number.
type Figure struct{ Label, Value, Unit, Note string }

// Section is a heading and what stands under it. Charts go two abreast where there is room.
type Section struct {
	Title  string
	Note   string
	Blocks []Block
}

// Block is a Paragraph, a *Table, a *Chart or a *Map.
type Block interface {
	render(data *lists) (template.HTML, error)
}

// Paragraph is plain text.
type Paragraph string

// Place names a bus or a branch for a reader, and ties the rows and points that are about it to the maps. "" is nowhere.
type Place string

// BusPlace is the place of the bus with a number or a name.
func BusPlace[ID int | string](id ID) Place {
	if number, is := any(id).(int); is {
		return Place("bus " + strconv.Itoa(number))
	}
	return Place("bus " + any(id).(string))
}

// BranchPlace is the place of the branch in a row, from 1.
func BranchPlace(row int) Place { return Place("branch " + strconv.Itoa(row)) }

// DCLinePlace is the place of the DC line in a row, from 1.
func DCLinePlace(row int) Place { return Place("DC line " + strconv.Itoa(row)) }

// Add appends a section.
func (p *Page) Add(title, note string, blocks ...Block) {
	p.Sections = append(p.Sections, Section{Title: title, Note: note, Blocks: blocks})
}

// WriteHTML writes the page.
func (p *Page) WriteHTML(w io.Writer) error {
	data := &lists{known: map[string]list{}}
	blocks := make([][]template.HTML, len(p.Sections))
	for i, section := range p.Sections {
		for _, block := range section.Blocks {
			html, err := block.render(data)
			if err != nil {
				return err
			}
			blocks[i] = append(blocks[i], html)
		}
	}
	var warnings []string // each once, and none that the verdict gives
	for _, warning := range p.Warnings {
		if !strings.Contains(p.Verdict, warning) && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	buffered := bufio.NewWriter(w)
	err := templates().ExecuteTemplate(buffered, "page", struct {
		*Page
		Warnings []string
		Blocks   [][]template.HTML
		Lists    []template.JS
	}{p, warnings, blocks, data.encoded})
	if err != nil {
		return err
	}
	return buffered.Flush()
}

func (p Paragraph) render(*lists) (template.HTML, error) { return execute("paragraph", string(p)) }

// execute returns the output of one of the templates, which has escaped every string in data.
func execute(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err //nolint:gosec // html/template wrote it
}

// lists holds the long arrays of a page as JSON, each once however many blocks use it.
type lists struct {
	encoded []template.JS
	known   map[string]list
}

// list is the number of an array in lists, from 1. 0 is none.
type list int

func (l *lists) add(encoded []byte) list {
	text := string(encoded)
	if l.known[text] == 0 {
		l.encoded = append(l.encoded, template.JS(text)) //nolint:gosec // numbers, or strings in which encoding/json escaped "<"
		l.known[text] = list(len(l.encoded))
	}
	return l.known[text]
}

// largestDrawn keeps the differences and products that the scripts form finite.
const largestDrawn = 1e100

// numbers adds values to nine digits, which is more than any page shows, with null for those that cannot be drawn.
func (l *lists) numbers(values []float64) list {
	if len(values) == 0 {
		return 0
	}
	var out []byte
	for _, v := range values {
		if out = append(out, ','); math.Abs(v) < largestDrawn {
			out = strconv.AppendFloat(out, v, 'g', 9, 64)
		} else {
			out = append(out, "null"...)
		}
	}
	out[0] = '['
	return l.add(append(out, ']'))
}

// texts adds n strings, unless all are empty.
func (l *lists) texts(n int, at func(int) string) list {
	texts, known, empty := make([]string, n), map[string]int{}, true
	for i := range texts {
		texts[i] = Printable(at(i))
		empty = empty && texts[i] == ""
	}
	if empty {
		return 0
	}
	// A column that repeats a few texts, such as reasons, is stored as those and an index for each cell.
	var coded struct {
		Texts []string `json:"texts"`
		At    []int    `json:"at"`
	}
	for _, text := range texts {
		if _, seen := known[text]; !seen {
			known[text], coded.Texts = len(known), append(coded.Texts, text)
		}
		if coded.At = append(coded.At, known[text]); 2*len(known) > n {
			encoded, _ := json.Marshal(texts) //nolint:errchkjson // strings always encode
			return l.add(encoded)
		}
	}
	encoded, _ := json.Marshal(coded) //nolint:errchkjson // as above
	return l.add(encoded)
}

func textList[Text ~string](l *lists, texts []Text) list {
	return l.texts(len(texts), func(i int) string { return string(texts[i]) })
}
