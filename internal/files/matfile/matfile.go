// Package matfile reads the variables that MATLAB and Octave save: MAT files of versions 5, 6 and 7, which share one
// container, and Octave's text format. What a case cannot use, such as a complex matrix or an object, becomes a
// matlab.Opaque. It writes version 7.
package matfile

import (
	"math"

	"github.com/coneflow/coneflow/internal/files/matlab"
)

// foldDimensions folds any sizes after the second into the columns. The array is flat if those were all 1.
func foldDimensions(sizes []float64) (rows, cols int, flat, ok bool) {
	count := 1.0
	for _, n := range sizes {
		if count *= n; !(n >= 0 && n <= math.MaxInt32) || n != math.Trunc(n) {
			count = math.NaN()
		}
	}
	if ok = len(sizes) >= 2 && count <= min(1<<53, math.MaxInt); !ok || count == 0 {
		return 0, 0, true, ok
	}
	return int(sizes[0]), int(count / sizes[0]), count == sizes[0]*sizes[1], true
}

// entryAt returns an entry of a sparse matrix, and whether its row and column, from 0, lie inside the matrix.
func entryAt(row, col, value float64, rows, cols int) (matlab.Entry, bool) {
	inside := func(i float64, count int) bool { return i >= 0 && i < float64(count) && i == math.Trunc(i) }
	if !inside(row, rows) || !inside(col, cols) {
		return matlab.Entry{}, false
	}
	return matlab.Entry{Row: int(row), Col: int(col), Value: value}, true
}

// byRows reorders the elements of an array from columns to rows.
func byRows[T any](byColumns []T, rows, cols int) []T {
	if rows == 1 || cols == 1 {
		return byColumns
	}
	items := make([]T, len(byColumns))
	for k, item := range byColumns {
		items[k%rows*cols+k/rows] = item
	}
	return items
}
