// Package reporttest opens pages in a headless Chromium, for tests.
package reporttest

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// Open loads the HTML file at path, runs its scripts, and returns the document as it then stands. It fails the test if
// the console shows anything, as it does for a script's error, faulty SVG or an attempt to fetch something. The browser
// is $CONEFLOW_CHROMIUM, or else found on the PATH.
func Open(t testing.TB, path string) string {
	t.Helper()
	path, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + t.TempDir(), "--window-size=1200,900", "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium will not start as root with it
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	address := url.URL{Scheme: "file", Path: filepath.ToSlash(path)}
	command := exec.CommandContext(ctx, browser(t), append(args, address.String())...) //nolint:gosec // the tester's own browser
	var log strings.Builder
	command.Stderr, command.WaitDelay = &log, 5*time.Second
	document, err := command.Output()
	if err != nil || !strings.Contains(string(document), "</html>") {
		t.Fatalf("Chromium did not show %s: %v\n%s", path, err, log.String())
	}
	for line := range strings.Lines(log.String()) {
		if strings.Contains(line, ":CONSOLE") {
			t.Errorf("the console of %s shows: %s", path, line)
		}
	}
	return string(document)
}

func browser(t testing.TB) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CONEFLOW_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testenv.Missing(t, "Chromium is not on the PATH, and CONEFLOW_CHROMIUM does not name it")
	return ""
}
