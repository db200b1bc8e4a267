package opf

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/scs"
)

// builtIn lists the solvers, best first. The names stand here because asking a solver for its own loads its library.
var builtIn = []struct {
	name   string
	solver backend.Solver
}{{"native", native.Solver{}}, {"ecos", ecos.Solver{}}, {"scs", scs.Solver{}}}

// Solvers returns the solvers that come with coneflow, best first, whether or not their libraries are installed.
func Solvers() []backend.Solver {
	solvers := make([]backend.Solver, len(builtIn))
	for i, entry := range builtIn {
		solvers[i] = entry.solver
	}
	return solvers
}

// ParseSolvers returns the value of Options.Solvers for a list such as "ecos,native", and nil for "auto" or "". It loads
// no library.
func ParseSolvers(list string) ([]backend.Solver, error) {
	if list == "" || strings.EqualFold(list, "auto") {
		return nil, nil
	}
	names := make([]string, len(builtIn))
	for i, entry := range builtIn {
		names[i] = entry.name
	}
	var solvers []backend.Solver
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, strings.ToLower(strings.TrimSpace(name)))
		if i < 0 {
			return nil, fmt.Errorf("there is no solver %q: the solvers are %s", name, strings.Join(names, ", "))
		}
		solvers = append(solvers, builtIn[i].solver)
	}
	return solvers, nil
}
