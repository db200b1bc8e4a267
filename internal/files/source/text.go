package source

import (
	"bytes"
	"errors"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Text returns data as UTF-8 with no byte-order mark and with "\n" as its only line end. It recognises UTF-16 and
// UTF-32, and takes bytes that are not UTF-8 as Windows-1252, which contains Latin-1. The result may share memory with
// data, which is not changed.
func Text(data []byte) ([]byte, error) {
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	for bytes.HasPrefix(data, []byte("\ufeff")) {
		data = data[len("\ufeff"):]
	}
	data = bytes.TrimSuffix(data, []byte{0x1a}) // the end-of-file mark of DOS
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("the file is not text: it holds a zero byte")
	}
	if !utf8.Valid(data) {
		data = fromWindows1252(data)
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = unifyLineEnds(data)
	}
	return data, nil
}

// String decodes a short string of unknown 8-bit encoding, by the rule of Text.
func String(data []byte) string {
	if !utf8.Valid(data) {
		data = fromWindows1252(data)
	}
	return string(data)
}

// wideEncoding recognises an encoding by its byte-order mark, or by the zero bytes beside two ASCII characters.
func wideEncoding(data []byte) encoding.Encoding {
	has := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	ascii := func(low, high int) bool {
		return len(data) >= 4 && data[low] != 0 && data[low+2] != 0 && data[high] == 0 && data[high+2] == 0
	}
	switch {
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has("\xff\xfe"), ascii(0, 1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case has("\xfe\xff"), ascii(1, 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}

// fromWindows1252 keeps what is valid UTF-8, since a file that two editors have touched may hold both encodings.
func fromWindows1252(data []byte) []byte {
	text := make([]byte, 0, len(data)+len(data)/16)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// unifyLineEnds also takes CR CR LF, which a text that was converted twice has, as one line end.
func unifyLineEnds(data []byte) []byte {
	text := make([]byte, 0, len(data))
	for {
		line, rest, found := bytes.Cut(data, []byte{'\r'})
		text = append(text, line...)
		if !found {
			return text
		}
		if !bytes.HasPrefix(rest, []byte("\n")) && !bytes.HasPrefix(rest, []byte("\r\n")) {
			text = append(text, '\n')
		}
		data = rest
	}
}
