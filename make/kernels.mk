.PHONY: kernels test-arm64 bench-gemm

kernels: ## Regenerate the vector kernels from their descriptions in internal/num/asmgen
	$(GO) run ./internal/num/asmgen

test-arm64: ## Test the NEON kernels and the solver on them, under an emulator (Debian: qemu-user)
	GOARCH=arm64 CGO_ENABLED=0 $(GO) test -exec qemu-aarch64 ./internal/num/dense ./backend/native/...
	GOARCH=arm64 CGO_ENABLED=0 $(GO) test -exec qemu-aarch64 -run Kernels ./internal/num/sparse

bench-gemm: ## Compare the dense kernel with OpenBLAS (Debian: libopenblas-dev)
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 \
		$(GO) test -tags openblas -run '^$$' -bench . ./internal/num/dense/openblas
