package matpower

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/internal/extension"
)

// silent are the fields that are read with another, that belong to one which is not modelled, or that a solver left behind.
var silent = strings.Fields(`version baseMVA bus gen branch gencost dcline dclinecost bus_own_shunt linear_constraint_term
	l u H Cw fparm z0 zl zu lc freq basekVA dcpol pol time_elapsed
	f et success iterations order om x mu var nle nli nln lin qdc nlc cost raw task internal bus_shed left_out`)

// readExtras reads the optional fields, and accounts for every other one.
func (r *reader) readExtras() {
	if r.err != nil {
		return
	}
	done := map[string]bool{}
	// The order is that of the rows which these add to the network.
	for _, part := range []struct {
		name string
		read func(*matlab.Field) bool
	}{
		{"storage", r.readStorage}, {"if", r.readInterfaces}, {"A", r.readUserConstraints}, {constraintField, r.readOwnConstraints},
		{"softlims", r.readSoftLimits}, {"userfcn", r.readCallbacks},
	} {
		if f := r.field(part.name); f != nil && r.err == nil {
			done[part.name] = part.read(f)
		}
	}
	var labels []string
	for i := range r.fields.Fields {
		switch f := &r.fields.Fields[i]; {
		case r.err != nil, done[f.Name], slices.Contains(silent, f.Name), isBlank(f.Value) && f.Name != "bus_coords":
		case f.Name == "switch" && r.readSwitches(f):
		case extension.Unmodelled(f.Name) != "":
			r.unmodelled(extension.Unmodelled(f.Name), f.Name)
		case r.readExtra(f):
		case isLabel(f.Name):
			labels = append(labels, r.label(f.Name, nil))
		default:
			r.unknown = append(r.unknown, r.label(f.Name, f.Columns))
		}
	}
	extension.DropPartialPositions(r.net.Buses)
	extension.AddSwitches(r.net, r.prefix+"switch", r.switches)
	extension.AddUnknown(r.net, r.unknown)
	if len(labels) > 0 {
		r.warn("names and remarks that have no place in the network are not read: %s", source.Names(labels))
	}
}

func (r *reader) unmodelled(what, field string) {
	r.net.Unmodelled = append(r.net.Unmodelled, fmt.Sprintf("%s (%s%s)", what, r.prefix, field))
}

// isBlank reports whether v is empty or a table of zeros.
func isBlank(v matlab.Value) bool {
	switch v := v.(type) {
	case *matlab.Matrix:
		return !slices.ContainsFunc(v.Data, func(x float64) bool { return x != 0 })
	case *matlab.Sparse:
		return len(v.Entries) == 0
	}
	return matlab.IsEmpty(v)
}

// isLabel recognises the fields that are only for people to read.
func isLabel(name string) bool {
	name = strings.TrimSuffix(strings.ToLower(name), "s")
	return strings.HasSuffix(name, "name") || slices.Contains([]string{"area", "gentype", "genfuel", "description", "comment", "note"}, name)
}

// label names a field, with its columns if they are few.
func (r *reader) label(name string, columns []string) string {
	label := r.prefix + source.Word(name)
	if len(columns) == 0 || len(columns) > 6 {
		return label
	}
	words := make([]string, len(columns))
	for i, c := range columns {
		words[i] = source.Word(c)
	}
	return label + " (" + strings.Join(words, " ") + ")"
}

// readExtra reports whether it has accounted for f.
func (r *reader) readExtra(f *matlab.Field) bool {
	net := r.net
	buses, units, branches := net.Buses, net.Generators, net.Branches
	switch f.Name {
	case "bus_name":
		return readNames(f, len(buses), func(i int, s string) { buses[i].Name = s })
	case "gen_name":
		return readNames(f, len(units), func(i int, s string) { units[i].Name = s })
	case "gentype":
		return readNames(f, len(units), func(i int, s string) { units[i].Type = s })
	case "genfuel":
		return readNames(f, len(units), func(i int, s string) { units[i].Fuel = s })
	case "storage_name":
		return readNames(f, len(net.Storage), func(i int, s string) { net.Storage[i].Name = s })
	case constraintField + "_name":
		return readNames(f, len(net.Constraints), func(i int, s string) { net.Constraints[i].Name = s })
	case extension.UnknownField:
		c, ok := f.Value.(*matlab.Cell)
		return ok && readNames(f, len(c.Items), func(_ int, s string) { net.Unknown = append(net.Unknown, oneLine(s)) })
	case "description":
		text, ok := f.Value.(matlab.Text)
		if ok = ok && net.Description == ""; ok {
			net.Description = string(text)
		}
		return ok
	case "areas":
		return r.readAreas(f)
	case branchShuntField:
		r.readBranchShunts(f)
	case "branch_g": // pandapower's conductance, half at each end
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].GFrom += x / 2; branches[i].GTo += x / 2 })
	case "branch_g_asym": // what pandapower adds to the total for the to end
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].GTo += x / 2 })
	case "branch_b_asym":
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].BTo += x / 2 })
	default:
		return r.readCoordinates(f) || readColumns(r, f, "bus_", extension.Buses, buses) ||
			readColumns(r, f, "gen_", extension.Generators, units) || readColumns(r, f, "branch_", extension.Branches, branches) ||
			readColumns(r, f, "storage_", extension.Storage, net.Storage)
	}
	return true
}

// readNames reads a list of count texts, or the first column of a table of count rows.
func readNames(f *matlab.Field, count int, set func(i int, name string)) bool {
	c, ok := f.Value.(*matlab.Cell)
	if !ok || count == 0 || c.Rows != count && (c.Rows != 1 || c.Cols != count) {
		return false
	}
	step := len(c.Items) / count
	for i := range count {
		name, isText := c.Items[i*step].(matlab.Text)
		ok = ok && (isText || matlab.IsEmpty(c.Items[i*step]))
		set(i, string(name))
	}
	return ok && step == 1
}

// vector returns a field that must be a list of count numbers, or nil after a fault.
func (r *reader) vector(f *matlab.Field, name string, count int) []float64 {
	r.failWith(matlab.Fault(f.Value))
	m, ok := f.Value.(*matlab.Matrix)
	if !ok || len(m.Data) != count || m.Rows != 1 && m.Cols != 1 {
		r.fail(f.Locate(), "%s%s is %s, and must be a list of %d numbers", r.prefix, name, f.Value.Describe(), count)
		return nil
	}
	return m.Data
}

func (r *reader) readVector(f *matlab.Field, count int, set func(i int, x float64)) {
	for i, x := range r.vector(f, f.Name, count) {
		set(i, x)
	}
}

func (r *reader) readAreas(f *matlab.Field) bool {
	m, ok := f.Value.(*matlab.Matrix)
	if !ok || m.Cols != len(areaColumns) || slices.ContainsFunc(m.Data, func(x float64) bool { return x != float64(int32(x)) }) {
		return false
	}
	for i := range m.Rows {
		r.net.Areas = append(r.net.Areas, network.Area{ID: int(m.Row(i)[0]), PriceBus: int(m.Row(i)[1])})
	}
	return true
}
