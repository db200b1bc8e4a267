// Command asmgen writes the vector kernels of the project, for amd64 and arm64, from the descriptions in this folder.
// `make kernels` runs it, from the root of the module.
package main

import (
	"log"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/coneflow/coneflow/internal/num/asmgen/simd"
)

// The descriptions use these all the time.
type (
	kernel  = simd.Kernel
	vector  = simd.Vector
	pointer = simd.Pointer
	memory  = simd.Memory
	integer = simd.Int
)

// generate returns the contents of the generated files, by their paths from the root of the module.
func generate() (map[string][]byte, error) {
	all := map[string][]byte{}
	for folder, kernels := range map[string][]*kernel{
		"backend/native/internal/lanes":    slices.Concat(vectorKernels(), coneKernels(), hermitianKernels(), hessianKernels()),
		"backend/native/internal/lockstep": slices.Concat(lockstepKernels(), lockstepFactorKernels()),
		"internal/num/dense":               tileKernels(),
		"internal/num/sparse":              slices.Concat(factorKernels(), leafKernels(), solveKernels()),
	} {
		files, err := simd.Files(path.Base(folder), kernels)
		if err != nil {
			return nil, err
		}
		for name, content := range files {
			all[filepath.Join(folder, name)] = content
		}
	}
	return all, nil
}

func main() {
	files, err := generate()
	if err != nil {
		log.Fatal(err)
	}
	for name, content := range files {
		if err := os.WriteFile(name, content, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}
