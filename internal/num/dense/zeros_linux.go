package dense

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func preferHugePages(x []float64) {
	// A virtual machine often hands its free huge pages back to its host, and getting one again then costs several times what
	// the small pages do. So only an array that outgrows the address cache many times over is worth it.
	const page, least = 2 << 20, 32 << 20
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % page)
	if len(bytes) >= least {
		_ = unix.Madvise(bytes[skip:][:(len(bytes)-skip)/page*page], unix.MADV_HUGEPAGE) // it is only advice
	}
}
