package dense

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func preferHugePages(x []float64) {
	const page = 2 << 20
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % page)
	if len(bytes) >= skip+page {
		_ = unix.Madvise(bytes[skip:][:(len(bytes)-skip)/page*page], unix.MADV_HUGEPAGE) // it is only advice
	}
}
