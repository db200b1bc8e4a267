package matpower

import (
	"errors"
	"regexp"
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// ParseCosts returns the costs of real and of reactive power that a gencost table gives to the number of generators.
// The data is a file of any format that Parse reads, which need define nothing else, or just the rows of the table.
func ParseCosts(data []byte, generators int) (active, reactive []network.Cost, err error) {
	if text, err := source.Text(data); err == nil && regexp.MustCompile(`^(\s*[%#].*\n)*\s*\[?\s*\d`).Match(text) {
		active, reactive, err = parseCosts(slices.Concat([]byte("gencost = [\n"), text, []byte("\n];")), generators)
		if at, ok := errors.AsType[*source.Error](err); ok {
			at.Line = max(at.Line-1, 1)
		}
		return active, reactive, err
	}
	return parseCosts(data, generators)
}

func parseCosts(data []byte, generators int) (active, reactive []network.Cost, err error) {
	result, err := load(data)
	if err != nil {
		return nil, nil, err
	}
	r := reader{fields: result.Variables, net: &network.Network{Generators: make([]network.Generator, generators)}}
	if mpc, ok := r.fields.Get("mpc").(*matlab.Struct); ok {
		r.fields, r.prefix = mpc, "mpc."
	}
	if r.fields.Get("gen") != nil { // the rows belong to the generators of a whole case, so it must be sound
		if _, err := Parse(data); err != nil {
			return nil, nil, err
		}
	}
	if r.gencost = r.table("gencost", costColumns, false); r.err == nil && r.gencost.Rows == 0 {
		return nil, nil, errors.New("the file has no gencost table")
	}
	if r.readGeneratorCosts(); r.err != nil {
		return nil, nil, r.err
	}
	for i := range r.net.Generators {
		active, reactive = append(active, r.net.Generators[i].CostP), append(reactive, r.net.Generators[i].CostQ)
	}
	return active, reactive, nil
}
