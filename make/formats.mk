.PHONY: read-speed fuzz-formats

read-speed: ## Measure how fast cases are read, in MB/s, up to ten times the size of case13659pegase
	$(GO) test ./network/casefile -run '^$$' -bench '^BenchmarkRead$$'

FUZZ_TIME ?= 5m
FORMAT_FUZZERS := internal/source:FuzzText internal/matlab:FuzzRun internal/matfile:FuzzReadBinary internal/matfile:FuzzReadText \
	network/psse:FuzzParse network/powermodels:FuzzParse network/costfile:FuzzApply network/casefile:FuzzDecode

fuzz-formats: ## Fuzz each parser of case files for FUZZ_TIME
	for target in $(FORMAT_FUZZERS); do \
		$(GO) test ./$${target%:*} -run '^$$' -fuzz "^$${target#*:}$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 5s || exit; \
	done
