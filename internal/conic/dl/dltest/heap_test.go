//go:build cgo && linux

package dltest

import (
	"context"
	"runtime/cgo"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/internal/conic/dl"
)

func TestTheSmallestLeaksShow(t *testing.T) {
	NoLeak(t, map[string]Call{"an arena": func(context.Context, func()) error {
		var memory dl.Arena
		dl.Make[float64](&memory, 100)
		memory.Free()
		return nil
	}})
	for name, leak := range map[string]func(){
		"a byte of C": func() { dl.New[byte](new(dl.Arena)) },
		"a handle":    func() { cgo.NewHandle(dl.Watcher{}) },
		"a goroutine": func() { go func() { <-t.Context().Done() }() },
	} {
		assert.True(t, growth(500, leak).leaks(500), name)
	}
}
