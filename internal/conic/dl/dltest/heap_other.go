//go:build !cgo || !linux

package dltest

func heapInUse() (bytes int64, ok bool) { return 0, false }
