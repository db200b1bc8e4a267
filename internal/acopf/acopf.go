// Package acopf finds local optima of the AC optimal power flow problem.
package acopf

import (
	"context"

	"github.com/coneflow/coneflow/internal/grid"
)

// Options control Solve. The zero value is the default.
type Options struct {
	// MaxIterations bounds the iterations of each attempt; 0 means 300.
	MaxIterations int
}

// Solve returns a local optimum of g, which grid.NewOPF made. It sets out from start, which may be the zero Point, and
// then from other starts. The error is the context's, or a *Failure if no feasible point was found.
func Solve(_ context.Context, _ *grid.Grid, _ grid.Point, _ Options) (*Result, error) {
	return nil, &Failure{Reason: "the AC solver is not written yet"}
}

// Polish moves a nearly feasible point onto the network equations, as little as it can and within the limits. The error
// is the context's, or a *Failure if there is no feasible point close by.
func Polish(_ context.Context, _ *grid.Grid, _ grid.Point) (grid.Point, error) {
	return grid.Point{}, &Failure{Reason: "the AC solver is not written yet"}
}
