package cli

import (
	"context"
	"io"
)

// interruptible is an input that gives up waiting when its context ends, as a terminal or a pipe would not.
type interruptible struct {
	ctx context.Context
	in  io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	var (
		n   int
		err error
	)
	// A read that was given up on may still write, so it gets its own buffer.
	buffer, done := make([]byte, min(len(p), 1<<16)), make(chan struct{})
	go func() {
		n, err = r.in.Read(buffer)
		close(done)
	}()
	select {
	case <-done:
		return copy(p, buffer[:n]), err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}
