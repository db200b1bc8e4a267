.PHONY: bench-screen screen-sweep

bench-screen: ## Time an outage of screen against a power flow, on one thread and on two
	$(GO) test ./powerflow -run '^$$' -bench '^BenchmarkScreen$$' -benchtime 1x -timeout 0

screen-sweep: ## Compare screen with pf on outages of every reference case
	$(GO) test -tags sweep ./powerflow -run EveryReferenceCase -timeout 0
