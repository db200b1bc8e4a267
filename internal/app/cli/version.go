package cli

import "runtime/debug"

// version is set for a release, with -ldflags "-X github.com/coneflow/coneflow/internal/app/cli.version=...".
var version string

// Version returns the release's version, or else what the Go tool recorded of the build.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
