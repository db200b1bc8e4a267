// Package matlab evaluates the subset of MATLAB that case files use. A program can only compute: nothing in it reaches
// a file, a process or the network, and its time and memory are bounded in proportion to its length. Whatever depends on
// a statement outside the subset becomes an [Unevaluated].
//
// Inside the package a fault unwinds as a panic: an *Unevaluated up to its statement, and a failure up to Run.
package matlab

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/files/source"
)

// Value is a *Matrix, a *Sparse, a Text, a *Cell, a *Struct, an *Unevaluated, or of a kind that can only be described.
type Value interface {
	// Describe names the kind of value for a message, with its article.
	Describe() string
}

// Matrix is a real or logical matrix.
type Matrix struct {
	Rows, Cols int
	Data       []float64 // by rows
	Logical    bool
	// Origin is nil unless the rows still correspond to rows of a text.
	Origin Origin
}

// Origin tells where a matrix stands in its file.
type Origin interface {
	// Locate returns the place of a cell, counted from 0.
	Locate(row, col int) source.Place
}

// Text is a row of characters.
type Text string

// Cell is a cell array.
type Cell struct {
	Rows, Cols int
	Items      []Value // by rows
}

// Struct is a single structure. Its zero value has no fields.
type Struct struct {
	Fields []Field // in the order of their creation
	index  map[string]int
}

// Field is a member of a Struct, or a variable.
type Field struct {
	Name  string
	Value Value
	// Columns are the names from a %column_names% comment above the assignment.
	Columns []string
	// Place, if not nil, tells where the field was assigned.
	Place func() source.Place
}

// Opaque stands for a value in a saved file that has no other representation here. It is its own description.
type Opaque string

// Describe implements Value.
func (m *Matrix) Describe() string {
	if len(m.Data) == 1 {
		return "a number"
	}
	return fmt.Sprintf("a %dx%d matrix", m.Rows, m.Cols)
}

// Describe implements Value.
func (Text) Describe() string { return "text" }

// Describe implements Value.
func (c *Cell) Describe() string { return fmt.Sprintf("a %dx%d cell array", c.Rows, c.Cols) }

// Describe implements Value.
func (*Struct) Describe() string { return "a struct" }

// Describe implements Value.
func (o Opaque) Describe() string { return string(o) }

// Scalar returns the 1x1 matrix x.
func Scalar(x float64) *Matrix { return &Matrix{Rows: 1, Cols: 1, Data: []float64{x}} }

// Row returns row i, counted from 0. It shares memory with m.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Cols : (i+1)*m.Cols] }

// Locate returns the place of a cell, counted from 0, or no place if that is not known.
func (m *Matrix) Locate(row, col int) source.Place {
	if m.Origin == nil {
		return source.Place{}
	}
	return m.Origin.Locate(row, col)
}

// Field returns the named field, or nil. The pointer is valid until a field is added or removed.
func (s *Struct) Field(name string) *Field {
	if i, ok := s.index[name]; ok {
		return &s.Fields[i]
	}
	return nil
}

// Get returns the value of the named field, or nil.
func (s *Struct) Get(name string) Value {
	if f := s.Field(name); f != nil {
		return f.Value
	}
	return nil
}

// Set gives the named field a value, and creates the field if need be.
func (s *Struct) Set(name string, value Value) *Field {
	f := s.Field(name)
	if f == nil {
		if s.index == nil {
			s.index = map[string]int{}
		}
		s.index[name] = len(s.Fields)
		s.Fields = append(s.Fields, Field{Name: name})
		f = &s.Fields[len(s.Fields)-1]
	}
	f.Value = value
	return f
}

func (s *Struct) remove(name string) {
	i, ok := s.index[name]
	if !ok {
		return
	}
	s.Fields = slices.Delete(s.Fields, i, i+1)
	delete(s.index, name)
	for ; i < len(s.Fields); i++ {
		s.index[s.Fields[i].Name] = i
	}
}

// Locate returns the place where the field was assigned, or no place if that is not known.
func (f *Field) Locate() source.Place {
	if f.Place == nil {
		return source.Place{}
	}
	return f.Place()
}

// IsEmpty reports whether v is absent or has no elements. A struct is empty if all its fields are.
func IsEmpty(v Value) bool {
	switch v := v.(type) {
	case nil:
		return true
	case *Struct:
		return !slices.ContainsFunc(v.Fields, func(f Field) bool { return !IsEmpty(f.Value) })
	default:
		return shapeOf(v).size() == 0
	}
}

// shape is the size of an array.
type shape struct{ rows, cols int }

func (s shape) size() int      { return s.rows * s.cols }
func (s shape) isVector() bool { return s.rows == 1 || s.cols == 1 }
func (s shape) String() string { return fmt.Sprintf("%dx%d", s.rows, s.cols) }

// offset returns where element k of MATLAB's order, which runs down the columns, is stored.
func (s shape) offset(k int) int {
	if s.isVector() {
		return k
	}
	return k%s.rows*s.cols + k/s.rows
}

func (m *Matrix) shape() shape { return shape{m.Rows, m.Cols} }

// at returns element k of MATLAB's order.
func (m *Matrix) at(k int) float64 { return m.Data[m.shape().offset(k)] }

func shapeOf(v Value) shape {
	switch v := v.(type) {
	case *Matrix:
		return v.shape()
	case *Cell:
		return shape{v.Rows, v.Cols}
	case *Sparse:
		return shape{v.Rows, v.Cols}
	case *complexMatrix:
		return v.re.shape()
	case Text:
		n := len([]rune(string(v)))
		return shape{min(n, 1), n}
	default:
		return shape{1, 1}
	}
}
