package opendss

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// locate returns the path that a script means by name, which may have either slash and any letter case. If there is none
// it returns the current folder.
func (s *script) locate(name string) (string, error) {
	name = strings.ReplaceAll(strings.TrimSpace(name), `\`, "/")
	path := s.folder
	if filepath.IsAbs(name) {
		volume := filepath.VolumeName(name)
		path, name = volume+string(filepath.Separator), name[len(volume):]
	}
	for part := range strings.SplitSeq(name, "/") {
		if _, err := os.Stat(filepath.Join(path, part)); err != nil {
			entries, _ := os.ReadDir(path)
			entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !strings.EqualFold(e.Name(), part) })
			if len(entries) == 0 {
				return s.folder, os.ErrNotExist
			}
			if len(entries) > 1 {
				return s.folder, fmt.Errorf("it could be %s or %s", entries[0].Name(), entries[1].Name())
			}
			part = entries[0].Name()
		}
		path = filepath.Join(path, part)
	}
	return path, nil
}

// load returns the path and the content of a file that a script names.
func (s *script) load(name string) (path string, data []byte, err error) {
	if path, err = s.locate(name); errors.Is(err, os.ErrNotExist) {
		path, err = s.locate(name + ".dss")
	}
	if err != nil {
		return "", nil, err
	}
	info, err := os.Stat(path)
	switch s.files++; {
	case err != nil:
		return "", nil, err
	case !info.Mode().IsRegular():
		return "", nil, errors.New("it is not a plain file")
	case slices.ContainsFunc(s.open, func(other os.FileInfo) bool { return os.SameFile(info, other) }):
		return "", nil, errors.New("it is already being read, so the redirects form a loop")
	case s.files > maxFiles || len(s.open) > maxDepth:
		return "", nil, fmt.Errorf("the limit is %d files, nested %d deep", maxFiles, maxDepth)
	case info.Size() <= maxBytes:
		if path == "-" {
			path = "./-"
		}
		data, err = source.Load(path)
	}
	if s.bytes += len(data); s.bytes > maxBytes || info.Size() > maxBytes {
		return "", nil, fmt.Errorf("the files together pass the limit of %d MiB", maxBytes>>20)
	}
	return path, data, err
}

func (s *script) fileCommand(command *value, values []value) error {
	if len(values) == 0 {
		return command.errorf("%s needs the name of a file", command.name)
	}
	name := &values[0]
	if command.name == "cd" {
		var err error
		if s.folder, err = s.locate(name.text); err != nil {
			return name.errorf("cannot enter %s: %w", source.Quote(name.text), err)
		}
		return nil
	}
	path, data, err := s.load(name.text)
	switch {
	case strings.HasSuffix(command.name, "coords"):
		if err == nil {
			err = s.readCoordinates(data, command.name == "latlongcoords")
		}
		if err != nil {
			s.warnf(name.place, "the coordinates in %s are not used: %v", source.Quote(name.text), err)
		}
		return nil
	case err != nil:
		return name.errorf("cannot read %s: %w", source.Quote(name.text), err)
	case command.name == "redirect":
		defer func(before string) { s.folder = before }(s.folder)
	}
	s.folder = filepath.Dir(path)
	return s.run(path, data)
}

// rows calls use with the items of each line of a file that has any.
func rows(data []byte, use func(items []value)) error {
	text, err := source.Text(data)
	var items []value
	for line := range strings.SplitSeq(string(text), "\n") {
		if items = split(line, place{}, items[:0]); len(items) > 0 {
			use(items)
		}
	}
	return err
}

// readCoordinates passes over rows that are not a bus and two numbers, such as a header.
func (s *script) readCoordinates(data []byte, latitudeFirst bool) error {
	return rows(data, func(items []value) {
		if len(items) < 3 {
			return
		}
		x, y := items[1].number(), items[2].number()
		if latitudeFirst {
			x, y = y, x
		}
		if items[1].err == nil && items[2].err == nil {
			s.coordinates[items[0].word()] = [2]float64{x, y}
		}
	})
}
