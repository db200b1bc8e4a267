// Package matpower reads and writes MATPOWER cases: .m files of versions 1 and 2, whose statements are evaluated, MAT
// files of versions 5 to 7, Octave's text format, and PYPOWER's .py files, which are read without running them.
package matpower

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/files/matfile"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/python"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// Parse returns the valid network that the content of a case file describes. It tells the format from the content. An
// error in a text gives the line and column. What the case holds and the model lacks is in the network's Unmodelled.
func Parse(data []byte) (*network.Network, error) {
	result, err := load(data)
	if err != nil {
		return nil, err
	}
	fields, prefix, err := findCase(result)
	if err != nil {
		return nil, err
	}
	r := reader{fields: fields, prefix: prefix, net: &network.Network{Name: result.Function, Description: result.Comment}}
	r.fromPython = result.CountsFromZero
	r.adoptCosts(result)
	if err := r.read(); err != nil {
		return nil, err
	}
	r.net.Warnings = append(r.net.Warnings, result.Skipped.Warnings()...)
	return r.net, nil
}

func load(data []byte) (*matlab.Result, error) {
	if matfile.IsBinary(data) {
		variables, err := matfile.ReadBinary(data)
		return &matlab.Result{Variables: variables}, err
	}
	text, err := source.Text(data)
	if err != nil {
		return nil, err
	}
	if matfile.IsText(text) {
		variables, err := matfile.ReadText(text)
		return &matlab.Result{Variables: variables}, err
	}
	if python.Is(text) {
		return python.Run(text)
	}
	return matlab.Run(text)
}

// version1Outputs are what the function of a version 1 case returns, in order.
var version1Outputs = []string{"baseMVA", "bus", "gen", "branch", "areas", "gencost"}

// findCase returns the fields of the case, and the prefix that the file writes before their names.
func findCase(result *matlab.Result) (fields *matlab.Struct, prefix string, err error) {
	variables := result.Variables
	switch len(result.Outputs) {
	case 0:
		return findAmong(variables)
	case 1:
		name := result.Outputs[0]
		switch v := variables.Get(name).(type) {
		case *matlab.Struct:
			return v, name + ".", nil
		case *matlab.Unevaluated:
			return nil, "", v.Err()
		case nil:
			return nil, "", fmt.Errorf("the function returns %s, which the file never sets: it may be truncated", name)
		default:
			if m, ok := v.(*matlab.Matrix); ok && m.Cols == 7 {
				return nil, "", errors.New(string(advice.ChangeTable))
			}
			return nil, "", fmt.Errorf("this is not a MATPOWER case: the function returns %s, not a struct", v.Describe())
		}
	}
	byName := !slices.ContainsFunc(result.Outputs, func(s string) bool { return !slices.Contains(version1Outputs, s) })
	fields = &matlab.Struct{}
	for i, name := range result.Outputs {
		f := variables.Field(name)
		if f == nil {
			continue
		}
		if !byName && i < len(version1Outputs) {
			name = version1Outputs[i]
		}
		field := fields.Set(name, f.Value)
		field.Place = f.Place
	}
	return fields, "", nil
}

// findAmong looks for a case among the variables of a script or a saved workspace.
func findAmong(variables *matlab.Struct) (fields *matlab.Struct, prefix string, err error) {
	if s, ok := variables.Get("mpc").(*matlab.Struct); ok {
		return s, "mpc.", nil
	}
	if err := matlab.Fault(variables.Get("mpc")); err != nil {
		return nil, "", err
	}
	if variables.Get("bus") != nil {
		return variables, "", nil
	}
	for _, f := range variables.Fields {
		s, ok := f.Value.(*matlab.Struct)
		if !ok || s.Get("bus") == nil {
			continue
		}
		if fields != nil {
			return nil, "", fmt.Errorf("the file holds more than one case (%s and %s), and none is called mpc",
				source.Quote(prefix[:len(prefix)-1]), source.Quote(f.Name))
		}
		fields, prefix = s, f.Name+"."
	}
	if fields == nil {
		return nil, "", cmp.Or(matlab.Fault(variables), errors.New("this is not a MATPOWER case: it defines neither a struct mpc nor a bus table"))
	}
	return fields, prefix, nil
}

// reader turns the fields of a case into a network. It keeps the first fault, and its methods do no harm after one.
type reader struct {
	fields *matlab.Struct
	prefix string
	net    *network.Network
	err    error
	// The tables, for finding the place of a fault.
	bus, gen, branch, dcline, gencost, dclinecost, storage, switchTable *table

	switches   []network.Branch // which follow the branches once all their tables are read
	unknown    []string
	fromPython bool
}

func (r *reader) failWith(err error) { r.err = cmp.Or(r.err, err) }

// field returns a field that the network depends on, or nil if the case has none.
func (r *reader) field(name string) *matlab.Field {
	r.failWith(matlab.Fault(r.fields.Get(name)))
	return r.fields.Field(name)
}

