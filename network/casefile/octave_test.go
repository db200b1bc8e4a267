//go:build sweep

package casefile

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSweepOctaveLoadsWhatIsWrittenAndSavesWhatIsRead(t *testing.T) {
	if _, err := exec.LookPath("octave"); err != nil {
		t.Skip("Octave is not installed")
	}
	folder, net := t.TempDir(), furnished(t)
	for _, name := range []string{"plain.m", "packed.mat"} {
		require.NoError(t, Write(filepath.Join(folder, name), net))
	}
	octave := exec.CommandContext(t.Context(), "octave", "--quiet", "--norc", "--no-history", "--eval", `load packed.mat;
		assert(isequaln(rmfield(mpc, 'description'), plain())); save -v7 v7.mat mpc; save -v6 v6.mat mpc; save -text own.mat mpc`)
	octave.Dir = folder
	output, err := octave.CombinedOutput()
	require.NoError(t, err, "%s", output)
	for _, name := range []string{"v7.mat", "v6.mat", "own.mat"} {
		back, err := Read(filepath.Join(folder, name))
		require.NoError(t, err)
		assert.Equal(t, content(net), content(back), name)
	}
}
