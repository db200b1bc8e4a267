package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/crew"
)

// The Hessian of the matrix cones is cut into tasks: up to sharedTasks, which is several for each thread of a workstation, and
// as many more as keep the entries of each within about taskBytes, so that they stay in the cache while they are summed.
const (
	sharedTasks = 32
	taskBytes   = 2 << 20
)

// hessianLayout holds the tables from which hessian.go works. A task owns a range of the factor's rows, so threads never add
// to the same entry, and each entry gets its terms in one order.
type hessianLayout struct {
	elements                   []element
	tasks                      []hessianTask
	metrics                    int // the length of all
	mostEntries, mostVariables int // of any band, and of any element
	// Among the coefficients, the place of each term of all elements. It is complemented for a term on the diagonal.
	termSlots []int32
	links     []int32 // two for each term: its row of hessianWork.sandwich, and its variable's row of the sums
}

// element is a cone. Its coefficients are called terms, and are sorted by their variables in the factor's order.
type element struct{ order, metric, firstTerm int32 }

// hessianTask is the rows at the positions from to to-1. Its tables are read from start to end.
type hessianTask struct {
	from, to int32
	bands    []band
	// For each band: the row that each entry has beside its pivot; the pivots; the number of entries of each; and for each
	// term twice its place in hessianWork.coefficients, plus one if it changes sign.
	table   []int32
	offsets []int32 // see sparse.Symbolic.AppendStrips; lanes.Lookahead more follow
}

// band is the variables of an element that lie in one or two blocks of the factor's rows.
type band struct {
	element
	terms           [2]int32 // its first and its end, within the element
	columns         [2]int32 // of each block: the element's variables up to its end, or 0 if there is no second
	entries, pivots int32
}

// sortedCone is a cone while the tables are made.
type sortedCone struct {
	positions []int32 // of its variables, ascending
	start     []int32 // of each variable's terms
	terms     []place
}

// placeElements makes the tables for the cones, which are in the order of the packs. It spoils their variables, and reports false
// if cancelled. It also calls meanwhile, perhaps on another thread.
func (l *layout) placeElements(p *backend.Problem, cones []cone, threads int, cancelled func() bool, meanwhile func()) bool {
	if len(cones) == 0 {
		meanwhile()
		return true
	}
	h := &l.matrices.hessianLayout
	h.elements = make([]element, len(cones))
	terms, starts := 0, 0
	for i, c := range cones {
		h.elements[i] = element{c.order, int32(h.metrics), int32(terms)}
		terms, starts, h.metrics = terms+p.A.Start[c.end]-p.A.Start[c.first], starts+len(c.variables)+2, h.metrics+2*int(c.order*c.order)
		h.mostVariables = max(h.mostVariables, len(c.variables))
	}
	h.termSlots, h.links = make([]int32, terms), make([]int32, 2*terms)
	sorted, start, places := make([]sortedCone, len(cones)), make([]int32, starts), make([]place, terms)
	for i, c := range cones {
		sorted[i], start = sortedCone{c.variables, start[:len(c.variables)+2], places[h.elements[i].firstTerm:]}, start[len(c.variables)+2:]
	}
	l.shareRows(cones)
	helpers := crew.New(min(threads, 1+int(l.matrices.work/threadWork)))
	makers := make([]elementMaker, helpers.Threads())
	newTeam(helpers, len(makers), func(thread, i int) { makers[thread].sortTerms(l, p, &cones[i], h.elements[i], &sorted[i]) }).run(len(cones))
	newTeam(helpers, len(makers), func(thread, i int) {
		if i == 0 {
			meanwhile()
		} else if !cancelled() {
			makers[thread].formTask(l, &h.tasks[i-1], sorted)
		}
	}).run(1 + len(h.tasks))
	for i := range makers {
		h.mostEntries = max(h.mostEntries, makers[i].mostEntries)
	}
	return !cancelled()
}

// shareRows cuts the factor's rows into tasks of about equal work.
func (l *layout) shareRows(cones []cone) {
	work, total := make([]float64, l.size/4), 0.0
	for i := range cones {
		c := &cones[i]
		row := float64(c.order * (c.order + 10)) // the sandwich, and the calls
		for _, j := range c.variables {
			work[l.position[j]/4] += row
			total += row
		}
	}
	count := max(min(sharedTasks, 1+int(l.matrices.work/threadWork)*8), int(l.symbolic.Bytes()/taskBytes))
	tasks, done := []hessianTask{{}}, 0.0
	for block, own := range work {
		if done > total*float64(len(tasks))/float64(count) {
			tasks = append(tasks, hessianTask{from: int32(4 * block)})
		}
		tasks[len(tasks)-1].to, done = int32(4*block+4), done+own
	}
	l.matrices.tasks = tasks
}

// elementMaker is one thread's room for making the tables.
type elementMaker struct {
	local       []int32 // by position
	lanes       []int32 // by term of a band
	touches     []int32 // by row of a matrix: how many terms of a band have it
	entries     []int32 // a pivot times the order, plus the other row
	numbers     []int32 // by such a key: its place among the entries, plus one
	counts      []int32 // by pivot
	mostEntries int
}

