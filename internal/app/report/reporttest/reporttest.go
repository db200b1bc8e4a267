// Package reporttest works pages in a headless Chromium as a reader would, for tests. The browser is $CONEFLOW_CHROMIUM,
// or else found on the PATH.
package reporttest

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// patience is how long a test may keep its browser.
const patience = 5 * time.Minute

// Tab is a browser with one page open. The test fails if the console shows anything, as it does for a script's error,
// faulty SVG or an attempt to fetch something.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

// Open returns the document of the HTML file at path as its scripts leave it, without those scripts and their data. It
// fails the test unless the page is also readable on a phone.
func Open(t testing.TB, path string) string {
	t.Helper()
	tab := Start(t)
	tab.Load(path)
	document := Eval[string](tab, `(() => {
		const copy = document.documentElement.cloneNode(true);
		copy.querySelectorAll("script").forEach((script) => script.remove());
		return copy.outerHTML;
	})()`)
	tab.Phone()
	tab.CheckReadable()
	return document
}

// Start starts a browser of a desktop's size, which ends with the test.
func Start(t testing.TB) *Tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(executable(t)), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // root cannot have one
	ctx, stopClock := context.WithTimeout(context.WithoutCancel(t.Context()), patience)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	tab, messages, done := &Tab{t, ctx}, chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			t.Errorf("the console shows: %s (line %d)", message, message.Line+1)
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
		<-done
	})
	tab.Desktop()
	return tab
}

func executable(t testing.TB) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CONEFLOW_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testenv.Missing(t, "Chromium is not on the PATH, and CONEFLOW_CHROMIUM does not name it")
	return ""
}

// do runs the steps, and waits until the page has drawn what they changed.
func (tab *Tab) do(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	require.NoError(tab.t, chromedp.Do(tab.ctx, steps...))
	Eval[bool](tab, `(async () => { for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame); return true; })()`)
}

// Eval returns the value of a JavaScript expression in the page, or of the promise that it is.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	value, err := chromedp.Run(tab.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	require.NoError(tab.t, err, expression)
	return value
}

// Load opens the HTML file at path.
func (tab *Tab) Load(path string) {
	tab.t.Helper()
	path, err := filepath.Abs(path)
	require.NoError(tab.t, err)
	tab.do(chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()))
}

// Desktop gives the tab a screen 1,200 pixels wide.
func (tab *Tab) Desktop() { tab.do(chromedp.EmulateViewport(1200, 900)) }

// Phone gives the tab a touch screen 390 pixels wide.
func (tab *Tab) Phone() {
	tab.do(chromedp.EmulateViewport(390, 844, chromedp.EmulatePortrait, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

// Prefer sets the reader's theme, "light" or "dark".
func (tab *Tab) Prefer(theme string) {
	tab.t.Helper()
	_, err := chromedp.Call(tab.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}},
	})
	require.NoError(tab.t, err)
}

// Texts returns the text of each element that matches a CSS selector.
func (tab *Tab) Texts(selector string) []string {
	tab.t.Helper()
	return Eval[[]string](tab, fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) => e.innerText ?? e.textContent)`, selector))
}

// CheckReadable fails the test if the page is wider than the screen, breaks a headline number, or has text in a drawing that
// is small or cut off.
func (tab *Tab) CheckReadable() {
	tab.t.Helper()
	require.Empty(tab.t, Eval[[]string](tab, `[
		document.documentElement.scrollWidth > document.documentElement.clientWidth &&
			"the page is " + document.documentElement.scrollWidth + " pixels wide",
		...[...document.querySelectorAll(".figures b")].map((b) => /^[\d,.]+$/.test(b.textContent) && b.getClientRects().length > 1 && b.textContent),
		...[...document.querySelectorAll("svg text")].map((text) => {
			const box = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
			const cut = text.matches(".chart text") && (box.left < frame.left - 3 || box.right > frame.right + 3);
			return text.textContent && (Math.max(box.width, box.height) < 11 || cut) && text.textContent;
		}),
	].filter(Boolean)`))
}

// Screenshot saves the whole page as a PNG file.
func (tab *Tab) Screenshot(path string) {
	tab.t.Helper()
	image, err := chromedp.Run(tab.ctx, chromedp.FullScreenshot(100))
	require.NoError(tab.t, err)
	require.NoError(tab.t, os.WriteFile(path, image, 0o600))
}
