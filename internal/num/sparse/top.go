package sparse

import (
	"cmp"
	"slices"
)

// chunk is some strips of a panel: its diagonal part, or a run of the others.
type chunk struct {
	panel  int32
	strips span
}

// So many strips of a panel are updated at a time: chunkStrips, whose sources stay in the second-level cache, or sharedStrips
// where threads share the panel.
const (
	chunkStrips  = 96
	sharedStrips = 48
)

// chunkEnd returns the end of the chunk, of about so many strips at most, that starts at a strip.
func (p *panel) chunkEnd(from, most int32) int32 {
	if from == 0 {
		return p.blocks()
	}
	chunks := (p.strips - from + most - 1) / most
	size := (p.strips - from + chunks - 1) / chunks
	return min(from+(size+5)/6*6, p.strips) // the kernels take three or six strips at a time
}

// planTop lists the chunks of the top so that each depends only on earlier ones, and what each part reaches of it.
func (s *Symbolic) planTop() {
	top := s.top.panels
	if top.first == top.end {
		return
	}
	// Sorting by the longest path to a root puts panels of different branches side by side, where they run at the
	// same time.
	sequence, above := make([]int32, 0, top.end-top.first), make([]float64, len(s.panels))
	for k := top.end - 1; k >= top.first; k-- {
		p := &s.panels[k]
		if above[k] = s.panelWork(p); p.strips > p.blocks() {
			above[k] += above[s.panelAt(s.rows[p.rows+p.blocks()])]
		}
		sequence = append(sequence, k)
	}
	slices.SortStableFunc(sequence, func(a, b int32) int { return cmp.Compare(above[b], above[a]) })
	for _, k := range sequence {
		p := &s.panels[k]
		for from := int32(0); from < p.strips; from = p.chunkEnd(from, sharedStrips) {
			s.chunks = append(s.chunks, chunk{k, span{from, p.chunkEnd(from, sharedStrips)}})
		}
	}
	s.listReached()
}

// panelWork estimates the processor cycles that completing a panel takes.
func (s *Symbolic) panelWork(p *panel) float64 {
	work := float64(p.strips) * float64(p.blocks()) * float64(p.width+20)
	for _, u := range within(s.updates, p.updates) {
		source := &s.panels[u.source]
		tiles := float64(u.blocks) * (float64(source.strips-u.strip) - float64(u.blocks-1)/2)
		work += tiles * float64(2*source.depth+12)
	}
	return work
}

func (s *Symbolic) listReached() {
	top := s.topStart()
	seen := make([]int, (s.size-int(top))/4)
	for k := range s.parts {
		p := &s.parts[k]
		note := func(first, count int32) {
			for _, row := range s.rows[first:][:count] {
				if row >= top && seen[(row-top)/4] != k+1 {
					seen[(row-top)/4], s.reached = k+1, append(s.reached, row)
				}
			}
		}
		p.reached.first = int32(len(s.reached))
		for _, b := range within(s.batches, p.batches) {
			note(b.rows, 4*b.packs*int32(b.below))
		}
		for _, c := range within(s.columns, p.columns) {
			note(c.rows+1, int32(c.below))
		}
		for _, x := range within(s.panels, p.panels) {
			note(x.rows, x.strips)
		}
		p.reached.end = int32(len(s.reached))
	}
}
