//go:build sweep

package cli

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func TestSweepTheManualsExamples(t *testing.T) {
	pages, err := filepath.Glob(filepath.Join(testenv.Root(t), usersPages, "*.md"))
	require.NoError(t, err)
	require.NotEmpty(t, pages)
	for _, page := range pages {
		t.Run(filepath.Base(page), func(t *testing.T) { runExamples(t, readPage(t, usersPages, filepath.Base(page))) })
	}
}
