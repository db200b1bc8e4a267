PREFIX ?= /usr/local
PURE_PLATFORMS ?= linux-arm64 darwin-amd64 darwin-arm64 windows-amd64

RELEASE = GO='$(GO)' VERSION='$(VERSION)' STAMP='$(STAMP)' sh packaging/release.sh

.PHONY: install uninstall dist dist-test image-test clone-test

install: libs-if-possible ## Install under PREFIX (/usr/local), with SCS and ECOS if they can be obtained
	$(RELEASE) install "$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))"

uninstall: ## Remove what install put under PREFIX
	$(RELEASE) uninstall "$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))"

dist: libs ## Write the release archives into dist/
	$(RELEASE) dist $(PURE_PLATFORMS)

dist-test: dist ## Check that a moved installation and the unpacked archive work
	MAKE='$(MAKE)' sh packaging/dist-test.sh 'dist/coneflow-$(VERSION)-linux-amd64.tar.gz'

image-test: libs ## Build the Dockerfile, with Docker or buildah, and run every solver inside the image
	GO='$(GO)' VERSION='$(VERSION)' bash packaging/image-test.sh

clone-test: ## Check that a fresh clone builds, solves, installs and passes its tests, with an empty home folder
	GO='$(GO)' sh packaging/clone-test.sh
