package backend

// Sequencer is a Solver that can carry work from one problem to the next.
type Sequencer interface {
	// NewSession returns a session that has solved nothing.
	NewSession() Session
}

// Session solves a sequence of problems. While they keep the cones and the sparsity pattern, it reuses its analysis and
// its memory, and starts each from the solution of the one before. Any value may change: the objective, the right side,
// the box, and the entries of the matrices, of which any may be 0. A problem of another pattern is analysed afresh.
//
// Its answers are a function of the calls made to it and to the sessions that it was forked from. It solves one problem
// at a time, so give each goroutine its own.
type Session interface {
	Solver
	// Anchor makes the latest solution the start of every later solve. Answers then do not depend on the problems solved
	// in between, as long as those keep the pattern.
	Anchor()
	// Fork returns a session in the same state, which shares the analysis and has memory of its own.
	Fork() Session
}

// NewSession returns a session of the solver. If that is no [Sequencer], the session solves each problem afresh.
func NewSession(s Solver) Session {
	if sequencer, can := s.(Sequencer); can {
		return sequencer.NewSession()
	}
	return memoryless{s}
}

type memoryless struct{ Solver }

func (memoryless) Anchor()         {}
func (m memoryless) Fork() Session { return m }
