package native

import (
	"cmp"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// matrixLayout places the semidefinite cones. A real one is a Hermitian one with no imaginary rows. The cones of a
// pack are brought to one order by bordering them with an identity.
type matrixLayout struct {
	rows, values span
	packs        []matrixPack
	elements     []element
	largest      int // order
}

// matrixPack is four cones.
type matrixPack struct {
	order   int
	rows    span          // in a cone vector
	matrix  int           // the sum of the squared orders of the packs before it
	vector  int           // the sum of their orders
	pattern lanes.Pattern // its part of N
	values  span
}

// element is what the Hessian of one cone needs: its rows of N by columns, in the factor's order.
type element struct {
	pack, lane int
	positions  []int32 // of its variables, increasing
	start      []int32 // of each variable's terms
	terms      []term
	offsets    []int32 // in the factor, of the lower triangle by columns
}

// term is one entry of N.
type term struct {
	row  int32 // of the packed matrix
	slot int32 // among the coefficients
	at   place
}

// place is an entry of the lower triangle, and which of its parts.
type place struct {
	i, j      int16
	imaginary bool
}

// places yields the place of each row of the cone.
func (c *cone) places(yield func(row int, at place) bool) {
	row := int(c.first)
	for j := range int16(c.order) {
		for i := j; i < int16(c.order); i++ {
			for _, imaginary := range [...]bool{false, true} {
				if imaginary && (c.real || i == j) {
					continue
				}
				if !yield(row, place{i, j, imaginary}) {
					return
				}
				row++
			}
		}
	}
}

// row returns the row of the place in a packed Hermitian matrix of order k.
func (at place) row(k int) int {
	i, j := int(at.i), int(at.j)
	row := j*(2*k-j) + max(2*(i-j)-1, 0)
	if at.imaginary {
		row++
	}
	return row
}

func (l *layout) placeMatrices(p *backend.Problem, cones []cone) {
	slices.SortStableFunc(cones, func(a, b cone) int { return cmp.Compare(b.order, a.order) })
	m := &l.matrices
	m.rows.from, m.values.from = l.rows, l.entries
	local := make([]int32, len(p.C))
	matrix, vector := 0, 0
	for four := range slices.Chunk(cones, lanes.Width) {
		k := int(four[0].order)
		pack := matrixPack{order: k, matrix: matrix, vector: vector}
		l.placePack(p, &pack, four)
		for lane := range four {
			e := l.newElement(p, &four[lane], k, local)
			e.pack, e.lane = len(m.packs), lane
			m.elements = append(m.elements, e)
		}
		m.packs, m.largest = append(m.packs, pack), max(m.largest, k)
		matrix, vector = matrix+k*k, vector+k
	}
	m.rows.to, m.values.to = l.rows, l.entries
}

func (l *layout) placePack(p *backend.Problem, pack *matrixPack, cones []cone) {
	lengths := make([]int32, pack.order*pack.order*lanes.Width)
	for lane := range cones {
		for row, at := range cones[lane].places {
			lengths[at.row(pack.order)*lanes.Width+lane] = int32(p.A.Start[row+1] - p.A.Start[row])
		}
	}
	var first []int32
	pack.pattern, first = ragged(lengths)
	pack.rows, pack.values = l.reserve(&pack.pattern)
	for lane := range cones {
		for row, at := range cones[lane].places {
			slot := at.row(pack.order)*lanes.Width + lane
			l.rowSlot[row-p.Cones.Zero] = int32(pack.rows.from + slot)
			for k, next := p.A.Start[row], first[slot]; k < p.A.Start[row+1]; k, next = k+1, next+lanes.Width {
				pack.pattern.Index[next], l.slot[k] = l.position[p.A.Column[k]], int32(pack.values.from)+next
			}
		}
	}
}

func (l *layout) newElement(p *backend.Problem, c *cone, order int, local []int32) element {
	slices.SortFunc(c.variables, func(a, b int32) int { return cmp.Compare(l.position[a], l.position[b]) })
	n := len(c.variables)
	columns := p.A.Column[p.A.Start[c.first]:p.A.Start[c.end]]
	e := element{
		positions: make([]int32, n), start: make([]int32, n+2), terms: make([]term, len(columns)),
		offsets: l.symbolic.AppendOffsets(make([]int32, 0, n*(n+1)/2), c.variables),
	}
	for a, j := range c.variables {
		local[j], e.positions[a] = int32(a), l.position[j]
	}
	for _, j := range columns {
		e.start[local[j]+2]++
	}
	for a := range n {
		e.start[a+2] += e.start[a+1]
	}
	for row, at := range c.places {
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
			next := &e.start[local[p.A.Column[k]]+1]
			e.terms[*next] = term{row: int32(at.row(order)), slot: l.slot[k], at: at}
			*next++
		}
	}
	e.start = e.start[:n+1]
	return e
}

// diagonal returns the four lanes of entry (j, j) of the pack's part of the cone vector v.
func (p *matrixPack) diagonal(v []float64, j int) *[lanes.Width]float64 {
	return (*[lanes.Width]float64)(v[p.rows.from+j*(2*p.order-j)*lanes.Width:])
}

func (m *matrixLayout) setIdentity(v []float64) {
	for i := range m.packs {
		for j := range m.packs[i].order {
			*m.packs[i].diagonal(v, j) = [lanes.Width]float64{1, 1, 1, 1}
		}
	}
}
