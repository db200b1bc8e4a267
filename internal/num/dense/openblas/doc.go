// Package openblas is the peer that the dense kernels are measured against. It needs the build tag openblas, cgo
// and the library; `make bench-gemm` runs the comparison.
package openblas
