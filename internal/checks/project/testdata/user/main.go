// User is a program in another module. It solves the case that it is given with the solver that it is given.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/scs"
)

// wrapped is a solver of the user's own.
type wrapped struct{ backend.Solver }

func main() {
	net, err := casefile.Read(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	solver := map[string]backend.Solver{"native": native.Solver{}, "ecos": ecos.Solver{}, "scs": scs.Solver{}}[os.Args[2]]
	result, err := opf.Solve(context.Background(), net, opf.Options{Relaxation: opf.BranchFlow, Solvers: []backend.Solver{wrapped{solver}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Solver, result.Status, *result.LowerBound)
}
