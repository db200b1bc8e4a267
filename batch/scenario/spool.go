package scenario

import (
	"fmt"
	"os"
)

// spoolMemory is how many bytes a spool gathers before it moves them to its file.
const spoolMemory = 1 << 20

// spool is a list of byte strings that takes little memory however long it grows. Its file has no name, so nothing is
// left behind however the process ends. Where there can be no such file, as on Windows, it stays in memory.
type spool struct {
	ends   []int64
	file   *os.File // closed by the garbage collector
	stored int64    // bytes in file
	tail   []byte   // the bytes after those
	noFile bool
}

func (s *spool) add(item []byte) {
	s.tail = append(s.tail, item...)
	s.ends = append(s.ends, s.stored+int64(len(s.tail)))
	if len(s.tail) >= spoolMemory && !s.noFile {
		s.noFile = s.spill() != nil
	}
}

func (s *spool) spill() error {
	if s.file == nil {
		file, err := os.CreateTemp("", "coneflow-scenarios-")
		if err != nil {
			return err
		}
		if err := os.Remove(file.Name()); err != nil {
			_ = file.Close()
			_ = os.Remove(file.Name())
			return err
		}
		s.file = file
	}
	if _, err := s.file.WriteAt(s.tail, s.stored); err != nil {
		return err
	}
	s.stored, s.tail = s.stored+int64(len(s.tail)), s.tail[:0]
	return nil
}

// item returns item k, which the caller must not change.
func (s *spool) item(k int) ([]byte, error) {
	var start int64
	if k > 0 {
		start = s.ends[k-1]
	}
	if start >= s.stored {
		return s.tail[start-s.stored : s.ends[k]-s.stored], nil
	}
	item := make([]byte, s.ends[k]-start)
	if _, err := s.file.ReadAt(item, start); err != nil {
		return nil, fmt.Errorf("reading the scenarios back from a temporary file: %w", err)
	}
	return item, nil
}