func (m *elementMaker) sortTerms(l *layout, p *backend.Problem, c *cone, e element, s *sortedCone) {
	if m.local == nil {
		m.local = make([]int32, l.size)
	}
	for a, j := range c.variables {
		s.positions[a] = l.position[j]
	}
	slices.Sort(s.positions)
	for a, at := range s.positions {
		m.local[at] = int32(a)
	}
	for _, j := range p.A.Column[p.A.Start[c.first]:p.A.Start[c.end]] {
		s.start[m.local[l.position[j]]+2]++
	}
	for a := range s.positions {
		s.start[a+2] += s.start[a+1]
	}
	slots, links := l.matrices.termSlots[e.firstTerm:], l.matrices.links[2*e.firstTerm:]
	for row, at := range c.places {
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
			a, slot := m.local[l.position[p.A.Column[k]]], l.slot[k]
			if at.i == at.j {
				slot = ^slot
			}
			term := s.start[a+1]
			s.start[a+1]++
			s.terms[term], slots[term] = at, slot
			links[2*term], links[2*term+1] = at.inTriangle(int(e.order))*lanes.MatrixWidth, a*lanes.MatrixWidth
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

// within returns the range of the cone's variables that lie in the rows of a task.
func (s *sortedCone) within(t *hessianTask) (from, to int) {
	from, _ = slices.BinarySearch(s.positions, t.from)
	to, _ = slices.BinarySearch(s.positions, t.to)
	return from, to
}

// blockEnd returns the first variable after the block of variable a.
func (s *sortedCone) blockEnd(a int) int {
	for block := s.positions[a] / 4; a < len(s.positions) && s.positions[a]/4 == block; {
		a++
	}
	return a
}

func (m *elementMaker) formTask(l *layout, t *hessianTask, cones []sortedCone) {
	if k := l.matrices.largest; m.touches == nil {
		m.touches, m.numbers = make([]int32, k), make([]int32, k*k)
	}
	type share struct{ cone, from, to int }
	var shares []share
	bands, terms, offsets := 0, 0, 0
	for i := range cones {
		s, blocks := &cones[i], 0
		from, to := s.within(t)
		for a := from; a < to; blocks++ {
			a = s.blockEnd(a)
			offsets += a
		}
		if blocks > 0 {
			shares, bands, terms = append(shares, share{i, from, to}), bands+(blocks+1)/2, terms+int(s.start[to]-s.start[from])
		}
	}
	t.bands, t.table, t.offsets = make([]band, 0, bands), make([]int32, 0, 2*terms+4*bands), make([]int32, 0, offsets+lanes.Lookahead)
	for _, part := range shares {
		s := &cones[part.cone]
		t.offsets = l.symbolic.AppendStrips(t.offsets, s.positions[:part.to], part.from)
		for a := part.from; a < part.to; {
			a = m.formBand(t, l.matrices.elements[part.cone], s, a, part.to)
		}
	}
	t.offsets = t.offsets[:cap(t.offsets)]
}

// formBand appends the band that starts at variable a, and returns its end.
func (m *elementMaker) formBand(t *hessianTask, e element, s *sortedCone, a, limit int) int {
	b, first := band{element: e}, s.start[a]
	m.lanes = m.lanes[:0]
	for half := 0; half < 2 && a < limit; half++ {
		for end := s.blockEnd(a); a < end; a++ {
			for range s.start[a+1] - s.start[a] {
				m.lanes = append(m.lanes, int32(half*lanes.Width)+s.positions[a]%4)
			}
		}
		b.columns[half] = int32(a)
	}
	b.terms = [2]int32{first, s.start[a]}
	t.table = m.choosePivots(t.table, &b, s.terms[first:s.start[a]])
	t.bands, m.mostEntries = append(t.bands, b), max(m.mostEntries, int(b.entries))
	return a
}

// choosePivots gives each term of a band, of its row and its column, the one that more terms have. It appends the band's table.
func (m *elementMaker) choosePivots(table []int32, b *band, terms []place) []int32 {
	k := b.order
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
	table = m.tabulate(table, b)
	for n, t := range terms {
		entry, mirrored := key(t)
		at := 2 * (m.lanes[n] + (m.numbers[entry]-1)*2*lanes.MatrixWidth)
		if t.imaginary {
			at += 2 * lanes.MatrixWidth
		}
		if t.imaginary && mirrored {
			at++
		}
		table = append(table, at)
	}
	for _, entry := range m.entries {
		m.numbers[entry] = 0
	}
	return table
}

// tabulate numbers the entries of a band, and appends them to the table.
func (m *elementMaker) tabulate(table []int32, b *band) []int32 {
	k, counts := b.order, m.counts[:0]
	for n, entry := range m.entries {
		m.numbers[entry], table = int32(n+1), append(table, entry%k)
	}
	for _, entry := range m.entries {
		if len(counts) == 0 || table[len(table)-1] != entry/k {
			table, counts = append(table, entry/k), append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	b.entries, b.pivots, m.counts = int32(len(m.entries)), int32(len(counts)), counts
	return append(table, counts...)
}
