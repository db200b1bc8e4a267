//go:build !linux

package memory

func probe() Room { return unlimited }
