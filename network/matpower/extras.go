package matpower

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// unmodelled are the fields that change the problem, with what they hold.
var unmodelled = map[string]string{
	"A": "user constraints", "N": "user costs", "user_constraints": "user constraints", "userfcn": "callback functions",
	"reserves": "reserve requirements", "if": "interface flow limits", "softlims": "soft limits",
	"storage": "storage units", "switch": "switches",
	"bus3p": "three-phase buses", "buslink": "links to three-phase buses", "line3p": "three-phase lines",
	"xfmr3p": "three-phase transformers", "load3p": "three-phase loads", "gen3p": "three-phase generators",
	"shunt3p": "three-phase shunts",
	"bus_dc":  "DC buses", "branch_dc": "DC branches", "busdc": "DC buses", "branchdc": "DC branches",
	"convdc": "converters", "vsc": "converters", "source_dc": "DC sources",
	"tcsc": "series compensators", "svc": "static var compensators", "ssc": "static synchronous compensators",
	"branch_r_asym": "asymmetric impedances", "branch_x_asym": "asymmetric impedances",
}

// silent are the fields that are read elsewhere, that belong to one in unmodelled, or that a solver left behind.
var silent = strings.Fields(`version baseMVA bus gen branch gencost dcline dclinecost bus_own_shunt
	l u H Cw fparm z0 zl zu lc freq basekVA
	f et success iterations order om x mu var nle nli nln lin qdc nlc cost raw task internal`)

// readExtras reads the optional fields, and accounts for every other one.
func (r *reader) readExtras() {
	if r.err != nil {
		return
	}
	net := r.net
	var unread []string
	for i := range r.fields.Fields {
		f := &r.fields.Fields[i]
		if slices.Contains(silent, f.Name) || isBlank(f.Value) {
			continue
		}
		if what, ok := unmodelled[f.Name]; ok {
			net.Unmodelled = append(net.Unmodelled, fmt.Sprintf("%s (%s%s)", what, r.prefix, f.Name))
		} else if !r.readExtra(f) {
			unread = append(unread, r.label(f))
		}
	}
	if len(unread) > 0 {
		r.warn("fields that are no part of a MATPOWER case are not read: %s", source.Names(unread))
	}
}

// isBlank reports whether v is empty or a table of zeros.
func isBlank(v matlab.Value) bool {
	m, ok := v.(*matlab.Matrix)
	return matlab.IsEmpty(v) || ok && !slices.ContainsFunc(m.Data, func(x float64) bool { return x != 0 })
}

// label names a field, with its columns if the file names them.
func (r *reader) label(f *matlab.Field) string {
	label := r.prefix + source.Word(f.Name)
	if len(f.Columns) == 0 || len(f.Columns) > 6 {
		return label
	}
	columns := make([]string, len(f.Columns))
	for i, c := range f.Columns {
		columns[i] = source.Word(c)
	}
	return label + " (" + strings.Join(columns, " ") + ")"
}

// readExtra reports whether it has read f.
func (r *reader) readExtra(f *matlab.Field) bool {
	buses, units, branches := r.net.Buses, r.net.Generators, r.net.Branches
	switch f.Name {
	case "bus_name":
		return readNames(f, len(buses), func(i int, s string) { buses[i].Name = s })
	case "gen_name":
		return readNames(f, len(units), func(i int, s string) { units[i].Name = s })
	case "gentype":
		return readNames(f, len(units), func(i int, s string) { units[i].Type = s })
	case "genfuel":
		return readNames(f, len(units), func(i int, s string) { units[i].Fuel = s })
	case "areas":
		return r.readAreas(f)
	case branchShuntField:
		r.readBranchShunts(f)
	case "gen_smax":
		r.readVector(f, len(units), func(i int, x float64) { units[i].Smax = x })
	case "branch_g": // pandapower's conductance, half at each end
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].GFrom += x / 2; branches[i].GTo += x / 2 })
	case "branch_g_asym": // what pandapower adds to the total for the to end
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].GTo += x / 2 })
	case "branch_b_asym":
		r.readVector(f, len(branches), func(i int, x float64) { branches[i].BTo += x / 2 })
	default:
		return false
	}
	return true
}

// readNames reads a list of count texts, or the first column of a table of count rows.
func readNames(f *matlab.Field, count int, set func(i int, name string)) bool {
	c, ok := f.Value.(*matlab.Cell)
	if !ok || c.Rows != count && (c.Rows != 1 || c.Cols != count) {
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

func (r *reader) readVector(f *matlab.Field, count int, set func(i int, x float64)) {
	m, ok := f.Value.(*matlab.Matrix)
	if !ok || len(m.Data) != count || m.Rows != 1 && m.Cols != 1 {
		r.fail(f.Locate(), "%s%s is %s, and must be a list of %d numbers", r.prefix, f.Name, f.Value.Describe(), count)
		return
	}
	for i, x := range m.Data {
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
