//go:build sweep

package publish

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func TestSweepLaTeXCompiles(t *testing.T) {
	if exec.CommandContext(t.Context(), "kpsewhich", "pgfplots.sty", "booktabs.sty").Run() != nil {
		testenv.Missing(t, "pdflatex with pgfplots and booktabs is absent (Debian's texlive-pictures and texlive-latex-recommended)")
	}
	command := exec.CommandContext(t.Context(), "pdflatex", "-halt-on-error", "-interaction=nonstopmode", "report.tex")
	command.Dir = t.TempDir()
	require.NoError(t, Files(command.Dir, results()))
	log, err := command.CombinedOutput()
	require.NoError(t, err, "%s", log)
}
