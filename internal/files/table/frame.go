package table

// What pandas and Arrow note about a table in the metadata of a Parquet file: its index, and the time zones of its columns.

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"time"
	_ "time/tzdata" // an id must not depend on the zones that a machine has installed

	"github.com/parquet-go/parquet-go"
)

// frame is the zero value for a file that has no such notes.
type frame struct {
	zones map[string]string // by the name of the column
	// index is the name of the stored column that is the only index, and counted is the index if none stores it.
	index   string
	counted *rangeIndex
}

type rangeIndex struct {
	Name        *string
	Start, Step int64
}

func frameOf(file *parquet.File) frame {
	f := frame{zones: map[string]string{}}
	var pandas struct {
		Indexes []json.RawMessage `json:"index_columns"`
		Columns []struct {
			Field    string `json:"field_name"`
			Metadata struct{ Timezone string }
		}
	}
	text, _ := file.Lookup("pandas")
	_ = json.Unmarshal([]byte(text), &pandas) // notes that cannot be read leave the columns as they are stored
	for _, c := range pandas.Columns {
		f.zones[c.Field] = c.Metadata.Timezone
	}
	if len(pandas.Indexes) == 1 && json.Unmarshal(pandas.Indexes[0], &f.index) != nil {
		if json.Unmarshal(pandas.Indexes[0], &f.counted) != nil {
			f.counted = nil
		}
	}
	if text, ok := file.Lookup("ARROW:schema"); ok {
		_ = guard(func() error { return arrowZones(text, f.zones) })
	}
	return f
}

// zone returns the time zone of a column of instants, which is UTC unless a name or an offset is noted.
func (f frame) zone(column string) *time.Location {
	name := f.zones[column]
	if offset, err := time.Parse("-07:00", name); err == nil {
		_, seconds := offset.Zone()
		return time.FixedZone(name, seconds)
	}
	if zone, err := time.LoadLocation(name); err == nil && name != "Local" {
		return zone
	}
	return time.UTC
}

// flatTable is a table of FlatBuffers, at an offset in a buffer. Damage makes its methods panic.
type flatTable struct {
	buffer []byte
	at     int
}

func (t flatTable) word(at int) int { return int(int32(binary.LittleEndian.Uint32(t.buffer[at:]))) }

// field returns the offset of a field, or 0 if the table lacks it.
func (t flatTable) field(number int) int {
	layout := t.buffer[t.at-t.word(t.at):]
	if entry := 4 + 2*number; entry < int(binary.LittleEndian.Uint16(layout)) && binary.LittleEndian.Uint16(layout[entry:]) != 0 {
		return t.at + int(binary.LittleEndian.Uint16(layout[entry:]))
	}
	return 0
}

// follow returns the table, vector or string to which the offset at the given place points.
func (t flatTable) follow(at int) flatTable { return flatTable{t.buffer, at + t.word(at)} }

func (t flatTable) text(number int) string {
	if t.field(number) == 0 {
		return ""
	}
	s := t.follow(t.field(number))
	return string(t.buffer[s.at+4:][:min(t.word(s.at), 256)])
}

// arrowZones reads the message that holds an Arrow schema, by the field numbers of Arrow's Message.fbs and Schema.fbs.
func arrowZones(encoded string, zones map[string]string) error {
	const (
		prefix                              = 8 // a mark and the length
		messageHeader, schemaFields         = 2, 1
		fieldName, fieldTypeKind, fieldType = 0, 2, 3
		timestampKind, timestampZone        = 10, 1
	)
	data, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return err
	}
	message := flatTable{buffer: data[prefix:]}.follow(0)
	schema := message.follow(message.field(messageHeader))
	fields := schema.follow(schema.field(schemaFields))
	for i := range fields.word(fields.at) {
		field := fields.follow(fields.at + 4 + 4*i)
		if kind := field.field(fieldTypeKind); kind != 0 && field.buffer[kind] == timestampKind {
			zones[field.text(fieldName)] = field.follow(field.field(fieldType)).text(timestampZone)
		}
	}
	return nil
}
