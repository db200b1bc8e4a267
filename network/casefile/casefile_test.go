package casefile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

func fixture(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return string(data)
}

func decode(text string) (*network.Network, error) {
	return Options{}.Decode(strings.NewReader(text), "f")
}

func harbour(t testing.TB) *network.Network {
	net, err := Read("testdata/harbour.m")
	require.NoError(t, err)
	return net
}

func asJSON(t testing.TB) string {
	var file strings.Builder
	require.NoError(t, writers[".json"](&file, harbour(t)))
	return file.String()
}

const raw = "0, 100, 33\nSölvå\n\n1,'Sölvå',132,3,1,1,1,1,0,1.1,0.9\n2,'B',132,1,1,1,1,1,0,1.1,0.9\n0\n2,'1',1,1,1,10.5,2\n0\n0\n1,'1',10\n0\n1,2,'1',0.01,0.1\nQ\n"

func TestMATFilesOfOtherProgramsHoldTheSameCase(t *testing.T) {
	for _, name := range []string{"v6", "v7", "text", "scipy"} {
		net, err := Read("testdata/harbour_" + name + ".mat")
		require.NoError(t, err)
		assert.Equal(t, content(harbour(t)), content(net), name)
		assert.Equal(t, "harbour_"+name, net.Name)
		assert.Empty(t, net.Warnings, name)
	}
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestEveryWayToSaveATextGivesTheSameCase(t *testing.T) {
	must := func(text string, err error) string {
		require.NoError(t, err)
		return text
	}
	for _, clean := range []string{fixture(t, "harbour.m"), fixture(t, "harbour_text.mat"), asJSON(t), raw} {
		want, err := decode(clean)
		require.NoError(t, err)
		windows := strings.ReplaceAll(clean, "\n", "\r\n")
		for way, text := range map[string]string{
			"CRLF": windows, "CR": strings.ReplaceAll(clean, "\n", "\r"), "BOM": "\ufeff" + clean, "gzip": gzipped(windows),
			"no last line end": strings.TrimSpace(clean), "blank lines around": "\n \n" + clean + "\n\n", "blanks at line ends": strings.ReplaceAll(clean, "\n", " \t\n"),
			"Latin-1":  must(charmap.ISO8859_1.NewEncoder().String(clean)),
			"UTF-16LE": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)),
			"UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
		} {
			got, err := decode(text)
			require.NoError(t, err, "%s of %.20q", way, clean)
			assert.Equal(t, content(want), content(got), "%s of %.20q", way, clean)
		}
	}
}

func TestEveryWayToTypeATableGivesTheSameCase(t *testing.T) {
	clean := fixture(t, "harbour.m")
	for way, text := range map[string]string{
		"spaces":        strings.ReplaceAll(clean, "\t", "   "),
		"commas":        regexp.MustCompile(`(\S)\t`).ReplaceAllString(clean, "$1,"),
		"no semicolons": strings.ReplaceAll(clean, ";\n", "\n"),
		"blank rows":    strings.ReplaceAll(clean, "\n", "\n\n"),
		"comments":      strings.ReplaceAll(clean, ";\n", "; % it's [1 2\n# ]\n"),
		"one line":      strings.ReplaceAll(clean, ";\n", "; "),
		"a script":      strings.SplitN(clean, "\n", 2)[1],
		"another name":  strings.ReplaceAll(clean, "mpc", "grid"),
	} {
		got, err := decode(text)
		require.NoError(t, err, way)
		assert.Equal(t, content(harbour(t)), content(got), way)
	}
}

