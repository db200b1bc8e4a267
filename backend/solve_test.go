package backend_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
)

// canned is a solver that always says the same.
type canned struct {
	info   backend.Info
	answer *backend.Answer
	err    error
}

func (c canned) Info() backend.Info { return c.info }

func (c canned) Solve(context.Context, *backend.Problem, backend.Options) (*backend.Answer, error) {
	return c.answer, c.err
}

func says(name string, x, z vector) canned {
	return canned{info: backend.Info{Name: name, Available: true}, answer: &backend.Answer{Claim: backend.Optimal, X: x, Z: z}}
}

func TestSolveTriesTheNextSolver(t *testing.T) {
	missing := canned{info: backend.Info{Name: "missing", Reason: "no library"}}
	broken := canned{info: backend.Info{Name: "broken", Available: true}, err: errors.New("out of memory")}
	liar, right := says("liar", vector{0, 4}, vector{-5, 3, 0}), says("right", vector{3, 1}, vector{-5, 3, 0})

	s, err := backend.Solve(t.Context(), line(), backend.Options{}, missing, broken, liar, right, broken)
	require.NoError(t, err)
	require.Equal(t, "right", s.Solver)
	require.Equal(t, backend.Optimal, s.Status)
	require.Equal(t, []string{
		"missing is not available: no library; trying the next solver",
		"broken could not run: out of memory; trying the next solver",
		"liar ended with the status failed; trying the next solver",
	}, s.Warnings)

	_, err = backend.Solve(t.Context(), line(), backend.Options{}, missing, broken)
	require.ErrorContains(t, err, "no library")
	require.ErrorContains(t, err, "out of memory")
}

func TestSolveKeepsTheBestPointAndTheBestBound(t *testing.T) {
	goodBound, goodPoint := says("bound", vector{0, 4}, vector{-5, 3, 0}), says("point", vector{3, 1}, vector{-4.999, 3, 0})
	s, err := backend.Solve(t.Context(), line(), backend.Options{}, goodBound, goodPoint)
	require.NoError(t, err)
	require.Equal(t, "point", s.Solver)
	require.Equal(t, backend.Inaccurate, s.Status)
	require.InDelta(t, 15, s.LowerBound, 1e-9)
}

func TestSolveRefusesAMissingCone(t *testing.T) {
	p := &backend.Problem{C: vector{1}, A: backend.NewMatrix(vector{-1}), B: vector{0}, Cones: backend.Cones{PSD: []int{1}}}
	_, err := backend.Solve(t.Context(), p, backend.Options{}, says("plain", nil, nil))
	require.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestValidateNamesTheFault(t *testing.T) {
	require.NoError(t, line().Validate())
	for want, spoil := range map[string]func(p *backend.Problem){
		"no variables":            func(p *backend.Problem) { p.C = nil },
		"the cones take 4 rows":   func(p *backend.Problem) { p.Cones.Zero++ },
		"a cone has size 0":       func(p *backend.Problem) { p.Cones.SecondOrder = []int{0} },
		"row 0 of A has column 0": func(p *backend.Problem) { p.A.Column[1] = 0 },
		"entry 1 of b is NaN":     func(p *backend.Problem) { p.B[1] = math.NaN() },
		"below the diagonal":      func(p *backend.Problem) { p.P = backend.NewMatrix(vector{1}, vector{1, 1}) },
		"not convex":              func(p *backend.Problem) { p.P = backend.NewMatrix(vector{-1}, nil) },
		"variable 1 is empty":     func(p *backend.Problem) { p.Lower[1] = 11 },
		"the guess has 1 entries": func(p *backend.Problem) { p.Guess = vector{1} },
		"label 3 is out of range": func(p *backend.Problem) { p.Blocks = []int{0, 1, 3} },
	} {
		p := line()
		spoil(p)
		require.ErrorContains(t, p.Validate(), want)
	}
}
