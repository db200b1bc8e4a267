//go:build sweep

package matlab

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSweepOctaveAgrees(t *testing.T) {
	if _, err := exec.LookPath("octave"); err != nil {
		t.Skip("Octave is not installed")
	}
	var script strings.Builder
	for _, p := range programs {
		fmt.Fprintf(&script, "clear;\n%s;\nprintf('@%%s\\n', mat2str(double(x), 12));\n", p.text)
	}
	path := filepath.Join(t.TempDir(), "programs.m")
	require.NoError(t, os.WriteFile(path, []byte(script.String()), 0o600))
	output, err := exec.CommandContext(t.Context(), "octave", "--quiet", "--norc", "--no-history", path).Output()
	require.NoError(t, err)
	values := strings.Split(string(output), "@")[1:]
	require.Len(t, values, len(programs))
	for i, p := range programs {
		value, _, _ := strings.Cut(values[i], "\n")
		assert.Equal(t, p.want, strings.Trim(value, "[]"), p.text)
	}
}
