package reporttest

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// Point is a place on the screen, in pixels.
type Point struct{ X, Y float64 }

// Plus returns p moved right and down.
func (p Point) Plus(right, down float64) Point { return Point{p.X + right, p.Y + down} }

// Find scrolls to the first element that matches a CSS selector, if it is out of sight, and returns its middle.
func (tab *Tab) Find(selector string) Point {
	tab.t.Helper()
	return Eval[Point](tab, fmt.Sprintf(`(() => {
		const element = document.querySelector(%q);
		element.scrollIntoView({ block: "nearest", inline: "nearest" });
		const box = element.getBoundingClientRect();
		return { X: box.x + box.width / 2, Y: box.y + box.height / 2 };
	})()`, selector))
}

// Click clicks the first element that matches a CSS selector.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	at := tab.Find(selector)
	tab.do(chromedp.MouseClickXY(at.X, at.Y))
}

// Hover moves the mouse.
func (tab *Tab) Hover(at Point) {
	tab.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, at.X, at.Y))
}

// Drag moves the mouse with its button down.
func (tab *Tab) Drag(from, to Point) { tab.do(chromedp.DragAndDropXY(from.X, from.Y, to.X, to.Y, 3)) }

// Type focuses an element, selects its text if it has any, and presses keys. "\r" is Enter.
func (tab *Tab) Type(selector, keys string) {
	tab.t.Helper()
	focus := fmt.Sprintf(`{ const e = document.querySelector(%q); e.focus(); e.select?.(); }`, selector)
	tab.do(chromedp.Evaluate[chromedp.Void](focus), chromedp.KeyEvent(keys))
}

// Touch puts a finger on the start of each stroke, moves them all to the ends, and lifts them.
func (tab *Tab) Touch(strokes ...[2]Point) {
	tab.t.Helper()
	const steps = 4
	send := func(kind input.DispatchTouchEventType, share float64, strokes [][2]Point) {
		points := []*input.TouchPoint{}
		for i, s := range strokes {
			points = append(points, &input.TouchPoint{ID: new(float64(i)), X: s[0].X + share*(s[1].X-s[0].X), Y: s[0].Y + share*(s[1].Y-s[0].Y)})
		}
		_, err := chromedp.Call(tab.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points})
		require.NoError(tab.t, err)
	}
	send(input.DispatchTouchEventTypeTouchStart, 0, strokes)
	for step := 1.0; step <= steps; step++ {
		send(input.DispatchTouchEventTypeTouchMove, step/steps, strokes)
	}
	send(input.DispatchTouchEventTypeTouchEnd, 1, nil)
	tab.do()
}

// Download clicks an element, and returns the name and the content of the file that the browser then saves.
func (tab *Tab) Download(selector string) (name, content string) {
	tab.t.Helper()
	dir := tab.t.TempDir()
	_, err := chromedp.Call(tab.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir, EventsEnabled: new(true),
	})
	require.NoError(tab.t, err)
	at := tab.Find(selector)
	_, err = chromedp.Run(tab.ctx, chromedp.WaitEvent(browser.DownloadProgress, func(e browser.EventDownloadProgress) bool {
		return e.State != browser.DownloadProgressStateInProgress
	}, chromedp.MouseClickXY(at.X, at.Y)))
	require.NoError(tab.t, err)
	files, err := os.ReadDir(dir)
	require.NoError(tab.t, err)
	require.Len(tab.t, files, 1)
	saved, err := os.ReadFile(filepath.Join(dir, files[0].Name()))
	require.NoError(tab.t, err)
	return files[0].Name(), string(saved)
}
