package sparse

import (
	"cmp"
	"slices"
)

// arrange reorders the vertices within each large supernode, which changes no fill, so that the rows of its
// descendants fall into few blocks. It refines an ordered partition of the vertices by the rows of each
// descendant, the costliest first. The vertices that wait stay behind the others.
func (t *tree) arrange(large []int32) {
	if len(large) == 0 {
		return
	}
	p := partition{at: make([]int32, len(t.next)), cellOf: make([]int32, len(t.next))}
	starts := make([]int32, len(large)+1)
	for i, k := range large {
		for _, waiting := range []bool{false, true} {
			first := int32(len(p.vertices))
			for r := t.nodes[k].head; r != none; r = t.next[r] {
				if t.graph.Waits[t.vertexAt[r]] == waiting {
					p.at[r], p.cellOf[r] = int32(len(p.vertices)), int32(len(p.cells))
					p.vertices = append(p.vertices, r)
				}
			}
			p.cells = append(p.cells, cell{first: first, end: int32(len(p.vertices))})
		}
		starts[i+1] = int32(len(p.vertices))
	}
	work := func(k int32) int64 { return int64(t.nodes[k].width) * int64(t.nodes[k].height) }
	for _, k := range slices.SortedStableFunc(slices.Values(large), func(a, b int32) int { return cmp.Compare(work(b), work(a)) }) {
		p.refine(t.rowsOf(&t.nodes[k]))
	}
	for i, k := range large {
		chain := p.vertices[starts[i]:starts[i+1]]
		t.nodes[k].head, t.nodes[k].tail = chain[0], chain[len(chain)-1]
		for j, r := range chain[1:] {
			t.next[chain[j]] = r
		}
		t.next[chain[len(chain)-1]] = none
	}
}

// partition is a sequence of vertices cut into cells.
type partition struct {
	vertices   []int32
	at, cellOf []int32 // by vertex
	cells      []cell
	touched    []int32
}

type cell struct {
	first, end int32
	hits       int32 // members in the current set
	into       int32 // the cell that takes them
	toFront    bool
}

// refine splits each cell into its members in the set and the others. The members go to the front if the
// vertex before the cell is in the set too, so that they form long runs.
func (p *partition) refine(set []int32) {
	p.touched = p.touched[:0]
	for _, v := range set {
		x := &p.cells[p.cellOf[v]]
		if x.hits++; x.hits == 1 {
			p.touched = append(p.touched, p.cellOf[v])
		}
	}
	slices.SortFunc(p.touched, func(a, b int32) int { return int(p.cells[a].first - p.cells[b].first) })
	runEnd := int32(none)
	for _, id := range p.touched {
		x := &p.cells[id]
		x.into, x.toFront = id, x.first == runEnd
		whole := x.hits == x.end-x.first
		if whole || !x.toFront {
			runEnd = x.end
		}
		if x.hits = 0; !whole {
			edge := x.end
			if x.toFront {
				edge = x.first
			}
			x.into = int32(len(p.cells))
			p.cells = append(p.cells, cell{first: edge, end: edge})
		}
	}
	for _, v := range set {
		p.move(v)
	}
}

// move shifts v over the edge of its cell into the new cell beside it.
func (p *partition) move(v int32) {
	x := &p.cells[p.cellOf[v]]
	if x.into == p.cellOf[v] {
		return
	}
	y, to := &p.cells[x.into], x.first
	if x.toFront {
		x.first++
		y.end++
	} else {
		x.end--
		y.first--
		to = x.end
	}
	other := p.vertices[to]
	p.vertices[to], p.vertices[p.at[v]] = v, other
	p.at[other], p.at[v] = p.at[v], to
	p.cellOf[v] = x.into
}
