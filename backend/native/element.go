package native

import (
	"cmp"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/crew"
)

// hessianTasks is the most tasks that the Hessian of the matrix cones is cut into: several for each thread of a workstation.
const hessianTasks = 32

// hessianLayout holds the tables from which hessian.go works. A task owns a range of the factor's rows, so threads never add
// to the same entry, and each entry gets its terms in one order.
type hessianLayout struct {
	elements                   []element
	shares                     [][]share // by task
	mostEntries, mostVariables int       // of any band, and of any element
	// Among the coefficients, the place of each term of all elements. It is complemented for a term on the diagonal.
	termSlots []int32
}

// share is the bands from to to-1 of an element.
type share struct{ element, from, to int32 }

// element is one cone's coefficients, called terms, by variable. The variables are in the factor's order.
type element struct {
	pack, lane, order int
	firstTerm         int     // in termSlots
	links             []int32 // two for each term: its row of hessianWork.sandwich, and its variable's row of the sums
	places            []int32 // by term: twice its place in hessianWork.coefficients, plus one if it changes sign
	offsets           []int32 // see sparse.Symbolic.AppendStrips
	table             []int32
	bands             []band
}

// band is the variables of an element that lie in one or two blocks of the factor's rows.
type band struct {
	task, variables int // the latter counts those of earlier bands too
	terms           span
	offsets         [2]span
	// In the table: the pivots, the number of entries of each, and the row that each entry has beside its pivot.
	pivots, counts, others span
}

// placeElements makes the tables for the cones, which are in the order of the packs. It reports false if cancelled.
func (l *layout) placeElements(p *backend.Problem, cones []cone, threads int, cancelled func() bool) bool {
	if len(cones) == 0 {
		return true
	}
	h := &l.matrices.hessianLayout
	firstRow := slices.MinFunc(cones, func(a, b cone) int { return cmp.Compare(a.first, b.first) }).first
	firstEntry := p.A.Start[firstRow]
	h.elements, h.termSlots = make([]element, len(cones)), make([]int32, len(p.A.Column)-firstEntry)
	helpers, owner := crew.New(min(threads, 1+int(l.matrices.work/threadWork))), l.shareRows(cones)
	makers := make([]elementMaker, helpers.Threads())
	newTeam(helpers, len(makers), func(thread, i int) {
		if !cancelled() {
			e, c := &h.elements[i], &cones[i]
			*e = element{pack: i / lanes.MatrixWidth, lane: i % lanes.MatrixWidth, order: int(c.order), firstTerm: p.A.Start[c.first] - firstEntry}
			makers[thread].collectTerms(l, p, e, c)
			makers[thread].formBands(l, e, owner)
		}
	}).run(len(cones))
	for i := range h.elements {
		h.mostVariables = max(h.mostVariables, len(cones[i].variables))
		for k, b := range h.elements[i].bands {
			h.mostEntries = max(h.mostEntries, b.others.to-b.others.from)
			if k == 0 || h.elements[i].bands[k-1].task != b.task {
				h.shares[b.task] = append(h.shares[b.task], share{int32(i), int32(k), int32(k)})
			}
			h.shares[b.task][len(h.shares[b.task])-1].to++
		}
	}
	return !cancelled()
}

// shareRows cuts the factor's rows into ranges of about equal work, and returns the task of each block of four.
func (l *layout) shareRows(cones []cone) (owner []uint8) {
	work, total := make([]float64, l.size/4), 0.0
	for i := range cones {
		c := &cones[i]
		row := float64(c.order * (c.order + 10)) // the sandwich, and the calls
		for _, j := range c.variables {
			work[l.position[j]/4] += row
			total += row
		}
	}
	tasks := min(hessianTasks, 1+int(l.matrices.work/threadWork)*4)
	l.matrices.shares, owner = make([][]share, tasks), make([]uint8, len(work))
	done := 0.0
	for block, own := range work {
		owner[block], done = uint8(min(int(done/(total+1)*float64(tasks)), tasks-1)), done+own
	}
	return owner
}

// elementMaker is one thread's room for making elements.
type elementMaker struct {
	positions []int32 // of the element's variables, ascending
	start     []int32 // of each variable's terms
	terms     []place
	local     []int32 // by position
	touches   []int32 // by row of a matrix: how many terms of a band have it
	entries   []int32 // a pivot times the order, plus the other row
	numbers   []int32 // by such a key: its place among the entries, plus one
	table     []int32
}

