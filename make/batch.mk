DUCKDB := build/_duckdb

.PHONY: duckdb duckdb-if-possible slurm-test

duckdb: $(DUCKDB)/bin/duckdb ## Obtain DuckDB, with which a test reads a batch's tables

$(DUCKDB)/bin/duckdb:
	micromamba create -q -y -p '$(CURDIR)/$(DUCKDB)' --override-channels -c conda-forge duckdb-cli

test: duckdb-if-possible

duckdb-if-possible:
	@command -v duckdb >/dev/null || { command -v micromamba >/dev/null && $(MAKE) --no-print-directory -s duckdb; } || \
		echo 'Going on without DuckDB: its test will be skipped.' >&2

slurm-test: build ## Run a batch on a throwaway one-node Slurm, kill a task and submit again
	bash internal/app/slurm/one-node-test.sh bin/coneflow examples/mesh.m
