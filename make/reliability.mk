.PHONY: reliability

RUN ?= .
MIN_BUSES ?= 0
MAX_BUSES ?= 100000

reliability: ## Run the native solver's sweeps; RUN (such as Chordal/118_ieee), MIN_BUSES and MAX_BUSES pick among them
	@bash -o pipefail -c "$(GO) test ./internal/checks/reliability -tags sweep -count 1 -timeout 0 -v -run '^TestSweep$(value RUN)' \
		-args -min-buses $(MIN_BUSES) -max-buses $(MAX_BUSES) | sed -E -e '/^(=== |PASS)|--- PASS/d' -e 's/^ +[a-z]+_test.go:[0-9]+: //'"
