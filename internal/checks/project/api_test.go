package project

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var update = flag.Bool("update", false, "rewrite api.txt")

const apiHeader = "# The exported API. Each line must stay true in every later release. `make api` rewrites this file.\n"

// TestAPIRecord fails if a line of api.txt is no longer true. It only logs the lines that are new.
func TestAPIRecord(t *testing.T) {
	var public []string
	for _, p := range list(t, "./...") {
		if name, _ := local(p.ImportPath); p.Name != "main" && !isInternal(name) && !within(name, "examples") {
			public = append(public, p.ImportPath)
		}
	}
	current := surfaceOf(t, public...)
	hidden := slices.DeleteFunc(slices.Clone(current), func(line string) bool { return !strings.Contains(line, "internal/") })
	require.Empty(t, hidden, "an exported name shows internal types, which could then never change")

	path := filepath.Join(testenv.Root(t), "api.txt")
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })[1:]
	broken := without(recorded, current)
	if *update && len(broken) == 0 {
		require.NoError(t, os.WriteFile(path, []byte(apiHeader+strings.Join(current, "\n")+"\n"), 0o666))
	}
	t.Logf("%d lines are new, and %d are no longer true", len(without(current, recorded)), len(broken))
	if len(broken) > 0 {
		t.Errorf("users may rely on these lines of api.txt, which are no longer true:\n%s", strings.Join(broken, "\n"))
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
