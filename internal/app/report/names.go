package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// caseTitle is the title of a page: the name of the case's file, and that of the network where it adds something.
func caseTitle(path, name string) string {
	if path == "" || path == "-" {
		return cmp.Or(name, "case")
	}
	file := filepath.Base(path)
	if strings.Contains(strings.ToLower(file), strings.ToLower(name)) {
		return file
	}
	return file + " (" + name + ")"
}

// label is what the case calls a generator, or "".
func label(g *network.Generator) string { return strings.TrimSpace(g.Type + " " + g.Name) }

// elementName names a bus, or a row of the case with its buses. The network may be nil, or lack the row.
func elementName(net *network.Network, element network.Element, id int) string {
	switch {
	case element == network.DCLineElement:
		return string(DCLinePlace(id))
	case net == nil || id < 1:
	case element == network.BranchElement && id <= len(net.Branches):
		return fmt.Sprintf("branch %d (%d to %d)", id, net.Branches[id-1].From, net.Branches[id-1].To)
	case element == network.ConstraintElement && id <= len(net.Constraints) && net.Constraints[id-1].Name != "":
		return fmt.Sprintf("constraint %d (%.30s)", id, net.Constraints[id-1].Name)
	case element == network.StorageElement && id <= len(net.Storage):
		u := &net.Storage[id-1]
		return fmt.Sprintf("storage %d (%s)", id, strings.TrimPrefix(fmt.Sprintf("%.30s, bus %d", u.Name, u.Bus), ", "))
	case element == network.GeneratorElement && id <= len(net.Generators):
		g := &net.Generators[id-1]
		return fmt.Sprintf("generator %d (%s)", id, strings.TrimPrefix(fmt.Sprintf("%.30s, bus %d", label(g), g.Bus), ", "))
	}
	return fmt.Sprintf("%s %d", element, id)
}

// elementPlace is where a map shows what elementName names. A generator is at its bus.
func elementPlace(net *network.Network, element network.Element, id int) Place {
	switch {
	case element == network.BusElement:
		return BusPlace(id)
	case element == network.BranchElement:
		return BranchPlace(id)
	case element == network.DCLineElement:
		return DCLinePlace(id)
	case element == network.GeneratorElement && net != nil && id >= 1 && id <= len(net.Generators):
		return BusPlace(net.Generators[id-1].Bus)
	case element == network.StorageElement && net != nil && id >= 1 && id <= len(net.Storage):
		return BusPlace(net.Storage[id-1].Bus)
	default:
		return ""
	}
}

// limitName is the name of a limit, with the buses of a branch or a generator.
func limitName(net *network.Network, l opf.Limit) string {
	return strings.Replace(l.String(), elementName(nil, l.Element, l.ID), elementName(net, l.Element, l.ID), 1)
}
