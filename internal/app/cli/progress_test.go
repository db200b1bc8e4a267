package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/opf"
)

func TestProgressShowsOnlyForLongJobsAndGoesOnBetweenIterations(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logOf := func(length time.Duration) string {
			var log strings.Builder
			line := (&app{stderr: &log}).newProgress()
			stop := line.follow()
			line.set(describeProgress(opf.Progress{Relaxation: opf.Chordal, Iterate: &backend.Progress{
				Iteration: 7, PrimalObjective: 1234.5, Residuals: backend.Residuals{Primal: 1e-3, Dual: 2e-3, Gap: 0.5},
			}}))
			time.Sleep(length)
			stop()
			return log.String()
		}
		assert.Empty(t, logOf(4*time.Second))
		const words = " s  chordal, iteration 7: objective 1,234.500, residual 2.0e-03, gap 5.0e-01\n"
		assert.Equal(t, "5.0"+words+"10.0"+words, logOf(11*time.Second))
	})
}
