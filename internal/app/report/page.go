package report

import (
	"bufio"
	"embed"
	"html/template"
	"io"
	"strings"
	"sync"
)

//go:embed assets
var assets embed.FS

// templates are parsed on first use, so that a command which writes no page pays nothing for them.
var templates = sync.OnceValue(func() *template.Template {
	asset := func(name string) (string, error) {
		text, err := assets.ReadFile("assets/" + name)
		return string(text), err
	}
	return template.Must(template.New("").Funcs(template.FuncMap{
		"style":  func() (template.CSS, error) { text, err := asset("page.css"); return template.CSS(text), err }, //nolint:gosec // ours
		"script": func() (template.JS, error) { text, err := asset("map.js"); return template.JS(text), err },     //nolint:gosec // ours
		"render": Block.render,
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

// Block is a Paragraph, a *Table, a *Chart, a *Bars or a *Map.
type Block interface {
	render() (template.HTML, error)
}

// Paragraph is plain text.
type Paragraph string

// Add appends a section.
func (p *Page) Add(title, note string, blocks ...Block) {
	p.Sections = append(p.Sections, Section{Title: title, Note: note, Blocks: blocks})
}

// WriteHTML writes the page.
func (p *Page) WriteHTML(w io.Writer) error {
	buffered := bufio.NewWriter(w)
	if err := templates().ExecuteTemplate(buffered, "page", p); err != nil {
		return err
	}
	return buffered.Flush()
}

func (p Paragraph) render() (template.HTML, error) { return execute("paragraph", string(p)) }

func (t *Table) render() (template.HTML, error) {
	numeric := make([]bool, len(t.Header))
	for column := range numeric {
		numeric[column] = t.Numeric(column)
	}
	return execute("table", struct {
		*Table
		Right  []bool
		Headed bool
	}{t, numeric, strings.Join(t.Header, "") != ""})
}

// execute returns the output of one of the templates, which has escaped every string in data.
func execute(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err //nolint:gosec // html/template wrote it
}
