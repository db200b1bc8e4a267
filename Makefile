# `make help` lists the targets. Each topic keeps its own in make/*.mk.

GO ?= go
GOLANGCI_LINT ?= golangci-lint
MODULE := github.com/coneflow/coneflow

# A tagged checkout gives its tag, any other its commit, and a copy without history "devel".
VERSION ?= $(or $(patsubst v%,%,$(shell test -e .git && git describe --tags --always --dirty 2>/dev/null)),devel)
STAMP = -X $(MODULE)/internal/app/cli.version=$(VERSION)

.DEFAULT_GOAL := build
.DELETE_ON_ERROR:
.PHONY: build test race leaks lint cross api sweep clean help

build: ## Build bin/coneflow
	$(GO) build -ldflags '$(STAMP)' -o bin/coneflow ./cmd/coneflow

test: libs-if-possible ## Run the tests, with SCS and ECOS if they can be obtained
	$(GO) test -timeout 30m ./...

race: libs-if-possible ## Run the tests under the race detector; RACE=./scs narrows them
	$(GO) test -race -timeout 60m $(or $(RACE),./...)

leaks: libs ## Check that 10,000 solves of each kind by SCS and ECOS keep no memory
	CI=true $(GO) test ./scs ./ecos -run '^TestLeaks$$' -count 1 -timeout 60m -v -solves 10000

api: ## Rewrite api.txt, the record of the exported API
	$(GO) test ./internal/checks/project -run '^TestAPIRecord$$' -count 1 -v -update

lint: ## Run golangci-lint on all code, with and without cgo
	$(GOLANGCI_LINT) run ./...
	CGO_ENABLED=0 $(GOLANGCI_LINT) run ./internal/conic/dl/... ./scs/... ./ecos/...

# Each platform compiles every dependency anew, which is much quicker without optimisation.
cross: ## Check that everything builds without cgo, here and for linux/arm64, macOS and Windows
	CGO_ENABLED=0 $(GO) build ./...
	for platform in linux-arm64 darwin-arm64 windows-amd64; do \
		CGO_ENABLED=0 GOOS=$${platform%-*} GOARCH=$${platform#*-} $(GO) build -gcflags 'all=-N -l -dwarf=false' ./... || exit; \
	done

sweep: libs-if-possible ## Run the long checks on the reference cases
	$(GO) test -tags sweep -run '^TestSweep' -timeout 0 -p 1 -v ./...

clean: ## Remove what make has written
	rm -rf bin build dist lib

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z][a-z0-9-]*:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

include make/*.mk
