package source

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var encodings = map[string]string{
	"UTF-8":              "aé\nb\n",
	"byte-order mark":    "\xef\xbb\xbfaé\nb\n",
	"Latin-1":            "a\xe9\nb\n",
	"CRLF":               "aé\r\nb\r\n",
	"CR":                 "aé\rb\r",
	"converted twice":    "aé\r\r\nb\r\r\n",
	"DOS":                "aé\r\nb\r\n\x1a",
	"UTF-16LE":           "\xff\xfea\x00\xe9\x00\r\x00\n\x00b\x00\n\x00",
	"UTF-16BE":           "\xfe\xff\x00a\x00\xe9\x00\n\x00b\x00\n",
	"UTF-16LE, unmarked": "a\x00\xe9\x00\n\x00b\x00\n\x00",
	"UTF-32LE":           "\xff\xfe\x00\x00a\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for name, data := range encodings {
		text, err := Text([]byte(data))
		require.NoError(t, err, name)
		assert.Equal(t, "aé\nb\n", string(text), name)
	}
	_, err := Text([]byte("abcd\x00"))
	assert.ErrorContains(t, err, "not text")
}

func TestColumnsCountCharacters(t *testing.T) {
	err := Locate([]byte("a\néé!"), 6).Errorf("cause")
	assert.EqualError(t, InFile("f.m", err), "f.m:2:3: cause")
	assert.EqualError(t, InFile("f.m", Place{}.Errorf("cause")), "f.m: cause")
}

func TestTextFromFilesIsShortAndPrintable(t *testing.T) {
	assert.Equal(t, `"\x1b[2J"`, Word("\x1b[2J"))
	assert.Equal(t, "gen_2", Word("gen_2"))
	assert.Len(t, Quote(strings.Repeat("x", 1000)), 45)
	assert.True(t, strings.HasSuffix(Names(make([]string, 25)), " and 5 more"))
}

func compress(t testing.TB, data []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return packed.Bytes()
}

func TestStreamsAreReadWhole(t *testing.T) {
	for _, size := range []int{0, 1, 70_000, 17 << 20} {
		want := bytes.Repeat([]byte{'x'}, size)
		for _, data := range [][]byte{want, compress(t, want)} {
			got, err := LoadFrom(iotest.HalfReader(bytes.NewReader(data)), 0)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(want, got), size)
		}
	}
}

func TestDamagedGzipIsRefused(t *testing.T) {
	packed := compress(t, []byte("mpc.baseMVA = 100;"))
	for end := 2; end < len(packed); end++ {
		_, err := Decompress(packed[:end])
		assert.ErrorContains(t, err, "damaged or truncated", end)
	}
}

func TestAStreamThatBreaksOffIsAnError(t *testing.T) {
	_, err := LoadFrom(io.MultiReader(strings.NewReader("mpc"), iotest.ErrReader(io.ErrUnexpectedEOF)), 0)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestInputPastTheLimitIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.m")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	require.NoError(t, os.Truncate(path, MaxBytes+1))
	_, err := Load(path)
	require.ErrorIs(t, err, ErrTooLarge)

	_, err = Decompress(bytes.Repeat(compress(t, make([]byte, MaxBytes/64)), 65))
	require.ErrorIs(t, err, ErrTooLarge)

	_, err = readAll(strings.NewReader("12345"), 0, 4)
	assert.ErrorIs(t, err, ErrTooLarge)
}

func FuzzText(f *testing.F) {
	for _, data := range encodings {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Text(data); err == nil {
			require.True(t, utf8.Valid(text))
			require.False(t, bytes.ContainsAny(text, "\r\x00"))
		}
	})
}
