package project

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/scs"
)

// TestAnotherModule builds testdata/user as a module of its own, which can reach nothing internal, and runs it.
func TestAnotherModule(t *testing.T) {
	root, folder := testenv.Root(t), t.TempDir()
	require.NoError(t, os.CopyFS(folder, os.DirFS("testdata/user")))
	for _, name := range []string{"go.mod", "go.sum"} { // with our requirements, it needs no network
		text, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), text, 0o666))
	}
	t.Setenv("GOWORK", "off")
	runGo(t, folder, "mod", "edit", "-module=example.org/user", "-require="+module+"@v0.0.0", "-replace="+module+"="+root)
	program := filepath.Join(t.TempDir(), "user.exe")
	runGo(t, folder, "build", "-o", program, ".")

	var first float64
	for _, solver := range []backend.Solver{native.Solver{}, ecos.Solver{}, scs.Solver{}} {
		t.Run(solver.Info().Name, func(t *testing.T) {
			testenv.Require(t, solver)
			output, err := exec.CommandContext(t.Context(), program, filepath.Join(root, "examples", "mesh.m"), solver.Info().Name).CombinedOutput()
			require.NoError(t, err, "%s", output)
			words := strings.Fields(string(output))
			require.Len(t, words, 3)
			assert.Equal(t, []string{solver.Info().Name, "optimal"}, words[:2])
			bound, err := strconv.ParseFloat(words[2], 64)
			require.NoError(t, err)
			if first == 0 {
				first = bound
			}
			assert.InEpsilon(t, first, bound, 1e-5)
		})
	}
}
