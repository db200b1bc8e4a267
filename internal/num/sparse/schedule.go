package sparse

import "github.com/coneflow/coneflow/internal/graph"

// narrowTarget is added to the offset of a target that has three columns.
const narrowTarget = 1

// scheduler lists, for each leaf or column and each pair k <= i of its strips below the diagonal, the offset of the
// tile (i, k) that their product updates. The targets of one k are a run.
type scheduler struct {
	*Symbolic
	topOffset  int32
	ghostOf    []int32 // by tile of the top: its latest ghost plus one
	firstGhost int32   // of the current part
}

func (s *Symbolic) scheduleParts() {
	total := int32(0)
	for _, b := range s.batches {
		total += 4 * b.packs * triangular(int32(b.below))
	}
	for _, c := range s.columns {
		total += triangular(int32(c.below))
	}
	s.targets = make([]int32, 0, total)
	plan := scheduler{Symbolic: s, topOffset: int32(s.values)}
	if top := s.topStart(); int(top) < s.size {
		plan.topOffset = s.blockAt(top).diagonal
	}
	plan.ghostOf = make([]int32, (s.values-int(plan.topOffset))/16)
	for _, p := range s.parts {
		plan.firstGhost = int32(len(s.ghosts))
		for b := p.batches.first; b < p.batches.end; b++ {
			plan.addBatch(&s.batches[b])
		}
		for j := p.columns.first; j < p.columns.end; j++ {
			plan.addColumn(&s.columns[j])
		}
	}
	s.values += 16 * len(s.ghosts)
}

// target returns the offset of a tile of a block, or that of its ghost.
func (s *scheduler) target(x *block, strip int32) int32 {
	if offset := x.diagonal + strip*x.stride; offset < s.topOffset {
		return offset
	}
	return s.ghost(x.diagonal + strip*x.stride)
}

func (s *scheduler) ghost(offset int32) int32 {
	known := &s.ghostOf[(offset-s.topOffset)/16]
	if *known <= s.firstGhost {
		s.ghosts = append(s.ghosts, offset)
		*known = int32(len(s.ghosts))
	}
	return int32(s.values) + 16*(*known-1)
}

func (s *scheduler) addBatch(b *batch) {
	b.targets = int32(len(s.targets))
	length := 4 * int32(b.below)
	for pack := range b.packs {
		rows := s.rows[b.rows+pack*length:][:length]
		for k := 0; k < len(rows); k += 4 {
			for _, col := range rows[k : k+4] {
				s.targets = append(s.targets, s.target(s.blockAt(col), 0))
			}
			for i, row := range rows[k+4:] {
				x := s.blockAt(rows[k+i&3])
				s.targets = append(s.targets, s.target(x, find(within(s.rows, x.rows), row)))
			}
		}
	}
}

func (s *scheduler) addColumn(c *column) {
	c.targets = int32(len(s.targets))
	rows := s.rows[c.rows+1:][:c.below]
	for k, col := range rows {
		x, mark := s.blockAt(col), int32(0)
		if x.stride == 12 {
			mark = narrowTarget
		}
		s.targets = append(s.targets, s.target(x, 0)+mark)
		for _, row := range rows[k+1:] {
			s.targets = append(s.targets, s.target(x, find(within(s.rows, x.rows), row))+mark)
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
		for strip := p.blocks(); strip < p.strips; strip++ {
			target := s.panelAt(s.rows[p.rows+strip])
			if last := len(updates) - 1; last >= 0 && updates[last].source == int32(k) && targets[last] == target {
				updates[last].blocks++
				continue
			}
			updates, targets = append(updates, update{source: int32(k), strip: strip, blocks: 1}), append(targets, target)
			total += int(p.strips - strip)
		}
	}
	byTarget := graph.Group(targets, len(s.panels))
	s.updates, s.relative = make([]update, 0, len(updates)), make([]int32, 0, total)
	offsets := make([]int32, s.size/4)
	for k := range s.panels {
		p := &s.panels[k]
		for strip, row := range s.rows[p.rows:][:p.strips] {
			offsets[row/4] = int32(strip * p.stride())
		}
		p.updates = span{byTarget.Start[k], byTarget.Start[k+1]}
		for _, id := range byTarget.Of(k) {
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
