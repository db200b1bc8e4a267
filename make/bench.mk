.PHONY: bench speed

REFERENCE_CASES := $(wildcard $(foreach name,14_ieee 30_ieee 57_ieee 118_ieee 300_ieee 500_goc 1354_pegase,../shared/cases/pglib/pglib_opf_case$(name).m))
BENCH_OUT ?= build/bench/$(VERSION)
BENCH_FLAGS ?= --relaxations bfm,chordal --time-limit 20s

bench: build libs-if-possible ## Compare the solvers on CASES (files), into BENCH_OUT, with BENCH_FLAGS
	$(if $(CASES)$(REFERENCE_CASES),,@echo 'Using the example networks; name others with CASES="a.m b.cbf".' >&2)
	bin/coneflow bench $(or $(CASES),$(REFERENCE_CASES),examples/*.m) --out '$(BENCH_OUT)' $(BENCH_FLAGS)

PARTS ?= SOCP Chordal Binding Threads Growth Overhead

# The log keeps what go test adds to the tables.
speed: build libs-if-possible ## Measure against the peers and print Markdown tables; PARTS and PGLIB pick among them
	@mkdir -p build
	@bash -o pipefail -c "$(GO) test ./internal/speed -v -run '^$$' -bench '^Benchmark($(subst $() ,|,$(strip $(PARTS))))$$' \
		-benchtime 1x -timeout 0 -args -cases '$(PGLIB)' | tee build/speed.log | grep -Ev '^(Benchmark|goos|goarch|pkg|cpu|PASS|ok)' | cat -s"
