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
	chunkWork  = 2e3   // makes a task of a few microseconds, beside which taking it costs nothing
	threadWork = 1.5e4 // repays calling a thread
)

// matrixLayout places the semidefinite cones. A real one is a Hermitian one with no imaginary rows. The cones of a
// pack are brought to one order by bordering them with an identity.
type matrixLayout struct {
	rows, values    span
	packs           []matrixPack
	largest, degree int     // of the orders, the largest and the sum
	work            float64 // of an operation on all packs
	chunks          []span  // of the packs: the tasks of such an operation
	half            int     // the packs before this one have half of the coefficients; it is past the last if the work is small
	hessianLayout
}

// matrixPack is eight cones.
type matrixPack struct {
	order   int
	cones   span          // among the elements
	rows    span          // in a cone vector
	matrix  span          // in an array with a matrix for each pack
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
	for some := range slices.Chunk(cones, lanes.MatrixWidth) {
		k, first := int(some[0].order), len(m.packs)*lanes.MatrixWidth
		pack := matrixPack{order: k, cones: span{first, first + len(some)}, matrix: span{matrix, matrix + 2*k*k*lanes.MatrixWidth}}
		l.placePack(p, &pack, some)
		if chunk >= chunkWork {
			m.chunks, chunk = append(m.chunks, span{len(m.packs), len(m.packs)}), 0
		}
		m.chunks[len(m.chunks)-1].to++
		work := float64(k * k * (k + 4))
		m.packs, m.largest, m.work = append(m.packs, pack), max(m.largest, k), m.work+work
		m.degree += k * lanes.MatrixWidth
		matrix, chunk = pack.matrix.to, chunk+work
	}
	m.rows.to, m.values.to = l.rows, l.entries
	for m.half < len(m.packs) && (m.work < threadWork || 2*m.packs[m.half].values.from < m.values.from+m.values.to) {
		m.half++
	}
}

func (l *layout) placePack(p *backend.Problem, pack *matrixPack, cones []cone) {
	lengths := make([]int32, pack.order*pack.order*lanes.MatrixWidth)
	for lane := range cones {
		for row, at := range cones[lane].places {
			lengths[at.row(pack.order)*lanes.MatrixWidth+lane] = int32(p.A.Start[row+1] - p.A.Start[row])
		}
	}
	var first []int32
	pack.pattern, first = ragged(lengths, l.size)
	pack.rows, pack.values = l.claim(&pack.pattern)
	for lane := range cones {
		for row, at := range cones[lane].places {
			slot := at.row(pack.order)*lanes.MatrixWidth + lane
			l.rowSlot[row-p.Cones.Zero] = int32(pack.rows.from + slot)
			for k, next := p.A.Start[row], first[slot]; k < p.A.Start[row+1]; k, next = k+1, next+lanes.Width {
				pack.pattern.Index[next], l.slot[k] = l.position[p.A.Column[k]], int32(pack.values.from)+next
			}
		}
	}
}

// setIdentity sets the diagonals of the pack's part of the cone vector v to 1.
func (p *matrixPack) setIdentity(v []float64) {
	for j := range p.order {
		for lane := range lanes.MatrixWidth {
			v[p.rows.from+j*(2*p.order-j)*lanes.MatrixWidth+lane] = 1
		}
	}
}
