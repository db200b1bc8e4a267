package batch

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// checksumOf covers every field of a network but its name, description and warnings, and what the first release did not
// read and no batch uses. It leaves out fields that are zero or empty, so that it stays the same when a later release
// adds one.
func checksumOf(net *network.Network) string {
	data := *net
	data.Name, data.Description, data.Warnings, data.Unknown, data.Storage = "", "", nil, nil, nil
	data.Buses = slices.Clone(net.Buses)
	for i := range data.Buses {
		data.Buses[i].Position = nil
	}
	hash := sha256.New()
	buffered := bufio.NewWriter(hash)
	describe(buffered, reflect.ValueOf(data))
	_ = buffered.Flush() // a hash takes everything
	return fmt.Sprintf("%.16x", hash.Sum(nil))
}

func describe(w io.Writer, v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			if !value.IsZero() && (value.Kind() != reflect.Slice || value.Len() > 0) {
				_, _ = io.WriteString(w, field.Name+"=")
				describe(w, value)
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			describe(w, v.Index(i))
		}
	case reflect.Pointer:
		describe(w, v.Elem())
	default:
		_, _ = fmt.Fprintf(w, "%#v", v)
	}
	_, _ = io.WriteString(w, ";")
}
