package sparse

import (
	"cmp"
	"slices"
)

// division is the supernodes of each part and of the top, in postorder.
type division struct {
	small, large [][]int32 // by part
	top          []int32
	work         float64
}

// divide cuts the tree into parts of about one share of the work, which also keeps their data in the cache. The top takes the
// large supernodes with over two shares of the work below them. It sets the part of each supernode; for one
// in the top, that is the part which takes its leaves.
func (t *tree) divide() division {
	const shares, leastWork = 16, 4e5
	sequence := t.postorder()
	var d division
	below := make([]float64, len(t.nodes))
	for _, k := range sequence {
		node := &t.nodes[k]
		own := panelCost(node.width, node.height)
		d.work += own
		if below[k] += own; node.parent != none {
			below[node.parent] += below[k]
		}
	}
	share := max(d.work/shares, leastWork)
	inTop := func(k int32) bool { return t.nodes[k].large && below[k] > 2*share }
	type run struct {
		nodes span
		work  float64
	}
	runs := []run{{}}
	for i, k := range sequence {
		last, end := &runs[len(runs)-1], int32(i+1)
		switch parent := t.nodes[k].parent; {
		case inTop(k):
			d.top, last.nodes.end = append(d.top, k), end
		case parent != none && !inTop(parent):
		case last.work > 0 && last.work+below[k] > share:
			runs = append(runs, run{span{last.nodes.end, end}, below[k]})
		default:
			last.nodes.end, last.work = end, last.work+below[k]
		}
	}
	slices.SortStableFunc(runs, func(a, b run) int { return cmp.Compare(b.work, a.work) })
	for p, r := range runs {
		nodes := within(sequence, r.nodes)
		small, large := nodes[:0], []int32(nil)
		for _, k := range nodes {
			if t.nodes[k].part = int32(p); !t.nodes[k].large {
				small = append(small, k)
			} else if !inTop(k) {
				large = append(large, k)
			}
		}
		d.small, d.large = append(d.small, small), append(d.large, large)
	}
	return d
}
