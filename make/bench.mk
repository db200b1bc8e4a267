.PHONY: bench bench-peers bench-feeders bench-read bench-solvers bench-roofline

PEER_PARTS := SOCP Chordal Binding AC Threads Growth Overhead Allocations BatchRate BatchOutages BatchWorkers BatchMemory \
	Baseline Cliques SetUp Mesh Schedule ScheduleGrowth Secure SecureLarge ThreePhase
OTHER_PARTS := Feeders Read Gemm Roofline Solvers
PARTS ?= $(PEER_PARTS) $(OTHER_PARTS)
PATIENCE ?= 4s
# The commit that the parts Baseline, Cliques and ThreePhase compare with.
BASELINE ?= 2b0fae5
BENCH_OUT ?= build/bench/$(shell date +%Y%m%d-%H%M%S)
BENCH_FLAGS ?= --relaxations bfm,chordal --time-limit 5s

baseline-program = build/baseline/$(BASELINE)/coneflow
chosen-peer-parts = $(filter $(PEER_PARTS),$(PARTS))
unknown-parts = $(filter-out $(PEER_PARTS) $(OTHER_PARTS),$(PARTS))
pglib-files = $(wildcard $(patsubst %,../shared/cases/pglib/pglib_opf_case%.m,$(or $(PGLIB),14_ieee 30_ieee 57_ieee 118_ieee 300_ieee 500_goc 1354_pegase)))
have-openblas = $(shell $(CC) -print-file-name=libopenblas.so | grep /)

# One after another, so that no part disturbs the times of the next.
bench: ## Measure the figures of docs/using/performance.md; PARTS and PGLIB pick among them
	$(if $(unknown-parts),$(error PARTS has $(unknown-parts), and takes any of $(PEER_PARTS) $(OTHER_PARTS)))
	@$(MAKE) --no-print-directory -k -j1 $(if $(chosen-peer-parts),bench-peers) \
		$(if $(filter Feeders,$(PARTS)),bench-feeders) $(if $(filter Read,$(PARTS)),bench-read) \
		$(if $(filter Gemm,$(PARTS)),$(if $(have-openblas),bench-gemm,$(warning Gemm is left out: it needs libopenblas-dev))) \
		$(if $(filter Roofline,$(PARTS)),bench-roofline) $(if $(filter Solvers,$(PARTS)),bench-solvers)

# The tables are Markdown. The log also keeps the lines that benchstat reads.
bench-peers: build libs-if-possible $(if $(filter Baseline Cliques ThreePhase,$(PARTS)),$(baseline-program))
	@mkdir -p build
	@bash -o pipefail -c "$(GO) test ./internal/checks/speed -v -run '^$$' -bench '^Benchmark($(subst $() ,|,$(chosen-peer-parts)))$$' \
		-benchtime 1x -timeout 0 -args -cases '$(PGLIB)' -patience $(PATIENCE) $(if $(PROCESSOR_TIME),-processor-time) -baseline '$(abspath $(baseline-program))' | tee build/speed.log | \
		sed -E '/^(Benchmark|goos|goarch|pkg|cpu|PASS|ok)/d' | cat -s"

# Its source is unpacked outside of the module, where no tool takes it for ours.
$(baseline-program):
	source=$$(mktemp -d) && trap 'rm -rf "$$source"' EXIT && git archive $(BASELINE) | tar -x -C "$$source" && \
		$(GO) build -C "$$source" -o '$(abspath $@)' ./cmd/coneflow

bench-roofline:
	$(GO) test ./backend/native -run '^$$' -bench '^BenchmarkRoofline$$' -benchtime 1x

bench-feeders:
	$(GO) test ./powerflow ./feeder -p 1 -run '^$$' -bench '^Benchmark(Sweep|Relaxation|Hosting)$$'

bench-read:
	$(GO) test ./network/casefile -run '^$$' -bench '^BenchmarkRead$$'

bench-solvers: build libs-if-possible
	bin/coneflow bench $(or $(pglib-files),examples/*.m) --out '$(BENCH_OUT)' $(BENCH_FLAGS)
