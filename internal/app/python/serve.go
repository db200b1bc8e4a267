// Package python is the program's side of the Python package, which keeps one process for many calls because starting
// one takes longer than a small solve. The two come in one wheel, so what passes between them has no version.
//
// Both sides write frames: a byte for the kind, four for the length in little-endian order, and the content. A call is an
// input frame and then a request. Its reply is any number of frames, and then an exit.
package python

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
)

// The kinds of frame. python/coneflow/_worker.py has the same.
const (
	inputFrame   = 'i' // standard input
	requestFrame = 'r' // a request, as JSON
	outputFrame  = 'o' // a piece of standard output
	messageFrame = 'e' // one write to standard error
	networkFrame = 'n' // the network of the result, which Python hands back to have that result shown
	tablesFrame  = 't' // the tables of the result, which its JSON then lacks
	exitFrame    = 'x' // the exit code, in digits
)

// request is one command line.
type request struct {
	Args []string `json:"args"`
	Dir  string   `json:"dir"`
	// Columns is the width of the progress line, or 0 for the plain lines of a log.
	Columns int `json:"columns"`

	input []byte
}

// Command runs a command line, and returns its exit code.
type Command func(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int

// garbageAllowance keeps the collector from running several times in each small solve. It waits for as much garbage
// as there is live memory, and these bytes count as such although they are never touched.
const garbageAllowance = 32 << 20

// idleTime is how long after a call its memory goes back to the system: longer than the pauses of a loop.
const idleTime = 5 * time.Second

// Serve runs one request after another. The end of in interrupts the one that is running, and ends the service: so the
// process never outlives Python, however that ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer, run Command) error {
	defer runtime.KeepAlive(make([]byte, garbageAllowance))
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	requests := make(chan request)
	go func() { stop(readRequests(ctx, bufio.NewReader(in), requests)) }()
	replies := &replies{out: bufio.NewWriterSize(out, 1<<16)}
	idle := time.NewTimer(idleTime)
	for {
		select {
		case r := <-requests:
			if err := replies.answer(ctx, r, run); err != nil {
				return err
			}
			idle.Reset(idleTime)
		case <-idle.C:
			debug.FreeOSMemory()
		case <-ctx.Done():
			if err := context.Cause(ctx); !errors.Is(err, io.EOF) {
				return err
			}
			return nil
		}
	}
}

func readRequests(ctx context.Context, in io.Reader, requests chan<- request) error {
	for {
		var r request
		var err error
		if r.input, err = readFrame(in, inputFrame); err != nil {
			return err
		}
		text, err := readFrame(in, requestFrame)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(text, &r); err != nil {
			return err
		}
		select {
		case requests <- r:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func readFrame(in io.Reader, kind byte) ([]byte, error) {
	var head [5]byte
	if _, err := io.ReadFull(in, head[:]); err != nil {
		return nil, err
	}
	if head[0] != kind {
		return nil, errors.New("the input does not come from the Python package")
	}
	var content bytes.Buffer
	_, err := io.CopyN(&content, in, int64(binary.LittleEndian.Uint32(head[1:])))
	return content.Bytes(), err
}

// replies is safe for use from many goroutines.
type replies struct {
	mutex sync.Mutex
	out   *bufio.Writer // which keeps its first error
}

func (p *replies) answer(ctx context.Context, r request, run Command) error {
	stdout, stderr := &Stream{replies: p, kind: outputFrame}, &Stream{replies: p, kind: messageFrame, Columns: r.Columns}
	code := 1
	if err := os.Chdir(r.Dir); err != nil {
		_, _ = fmt.Fprintln(stderr, "coneflow:", err)
	} else {
		code = run(ctx, r.Args, bytes.NewReader(r.input), stdout, stderr)
	}
	_ = os.Chdir(os.TempDir()) // an idle process must not hold the user's folder
	return p.send(exitFrame, strconv.AppendInt(nil, int64(code), 10))
}

// send lets a result wait for its exit frame, so that Python wakes once.
func (p *replies) send(kind byte, content []byte) error {
	const longest = 1 << 30 // well within what four bytes can say
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for len(content) > 0 {
		n := min(len(content), longest)
		_, _ = p.out.Write(binary.LittleEndian.AppendUint32([]byte{kind}, uint32(n)))
		if _, err := p.out.Write(content[:n]); err != nil {
			return err
		}
		content = content[n:]
	}
	if kind != messageFrame && kind != exitFrame {
		return nil
	}
	return p.out.Flush()
}

// Stream is standard output or standard error of a command that Python has called.
type Stream struct {
	// Columns is the width of the progress line that Python shows, or 0 if it shows none.
	Columns int

	replies *replies
	kind    byte
}

func (s *Stream) Write(p []byte) (int, error) { return len(p), s.replies.send(s.kind, p) }

// Subject is what a result is about.
type Subject struct {
	Network *network.Network    // of a three-phase feeder, its outline
	Feeder  *multiphase.Network // or nil
}

// Keep gives Python the subject of the command's result. The case file may be gone by the time that the result is
// shown, and no process keeps anything between two calls.
func (s *Stream) Keep(subject Subject) {
	var packed bytes.Buffer
	if gob.NewEncoder(&packed).Encode(subject) == nil { // without it, the result is shown as plain values
		_ = s.replies.send(networkFrame, packed.Bytes())
	}
}

// Kept reads what this release wrote for one result: the subject, the tables and the JSON. The function that it returns
// decodes the result.
func Kept(in io.Reader) (subject Subject, decode func(result any) error, err error) {
	buffered := bufio.NewReader(in) // from which gob takes no more than it needs
	if err := gob.NewDecoder(buffered).Decode(&subject); err != nil {
		return subject, nil, err
	}
	rest, err := io.ReadAll(buffered)
	return subject, func(result any) error { return readResult(rest, result) }, err
}
