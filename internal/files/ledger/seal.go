package ledger

// Parquet's own checksums cover the pages, and not the headers and the footer that say how to read them. So a part
// carries a seal in its footer's metadata: the CRC-32C of all its bytes but the eight digits of that sum.

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
)

const (
	sealKey    = "seal"
	sealPrefix = "crc32c:"
	sealBlank  = "00000000"
	// sealReach is more than can follow the seal in a footer.
	sealReach = 4096
)

// measure returns the digits that a file's seal should have, those that it has, and their position.
func measure(file *os.File) (due, found []byte, at int64, err error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, nil, 0, err
	}
	start := max(size-sealReach, 0)
	tail := make([]byte, size-start)
	if _, err := file.ReadAt(tail, start); err != nil {
		return nil, nil, 0, err
	}
	before := bytes.LastIndex(tail, []byte(sealPrefix)) + len(sealPrefix)
	if before < len(sealPrefix) || before+len(sealBlank) > len(tail) {
		return nil, nil, 0, errors.New("it has no checksum at its end")
	}
	at, after := start+int64(before), before+len(sealBlank)
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	_, err = io.Copy(sum, io.MultiReader(io.NewSectionReader(file, 0, at), bytes.NewReader(tail[after:])))
	return fmt.Appendf(nil, "%08x", sum.Sum32()), tail[before:after], at, err
}

// seal fills in the blank seal of a finished file.
func seal(file *os.File) error {
	due, _, at, err := measure(file)
	if err == nil {
		_, err = file.WriteAt(due, at)
	}
	return err
}

func checkSeal(file *os.File) error {
	due, found, _, err := measure(file)
	if err == nil && !bytes.Equal(due, found) {
		return errors.New("its checksum is wrong")
	}
	return err
}
