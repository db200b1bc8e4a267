.PHONY: kernels bench-gemm

kernels: ## Regenerate the assembly of internal/num/dense and internal/num/sparse
	cd internal/num/asmgen && for set in dense sparse; do \
		$(GO) run . -set $$set -pkg $$set -out ../$$set/avx_amd64.s -stubs ../$$set/avx_amd64.go || exit; \
	done

bench-gemm: ## Compare the dense kernel with OpenBLAS (Debian: libopenblas-dev)
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 \
		$(GO) test -tags openblas -run '^$$' -bench . ./internal/num/dense/openblas
