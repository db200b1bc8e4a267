package table

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// idsOf returns the ids of a Parquet file with the given key and value in its metadata.
func idsOf[T any](t *testing.T, key, notes string, rows ...T) (ids []string) {
	t.Helper()
	var content bytes.Buffer
	require.NoError(t, parquet.Write(&content, rows, parquet.KeyValueMetadata(key, notes)))
	shown, _, err := show(content.Bytes())
	require.NoError(t, err)
	for _, row := range shown {
		ids = append(ids, strings.TrimSuffix(row, " 0 - []"))
	}
	return ids
}

type withID[T any] struct {
	ID    T       `parquet:"id"`
	Scale float64 `parquet:"scale"`
}

func TestUnsignedIDsStayPositive(t *testing.T) {
	assert.Equal(t, []string{"4000000000"}, idsOf(t, "", "", withID[uint32]{ID: 4e9}))
	assert.Equal(t, []string{"18000000000000000000"}, idsOf(t, "", "", withID[uint64]{ID: 18e18}))
}

// osloSchema is what pyarrow writes for a column id of instants in Europe/Oslo.
const osloSchema = "/////4gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAEAAAAUAAAAEAAUAAgABgAHAAwAAAAQABAAAAAAAAEKEAAAABwAAAAEAAAAAAAAAAIAAABpZAAACAAMAAYACAAIAAAAAAACAAQAAAALAAAARXVyb3BlL09zbG8A"

func TestInstantsKeepTheirTimeZone(t *testing.T) {
	first := time.Date(2031, 10, 26, 0, 30, 0, 0, time.UTC)
	rows := []withID[time.Time]{{ID: first}, {ID: first.Add(time.Hour)}}
	pandas := func(zone string) string {
		return `{"columns": [{"field_name": "id", "metadata": {"timezone": "` + zone + `"}}]}`
	}
	autumn := []string{"2031-10-26 02:30:00+02:00", "2031-10-26 02:30:00+01:00"}
	assert.Equal(t, autumn, idsOf(t, "pandas", pandas("Europe/Oslo"), rows...))
	assert.Equal(t, autumn, idsOf(t, "ARROW:schema", osloSchema, rows...))
	assert.Equal(t, "2031-10-25 21:00:00-03:30", idsOf(t, "pandas", pandas("-03:30"), rows...)[0])
	assert.Equal(t, "2031-10-26 00:30:00+00:00", idsOf(t, "ARROW:schema", osloSchema[:60], rows...)[0])
}

func TestTheIndexOfAFrameIsItsID(t *testing.T) {
	type bare struct {
		Scale float64 `parquet:"scale"`
	}
	for index, want := range map[string][]string{
		`"name": "id", "start": 100, "step": 5`: {"100", "105"},
		`"name": "hour", "start": 0, "step": 1`: {"0", "1"},
		`"name": null, "start": 7, "step": 1`:   {"7", "8"},
		`"name": null, "start": 0, "step": 1`:   {"", ""},
	} {
		assert.Equal(t, want, idsOf(t, "pandas", `{"index_columns": [{"kind": "range", `+index+`}]}`, bare{}, bare{}), index)
	}
	type indexed struct {
		Scale float64 `parquet:"scale"`
		Index string  `parquet:"__index_level_0__"`
	}
	const stored = `{"index_columns": ["__index_level_0__"]}`
	assert.Equal(t, []string{"low", "high"}, idsOf(t, "pandas", stored, indexed{Index: "low"}, indexed{Index: "high"}))
	assert.Equal(t, []string{"", ""}, idsOf(t, "pandas", stored, indexed{Index: "0"}, indexed{Index: "0"}), "frames that were joined")
	assert.Equal(t, []string{"a"}, idsOf(t, "pandas", `{"index_columns": [{"name": "id", "start": 3, "step": 1}]}`, withID[string]{ID: "a"}))
}
