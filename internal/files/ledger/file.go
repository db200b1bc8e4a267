package ledger

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/parquet-go/parquet-go"
)

// groupRows bounds a row group, which a writer holds in memory.
const groupRows = 1 << 16

// Writer writes one part of a table with rows of type T. It is not safe for use from several goroutines.
type Writer[T any] struct {
	dir   string
	shard Shard
	file  *os.File
	rows  *parquet.GenericWriter[T]
}

// Create begins a part of the table in the folder dir, without the omitted fields of T. End it with Commit or Discard.
func Create[T any](dir string, shard Shard, omitted ...string) (*Writer[T], error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	name := fmt.Sprintf(temporaryPattern, shard.Index, shard.Count, rand.Text())
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	options := []parquet.WriterOption{
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(groupRows), parquet.PageBufferSize(1 << 16),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain),
	}
	for _, field := range omitted {
		options = append(options, parquet.StructTag(`parquet:"-"`, field))
	}
	return &Writer[T]{dir: dir, shard: shard, file: file, rows: parquet.NewGenericWriter[T](file, options...)}, nil
}

// Add appends rows, and does not keep them.
func (w *Writer[T]) Add(rows []T) error {
	_, err := w.rows.Write(rows)
	return err
}

// Commit makes the part, whose least key is first, a lasting member of its table. The note is for [Read] to return.
// After an error there is no such part.
func (w *Writer[T]) Commit(first int, note string) error {
	defer w.Discard()
	w.rows.SetKeyValueMetadata(noteKey, note)
	w.rows.SetKeyValueMetadata(sealKey, sealPrefix+sealBlank)
	if err := cmp.Or(w.rows.Close(), seal(w.file), w.file.Sync(), w.file.Close()); err != nil {
		return err
	}
	if err := os.Rename(w.file.Name(), filepath.Join(w.dir, Part{first, w.shard}.Name())); err != nil {
		return err
	}
	SyncDir(w.dir)
	return nil
}

// Discard drops the part, unless it is committed.
func (w *Writer[T]) Discard() { _, _ = w.file.Close(), os.Remove(w.file.Name()) }

const noteKey = "coneflow"

// Note returns the note of a part, having checked every byte of it.
func Note(path string) (note string, err error) {
	err = open(path, func(file *parquet.File) error {
		note, _ = file.Lookup(noteKey)
		return nil
	})
	return note, err
}

// Read returns the rows and the note of a part that has at most limit rows. T may lack columns that the file has.
func Read[T any](path string, limit int) (rows []T, note string, err error) {
	err = open(path, func(file *parquet.File) error {
		if file.NumRows() < 0 || file.NumRows() > int64(limit) {
			return fmt.Errorf("it has %d rows", file.NumRows())
		}
		note, _ = file.Lookup(noteKey)
		reader := parquet.NewGenericReader[T](file)
		defer func() { _ = reader.Close() }()
		rows = make([]T, file.NumRows())
		for filled := 0; filled < len(rows); {
			n, err := reader.Read(rows[filled:])
			if filled += n; err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if n == 0 {
				return io.ErrUnexpectedEOF
			}
		}
		return nil
	})
	return rows, note, err
}

// Scan shows see all the values of a part, whatever its columns: some of one column at a time, in the order of the rows.
func Scan(path string, see func(column string, kind parquet.Kind, optional bool, values []parquet.Value)) error {
	return open(path, func(file *parquet.File) error {
		fields, values := file.Schema().Fields(), make([]parquet.Value, 1024)
		for _, group := range file.RowGroups() {
			for i, chunk := range group.ColumnChunks() {
				reader := parquet.NewColumnChunkValueReader(chunk)
				var err error
				for err == nil {
					var n int
					n, err = reader.ReadValues(values)
					see(fields[i].Name(), chunk.Type().Kind(), fields[i].Optional(), values[:n])
				}
				if _ = reader.Close(); !errors.Is(err, io.EOF) {
					return err
				}
			}
		}
		return nil
	})
}

// open runs use on a part whose seal holds. The library may panic on one that was sealed with other content.
func open(path string, use func(*parquet.File) error) (err error) {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("%s is damaged: %w", path, err)
		}
	}()
	if err := checkSeal(file); err != nil {
		return err
	}
	content, err := parquet.OpenFile(file, info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return err
	}
	return use(content)
}
