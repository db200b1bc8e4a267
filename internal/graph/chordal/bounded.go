package chordal

// A clique of k nodes costs k^6, so a few separators take all the time of a chordal relaxation, while the short cycles
// give most of its bound. Bounded eliminates by minimum degree too, but a node forms a clique with its nearest neighbours
// only, and joins only those. Nearness is the length of the path that an added edge stands for.

import (
	"cmp"
	"slices"
)

// link is an edge as one of its nodes sees it.
type link struct{ node, length int }

// Bounded returns cliques that cover the edges, of which none lies within another. The one that node v forms has at most
// orders[v] nodes. Each of the given cliques lies within one too. They form no tree, so they have no parents.
func Bounded(edges [][2]int, orders []int, given [][]int) []Clique {
	links, sets := make([][]link, len(orders)), slices.Clone(given)
	for _, e := range edges {
		links[e[0]], links[e[1]] = append(links[e[0]], link{e[1], 1}), append(links[e[1]], link{e[0], 1})
	}
	queue := degreeQueue{done: make([]bool, len(orders))}
	for v := range links {
		queue.add(v, len(links[v]))
	}
	for range links {
		v := queue.take(links)
		slices.SortFunc(links[v], func(a, b link) int { return cmp.Or(a.length-b.length, a.node-b.node) })
		near, set := links[v][:min(len(links[v]), orders[v]-1)], []int{v}
		for k, l := range links[v] {
			own := slices.DeleteFunc(links[l.node], func(back link) bool { return back.node == v })
			if k < len(near) {
				own, set = joinTo(own, l, near), append(set, l.node)
			} else if l.length == 1 {
				sets = append(sets, []int{v, l.node})
			}
			links[l.node] = own
			queue.add(l.node, len(own))
		}
		sets = append(sets, set)
	}
	return maximal(sets, len(orders))
}

// joinTo adds to the links of one near neighbour those to the others.
func joinTo(links []link, own link, near []link) []link {
	for _, other := range near {
		switch at := slices.IndexFunc(links, func(l link) bool { return l.node == other.node }); {
		case other.node == own.node:
		case at < 0:
			links = append(links, link{other.node, own.length + other.length})
		default:
			links[at].length = min(links[at].length, own.length+other.length)
		}
	}
	return links
}

// degreeQueue hands out nodes by least degree, and among those the one that has waited longest. An entry is out of date
// if its node's degree has changed since.
type degreeQueue struct {
	buckets [][]int
	done    []bool
}

func (q *degreeQueue) add(v, degree int) {
	for len(q.buckets) <= degree {
		q.buckets = append(q.buckets, nil)
	}
	q.buckets[degree] = append(q.buckets[degree], v)
}

func (q *degreeQueue) take(links [][]link) int {
	for degree := 0; ; degree++ {
		for len(q.buckets[degree]) > 0 {
			v := q.buckets[degree][0]
			if q.buckets[degree] = q.buckets[degree][1:]; !q.done[v] && len(links[v]) == degree {
				q.done[v] = true
				return v
			}
		}
	}
}

// maximal returns the sets that lie within no other.
func maximal(sets [][]int, nodes int) (cliques []Clique) {
	slices.SortStableFunc(sets, func(a, b []int) int { return len(b) - len(a) })
	holders := make([][]int, nodes)
	for _, set := range sets {
		holds := func(c int) bool {
			return !slices.ContainsFunc(set, func(v int) bool { return !slices.Contains(cliques[c].Nodes, v) })
		}
		if slices.ContainsFunc(holders[set[0]], holds) {
			continue
		}
		for _, v := range set {
			holders[v] = append(holders[v], len(cliques))
		}
		cliques = append(cliques, Clique{Nodes: set, Parent: none})
	}
	return cliques
}
