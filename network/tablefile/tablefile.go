// Package tablefile reads the tables in which users add to a case: their own constraints, and storage. A table is CSV,
// TSV, xlsx or Parquet, as people save them, and an error names the cell that caused it.
package tablefile

import (
	"context"
	"fmt"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
)

// sheet is an open table, with the network that its rows refer to.
type sheet struct {
	*table.Table
	net   *network.Network
	buses map[int]bool
}

// layout describes a kind of table, whose rows are each a T.
type layout[T any] struct {
	schema   table.Schema
	required []string
	row      func(sheet, table.Row) (T, error)
}

func (l layout[T]) readFile(ctx context.Context, path string, net *network.Network) (items []T, warnings []string, err error) {
	if err := net.Validate(); err != nil {
		return nil, nil, err
	}
	t, err := table.OpenContext(ctx, path, l.schema)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = t.Close() }()
	items, err = l.read(t, path, net)
	return items, t.Warnings, err
}

func (l layout[T]) read(t *table.Table, name string, net *network.Network) ([]T, error) {
	for _, key := range l.required {
		if t.Index(key) < 0 {
			return nil, fmt.Errorf("%s: the table needs the column %q", name, key)
		}
	}
	s := sheet{Table: t, net: net, buses: make(map[int]bool, len(net.Buses))}
	for i := range net.Buses {
		s.buses[net.Buses[i].ID] = true
	}
	var items []T
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		item, err := l.row(s, row)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// remarkKind allows the columns that are only for people to read.
func remarkKind(key string) table.Kind {
	switch key {
	case "name", "note", "notes", "comment", "comments", "remark", "remarks":
		return table.Text
	default:
		return table.Unknown
	}
}
