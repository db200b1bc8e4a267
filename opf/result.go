package opf

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/coneflow/coneflow/backend"
)

// Schema is the version of the JSON form of a Result. Keys are only ever added within a version.
const Schema = 1

// Result is what a solve proved and found, in the units of the case file. It keeps the bound, the relaxed point and the
// AC point apart. A value that does not exist is nil, and null in JSON; no number is NaN or infinite.
type Result struct {
	Schema int    `json:"schema"`
	Case   string `json:"case"` // the network's name
	// Relaxation and Solver are those that were really used. Solver is "none" if no solver ran.
	Relaxation Relaxation `json:"relaxation"`
	Solver     string     `json:"solver"`
	// Status is that of the relaxation, Limit if a stage before the tightening was cut short, or Infeasible if the
	// tightening proved that. If it is Infeasible, so is the AC problem.
	Status backend.Status `json:"status"`
	// Unit is that of every objective and bound, and tells what was minimised: "$/h" for cost, or "MW" for losses.
	// Prices are in Unit per MW and per MVAr.
	Unit string `json:"unit"`
	// FlowLimit tells what the ratings limited. It is empty in a result of the first release, which knew only ApparentPower.
	FlowLimit FlowLimit `json:"flow_limit"`
	// Objective is the relaxation's value at its primal point. It is no bound.
	Objective *float64 `json:"objective"`
	// LowerBound is the best that any step proved from a dual point, whatever the status: no AC-feasible point costs less.
	LowerBound *float64   `json:"lower_bound"`
	Iterations int        `json:"iterations"` // of the cone solver
	Residuals  *Residuals `json:"residuals"`
	// Exact says that AC holds the voltages recovered from the relaxation, and that their cost meets LowerBound within
	// tolerance: a global optimum.
	Exact     bool       `json:"exact"`
	Exactness *Exactness `json:"exactness"`
	// Tightened is nil unless the relaxation of a feeder invented losses to meet a voltage limit, and NoAC is not set.
	Tightened *Tightened `json:"tightened"`
	// Gap is (AC.Objective - LowerBound) / |AC.Objective|: the most that any other dispatch could save. It is 0 if both
	// ends are 0 within tolerance.
	Gap *float64 `json:"gap"`
	// GapReached is nil without a TargetGap.
	GapReached *bool `json:"gap_reached"`
	// Progress holds the two ends after each step.
	Progress []Step `json:"progress"`
	// HoldsWithout names the fields of the case file whose meaning is not known. All that is proved here is for the case
	// without them.
	HoldsWithout []string `json:"holds_without"`
	// NoACReason says why AC is nil, and is nil if AC is not.
	NoACReason *string `json:"no_ac_reason"`
	// Blame lists up to 20 balances and 20 limits that a proof of infeasibility rests on, heaviest first.
	Blame    []Blame  `json:"blame"`
	Seconds  Seconds  `json:"seconds"`
	Warnings []string `json:"warnings"`
	// AC is a point at which a separate check found the AC equations and every limit to hold to 1e-6.
	AC *ACPoint `json:"ac"`
	// Relaxed is the relaxation's point. Unless Exact, no network can run at it.
	Relaxed *Point `json:"relaxed"`
	// Lifted is nil unless Options.Lifted is set and there is a relaxed point.
	Lifted *Lifted `json:"lifted"`
}

// Step holds the two ends after a step of a solve.
type Step struct {
	Seconds float64 `json:"seconds"` // since the solve began
	// Step is a relaxation, "envelopes", "stars", "cliques", "ranges" or "branching".
	Step        string   `json:"step"`
	LowerBound  *float64 `json:"lower_bound"`
	ACObjective *float64 `json:"ac_objective"`
}

// Tightened is a second solve of a feeder whose relaxation met an upper voltage limit by inventing losses. It has that
// limit on the LinDistFlow voltages too, which restricts the problem, so it proves nothing.
type Tightened struct {
	Status backend.Status `json:"status"`
	// Objective is the cost of its point, or nil unless that passed the check of an AC point. The local AC solver sets
	// out from there, so Result.AC may be cheaper.
	Objective *float64 `json:"objective"`
}

// Residuals are the relative residuals of the relaxation, as [backend.Assess] recomputed them.
type Residuals struct {
	Primal *float64 `json:"primal"`
	Dual   *float64 `json:"dual"`
	Gap    *float64 `json:"gap"`
}

// Exactness measures how far the relaxed point is from a physical one. All its measures are 0 at such a point.
type Exactness struct {
	// ConeGap is the most power, in per unit, that a branch absorbs beyond what its flow explains.
	ConeGap       float64 `json:"cone_gap"`
	ConeGapBranch *int    `json:"cone_gap_branch"` // row
	// CycleError is the most by which the angles round a loop fail to add up to zero, in radians.
	CycleError       float64 `json:"cycle_error"`
	CycleErrorBranch *int    `json:"cycle_error_branch"` // row of the branch that closes that loop
	// RankRatio is the largest ratio of the second eigenvalue to the first over the blocks of W.
	RankRatio      float64 `json:"rank_ratio"`
	RankRatioBuses []int   `json:"rank_ratio_buses"` // of that block
	// InventedLoss is the real power, in MW, that the branches lose with no current to explain it.
	InventedLoss float64 `json:"invented_loss"`
	// Loosest lists up to 20 branches on which the relaxed point departs most from physics, worst first.
	Loosest []LooseBranch `json:"loosest"`
}

// LooseBranch is a branch on which the relaxed flow is not the flow that any voltages drive.
type LooseBranch struct {
	Row  int `json:"row"`
	From int `json:"from"`
	To   int `json:"to"`
	// Mismatch is the difference, in MVA, between the relaxed flow and that at the voltages that fit the relaxed point
	// best, at the end where it is larger.
	Mismatch float64 `json:"mismatch"`
}

// Seconds is the wall-clock time of each stage, summed over the relaxations that were tried.
type Seconds struct {
	Read      float64 `json:"read"` // set by a caller that reads a file, who adds it to Total too
	Formulate float64 `json:"formulate"`
	Solve     float64 `json:"solve"` // ordering and set-up included
	Recover   float64 `json:"recover"`
	AC        float64 `json:"ac"`
	Tighten   float64 `json:"tighten"` // the steps after the relaxation with cliques, their local solves included
	Total     float64 `json:"total"`
}

// ReadResult reads the JSON form of a Result, as this or any earlier release wrote it.
func ReadResult(r io.Reader) (*Result, error) {
	var result Result
	if err := result.readable(json.NewDecoder(r).Decode(&result)); err != nil {
		return nil, err
	}
	return &result, nil
}

// readable judges a result that was decoded with the given error.
func (r *Result) readable(err error) error {
	switch {
	case r.Schema > Schema:
		return fmt.Errorf("the result has schema %d, and this release reads up to %d", r.Schema, Schema)
	case err != nil:
		return fmt.Errorf("not a coneflow result: %w", err)
	case r.Schema < 1 || r.Status == "":
		return fmt.Errorf("not a coneflow result: it lacks %q or %q", "schema", "status")
	}
	return nil
}
