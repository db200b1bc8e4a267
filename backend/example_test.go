package backend_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
)

// The least 3x + 4y on the disc of radius 2. The slack b - Ax is (2, x, y), in a second-order cone.
func ExampleSolve() {
	p := &backend.Problem{
		C:     []float64{3, 4},
		A:     backend.NewMatrix([]float64{0, 0}, []float64{-1, 0}, []float64{0, -1}),
		B:     []float64{2, 0, 0},
		Cones: backend.Cones{SecondOrder: []int{3}},
		Lower: []float64{-2, -2}, Upper: []float64{2, 2}, // a box that holds the optimum makes the bound a proof
	}
	s, err := backend.Solve(context.Background(), p, backend.Options{}, native.Solver{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.3f, and nothing is below %.3f\n", s.Status, s.X, s.LowerBound)
	// Output: optimal at [-1.200 -1.600], and nothing is below -10.000
}
