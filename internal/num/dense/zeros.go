package dense

import "unsafe"

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Zeros returns n zeros that start on a cache line. A long array is put on huge pages where the system has them,
// which spares most page faults and misses of the address cache.
func Zeros(n int) []float64 {
	const worthwhile = hugePage / 4 // clearing a huge page takes about as long as faulting in this much by small ones
	if !hasHugePages || 8*n < worthwhile {
		return aligned(n, cacheLine)
	}
	whole := aligned(max(n, (8*n+hugePage-worthwhile)/hugePage*hugePage/8), hugePage)
	preferHugePages(whole)
	return whole[:n:n]
}

func aligned(n int, bytes uintptr) []float64 {
	room := make([]float64, n+int(bytes/8))
	skip := int(-uintptr(unsafe.Pointer(&room[0])) % bytes / 8)
	return room[skip : skip+n : skip+n]
}
