package source

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// ErrTooLarge reports an input past MaxBytes.
var ErrTooLarge = errors.New("the input is larger than the limit of 1 GiB, counted after decompression")

// Name returns what messages call the file at path.
func Name(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// Load returns the content of the file at path, or of standard input if path is "-", decompressed if it is gzip.
// Its errors do not name the file.
func Load(path string) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, withoutPath(err)
		}
		defer func() { _ = file.Close() }()
	}
	var size int64
	if info, err := file.Stat(); err == nil {
		if info.IsDir() {
			return nil, errors.New("this is a folder, not a file")
		}
		size = info.Size()
	}
	return LoadFrom(file, size)
}

// LoadFrom is like Load, for the content of r. Size is its length if that is known, and otherwise 0.
func LoadFrom(r io.Reader, size int64) ([]byte, error) {
	data, err := readAll(r, size, MaxBytes)
	if err != nil {
		return nil, withoutPath(err)
	}
	return Decompress(data)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// readAll reads r, which is expected to hold size bytes, and fails if it holds more than limit.
func readAll(r io.Reader, size, limit int64) ([]byte, error) {
	if size > limit {
		return nil, ErrTooLarge
	}
	// Chunks are joined only at the end, so that an endless input costs no more memory than the limit.
	var chunks [][]byte
	for total, next := int64(0), size+1; ; next = min(max(total, 1<<16), 1<<24) {
		chunk, n := make([]byte, next), 0
		var err error
		for n < len(chunk) && err == nil { // unlike io.ReadFull, this tells the end of r from a stream that breaks off
			var more int
			more, err = r.Read(chunk[n:])
			n += more
		}
		if total += int64(n); total > limit {
			return nil, ErrTooLarge
		}
		chunks = append(chunks, chunk[:n])
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return nil, err
		case len(chunks) == 1:
			return chunks[0], nil
		default:
			return bytes.Join(chunks, nil), nil
		}
	}
}

// Decompress returns the content of gzip data, and any other data as it is.
func Decompress(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, nil
	}
	plain, err := Inflate(func() (io.Reader, error) { return gzip.NewReader(bytes.NewReader(data)) }, MaxBytes)
	if err != nil && !errors.Is(err, ErrTooLarge) {
		return nil, fmt.Errorf("the gzip data is damaged or truncated: %w", err)
	}
	return plain, err
}

// Inflate returns all that the decompressor from open yields, or ErrTooLarge if that is more than limit bytes. Past a
// few megabytes it measures the content before it stores it, so that refusing a small file that expands without end
// costs no memory.
func Inflate(open func() (io.Reader, error), limit int64) ([]byte, error) {
	const small = 16 << 20
	r, err := open()
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(r, min(small, limit+1)))
	if err != nil {
		return nil, err
	}
	rest, err := io.Copy(io.Discard, bufio.NewReaderSize(io.LimitReader(r, limit+1-int64(len(head))), 1<<16))
	size := int64(len(head)) + rest
	switch {
	case err != nil:
		return nil, err
	case size > limit:
		return nil, ErrTooLarge
	case rest == 0:
		return head, nil
	}
	if r, err = open(); err != nil {
		return nil, err
	}
	return readAll(r, size, limit)
}
