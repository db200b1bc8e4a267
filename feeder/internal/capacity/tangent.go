package capacity

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// Crossing returns the t at which t slope uses up some room, or an infinity with the sign of the room.
func Crossing(room, slope float64) float64 {
	if slope > 0 {
		return room / slope
	}
	return math.Copysign(math.Inf(1), room)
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
