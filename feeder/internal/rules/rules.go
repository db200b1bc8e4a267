// Package rules holds what the studies of balanced and of multiphase feeders have in common.
package rules

import (
	"cmp"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// CheckHosting checks the options of a hosting study, and returns the reactive power that goes with each MW.
func CheckHosting(powerFactor float64, exportLimit *float64) (reactive float64, err error) {
	if powerFactor = cmp.Or(powerFactor, 1); !(math.Abs(powerFactor) <= 1) {
		return 0, fmt.Errorf("the power factor is %g, and must be between -1 and 1", powerFactor)
	}
	if exportLimit != nil && !(*exportLimit >= 0 && arith.Finite(*exportLimit)) {
		return 0, fmt.Errorf("the export limit is %g MW, and must be finite and not negative", *exportLimit)
	}
	return math.Sqrt(1-powerFactor*powerFactor) / powerFactor, nil
}

// Unrated is the warning of a joint plan that only voltages limit.
const Unrated = "nothing is rated and there is no export limit, so only voltages hold the total back, and it may be far more than the lines can carry"

// Unmoved is the warning of a hosting study for a row that FollowLimits returns.
func Unmoved(row int) string {
	return fmt.Sprintf("a scenario changes the limits of generator %d to no effect: hosting keeps its stored output, which is within them; pg:%d sets that", row, row)
}

// Exit returns the t at which s + t slope leaves the disc of the given radius, or -Inf if it is outside and was never in.
func Exit(s, slope complex128, radius float64) float64 {
	room, outward := radius*radius-arith.Norm(s), arith.Dot(s, slope)
	discriminant := outward*outward + arith.Norm(slope)*room
	switch {
	case math.IsInf(radius, 1):
		return radius
	case room < 0 && (outward <= 0 || discriminant < 0):
		return math.Inf(-1)
	case outward > 0:
		return room / (outward + math.Sqrt(discriminant))
	case arith.Norm(slope) == 0:
		return math.Inf(1)
	default:
		return (math.Sqrt(discriminant) - outward) / arith.Norm(slope)
	}
}
