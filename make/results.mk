.PHONY: results

results: ## Solve and check every PGLib-OPF case end to end, and print the rows of docs/results.md
	@bash -o pipefail -c "$(GO) test ./opf -tags sweep -run '^TestSweepPGLib$$' -timeout 0 -v | sed -nE 's/^.*_test.go:[0-9]+: \|/|/p; /FAIL|SKIP/p'"
