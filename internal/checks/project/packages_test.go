package project

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

const module = "github.com/coneflow/coneflow"

// listed is a package as `go list` describes it.
type listed struct {
	ImportPath, Name, Export string
	Imports                  []string
}

// local returns an import path without the module's, and whether it is within the module.
func local(importPath string) (string, bool) { return strings.CutPrefix(importPath, module+"/") }

func isInternal(importPath string) bool {
	return slices.Contains(strings.Split(importPath, "/"), "internal")
}

// runGo returns the output of the go command in a folder.
func runGo(t *testing.T, folder string, args ...string) []byte {
	t.Helper()
	touchSources(t)
	var messages bytes.Buffer
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Dir, command.Stderr = folder, &messages
	output, err := command.Output()
	require.NoError(t, err, "go %s\n%s", strings.Join(args, " "), &messages)
	return output
}

// touchSources reads the folders of the sources. `go test` keeps a result until something that the test itself has read
// changes, and does not know what the test's subprocesses read.
func touchSources(t *testing.T) {
	t.Helper()
	require.NoError(t, filepath.WalkDir(testenv.Root(t), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && slices.Contains([]string{".git", "bin", "build", "dist"}, entry.Name()) && entry.IsDir() {
			return filepath.SkipDir
		}
		return err
	}))
}

func list(t *testing.T, args ...string) []listed {
	t.Helper()
	output := runGo(t, testenv.Root(t), append([]string{"list", "-json=ImportPath,Name,Export,Imports"}, args...)...)
	var packages []listed
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p listed
		require.NoError(t, decoder.Decode(&p))
		packages = append(packages, p)
	}
	return packages
}

// within reports whether a package is the given one or lies in its folder.
func within(name, folder string) bool {
	for ; name != "."; name = path.Dir(name) {
		if name == folder {
			return true
		}
	}
	return false
}
