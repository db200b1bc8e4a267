.PHONY: reliability properties

RUN ?= .
MIN_BUSES ?= 0
MAX_BUSES ?= 100000
TIMES ?= 10
PACKAGES ?= ./...

reliability: ## Run the native solver's sweeps; RUN (such as Chordal/118_ieee), MIN_BUSES and MAX_BUSES pick among them
	@bash -o pipefail -c "$(GO) test ./internal/checks/reliability -tags sweep -count 1 -timeout 0 -v -run '^TestSweep$(value RUN)' \
		-args -min-buses $(MIN_BUSES) -max-buses $(MAX_BUSES) | sed -E -e '/^(=== |PASS)|--- PASS/d' -e 's/^ +[a-z]+_test.go:[0-9]+: //'"

properties: libs-if-possible ## Run the tests with TIMES (10) times as many random cases; PACKAGES and RUN pick among them
	CONEFLOW_TEST_TIMES=$(TIMES) $(GO) test -count 1 -timeout 0 -run '$(value RUN)' $(PACKAGES)
