//go:build !purego

package dense

import "golang.org/x/sys/cpu"

// Accelerated reports whether the assembly kernels are in use. Only tests may change it, and only to false.
var Accelerated = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasPOPCNT

// wide reports whether the product runs on AVX-512, which changes no bit of it.
var wide = cpu.X86.HasAVX512F
