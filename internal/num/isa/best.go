//go:build !purego

package isa

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

func best() Set {
	switch x := &cpu.X86; {
	case runtime.GOARCH == "arm64":
		return Vector
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA || !x.HasPOPCNT:
		return Scalar
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return Wide
	}
	return Vector
}
