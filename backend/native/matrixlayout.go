package native

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// Work on packs counts complex products in a vector register.
const (
	chunkWork  = 3e3 // makes a task
	threadWork = 3e4 // repays a thread
)

// matrixLayout places the semidefinite cones. A real one is a Hermitian one with no imaginary rows. The cones of a
// pack are brought to one order by bordering them with an identity.
type matrixLayout struct {
	rows, values span
	packs        []matrixPack
	largest      int     // order
	work         float64 // of an operation on all packs
	chunks       []span  // of the packs: the tasks of such an operation
	half         int     // the packs before this one have half of the coefficients; it is past the last if the work is small
	hessianLayout
}

// matrixPack is four cones.
type matrixPack struct {
	order   int
	rows    span          // in a cone vector
	matrix  int           // the sum of the squared orders of the packs before it
	pattern lanes.Pattern // its part of N
	values  span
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
	matrix, chunk := 0, math.Inf(1)
	for four := range slices.Chunk(cones, lanes.Width) {
		k := int(four[0].order)
		pack := matrixPack{order: k, matrix: matrix}
		l.placePack(p, &pack, four)
		if chunk >= chunkWork {
			m.chunks, chunk = append(m.chunks, span{len(m.packs), len(m.packs)}), 0
		}
		m.chunks[len(m.chunks)-1].to++
		work := float64(k * k * (k + 4))
		m.packs, m.largest, m.work = append(m.packs, pack), max(m.largest, k), m.work+work
		matrix, chunk = matrix+k*k, chunk+work
	}
	m.rows.to, m.values.to = l.rows, l.entries
	for m.half < len(m.packs) && (m.work < threadWork || 2*m.packs[m.half].values.from < m.values.from+m.values.to) {
		m.half++
	}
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
