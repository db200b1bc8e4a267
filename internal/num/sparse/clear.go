package sparse

import "slices"

// Clear sets all of Values to 0. It reports false if it stopped early because cancel, which may be nil, returned true. The
// first call touches all the memory of a large factor, which can take seconds.
func (f *LDL) Clear(cancel func() bool) bool { return f.clearFirst(len(f.Values), cancel) }

// ClearButPanels is Clear for a caller who will do ClearPanels for all rows.
func (f *LDL) ClearButPanels(cancel func() bool) bool {
	s := f.sym
	if len(s.panels) == 0 {
		return f.Clear(cancel)
	}
	clear(f.Values[s.values-16*len(s.ghosts):])
	return f.clearFirst(int(s.panels[0].offset), cancel)
}

// ClearPanels sets the panels' entries to 0 in the rows at the positions from to to-1, both being multiples of 4. A large
// matrix is cleared and filled by such ranges, so that it goes through the cache once. Threads may do different ranges.
func (f *LDL) ClearPanels(from, to int32) {
	for k := 0; k < len(f.sym.panels) && f.sym.panels[k].first < to; k++ {
		p := &f.sym.panels[k]
		if rows := f.sym.rows[p.rows:][:p.strips]; rows[len(rows)-1] >= from {
			first, _ := slices.BinarySearch(rows, from)
			end, _ := slices.BinarySearch(rows, to)
			clear(f.Values[p.offset:][first*p.stride() : end*p.stride()])
		}
	}
}

func (f *LDL) clearFirst(count int, cancel func() bool) bool {
	t := &f.team
	t.cancel, f.x = cancel, f.Values[:count]
	t.run((count+clearLength-1)/clearLength, (*worker).clearTask)
	t.cancel, f.x = nil, nil
	return !t.cancelled.Swap(false)
}

const clearLength = 1 << 15 // of a task

func (w *worker) clearTask(number int) {
	clear(w.x[number*clearLength : min((number+1)*clearLength, len(w.x))])
	w.stopped(clearLength)
}
