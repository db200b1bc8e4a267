package dl

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var mock = Spec{Variable: "CONEFLOW_MOCK_LIB", Bundled: "libmock.so", System: "libconeflow-mock-system.so", Needs: []string{"liba.so", "libb.so"}}

func folderWith(t *testing.T, names ...string) string {
	t.Helper()
	folder := t.TempDir()
	for _, name := range names {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), nil, 0o666))
	}
	return folder
}

func TestSearchTriesBundlesAndThenTheSystem(t *testing.T) {
	first, empty, second := folderWith(t, mock.Bundled), folderWith(t), folderWith(t, mock.Bundled)
	var tried []string
	err := mock.search([]string{first, empty, second}, func(path string) error {
		if tried = append(tried, path); path == mock.System {
			return nil
		}
		return errors.New("damaged")
	})
	require.NoError(t, err)
	assert.Equal(t, []string{filepath.Join(first, mock.Bundled), filepath.Join(second, mock.Bundled), mock.System}, tried)
}

func TestSearchNeverReplacesTheUsersBuild(t *testing.T) {
	t.Setenv(mock.Variable, "mine.so")
	err := mock.search([]string{folderWith(t, mock.Bundled)}, func(path string) error {
		assert.Equal(t, "mine.so", path)
		return errAbsent
	})
	assert.EqualError(t, err, "CONEFLOW_MOCK_LIB names mine.so: no such file; correct it, or unset it and run `make libs`")
}

func TestSearchSaysHowToGetTheLibrary(t *testing.T) {
	const advice = "; run `make libs` in the coneflow checkout, or set CONEFLOW_MOCK_LIB to a build of libconeflow-mock-system.so"
	try := func(path string) error {
		if path == mock.System {
			return errAbsent
		}
		return errors.New("damaged")
	}
	require.EqualError(t, mock.search(nil, try), "its library was not found"+advice)
	folder := folderWith(t, mock.Bundled)
	assert.EqualError(t, mock.search([]string{folder}, try), filepath.Join(folder, mock.Bundled)+": damaged"+advice)
}

func TestCompanionsComeFromBesideTheLibrary(t *testing.T) {
	bundle, own := folderWith(t, standIn, "liba.so", "libb.so"), folderWith(t, "libb.so")
	in := filepath.Join
	assert.Equal(t, []string{in(bundle, standIn), in(bundle, "liba.so"), in(bundle, "libb.so")},
		mock.companions([]string{bundle}, in(bundle, mock.Bundled)))
	assert.Equal(t, []string{in(bundle, standIn), in(own, "libb.so")}, mock.companions([]string{bundle}, in(own, "mine.so")))
	assert.Equal(t, []string{in(bundle, standIn)}, mock.companions([]string{bundle}, mock.System))
}

func TestTheWorkingFolderIsNeverSearched(t *testing.T) {
	t.Chdir(folderWith(t, standIn, "liba.so"))
	assert.Empty(t, mock.companions(nil, mock.System))
	t.Setenv("PATH", strings.Join([]string{".", "", "/opt/grid/bin"}, string(filepath.ListSeparator)))
	assert.Contains(t, bundleFolders(), "/opt/grid/lib/coneflow")
	for _, folder := range bundleFolders() {
		assert.True(t, filepath.IsAbs(folder), folder)
	}
}

// Without this folder, every test of SCS and ECOS would be skipped.
func TestTheCheckoutIsSearched(t *testing.T) {
	if _, source, _, _ := runtime.Caller(0); !filepath.IsAbs(source) {
		t.Skip("built with -trimpath")
	}
	assert.Contains(t, bundleFolders(), filepath.Join(testenv.Root(t), "lib", "coneflow"))
}
