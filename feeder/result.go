package feeder

import (
	"fmt"

	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/powerflow"
)

// schema is the version of a Hosting's JSON form.
const schema = 1

// Hosting tells how much generation a feeder can take, in MW.
type Hosting struct {
	Schema int    `json:"schema"`
	Case   string `json:"case"`
	// Scenarios counts those that the capacities are the worst of. It is 0 for the case as it stands.
	Scenarios int `json:"scenarios"`
	// PowerFactor and ExportLimit are those of the options. The first is 0 in a result of the first release, which knew only 1.
	PowerFactor float64  `json:"power_factor"`
	ExportLimit *float64 `json:"export_limit"`
	// Solved says that every power flow with nothing added has a solution, and that Joint exists if it was asked for.
	Solved bool `json:"solved"`
	// Buses holds the capacity of each chosen bus alone, in the order of the choice or else of the case.
	Buses []Site `json:"buses"`
	Joint *Joint `json:"joint"`
	// PowerFlows counts those that the capacities of Buses took.
	PowerFlows int      `json:"power_flows"`
	Warnings   []string `json:"warnings"`
}

// Site is the capacity of a bus.
type Site struct {
	Bus int `json:"id"`
	// Capacity is the injection at which a limit is first met as it rises from 0. It is nil if none ever is.
	Capacity *float64 `json:"capacity"`
	Stop
}

// Stop tells what keeps an injection from rising further.
type Stop struct {
	Limit string    `json:"limit"` // in words
	Kind  LimitKind `json:"limit_kind"`
	// At is the bus's number for Vmax and Vmin, the branch's row for Rating, and otherwise nil.
	At *int `json:"limit_at"`
	// Scenario is the id of the first scenario in which it comes so soon, or nil if there are none.
	Scenario *string `json:"scenario"`
}

// LimitKind is a kind of Stop.
type LimitKind string

// The kinds of Stop.
const (
	Vmax      LimitKind = "vmax"
	Vmin      LimitKind = "vmin"
	Rating    LimitKind = "rating"    // at either end of a branch
	Export    LimitKind = "export"    // through the head
	Collapse  LimitKind = "collapse"  // the power flow has no solution beyond
	NoSupply  LimitKind = "no_supply" // no head is connected to the bus
	Unlimited LimitKind = "none"
)

func (l limit) String() string {
	switch l.kind {
	case Vmax:
		return fmt.Sprintf("voltage: Vmax of bus %d", l.at)
	case Vmin:
		return fmt.Sprintf("voltage: Vmin of bus %d", l.at)
	case Rating:
		return fmt.Sprintf("thermal: rating of branch %d", l.at)
	default:
		return capacity.Words(string(l.kind))
	}
}

// Joint is a plan for all the chosen buses together.
type Joint struct {
	// Total is the sum of the plan's injections. No limit is broken, in any scenario, as they rise together from 0.
	Total float64 `json:"total"`
	// UpperBound is proved by a relaxation: no solution of the AC equations within the limits has a larger total. It is
	// nil if nothing was proved.
	UpperBound *float64 `json:"upper_bound"`
	// Gap is UpperBound over Total, less 1. GapReached is nil without a TargetGap.
	Gap        *float64    `json:"gap"`
	GapReached *bool       `json:"gap_reached"`
	Injections []Injection `json:"injections"`
	// Stop is a limit that the plan meets.
	Stop
	// Buses and Branches are the plan's power flow in the scenario of Stop, on the feeders that have a chosen bus. A
	// separate check found it to miss no equation or limit by more than MaxViolation, in per unit.
	MaxViolation float64            `json:"max_violation"`
	Buses        []powerflow.Bus    `json:"buses"`
	Branches     []powerflow.Branch `json:"branches"`
}

// Injection is the real power that a plan adds at a bus.
type Injection struct {
	Bus int     `json:"id"`
	P   float64 `json:"p"`
}
