//go:build purego

package isa

func best() Set { return Scalar }