func (r *reader) fail(at source.Place, format string, args ...any) {
	if r.err == nil {
		r.err = at.Errorf(format, args...)
	}
}

func (r *reader) warn(format string, args ...any) {
	r.net.Warnings = append(r.net.Warnings, fmt.Sprintf(format, args...))
}

// adoptCosts takes the gencost that a function of version 1 defines and does not return, as savecase writes it.
func (r *reader) adoptCosts(result *matlab.Result) {
	if f := result.Variables.Field("gencost"); f != nil && len(result.Outputs) > 1 && r.fields.Field("gencost") == nil {
		*r.fields.Set("gencost", nil) = *f
		r.warn("the function defines gencost and does not return it: the costs are read all the same")
	}
}

func (r *reader) read() error {
	r.readBase()
	r.bus = r.table("bus", busColumns[:13], true)
	r.gen = r.table("gen", genColumns[:10], true)
	r.branch = r.table("branch", branchColumns[:11], true)
	r.dcline = r.table("dcline", dclineColumns[:17], false)
	r.gencost = r.table("gencost", costColumns, false)
	r.dclinecost = r.table("dclinecost", costColumns, false)
	if r.err != nil {
		return r.err
	}
	if r.bus.Rows == 0 {
		return r.bus.field.Locate().Errorf("%s is empty: the network has no buses", r.bus.name)
	}
	version := r.version()
	r.readBuses()
	r.readGenerators(version)
	r.readBranches(version)
	r.readDCLines()
	r.readCosts()
	r.checkColumns(version)
	r.readExtras()
	if r.err != nil {
		return r.err
	}
	return r.locate(r.net.Validate())
}

func (r *reader) readBase() {
	f := r.field("baseMVA")
	if f == nil {
		r.fail(source.Place{}, "the case has no %sbaseMVA", r.prefix)
		return
	}
	m, ok := f.Value.(*matlab.Matrix)
	switch {
	case !ok || len(m.Data) != 1:
		r.fail(f.Locate(), "%sbaseMVA is %s, and must be a number", r.prefix, f.Value.Describe())
	case !(m.Data[0] > 0) || m.Data[0]*0 != 0:
		r.fail(f.Locate(), "%sbaseMVA is %g, and must be positive and finite", r.prefix, m.Data[0])
	default:
		r.net.BaseMVA = m.Data[0]
	}
}

// version returns the format's version. In version 1, the columns after a generator's 10th and a branch's 11th are
// results, where version 2 has capability curves and angle limits.
func (r *reader) version() int {
	f, width := r.field("version"), r.branch.Cols
	if f == nil {
		switch {
		case r.gen.Cols >= 21:
			return 2
		case width == 11 || width == 15 || width == 0:
			return 1
		case width == 17:
			r.warn("the case states no version and is read as version 1, as in MATPOWER: columns 12 and 13 of %s "+
				"are taken for flows; set mpc.version = '2' if they are angle limits", r.branch.name)
			return 1
		}
		r.warn("the case states no version and is read as version 2, since %s has %d columns: its angle limits "+
			"apply, though MATPOWER would drop them", r.branch.name, width)
		return 2
	}
	stated := f.Value.Describe()
	switch v := f.Value.(type) {
	case matlab.Text:
		stated = string(v)
	case *matlab.Matrix:
		if len(v.Data) == 1 {
			stated = fmt.Sprint(v.Data[0])
		}
	}
	switch stated {
	case "1":
		if width == 13 || width > 17 {
			r.warn("the case states version 1, which has no angle limits: columns 12 and 13 of %s are not read", r.branch.name)
		}
		return 1
	case "2":
	default:
		r.fail(f.Locate(), "%sversion is %s, and only versions 1 and 2 exist", r.prefix, source.Quote(stated))
	}
	return 2
}

// locate gives an error of Validate the place of the cell that caused it.
func (r *reader) locate(err error) error {
	fault, ok := errors.AsType[*network.ValidationError](err)
	if !ok {
		return err
	}
	var t *table
	var columns []column
	row := fault.Index
	switch fault.Element {
	case network.BusElement:
		t, columns = r.bus, busColumns
	case network.GeneratorElement:
		t, columns = r.gen, genColumns
	case network.BranchElement:
		if t, columns = r.branch, branchColumns; row >= t.Rows {
			t, columns, row = r.switchTable, switchColumns, row-t.Rows
		}
	case network.StorageElement:
		t, columns = r.storage, storageColumns
	case network.DCLineElement:
		t, columns = r.dcline, dclineColumns
	}
	col := slices.IndexFunc(columns, func(c column) bool { return c.field == fault.Field })
	if col < 0 {
		return err
	}
	return t.place(row, col).Errorf("%w (%s, row %d, column %d)", err, t.name, row+1, col+1)
}
