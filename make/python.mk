PYTHON_TOOLS := build/_python
PYTHON ?= $(firstword $(wildcard $(CURDIR)/$(PYTHON_TOOLS)/bin/python) python3)

.PHONY: python-bench wheel python-api python-tools python-test python-test-if-possible python-lint

wheel: ## Write the Python package, with the program in it, into dist/
	GO='$(GO)' VERSION='$(VERSION)' $(PYTHON) python/wheel_backend.py dist

python-api: ## Rewrite the Python package's functions and result classes from the commands
	$(GO) test ./internal/app/cli -run '^TestEveryFlagIsAKeywordInPython$$' -count 1 -update-python

python-tools: $(PYTHON_TOOLS)/bin/pytest ## Obtain Python, pandas, pytest, ruff and mypy into build/_python

$(PYTHON_TOOLS)/bin/pytest:
	micromamba create -q -y -p '$(CURDIR)/$(PYTHON_TOOLS)' --override-channels -c conda-forge \
		python=3.12 pip numpy pandas pandas-stubs matplotlib-base pytest ruff=0.16.9 mypy=1.20.0

python-test: ## Install the wheel outside the checkout, and run the Python tests against it
	GO='$(GO)' VERSION='$(VERSION)' PYTHON='$(PYTHON)' sh packaging/wheel-test.sh

test: python-test-if-possible

python-test-if-possible:
	@if [ "$$CI" = true ] || $(PYTHON) -c 'import matplotlib, pandas, pip, pytest, tomllib' 2>/dev/null; then \
		[ "$$CI" = true ] || export CONEFLOW_QUICK_WHEEL=1; $(MAKE) --no-print-directory python-test; \
	else \
		echo 'Skipping the Python tests: they need Python 3.11 with pandas, matplotlib and pytest. `make python-tools` obtains them.' >&2; \
	fi

python-lint: ## Run ruff on all the Python, and mypy on the package and the examples
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy

python-bench: build ## Measure what Python adds to a small and to a large solve
	PYTHONPATH=python $(PYTHON) python/speed.py $(addprefix ../shared/cases/pglib/pglib_opf_,case14_ieee.m case13659_pegase__sad.m)
