package capacity

import (
	"math"

	"github.com/coneflow/coneflow/network"
)

// FollowLimits moves the stored output of each generator of variant whose limits differ from those in base. One that ran at a
// limit which moved, as an inverter runs at its Pmax, goes with it. Any other only stays within the new limits. It returns
// the rows of those that no change has moved.
func FollowLimits(base, variant *network.Network) (unmoved []int) {
	for k := range variant.Generators {
		old, g := &base.Generators[k], &variant.Generators[k]
		if g.Pmin == old.Pmin && g.Pmax == old.Pmax && g.Qmin == old.Qmin && g.Qmax == old.Qmax {
			continue
		}
		rated, isLoad := old.Smax > 0, old.Pmin < 0 && old.Pmax <= 0
		if g.Qmin != old.Qmin || g.Qmax != old.Qmax {
			if old.Qg == old.Qmax && old.Qg != 0 && !math.IsInf(g.Qmax, 0) && !isLoad {
				g.Qg = g.Qmax
			}
			g.Qg = min(max(g.Qg, g.Qmin), g.Qmax)
		}
		if g.Pmin != old.Pmin || g.Pmax != old.Pmax {
			switch {
			case isLoad && old.Pg == old.Pmin:
				g.Pg = g.Pmin
			case !isLoad && (rated || old.Pg == old.Pmax):
				g.Pg = g.Pmax
			}
			g.Pg = min(max(g.Pg, g.Pmin), g.Pmax)
			if isLoad && old.Pg != 0 && g.Qg == old.Qg {
				g.Qg *= g.Pg / old.Pg
			}
		}
		if rated {
			g.Pg = min(g.Pg, math.Sqrt(max(g.Smax*g.Smax-g.Qg*g.Qg, 0)))
		}
		if g.Pg == old.Pg && g.Qg == old.Qg {
			unmoved = append(unmoved, k+1)
		}
	}
	return unmoved
}
