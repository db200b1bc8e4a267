package project

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```.*?^```$")
	heading   = regexp.MustCompile(`(?m)^#+ (.+)$`)
	link      = regexp.MustCompile(`\]\(([^):\s]+)\)`) // with no colon, so relative
	mention   = regexp.MustCompile(`\bdocs/[\w/-]+\.md(#[\w-]+)?`)
)

// resolves reports whether a file exists, and has a heading to which GitHub gives the anchor, if there is one.
func resolves(tree fs.FS, name, anchor string) bool {
	if _, err := fs.Stat(tree, name); err != nil || anchor == "" {
		return err == nil
	}
	text, _ := fs.ReadFile(tree, name) // a folder has no headings
	return slices.ContainsFunc(heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(string(text), ""), -1), func(title []string) bool {
		return anchor == regexp.MustCompile(`[^\pL\pN_-]`).ReplaceAllString(strings.ReplaceAll(strings.ToLower(title[1]), " ", "-"), "")
	})
}

// brokenLinks lists the links of the pages that lead nowhere, and the mentions of a page in source files that do.
func brokenLinks(tree fs.FS) (broken []string, err error) {
	err = fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "build", "dist", "lib", "testdata"}, entry.Name()):
			return fs.SkipDir
		case !slices.Contains([]string{".md", ".go", ".py", ".mk", ".sh", ".toml", ".yaml"}, path.Ext(name)):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		folder, targets := ".", mention.FindAllString(string(text), -1)
		if path.Ext(name) == ".md" {
			folder, targets = path.Dir(name), nil
			for _, found := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(string(text), ""), -1) {
				targets = append(targets, found[1])
			}
		}
		for _, target := range targets {
			file, anchor, _ := strings.Cut(target, "#")
			if file == "" {
				file = path.Base(name)
			}
			if !resolves(tree, path.Join(folder, file), anchor) {
				broken = append(broken, fmt.Sprintf("%s: %s", name, target))
			}
		}
		return err
	})
	return broken, err
}

func TestLinksResolve(t *testing.T) {
	broken, err := brokenLinks(os.DirFS(testenv.Root(t)))
	require.NoError(t, err)
	assert.Empty(t, broken)
}

func TestBrokenLinksAreNoticed(t *testing.T) {
	const gone = "docs/" + "gone.md"
	broken, err := brokenLinks(fstest.MapFS{
		"a/one.md": {Data: []byte("# In `.m` files\n[1](#in-m-files) [2](../two.md#two) [3](two.md) [4](../two.md#comment) [5](https://example.org)")},
		"two.md":   {Data: []byte("# Two\n```sh\n# comment\n```\n")},
		"x.go":     {Data: []byte("// See " + gone + ".")},
	})
	require.NoError(t, err)
	assert.Equal(t, []string{"a/one.md: two.md", "a/one.md: ../two.md#comment", "x.go: " + gone}, broken)
}

func TestTheREADMELinksToEveryPage(t *testing.T) {
	tree := os.DirFS(testenv.Root(t))
	readme, err := fs.ReadFile(tree, "README.md")
	require.NoError(t, err)
	require.NoError(t, fs.WalkDir(tree, "docs", func(name string, _ fs.DirEntry, err error) error {
		assert.True(t, path.Ext(name) == "" || strings.Contains(string(readme), "]("+name+")"), name)
		return err
	}))
}
