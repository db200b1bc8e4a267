PURE_PLATFORMS ?= linux-arm64 darwin-arm64 windows-amd64
