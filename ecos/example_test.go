package ecos_test

import (
	"context"
	"fmt"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/ecos"
)

// Minimise 3x + 4y on the disc of radius 2. The slack h - Gx is (2, x, y), which the cone keeps to 2 >= |(x, y)|.
func ExampleSolve() {
	problem := &ecos.Problem{
		C:     []float64{3, 4},
		G:     backend.Matrix{Start: []int{0, 0, 1, 2}, Column: []int{0, 1}, Value: []float64{-1, -1}},
		H:     []float64{2, 0, 0},
		Cones: ecos.Cones{SecondOrder: []int{3}},
	}
	result, err := ecos.Solve(context.Background(), problem, ecos.Settings{})
	if err != nil {
		fmt.Println(err) // says how to get the library, if that is missing
		return
	}
	fmt.Printf("%s: %.3f at %.3f\n", result.Status, result.PrimalObjective, result.X)
	// Output: optimal: -10.000 at [-1.200 -1.600]
}

// As a backend, ECOS takes a quadratic objective too, and its answer is checked: minimise x^2 with 2 <= x.
func ExampleSolver() {
	problem := &backend.Problem{
		P:     backend.Matrix{Start: []int{0, 1}, Column: []int{0}, Value: []float64{2}},
		C:     []float64{0},
		A:     backend.Matrix{Start: []int{0, 1}, Column: []int{0}, Value: []float64{-1}},
		B:     []float64{-2},
		Cones: backend.Cones{Nonnegative: 1},
	}
	solution, err := backend.Solve(context.Background(), problem, backend.Options{}, ecos.Solver{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.3f, and provably at least %.3f\n", solution.Status, solution.Objective, solution.LowerBound)
	// Output: optimal: 4.000, and provably at least 4.000
}
