package matpower

// The fields of a case as the text of a .m file, and as the struct of a MAT file.

import (
	"bufio"
	"fmt"
	"strings"
	"unicode"

	"github.com/coneflow/coneflow/internal/files/decimal"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/network"
)

// entry is a field to be written. Its name has dots if it lies in a struct of the case.
type entry struct {
	title, name string
	heading     string // the comment right above it
	value       matlab.Value
	isTable     bool // even if it has one number
}

// nest returns the struct that holds the entries.
func nest(entries []entry) *matlab.Struct {
	top := &matlab.Struct{}
	for _, e := range entries {
		s, path := top, strings.Split(e.name, ".")
		for _, name := range path[:len(path)-1] {
			inner, ok := s.Get(name).(*matlab.Struct)
			if !ok {
				inner = &matlab.Struct{}
				s.Set(name, inner)
			}
			s = inner
		}
		s.Set(path[len(path)-1], e.value)
	}
	return top
}

// printer leaves errors to Flush, which reports the first.
type printer struct{ *bufio.Writer }

func (p printer) printf(format string, args ...any) { _, _ = fmt.Fprintf(p, format, args...) }

// functionName makes a MATLAB identifier of name.
func functionName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return '_'
		}
		return r
	}, name)
	if !matlab.IsName(name) {
		return "case_" + name
	}
	return name
}

// oneLine replaces whatever could end a comment or a string, or act on a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && (unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp)) {
			return ' '
		}
		return r
	}, text)
}

func (p printer) header(net *network.Network) {
	p.printf("function mpc = %s\n", functionName(net.Name))
	for line := range strings.Lines(net.Description) {
		if line = oneLine(strings.TrimSuffix(line, "\n")); strings.HasPrefix(line, "{") || strings.HasPrefix(line, "}") {
			line = " " + line // %{ would open a block comment
		}
		p.printf("%%%s\n", line)
	}
	if strings.HasSuffix(net.Description, "\n") {
		p.printf("%%\n")
	}
}

func (p printer) entry(e entry) {
	if e.title != "" {
		p.printf("\n%%%% %s\n", e.title)
	}
	if e.heading != "" {
		p.printf("%%%s\n", e.heading)
	}
	p.printf("mpc.%s = ", e.name)
	p.value(e.value, e.isTable)
	p.printf(";\n")
}

func (p printer) value(value matlab.Value, isTable bool) {
	switch v := value.(type) {
	case matlab.Text:
		p.printf("'%s'", strings.ReplaceAll(oneLine(string(v)), "'", "''"))
	case *matlab.Cell:
		p.printf("{\n")
		for _, item := range v.Items {
			p.printf("\t")
			p.value(item, false)
			p.printf(";\n")
		}
		p.printf("}")
	case *matlab.Sparse:
		var rows, cols, values []byte
		for _, e := range v.Entries {
			rows, cols = fmt.Appendf(rows, " %d", e.Row+1), fmt.Appendf(cols, " %d", e.Col+1)
			values = decimal.Append(append(values, ' '), e.Value)
		}
		p.printf("sparse( ...\n\t[%s ], ...\n\t[%s ], ...\n\t[%s ], %d, %d)", rows, cols, values, v.Rows, v.Cols)
	case *matlab.Matrix:
		if !isTable {
			p.printf("%s", decimal.Append(nil, v.Data[0]))
			return
		}
		p.printf("[\n")
		for i := range v.Rows {
			line := p.AvailableBuffer()
			for _, x := range v.Row(i) {
				line = decimal.Append(append(line, '\t'), x)
			}
			_, _ = p.Write(append(line, ";\n"...))
		}
		p.printf("]")
	}
}
