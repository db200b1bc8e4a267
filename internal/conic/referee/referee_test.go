package referee_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/referee"
)

// newReferee is for the least x with x >= 1.
func newReferee() *referee.Referee {
	return referee.New(&backend.Problem{
		C: []float64{1}, A: backend.NewMatrix([]float64{-1}), B: []float64{-1}, Cones: backend.Cones{Nonnegative: 1},
	}, backend.Options{})
}

func off(by float64) *backend.Answer {
	return &backend.Answer{Claim: backend.Optimal, X: []float64{1 + by}, Z: []float64{1}}
}

func TestTheBestAnswerIsKept(t *testing.T) {
	r := newReferee()
	for _, a := range []*backend.Answer{off(1), off(0.25), off(0.5), {}} {
		r.Offer(a)
	}
	assert.False(t, r.Settled())
	assert.Equal(t, &backend.Answer{Claim: backend.Limit, X: []float64{1.25}, Z: []float64{1}, Iterations: 7, Settings: "s"},
		r.Answer(backend.Limit, 7, "s"))
	r.Offer(off(1e-9))
	assert.True(t, r.Satisfied())
	assert.Equal(t, backend.Optimal, r.Answer(backend.Limit, 8, "").Claim)
}

func TestPatienceEndsWhenASolverStallsWithinTheTolerance(t *testing.T) {
	r, offers := newReferee(), 0
	for ; !r.Satisfied() && offers < 100; offers++ {
		r.Offer(off(5e-7))
		assert.True(t, r.Settled())
	}
	assert.Equal(t, 5, offers)
}
