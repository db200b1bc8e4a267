//go:build sweep

package python

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSweepNumPyAgrees(t *testing.T) {
	if exec.CommandContext(t.Context(), "python3", "-c", prelude).Run() != nil {
		t.Skip("Python with NumPy is not installed")
	}
	for _, p := range programs {
		const show = "\nprint('@[' + ' '.join('%.12g' % v for v in np.ravel(x)) + ']')"
		output, err := exec.CommandContext(t.Context(), "python3", "-c", prelude+p.text+show).Output()
		require.NoError(t, err, p.text)
		_, got, _ := strings.Cut(strings.TrimSpace(string(output)), "@")
		assert.Equal(t, strings.NewReplacer("+Inf", "inf", "Inf", "inf").Replace(p.want), got, p.text)
	}
}
