package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/coneflow/coneflow/internal/app/report"
)

// progress is one line on standard error that tells how a long job is going. A terminal has it redrawn in place, and a
// log gets a plain line now and then. A short job shows nothing. It is safe for use from many goroutines.
type progress struct {
	mutex    sync.Mutex
	out      io.Writer
	columns  int // of the terminal; 0 for a log
	began    time.Time
	next     time.Time // of the next line
	interval time.Duration
	drawn    bool
	doing    atomic.Pointer[func() string] // see follow
}

const (
	terminalDelay    = 300 * time.Millisecond
	terminalInterval = 100 * time.Millisecond
	logInterval      = 5 * time.Second
)

// newProgress starts the clock of a job. Call clear before printing anything else.
func (a *app) newProgress() *progress {
	now := time.Now()
	p := &progress{out: a.stderr, began: now, next: now.Add(logInterval), interval: logInterval}
	if file, ok := a.stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		p.columns, p.next, p.interval = 80, now.Add(terminalDelay), terminalInterval
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 1 {
			p.columns = columns
		}
	}
	if columns := a.pythonColumns(); columns > 0 {
		p.columns, p.next, p.interval = columns, now.Add(terminalDelay), terminalInterval
	}
	return p
}

// show displays the line that text returns, if one is due. It is cheap otherwise.
func (p *progress) show(text func(elapsed time.Duration) string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	now := time.Now()
	if now.Before(p.next) {
		return
	}
	p.next = now.Add(p.interval)
	line := report.Printable(text(now.Sub(p.began)))
	if p.columns == 0 {
		_, _ = fmt.Fprintln(p.out, line)
		return
	}
	_, _ = fmt.Fprintf(p.out, "\r%.*s\x1b[K", p.columns-1, line)
	p.drawn = true
}

// set gives the words for what the job is doing now.
func (p *progress) set(doing func() string) { p.doing.Store(&doing) }

// follow keeps showing the time and the words of the latest set, however seldom they change. The function that it
// returns ends that and clears the line.
func (p *progress) follow() (stop func()) {
	quit, ticker := make(chan struct{}), time.NewTicker(terminalInterval/2)
	go func() {
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
				if doing := p.doing.Load(); doing != nil {
					p.show(func(elapsed time.Duration) string { return fmt.Sprintf("%.1f s  %s", elapsed.Seconds(), (*doing)()) })
				}
			}
		}
	}()
	return func() {
		quit <- struct{}{}
		ticker.Stop()
		p.clear()
	}
}

// count displays a bar for done of total things, such as "scenarios", with their rate and the time left. Of those
// done, earlier were done before this job began.
func (p *progress) count(done, earlier, total int, things string) {
	p.show(func(elapsed time.Duration) string {
		line := fmt.Sprintf("%d/%d %s", done, total, things)
		if p.columns > 0 && total > 0 {
			const width = 24
			filled := min(max(width*done/total, 0), width)
			line = "[" + strings.Repeat("=", filled) + strings.Repeat(" ", width-filled) + "] " + line
		}
		if done > earlier {
			rate := float64(done-earlier) / elapsed.Seconds()
			left := time.Duration(float64(total-done) / rate * float64(time.Second))
			line += fmt.Sprintf(", %s/s, %v left", report.Digits(rate, 3), left.Round(time.Second))
		}
		return line
	})
}

// clear takes the line off a terminal. The job may go on showing progress afterwards.
func (p *progress) clear() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.drawn {
		_, _ = io.WriteString(p.out, "\r\x1b[K")
		p.drawn = false
	}
}
