//go:build cgo && linux

package dltest

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

// The layout of struct mallinfo2, which older headers lack.
struct usage { size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost; };

static long long heap_in_use(void) {
	struct usage (*measure)(void) = (struct usage (*)(void))dlsym(RTLD_DEFAULT, "mallinfo2");
	if (!measure) {
		return -1;
	}
	struct usage usage = measure();
	return usage.uordblks + usage.hblkhd;
}
*/
import "C"

// heapInUse returns the bytes that malloc has given out, on all threads.
func heapInUse() (bytes int64, ok bool) {
	bytes = int64(C.heap_in_use())
	return bytes, bytes >= 0
}
