package extension

import (
	"fmt"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// unmodelled are the fields that change the problem, after what they hold. Those of DC grids are in the spellings of
// MatACDC, PowerModelsACDC and pandapower.
var unmodelled = []struct{ what, names string }{
	{"user constraints", "userconstraints"}, {"callback functions", "userfcn"}, {"reserve requirements", "reserves"},
	{"interface flow limits", "if"}, {"soft limits", "softlims"}, {"storage units", "storage"}, {"switches", "switch"},
	{"three-phase buses", "bus3p"}, {"links to three-phase buses", "buslink"}, {"three-phase lines", "line3p"},
	{"three-phase transformers", "xfmr3p"}, {"three-phase loads", "load3p"}, {"three-phase generators", "gen3p"},
	{"three-phase shunts", "shunt3p"},
	{"DC buses", "busdc dcbus"}, {"DC branches", "branchdc dcbranch linedc"}, {"DC sources", "sourcedc gendc dcgen"},
	{"DC loads", "loaddc dcload"}, {"converters", "convdc dcconv conv converter converters vsc lcc"},
	{"series compensators", "tcsc sssc"}, {"static var compensators", "svc"},
	{"static synchronous compensators", "ssc statcom"}, {"power flow controllers", "upfc ipfc facts"},
	{"controlled phase shifters", "pst"}, {"asymmetric impedances", "branchrasym branchxasym"},
}

// Unmodelled returns what a field holds if it is known to change the problem, and otherwise nothing. Case and underscores
// count only in MATPOWER's names of one letter.
func Unmodelled(field string) string {
	switch field {
	case "A":
		return "user constraints"
	case "N":
		return "user costs"
	}
	plain := strings.ToLower(strings.ReplaceAll(field, "_", ""))
	for _, u := range unmodelled {
		for name := range strings.FieldsSeq(u.names) {
			if name == plain {
				return u.what
			}
		}
	}
	return ""
}

// UnknownField is where a written case lists its Unknown, so that a result from the new file has the same caveat.
const UnknownField = "unknown_fields"

// AddUnknown records fields whose meaning is not known, and warns of them.
func AddUnknown(net *network.Network, fields []string) {
	if len(fields) > 0 {
		net.Unknown = append(net.Unknown, fields...)
		net.Warnings = append(net.Warnings, "fields whose meaning is not known are not read: "+source.Names(fields))
	}
}

// Switch returns a branch of no impedance and with no limits.
func Switch(from, to int, closed bool) network.Branch {
	return network.Branch{From: from, To: to, InService: closed, AngleMin: -360, AngleMax: 360}
}

// AddSwitches appends the switches of the field with the given name to the branches of net.
func AddSwitches(net *network.Network, name string, switches []network.Branch) {
	if first := len(net.Branches) + 1; len(switches) > 0 {
		net.Branches = append(net.Branches, switches...)
		net.Warnings = append(net.Warnings, fmt.Sprintf("the switches in %s are branches %d to %d, of no impedance, and keep their state",
			name, first, len(net.Branches)))
	}
}
