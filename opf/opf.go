// Package opf solves optimal power flow. [Solve] answers three questions about a network: what is the least that
// operating it can cost (a proven lower bound, from a convex relaxation), how to operate it (a verified AC point), and how
// far apart the two are.
//
// An error means that the solve could not run. What the mathematics found, infeasibility included, is the Status of the
// [Result].
package opf

import (
	"context"
	"errors"

	"github.com/coneflow/coneflow/network"
)

// Solve solves net, which it does not change. When ctx ends or the time limit passes, it returns soon with what it has
// proved so far and no error.
func Solve(ctx context.Context, net *network.Network, opts Options) (*Result, error) {
	return nil, errors.ErrUnsupported
}

// Prepared solves networks that resemble one base network. It is safe for use from many goroutines.
type Prepared struct{ opts Options }

// Prepare does the work that solves of base and of its variants can share.
func Prepare(ctx context.Context, base *network.Network, opts Options) (*Prepared, error) {
	return &Prepared{opts: opts}, nil
}

// Solve gives the answer that [Solve] gives for variant, within tolerance. It takes any network, and is faster on
// those that differ from the base only in their numbers. The answer does not depend on what else p has solved.
func (p *Prepared) Solve(ctx context.Context, variant *network.Network) (*Result, error) {
	return Solve(ctx, variant, p.opts)
}
