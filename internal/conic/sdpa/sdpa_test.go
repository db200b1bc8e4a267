package sdpa

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/sdpa/csdptest"
)

type vector = []float64

var matrix = backend.NewMatrix

// linear is 2x + 5y + 4 with x + y = 4, 0 <= x <= 3 and y >= 0.
var linear = &backend.Problem{
	C: vector{2, 5}, Offset: 4, A: matrix(vector{1, 1}, vector{1, 0}, vector{-1, 0}, vector{0, -1}),
	B: vector{4, 3, 0, 0}, Cones: backend.Cones{Zero: 1, Nonnegative: 3},
}

func TestTextOfAFile(t *testing.T) {
	var text bytes.Buffer
	require.NoError(t, Write(&text, linear, "two\nlines"))
	// 2x + 5y + 4t, on a diagonal of 4-x-y, x+y-4, 3-x, x, y and t-1.
	const want = "* two lines|3|1|-6|2 5 4|0 1 1 1 -4|0 1 2 2 4|0 1 3 3 -3|0 1 6 6 1|" +
		"1 1 1 1 -1|1 1 2 2 1|1 1 3 3 -1|1 1 4 4 1|2 1 1 1 -1|2 1 2 2 1|2 1 5 5 1|3 1 6 6 1|"
	assert.Equal(t, strings.ReplaceAll(want, "|", "\n"), text.String())
}

func TestCSDPFindsTheOptimum(t *testing.T) {
	const root2 = math.Sqrt2
	for name, c := range map[string]struct {
		optimum float64
		problem *backend.Problem
	}{
		"linear": {15, linear},
		"quadratic, negative constant": {-7, &backend.Problem{ // x^2 + xy + y^2 - 10 with x + y >= 2
			P: matrix(vector{2, 1}, vector{0, 2}), C: vector{0, 0}, Offset: -10, A: matrix(vector{-1, -1}), B: vector{-2},
			Cones: backend.Cones{Nonnegative: 1},
		}},
		"cones of each size": {1 + 2 + 5 + 13, &backend.Problem{ // a >= 1, b >= |-2|, c >= |(3, 4)|, d >= |(3, 4, 12)|
			C: vector{1, 1, 1, 1}, B: vector{-1, 0, -2, 0, 3, 4, 0, 3, 4, 12}, Cones: backend.Cones{SecondOrder: []int{1, 2, 3, 4}},
			A: matrix(vector{-1}, vector{0, -1}, nil, vector{0, 0, -1}, nil, nil, vector{0, 0, 0, -1}, nil, nil, nil),
		}},
		"real and Hermitian matrices": {2 + 5, &backend.Problem{ // [a 2; 2 a] and [b 3-4i; 3+4i b]
			C: vector{1, 1}, B: vector{0, 2 * root2, 0, 0, 3 * root2, 4 * root2, 0}, Cones: backend.Cones{PSD: []int{2}, Hermitian: []int{2}},
			A: matrix(vector{-1}, nil, vector{-1}, vector{0, -1}, nil, nil, vector{0, -1}),
		}},
		"dependent equalities, an unused variable": {1, &backend.Problem{ // y with x + y = 4 twice, and x <= 3
			C: vector{0, 1, 0}, A: matrix(vector{0.1, 0.1}, vector{0.3, 0.3}, vector{1}), B: vector{0.4, 1.2, 3},
			Cones: backend.Cones{Zero: 2, Nonnegative: 1},
		}},
		"no freedom": {6, &backend.Problem{C: vector{3}, A: matrix(vector{2}), B: vector{4}, Cones: backend.Cones{Zero: 1}}},
		"contradiction": {math.Inf(1), &backend.Problem{
			C: vector{1}, A: matrix(vector{1}, vector{1}), B: vector{1, 2}, Cones: backend.Cones{Zero: 2},
		}},
		"unbounded": {math.Inf(-1), &backend.Problem{C: vector{1, 1}, A: matrix(vector{-1}), B: vector{0}, Cones: backend.Cones{Nonnegative: 1}}},
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, c.problem.Validate())
			var text bytes.Buffer
			require.NoError(t, Write(&text, c.problem, ""))
			path := filepath.Join(t.TempDir(), "program.dat-s")
			require.NoError(t, os.WriteFile(path, text.Bytes(), 0o666))
			if got := csdptest.Solve(t, path); math.IsInf(c.optimum, 0) {
				assert.Equal(t, c.optimum, got)
			} else {
				assert.InEpsilon(t, c.optimum, got, 1e-6)
			}
		})
	}
}
