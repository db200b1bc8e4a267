package native

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/crew"
)

// hessianTasks is about how many tasks the Hessian of the matrix cones is cut into.
const hessianTasks = 32

// hessianLayout holds the tables from which the Hessian of the matrix cones is formed. A task owns a range of the
// factor's columns, so threads never add to the same entry, and each entry gets its terms in one order.
type hessianLayout struct {
	elements      []element
	shares        [][]share // by task
	widest        int       // the most groups of any variable
	mostVariables int
	termSlots     []int32 // among the coefficients, of the terms of all elements
}

// share is the variables from to to-1 of an element.
type share struct{ element, from, to int32 }

// element is one cone's coefficients by variable, with the variables in the factor's order.
type element struct {
	pack, lane, order int
	start             []int32 // of each variable's terms
	firstTerm         int     // in termSlots
	terms             []term
	links             []lanes.Link // by term: from its row of the packed matrix to its variable
	offsets           []int32      // in the factor, of the lower triangle by columns
}

// term is one coefficient. It stands for that times phase e_other e_pivot^H, plus the adjoint. The terms of a variable
// are sorted by pivot, and those with one pivot are a group.
type term struct {
	pivot, other int16
	phase        phase
	opens        bool // it is the first of its group
}

// placedTerm is a term while its element is being made.
type placedTerm struct {
	term
	row, slot int32
}

type phase uint8

const (
	onDiagonal phase = iota
	realPart
	imaginaryPart
	mirroredImaginaryPart
)

var phases = [...]complex128{0.5, 1 / math.Sqrt2, 1i / math.Sqrt2, -1i / math.Sqrt2}

// placeElements makes the tables for the cones, which are in the order of the packs. It reports false if cancelled.
func (l *layout) placeElements(p *backend.Problem, cones []cone, threads int, cancelled func() bool) bool {
	if len(cones) == 0 {
		return true
	}
	h := &l.matrices.hessianLayout
	firstRow := slices.MinFunc(cones, func(a, b cone) int { return cmp.Compare(a.first, b.first) }).first
	firstEntry := p.A.Start[firstRow]
	h.elements, h.termSlots = make([]element, len(cones)), make([]int32, len(p.A.Column)-firstEntry)
	helpers := crew.New(min(threads, 1+int(l.matrices.work/threadWork)))
	makers := make([]elementMaker, helpers.Threads())
	newTeam(helpers, len(makers), func(thread, i int) {
		if !cancelled() {
			e := &h.elements[i]
			e.pack, e.lane, e.firstTerm = i/lanes.Width, i%lanes.Width, p.A.Start[cones[i].first]-firstEntry
			makers[thread].fill(l, p, e, &cones[i])
		}
	}).run(len(cones))
	for i := range makers {
		h.widest = max(h.widest, makers[i].widest)
	}
	for i := range cones {
		h.mostVariables = max(h.mostVariables, len(cones[i].variables))
	}
	l.shareColumns(cones)
	return !cancelled()
}

// elementMaker is one thread's room for making elements.
type elementMaker struct {
	terms         []placedTerm
	local, counts []int32 // by variable of the problem, and by row of a matrix
	widest        int
}

func (m *elementMaker) fill(l *layout, p *backend.Problem, e *element, c *cone) {
	if m.local == nil {
		m.local, m.counts = make([]int32, len(p.C)), make([]int32, l.matrices.largest)
	}
	e.order = int(c.order)
	m.terms = l.collectTerms(m.terms, p, e, c, m.local)
	e.terms, e.links = make([]term, 0, len(m.terms)), make([]lanes.Link, 0, len(m.terms))
	for a := range c.variables {
		own := m.terms[e.start[a]:e.start[a+1]]
		m.widest = max(m.widest, group(own, m.counts))
		for _, t := range own {
			l.matrices.termSlots[e.firstTerm+len(e.terms)] = t.slot
			e.terms, e.links = append(e.terms, t.term), append(e.links, lanes.Link{From: t.row, To: int32(a)})
		}
	}
}

// collectTerms returns the cone's terms by variable, in the memory of the given ones.
func (l *layout) collectTerms(terms []placedTerm, p *backend.Problem, e *element, c *cone, local []int32) []placedTerm {
	slices.SortFunc(c.variables, func(a, b int32) int { return cmp.Compare(l.position[a], l.position[b]) })
	n := len(c.variables)
	columns := p.A.Column[p.A.Start[c.first]:p.A.Start[c.end]]
	e.start, terms = make([]int32, n+2), slices.Grow(terms[:0], len(columns))[:len(columns)]
	e.offsets = l.symbolic.AppendOffsets(make([]int32, 0, n*(n+1)/2), c.variables)
	for a, j := range c.variables {
		local[j] = int32(a)
	}
	for _, j := range columns {
		e.start[local[j]+2]++
	}
	for a := range n {
		e.start[a+2] += e.start[a+1]
	}
	for row, at := range c.places {
		t := placedTerm{term: term{pivot: at.j, other: at.i, phase: realPart}, row: int32(at.row(e.order))}
		if at.imaginary {
			t.phase = imaginaryPart
		} else if at.i == at.j {
			t.phase = onDiagonal
		}
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
			next := &e.start[local[p.A.Column[k]]+1]
			t.slot = l.slot[k]
			terms[*next] = t
			*next++
		}
	}
	e.start = e.start[:n+1]
	return terms
}

// group gives each term the pivot that more terms touch, sorts them, and returns the number of groups. It leaves the
// counts at 0, as it finds them.
func group(terms []placedTerm, counts []int32) (groups int) {
	for _, t := range terms {
		counts[t.pivot]++
		counts[t.other]++
	}
	for i := range terms {
		if t := &terms[i]; counts[t.other] > counts[t.pivot] {
			if t.pivot, t.other = t.other, t.pivot; t.phase == imaginaryPart {
				t.phase = mirroredImaginaryPart
			}
		}
	}
	slices.SortStableFunc(terms, func(a, b placedTerm) int { return cmp.Compare(a.pivot, b.pivot) })
	for i := range terms {
		t := &terms[i]
		counts[t.pivot], counts[t.other] = 0, 0
		if t.opens = i == 0 || t.pivot != terms[i-1].pivot; t.opens {
			groups++
		}
	}
	return groups
}

// shareColumns cuts the factor's columns into ranges of about equal work.
func (l *layout) shareColumns(cones []cone) {
	h := &l.matrices.hessianLayout
	work, total := make([]float64, l.size), 0.0
	for i := range cones {
		c := &cones[i]
		for a, j := range c.variables {
			column := float64(int(c.order*(c.order+10)) + 2*(len(c.variables)-a))
			work[l.position[j]] += column
			total += column
		}
	}
	tasks := min(hessianTasks, 1+int(l.matrices.work/threadWork)*4)
	owner, done := make([]uint8, l.size), 0.0
	for at, column := range work {
		owner[at], done = uint8(min(int(done/(total+1)*float64(tasks)), tasks-1)), done+column
	}
	h.shares = make([][]share, tasks)
	for i := range cones {
		variables := cones[i].variables
		for from, to := 0, 0; from < len(variables); from = to {
			task := owner[l.position[variables[from]]]
			for to < len(variables) && owner[l.position[variables[to]]] == task {
				to++
			}
			h.shares[task] = append(h.shares[task], share{int32(i), int32(from), int32(to)})
		}
	}
}
