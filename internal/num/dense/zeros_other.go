//go:build !linux

package dense

const hasHugePages = false

func preferHugePages([]float64) {}
