package sparse

import (
	"cmp"
	"slices"
)

// narrowTarget is added to the offset of a target that has three columns.
const narrowTarget = 1

// scheduleColumns lists, for each column and each pair k <= i of its tiles below the diagonal, the offset of the
// tile (i, k) that their product updates. The targets of one k are a run.
func (s *Symbolic) scheduleColumns() {
	total := 0
	for _, c := range s.columns {
		total += int(c.below) * int(c.below+1) / 2
	}
	s.targets = make([]int32, 0, total)
	for j := range s.columns {
		c := &s.columns[j]
		c.targets = int32(len(s.targets))
		rows := s.rows[c.rows+1:][:c.below]
		for k, col := range rows {
			n := s.nodeAt(col)
			if n.stride == 12 {
				n.offset += narrowTarget
			}
			n.offset += 4 * (col - n.first)
			s.targets = append(s.targets, n.offset+(col-n.first)/4*n.stride)
			for _, row := range rows[k+1:] {
				s.targets = append(s.targets, n.offset+n.strip(row)*n.stride)
			}
		}
	}
}

// update is the product that one panel subtracts from a later one.
type update struct {
	source   int32
	strip    int32 // the first strip of the source that lies in the target's columns
	blocks   int32 // how many strips lie there
	relative int   // in Symbolic.relative: for each strip from that one on, its offset within the target
}

// schedulePanels lists the updates of each panel, by ascending source.
func (s *Symbolic) schedulePanels() {
	var updates []update
	var targets []int32
	total := 0
	for k := range s.panels {
		p := &s.panels[k]
		for strip := p.width / 4; strip < p.strips; strip++ {
			target := s.panelAt(s.rows[p.rows+strip])
			if last := len(updates) - 1; last >= 0 && updates[last].source == int32(k) && targets[last] == target {
				updates[last].blocks++
				continue
			}
			updates, targets = append(updates, update{source: int32(k), strip: strip, blocks: 1}), append(targets, target)
			total += int(p.strips - strip)
		}
	}
	byTarget := groupBy(targets, len(s.panels))
	s.updates, s.relative = make([]update, 0, len(updates)), make([]int32, 0, total)
	offsets := make([]int32, s.size/4)
	for k := range s.panels {
		p := &s.panels[k]
		for strip, row := range s.rows[p.rows:][:p.strips] {
			offsets[row/4] = int32(strip * p.stride())
		}
		p.updates, p.updatesEnd = byTarget.start[k], byTarget.start[k+1]
		for _, id := range byTarget.of(int32(k)) {
			u := updates[id]
			u.relative = len(s.relative)
			source := &s.panels[u.source]
			for _, row := range s.rows[source.rows+u.strip : source.rows+source.strips] {
				s.relative = append(s.relative, offsets[row/4])
			}
			s.updates = append(s.updates, u)
		}
	}
}

func (s *Symbolic) panelAt(position int32) int32 { return s.panelOf[int(position>>2)-len(s.columns)] }

// parentOf returns the panel that holds the first row below panel k, or none.
func (s *Symbolic) parentOf(k int) int32 {
	p := &s.panels[k]
	if int(p.strips) == p.blocks() {
		return none
	}
	return s.panelAt(s.rows[int(p.rows)+p.blocks()])
}

// task is work for one thread: the panels first to last whole, or if to is not 0, the strips from..to of one.
type task struct {
	first, last int32
	from, to    int32
}

// chunkStrips is how many strips of a panel are updated at a time. Their sources stay in the second-level cache.
const chunkStrips = 48

// planTasks lists tasks so that each depends only on earlier ones: whole subtrees, the costliest first, and then
// the panels above them in pieces.
func (s *Symbolic) planTasks() {
	const subtrees, maxSubtreeWork = 24, 1 << 25
	work, first := make([]float64, len(s.panels)), make([]int32, len(s.panels)) // of each subtree
	total := 0.0
	for k := range s.panels {
		first[k] = int32(k)
	}
	for k := range s.panels {
		own := s.panelWork(&s.panels[k])
		total += own
		work[k] += own
		if parent := s.parentOf(k); parent != none {
			work[parent] += work[k]
			first[parent] = min(first[parent], first[k])
		}
	}
	limit := min(total/subtrees, maxSubtreeWork)
	var top []int32
	for k := int32(len(s.panels)) - 1; k >= 0; k-- {
		if work[k] > limit {
			top = append(top, k)
			continue
		}
		s.tasks = append(s.tasks, task{first: first[k], last: k})
		k = first[k]
	}
	slices.SortStableFunc(s.tasks, func(a, b task) int { return cmp.Compare(work[b.last], work[a.last]) })
	// Sorting by the work below puts panels of different branches side by side, where they run at the same time.
	slices.SortFunc(top, func(a, b int32) int { return cmp.Or(cmp.Compare(work[a], work[b]), cmp.Compare(a, b)) })
	for _, k := range top {
		p := &s.panels[k]
		for from := int32(0); from < p.strips; from = p.chunkEnd(from) {
			s.tasks = append(s.tasks, task{k, k, from, p.chunkEnd(from)})
		}
	}
}

// chunkEnd returns the end of the chunk of strips that starts at from. The diagonal part is the first chunk.
func (p *panel) chunkEnd(from int32) int32 {
	if from == 0 {
		return p.width / 4
	}
	chunks := (p.strips - from + chunkStrips - 1) / chunkStrips
	size := (p.strips - from + chunks - 1) / chunks
	return min(from+(size+2)/3*3, p.strips) // the kernel takes three strips at a time
}

// panelWork estimates the processor cycles that completing a panel takes.
func (s *Symbolic) panelWork(p *panel) float64 {
	work := float64(p.strips) * float64(p.blocks()) * float64(p.width+20)
	for _, u := range s.updates[p.updates:p.updatesEnd] {
		source := &s.panels[u.source]
		tiles := float64(u.blocks) * (float64(source.strips-u.strip) - float64(u.blocks-1)/2)
		work += tiles * float64(2*source.depth+12)
	}
	return work
}
