package interval

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func exact(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

func TestResultsHoldTheExactOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	holds := func(i Interval, x *big.Rat) {
		require.True(t, exact(i.Low).Cmp(x) <= 0 && x.Cmp(exact(i.High)) <= 0, "%v lacks %v", i, x)
	}
	for range 2000 * testenv.Times(t) {
		a, c := random.NormFloat64(), 1e8*random.NormFloat64()
		b := -a + math.Pow(10, -16*random.Float64())
		holds(Point(a).Plus(Point(b)), new(big.Rat).Add(exact(a), exact(b)))
		holds(Point(a).Times(c), new(big.Rat).Mul(exact(a), exact(c)))
		holds(Point(a).Squared(), new(big.Rat).Mul(exact(a), exact(a)))
		var sum Sum
		for _, term := range []float64{a, c, b} {
			sum.Add(Point(term))
		}
		holds(sum.Without(Point(c)), new(big.Rat).Add(exact(a), exact(b)))
	}
}

func TestInfiniteEnds(t *testing.T) {
	open := Interval{0, math.Inf(1)}
	assert.Equal(t, Interval{}, open.Times(0))
	var sum Sum
	sum.Add(open)
	sum.Add(Point(2))
	assert.True(t, math.IsInf(sum.Total().High, 1))
	assert.InDelta(t, 2, sum.Without(open).High, 1e-14)
	assert.Equal(t, Point(1), Interval{0, 1}.Within(Interval{2, 3}))
}
