.PHONY: fuzz-formats

FUZZ_TIME ?= 5m
FORMAT_FUZZERS := internal/files/source:FuzzText internal/files/matlab:FuzzRun internal/files/python:FuzzRun internal/files/matfile:FuzzReadBinary internal/files/matfile:FuzzReadText \
	network/psse:FuzzParse network/powermodels:FuzzParse network/costfile:FuzzApply network/casefile:FuzzDecode \
	network/tablefile:FuzzRead

fuzz-formats: ## Fuzz each parser of case files for FUZZ_TIME
	for target in $(FORMAT_FUZZERS); do \
		$(GO) test ./$${target%:*} -run '^$$' -fuzz "^$${target#*:}$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 5s || exit; \
	done