func (m *elementMaker) collectTerms(l *layout, p *backend.Problem, e *element, c *cone) {
	if k := l.matrices.largest; m.local == nil {
		m.local, m.touches, m.numbers = make([]int32, l.size), make([]int32, k), make([]int32, k*k)
	}
	m.positions = m.positions[:0]
	for _, j := range c.variables {
		m.positions = append(m.positions, l.position[j])
	}
	slices.Sort(m.positions)
	for a, at := range m.positions {
		m.local[at] = int32(a)
	}
	columns := p.A.Column[p.A.Start[c.first]:p.A.Start[c.end]]
	m.start = append(m.start[:0], make([]int32, len(m.positions)+2)...)
	for _, j := range columns {
		m.start[m.local[l.position[j]]+2]++
	}
	for a := range m.positions {
		m.start[a+2] += m.start[a+1]
	}
	m.terms, e.links = slices.Grow(m.terms[:0], len(columns))[:len(columns)], make([]int32, 3*len(columns))
	e.links, e.places = e.links[:2*len(columns)], e.links[2*len(columns):]
	for row, at := range c.places {
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
			a, slot := m.local[l.position[p.A.Column[k]]], l.slot[k]
			if at.i == at.j {
				slot = ^slot
			}
			term := m.start[a+1]
			m.start[a+1]++
			m.terms[term], l.matrices.termSlots[e.firstTerm+int(term)] = at, slot
			e.links[2*term], e.links[2*term+1] = at.inTriangle(e.order)*lanes.MatrixWidth, a*lanes.MatrixWidth
		}
	}
}

// inTriangle returns the row of the place in a lower triangle of order k, by columns, with both parts of every entry.
func (at place) inTriangle(k int) int32 {
	i, j := int(at.i), int(at.j)
	row := int32(j*(2*k-j-1) + 2*i)
	if at.imaginary {
		row++
	}
	return row
}

func (m *elementMaker) formBands(l *layout, e *element, owner []uint8) {
	blocks, offsets := 0, 0
	for a, at := range m.positions {
		if a+1 == len(m.positions) || m.positions[a+1]/4 != at/4 {
			blocks, offsets = blocks+1, offsets+a+1
		}
	}
	e.offsets, e.bands = l.symbolic.AppendStrips(make([]int32, 0, offsets), m.positions), make([]band, 0, (blocks+1)/2)
	m.table, offsets = m.table[:0], 0
	for next := 0; next < len(m.positions); {
		first, b := next, band{task: int(owner[m.positions[next]/4])}
		for half := 0; half < 2 && next < len(m.positions) && int(owner[m.positions[next]/4]) == b.task; half++ {
			for block := m.positions[next] / 4; next < len(m.positions) && m.positions[next]/4 == block; next++ {
				for term := m.start[next]; term < m.start[next+1]; term++ {
					e.places[term] = int32(half*lanes.Width) + m.positions[next]%4 // its lane, for now
				}
			}
			b.offsets[half], offsets = span{offsets, offsets + next}, offsets+next
		}
		b.variables, b.terms = next, span{int(m.start[first]), int(m.start[next])}
		m.choosePivots(e, &b)
		e.bands = append(e.bands, b)
	}
	e.table = slices.Clone(m.table)
}

// choosePivots gives each term of a band, of its row and its column, the one that more terms have.
func (m *elementMaker) choosePivots(e *element, b *band) {
	terms, places, k := m.terms[b.terms.from:b.terms.to], b.terms.in(e.places), int32(e.order)
	clear(m.touches[:k])
	for _, t := range terms {
		m.touches[t.i]++
		m.touches[t.j]++
	}
	key := func(t place) (key int32, mirrored bool) {
		if m.touches[t.i] > m.touches[t.j] {
			return int32(t.i)*k + int32(t.j), true
		}
		return int32(t.j)*k + int32(t.i), false
	}
	m.entries = m.entries[:0]
	for _, t := range terms {
		if entry, _ := key(t); m.numbers[entry] == 0 {
			m.numbers[entry], m.entries = 1, append(m.entries, entry)
		}
	}
	slices.Sort(m.entries)
	m.tabulate(b, k)
	for n, t := range terms {
		entry, mirrored := key(t)
		places[n] = 2 * (places[n] + (m.numbers[entry]-1)*2*lanes.MatrixWidth)
		if t.imaginary {
			places[n] += 2 * lanes.MatrixWidth
		}
		if t.imaginary && mirrored {
			places[n]++
		}
	}
	for _, entry := range m.entries {
		m.numbers[entry] = 0
	}
}

// tabulate numbers the entries of a band, and appends them to the table.
func (m *elementMaker) tabulate(b *band, k int32) {
	b.others.from = len(m.table)
	for n, entry := range m.entries {
		m.numbers[entry], m.table = int32(n+1), append(m.table, entry%k)
	}
	b.others.to = len(m.table)
	for _, entry := range m.entries {
		if len(m.table) == b.others.to || m.table[len(m.table)-1] != entry/k {
			m.table = append(m.table, entry/k)
		}
	}
	b.pivots, b.counts = span{b.others.to, len(m.table)}, span{len(m.table), 2*len(m.table) - b.others.to}
	for n, entry := range m.entries {
		if n == 0 || m.entries[n-1]/k != entry/k {
			m.table = append(m.table, 0)
		}
		m.table[len(m.table)-1]++
	}
}
