package bench

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/coneflow/coneflow/internal/num/arith"
)

const (
	watchInterval = 20 * time.Millisecond
	// signalDelay is how long a signal to the whole process group may take to reach the parent after the child.
	signalDelay = 100 * time.Millisecond
)

// allowance returns how long a child may stay in a stage before it is killed.
func (s Settings) allowance(at stage) time.Duration {
	limit := s.timeLimit()
	switch at {
	case solving: // a solver needs a moment to stop and hand over its point
		return limit + max(time.Second, limit/20)
	case building, judging:
		return max(limit, 5*time.Minute)
	default:
		return 20 * time.Second
	}
}

// child is a process at work on one job.
type child struct {
	job      job
	process  *os.Process
	last     message
	started  time.Time
	entered  time.Time // the last stage
	peak     int64
	killed   Status // why, if it was
	firstLog firstLine
}

// supervise runs the job in a child process, which command starts, and returns its last message, completed with how it
// ended. It calls tick many times a second. An error means that no child could be started, or that ctx ended.
func supervise(ctx context.Context, command []string, j job, tick func()) (message, error) {
	c := child{job: j, last: message{Stage: loading}, entered: time.Now()}
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env = os.Environ()
	for _, name := range []string{"GOMAXPROCS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"} {
		cmd.Env = append(cmd.Env, name+"="+strconv.Itoa(j.Settings.Threads))
	}
	output, outputEnd := io.Pipe()
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = outputEnd, &c.firstLog, time.Second
	input, err := cmd.StdinPipe() // stays open until the child has ended
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return message{}, errors.Join(ctx.Err(), fmt.Errorf("starting a child process: %w", err))
	}
	c.process, c.started = cmd.Process, time.Now()
	_ = json.NewEncoder(input).Encode(j) // fails only if the child has died, which is reported below
	go func() {
		_ = cmd.Wait() // ProcessState tells how it ended
		_ = outputEnd.Close()
	}()
	c.watch(messages(output), tick)
	if c.last.Stage != finished && c.killed == "" {
		time.Sleep(signalDelay)
	}
	if ctx.Err() != nil {
		return message{}, ctx.Err()
	}
	c.conclude(cmd.ProcessState)
	return c.last, nil
}

// messages returns a channel of the messages in r, which is closed at its end.
func messages(r io.Reader) <-chan message {
	channel := make(chan message)
	go func() {
		defer close(channel)
		lines := bufio.NewReaderSize(r, 1<<20)
		for {
			line, _, err := lines.ReadLine()
			if err != nil {
				return
			}
			var m message
			if text, marked := strings.CutPrefix(string(line), messageMark); marked && json.Unmarshal([]byte(text), &m) == nil {
				channel <- m
			}
		}
	}()
	return channel
}

// watch follows the child until it ends, and kills it if it passes a limit.
func (c *child) watch(messages <-chan message, tick func()) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case m, open := <-messages:
			if !open {
				return
			}
			c.last, c.entered = m, time.Now()
		case <-ticker.C:
			tick()
			c.peak = max(c.peak, residentBytes(c.process.Pid))
			if c.peak > c.job.Settings.MemoryLimit {
				c.kill(OutOfMemory)
			} else if time.Since(c.entered) > c.job.Settings.allowance(c.last.Stage) {
				c.kill(Timeout)
			}
		}
	}
}

func (c *child) kill(why Status) {
	if c.killed == "" {
		c.killed = why
		_ = c.process.Kill() // fails only if it has ended already
	}
}

// conclude completes the last message with what only the parent knows.
func (c *child) conclude(state *os.ProcessState) {
	run := &c.last.Run
	run.Key = c.job.Key
	if run.PeakBytes != nil {
		c.peak = max(c.peak, *run.PeakBytes)
	}
	if c.last.Stage == solving {
		run.Seconds = new(time.Since(c.entered).Seconds())
	}
	if c.last.Stage == finished && state != nil {
		run.Processors = arith.IfFinite((state.UserTime() + state.SystemTime()).Seconds() / time.Since(c.started).Seconds())
	}
	if run.Seconds != nil && c.peak > 0 {
		run.PeakBytes = &c.peak
	}
	switch limit := c.job.Settings.MemoryLimit; {
	case c.peak > limit:
		run.Status, run.Message = OutOfMemory, fmt.Sprintf("held %s, over the limit of %s", Bytes(c.peak), Bytes(limit))
	case c.last.Stage == finished:
	case c.killed == Timeout:
		run.Status, run.Message = Timeout, fmt.Sprintf("killed after %v of %s", c.job.Settings.allowance(c.last.Stage), c.last.Stage)
	default:
		run.Status, run.Message = Crashed, fmt.Sprintf("%v while %s", state, c.last.Stage)
		if line := c.firstLog.String(); line != "" {
			run.Message += ": " + line
		}
	}
}

// firstLine keeps the start of what is written to it, where a dying program gives its reason.
type firstLine struct{ text []byte }

func (f *firstLine) Write(p []byte) (int, error) {
	const most = 300
	f.text = append(f.text, p[:min(len(p), most-len(f.text))]...)
	return len(p), nil
}

func (f *firstLine) String() string {
	line, _, _ := strings.Cut(strings.TrimSpace(string(f.text)), "\n")
	return strings.ToValidUTF8(line, "?")
}
