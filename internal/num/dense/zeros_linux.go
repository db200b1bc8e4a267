package dense

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hasHugePages = true

func preferHugePages(x []float64) {
	_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x)), unix.MADV_HUGEPAGE) // it is only advice
}
