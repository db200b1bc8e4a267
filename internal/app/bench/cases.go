package bench

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

// identify returns the case for the file at path, and adds it to the manifest if it is new. A case goes by the stem of
// its file, or by its path if another has that stem. A file that has moved is still the same case.
func (m *Manifest) identify(path string) (Case, error) {
	sum, err := fileSum(path)
	if err != nil {
		return Case{}, err
	}
	c := Case{Name: stem(path), Path: path, SHA256: sum}
	if !utf8.ValidString(path) {
		return Case{}, fmt.Errorf("the file name %q is not UTF-8, so it cannot be recorded", path)
	}
	for _, known := range m.Cases {
		if known.SHA256 == sum && stem(known.Path) == c.Name {
			c.Name = known.Name
			return c, nil
		}
	}
	if slices.ContainsFunc(m.Cases, func(known Case) bool { return filepath.Clean(known.Path) == filepath.Clean(path) }) {
		return Case{}, fmt.Errorf("%s has changed since it was run in this folder: give another --out", path)
	}
	for name := c.Path; slices.ContainsFunc(m.Cases, func(known Case) bool { return known.Name == c.Name }); name += "'" {
		c.Name = name
	}
	m.Cases = append(m.Cases, c)
	return c, nil
}

func stem(path string) string {
	name := strings.TrimSuffix(filepath.Base(path), ".gz")
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return filepath.Base(path)
}

func fileSum(path string) (string, error) {
	if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a plain file, and each run must read its case anew", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}
