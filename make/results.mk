.PHONY: results

results: ## Solve and check every PGLib-OPF case end to end, and print the rows of docs/using/results.md; SHARE=0.1 gives --gap a tenth of its time
	@bash -o pipefail -c "$(GO) test ./opf -tags sweep -run '^TestSweepPGLib$$' -timeout 0 -v -share $(or $(SHARE),1) | sed -nE 's/^.*_test.go:[0-9]+: \|/|/p; /FAIL|SKIP/p'"
