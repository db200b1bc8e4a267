package layout

// The layout of a mesh minimises the stress
//
//	sum over pairs of (|x_i - x_j| - d_ij)^2 / d_ij^2,
//
// where d is the length of the shortest path. Only some pairs are kept: neighbours, neighbours of one node, and each node
// with each of a few pivots, a pivot standing for the nodes that are nearest to it (Ortmann, Klimenta and Brandes, 2017).
// The start is the projection of the distances to the pivots on their two principal axes (Brandes and Pich, 2007), and the
// descent takes one pair at a time with a falling step (Zheng, Pawar and Goodman, 2019). The work is linear in the size.

import (
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	maxPivots   = 120
	pivotBudget = 1_500_000 // pairs of a node and a pivot
	sweeps      = 30
	maxSiblings = 12 // that one neighbour of a hub is held apart from
)

// pair asks that node i be at the given distance from node j, and moves i alone.
type pair struct {
	i, j             int32
	distance, weight float32
}

func stress(g graph) []Point {
	if len(g) == 1 {
		return make([]Point, 1)
	}
	random := rand.New(rand.NewPCG(1, 2))
	pivots, distances := g.spreadPivots(min(len(g), maxPivots, max(pivotBudget/len(g), 8)))
	points := project(distances, random)
	pairs := append(g.nearPairs(), pivotPairs(pivots, distances)...)
	random.Shuffle(len(pairs), func(a, b int) { pairs[a], pairs[b] = pairs[b], pairs[a] })

	diameter := float64(slices.Max(distances[len(distances)/2]))
	first, last := max(diameter*diameter/16, 4), 0.02
	for sweep := range sweeps {
		step := first * math.Pow(last/first, float64(sweep)/(sweeps-1))
		for _, p := range pairs {
			at, other := &points[p.i], points[p.j]
			dx, dy := at.X-other.X, at.Y-other.Y
			length := math.Sqrt(dx*dx+dy*dy) + 1e-9
			move := min(step*float64(p.weight), 1) * (length - float64(p.distance)) / (2 * length)
			at.X, at.Y = at.X-move*dx, at.Y-move*dy
		}
	}
	turnLongSideAcross(points)
	return points
}

// length makes edges between hubs long, which leaves room round them.
func (g graph) length(a, b int32) float32 {
	return 0.6 + 0.25*float32(math.Sqrt(float64(min(len(g[a]), len(g[b]))*(len(g[a])+len(g[b])))/2))
}

// spreadPivots picks each pivot as far as can be from those before it, and returns its distances to all nodes.
func (g graph) spreadPivots(count int) (pivots []int32, distances [][]float32) {
	nearest := slices.Repeat([]float32{math.MaxFloat32}, len(g))
	for range count {
		pivot := int32(slices.Index(nearest, slices.Max(nearest)))
		distance := g.distancesFrom(pivot)
		for i, d := range distance {
			nearest[i] = min(nearest[i], d)
		}
		pivots, distances = append(pivots, pivot), append(distances, distance)
	}
	return pivots, distances
}

type visit struct {
	node     int32
	distance float32
}

type frontier []visit

func (f *frontier) Len() int           { return len(*f) }
func (f *frontier) Less(a, b int) bool { return (*f)[a].distance < (*f)[b].distance }
func (f *frontier) Swap(a, b int)      { (*f)[a], (*f)[b] = (*f)[b], (*f)[a] }
func (f *frontier) Push(any)           {} // the caller has appended
func (f *frontier) Pop() any           { *f = (*f)[:len(*f)-1]; return nil }

func (g graph) distancesFrom(source int32) []float32 {
	distance := slices.Repeat([]float32{math.MaxFloat32}, len(g))
	distance[source] = 0
	for open := (frontier{{source, 0}}); len(open) > 0; {
		at := open[0]
		heap.Pop(&open)
		for _, next := range g[at.node] {
			if d := at.distance + g.length(at.node, next); d < distance[next] {
				distance[next], open = d, append(open, visit{next, d})
				heap.Push(&open, nil)
			}
		}
	}
	return distance
}

func (g graph) nearPairs() (pairs []pair) {
	hold := func(a, b int32, d float32) {
		pairs = append(pairs, pair{a, b, d, 1 / (d * d)}, pair{b, a, d, 1 / (d * d)})
	}
	for hub, around := range g {
		for k, a := range around {
			if int(a) > hub {
				hold(int32(hub), a, g.length(int32(hub), a))
			}
			for _, b := range around[k+1 : min(k+1+maxSiblings, len(around))] {
				if !slices.Contains(g[a], b) {
					hold(a, b, g.length(int32(hub), a)+g.length(int32(hub), b))
				}
			}
		}
	}
	return pairs
}

// pivotPairs weights a pair by the number of the pivot's own nodes that lie within half the pair's distance of it.
func pivotPairs(pivots []int32, distances [][]float32) []pair {
	regions := make([][]float32, len(pivots))
	for node := range distances[0] {
		own := 0
		for k := range pivots {
			if distances[k][node] < distances[own][node] {
				own = k
			}
		}
		regions[own] = append(regions[own], distances[own][node])
	}
	pairs := make([]pair, 0, len(pivots)*len(distances[0]))
	for k, pivot := range pivots {
		slices.Sort(regions[k])
		for node, d := range distances[k] {
			if d > 0 {
				standsFor, _ := slices.BinarySearch(regions[k], d/2)
				pairs = append(pairs, pair{int32(node), pivot, d, float32(standsFor) / (d * d)})
			}
		}
	}
	return pairs
}
