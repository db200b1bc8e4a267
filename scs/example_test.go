package scs_test

import (
	"context"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/scs"
)

// The largest eigenvalue of M = [2 1; 1 2] is the least t for which tI - M is positive semidefinite.
func ExampleSolve() {
	problem := &scs.Problem{
		C:     []float64{1},
		A:     backend.Matrix{Start: []int{0, 1, 1, 2}, Column: []int{0, 0}, Value: []float64{-1, -1}},
		B:     []float64{-2, -math.Sqrt2, -2},
		Cones: scs.Cones{PSD: []int{2}},
	}
	result, err := scs.Solve(context.Background(), problem, scs.Settings{AbsoluteTolerance: 1e-8, RelativeTolerance: 1e-8})
	if err != nil {
		fmt.Println(err) // says how to get the library, if that is missing
		return
	}
	fmt.Printf("%s: %.4f\n", result.Status, result.X[0])
	// Output: solved: 3.0000
}

// Two units that cost x^2 and 2y^2 share a demand that changes. Each solve starts from the answer to the last.
func ExampleWorkspace() {
	ctx := context.Background()
	workspace, err := scs.NewWorkspace(ctx, &scs.Problem{
		P:     backend.Matrix{Start: []int{0, 1, 2}, Column: []int{0, 1}, Value: []float64{2, 4}},
		C:     []float64{0, 0},
		A:     backend.Matrix{Start: []int{0, 2}, Column: []int{0, 1}, Value: []float64{1, 1}},
		B:     []float64{0},
		Cones: scs.Cones{Zero: 1},
	}, scs.Settings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer workspace.Close()

	var start *scs.Point
	for _, demand := range []float64{3, 6} {
		if err := workspace.Update([]float64{demand}, nil); err != nil {
			fmt.Println(err)
			return
		}
		result, err := workspace.Solve(ctx, start)
		if err != nil {
			fmt.Println(err)
			return
		}
		start = &result.Point
		fmt.Printf("demand %g: outputs %.2f at the price %.1f\n", demand, result.X, -result.Y[0])
	}
	// Output:
	// demand 3: outputs [2.00 1.00] at the price 4.0
	// demand 6: outputs [4.00 2.00] at the price 8.0
}
