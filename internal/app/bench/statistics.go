package bench

// With t(p, s) the time of solver s on problem p, over n problems:
//
//	shifted geometric mean   exp(sum_p log(t(p, s) + shift) / n) - shift, with t the time limit where s did not solve p
//	performance profile      the share of the problems that s solved with t(p, s) <= ratio * min_r t(p, r)
//	growth                   the slope k of the least-squares line log t(p, s) = a + k log nonzeros(p), over those solved

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"gonum.org/v1/gonum/stat"
)

// AllRelaxations names the group of all problems, which exists if there are several relaxations.
const AllRelaxations = "all"

// Group is the statistics on the problems of one relaxation.
type Group struct {
	Relaxation string  `json:"relaxation"`
	Problems   int     `json:"problems"`
	Scores     []Score `json:"scores"`
}

// Score is how one solver did in a group.
type Score struct {
	Solver      string  `json:"solver"`
	Solved      int     `json:"solved"`
	Unsupported int     `json:"unsupported"`
	Share       float64 `json:"share_solved"`
	// Mean is the shifted geometric mean in seconds, and Relative is that over the least in the group. Neither exists
	// for a solver that supports none of the problems.
	Mean     *float64 `json:"shifted_geometric_mean"`
	Relative *float64 `json:"relative"`
	// Growth is the power of the size with which the time grows. It needs three solved problems, of which one is twice
	// as large as another.
	Growth  *float64 `json:"growth"`
	Profile []Step   `json:"profile"` // by increasing ratio
}

// Step says that a share of the problems were solved within a ratio of the fastest solver's time.
type Step struct {
	Ratio float64 `json:"ratio"`
	Share float64 `json:"share"`
}

// Within returns the value of the performance profile at a ratio.
func (s *Score) Within(ratio float64) float64 {
	share := 0.0
	for _, step := range s.Profile {
		if step.Ratio <= ratio {
			share = step.Share
		}
	}
	return share
}

// addGroup scores the solvers that were run on any of the lines, on the problems that all of them were run on.
func (r *Results) addGroup(name string, lines []Line) {
	var solvers []int
	for s := range r.SolverNames() {
		if slices.ContainsFunc(lines, func(l Line) bool { return l.Rows[s] != nil }) {
			solvers = append(solvers, s)
		}
	}
	counted := slices.DeleteFunc(slices.Clone(lines), func(l Line) bool {
		return l.Variables == 0 || slices.ContainsFunc(solvers, func(s int) bool { return l.Rows[s] == nil })
	})
	if len(counted) < len(lines) {
		r.warnf("the statistics for %s leave out %d of %d problems, which could not be built or were not given to every solver",
			name, len(lines)-len(counted), len(lines))
	}
	if len(counted) == 0 {
		return
	}
	group := Group{Relaxation: name, Problems: len(counted)}
	least := math.Inf(1)
	for _, s := range solvers {
		score := r.score(counted, s)
		if score.Mean != nil {
			least = min(least, *score.Mean)
		}
		group.Scores = append(group.Scores, score)
	}
	for i, score := range group.Scores {
		if score.Mean != nil {
			group.Scores[i].Relative = arith.IfFinite(*score.Mean / least)
		}
	}
	r.Groups = append(r.Groups, group)
}

func (r *Results) score(lines []Line, solver int) Score {
	s := Score{Solver: lines[0].Rows[solver].Solver, Profile: []Step{}}
	var shifted, ratios, logSizes, logTimes []float64
	for _, l := range lines {
		row, seconds := l.Rows[solver], r.Settings.TimeLimit
		if row.Status.Solved() {
			seconds = *row.Seconds
			ratios = append(ratios, seconds/l.Fastest())
			logSizes, logTimes = append(logSizes, math.Log(float64(max(l.Nonzeros, 1)))), append(logTimes, math.Log(seconds))
		} else if row.Status == Unsupported {
			s.Unsupported++
		}
		shifted = append(shifted, seconds+r.Shift)
	}
	s.Solved, s.Share = len(ratios), float64(len(ratios))/float64(len(lines))
	if s.Unsupported < len(lines) {
		s.Mean = arith.IfFinite(stat.GeometricMean(shifted, nil) - r.Shift)
	}
	slices.Sort(ratios)
	for i, ratio := range ratios {
		if i+1 == len(ratios) || ratios[i+1] > ratio {
			s.Profile = append(s.Profile, Step{ratio, float64(i+1) / float64(len(lines))})
		}
	}
	if len(logSizes) >= 3 && slices.Max(logSizes)-slices.Min(logSizes) >= math.Ln2 {
		_, slope := stat.LinearRegression(logSizes, logTimes, nil, false)
		s.Growth = arith.IfFinite(slope)
	}
	return s
}

// Fastest returns the least time in which the problem was solved, or +Inf.
func (l Line) Fastest() float64 {
	fastest := math.Inf(1)
	for _, row := range l.Rows {
		if row != nil && row.Status.Solved() {
			fastest = min(fastest, *row.Seconds)
		}
	}
	return fastest
}