func TestOtherFilesAreNamedForWhatTheyAre(t *testing.T) {
	for text, want := range map[string]string{
		"": "f: the file is empty", " \n\t": "f: the file is empty", gzipped(""): "f: the file is empty",
		"% only a comment":             "not a MATPOWER case",
		"PK\x03\x04\x00":               "a zip archive or a spreadsheet",
		"%PDF-1.7\n":                   "a PDF document",
		"\x7fELF\x02\x01\x01\x00":      "binary data",
		"BZh91":                        "only gzip is read",
		gzipped(raw)[:40]:              "damaged or truncated",
		"<!DOCTYPE html>\n<html>":      "a web page",
		"<html><pre>mpc.bus = [":       "a web page",
		"id,scale\n1,0.5\n":            "a table, such as a CSV file",
		"1,3,0,0,0,0,1,1,0,11\n":       "a table of bare numbers",
		"Clear\nNew Circuit.feeder":    "OpenDSS",
		"version https://git-lfs.x/v1": "Git LFS",
		"Dear reader, hello":           "f:1:6: this is not a MATPOWER, PSS/E RAW or PowerModels case",
		"MATLAB 7.3 MAT-file":          "save('-v7'",
	} {
		_, err := decode(text)
		assert.ErrorContains(t, err, want)
	}
	_, err := Read("testdata/absent.m")
	require.ErrorIs(t, err, os.ErrNotExist)
	_, err = Read("testdata")
	assert.EqualError(t, err, "testdata: this is a folder, not a file")
}

func TestATableCutAnywhereIsRefused(t *testing.T) {
	text := fixture(t, "harbour.m")
	for end := range len(text) {
		if cut := text[:end]; strings.Count(cut, "[") > strings.Count(cut, "]") {
			_, err := decode(cut)
			require.Error(t, err)
			require.Regexp(t, `^f:\d+:\d+: `, err.Error())
		}
	}
	for _, name := range []string{"harbour_v6.mat", "harbour_v7.mat", "harbour_text.mat"} {
		data := strings.TrimRight(fixture(t, name), "1\n")
		for end := 0; end < len(data)-8; end += 7 {
			_, err := decode(data[:end])
			require.Error(t, err, "%s cut at %d", name, end)
		}
	}
}

func TestUnmodelledPartsAreRefusedUnlessIgnored(t *testing.T) {
	text := fixture(t, "harbour.m") + "mpc.storage = [10 1];"
	_, err := decode(text)
	require.ErrorContains(t, err, "storage units (mpc.storage)")
	net, err := Options{IgnoreUnmodelled: true}.Decode(strings.NewReader(text), "f")
	require.NoError(t, err)
	assert.Contains(t, net.Warnings[0], "storage units (mpc.storage)")
}

func TestRandomNetworksRoundTripToTheLastBit(t *testing.T) {
	assertRoundTrips(t, harbour(t))
	testnet.Check(t, 100, func(t *rapid.T) {
		net := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case").Network
		for i := range net.Buses {
			net.Buses[i].Type = max(net.Buses[i].Type, network.PQ)
		}
		assertRoundTrips(t, net)
	})
}

func TestWritePicksTheFormatByName(t *testing.T) {
	for name, start := range map[string]string{"a.m": "function mpc = a\n", "a.mat": "MATLAB 5.0", "a.JSON": "{", "a.m.gz": "\x1f\x8b", "a.json.gz": "\x1f\x8b"} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, Write(path, harbour(t)))
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.True(t, strings.HasPrefix(string(data), start), name)
		back, err := Read(path)
		require.NoError(t, err)
		assert.Equal(t, content(harbour(t)), content(back))
	}
	assert.ErrorIs(t, Write(filepath.Join(t.TempDir(), "a.raw"), harbour(t)), ErrExtension)
}

// FuzzDecode covers the choice of format and the way from MATLAB's values to a network, which must be fit to write.
func FuzzDecode(f *testing.F) {
	for _, text := range []string{fixture(f, "harbour.m"), fixture(f, "harbour_text.mat"), fixture(f, "harbour_v6.mat"), raw, gzipped(raw)} {
		f.Add(text)
	}
	f.Add(fixture(f, "harbour.m") + "mpc.branch_end_shunt = ones(5, 4); mpc.bus_own_shunt = ones(5, 2); mpc.gen_smax = 1:3; mpc.gen(:, 9) = 2;")
	for _, write := range writers {
		var file strings.Builder
		require.NoError(f, write(&file, furnished(f)))
		f.Add(file.String())
	}
	f.Fuzz(func(t *testing.T, text string) {
		if net, err := decode(text); err == nil {
			var file strings.Builder
			require.NoError(t, writers[".m"](&file, net))
			back, err := decode(file.String())
			require.NoError(t, err)
			require.Len(t, back.Branches, len(net.Branches))
		}
	})
}

func ExampleRead() {
	net, err := Read("testdata/harbour.m")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(net.Name, len(net.Buses), net.Buses[2].Pd)
	// Output: harbour 5 60.25
}
