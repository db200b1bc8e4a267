package dense

import "unsafe"

// Zeros returns n zeros that start on a cache line. A very long array is put on huge pages where the system has them,
// which spares most page faults and misses of the address cache.
func Zeros(n int) []float64 {
	const line = 64
	room := make([]float64, n+line/8)
	skip := int(-uintptr(unsafe.Pointer(&room[0])) % line / 8)
	preferHugePages(room)
	return room[skip : skip+n : skip+n]
}
