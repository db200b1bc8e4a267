package opf

import (
	"encoding/json"
	"fmt"
	"io"
)

// SecureResult is what [Secure] proved and found. Its objectives, bounds and gap are of the normal state's cost plus the
// penalties of every state, for all the outages that are not Unsecurable. Relaxed and Blame are those of the normal
// state, Exactness covers every state in the relaxation, and Lifted is nil.
type SecureResult struct {
	Result
	// AC is nil unless a state was verified after every outage that is not Unsecurable. Result.AC is its normal state.
	AC       *SecurePoint `json:"ac"`
	Security Security     `json:"security"`
	// Unsecurable lists the outages after which the network is proved to have no feasible state, whatever the generators
	// do. They are left out of the problem.
	Unsecurable []OutageFault `json:"unsecurable"`
	// Conflicting lists outages that are proved not to be survivable from one normal state. Status is then Infeasible.
	Conflicting []OutageFault `json:"conflicting"`
	// Unresolved lists the outages that were neither survived nor proved hopeless. AC is then nil.
	Unresolved []OutageFault `json:"unresolved"`
	// Partial is nil unless there are Unresolved outages. It is verified for the others alone, so it is not secure.
	Partial *SecurePoint `json:"partial"`
}

// Security holds the terms of a secure dispatch, and how it compares with the plain optimum.
type Security struct {
	// Emergency and Redispatch are in percent. Redispatch is nil if it has no limit.
	Emergency    float64  `json:"emergency"`
	Redispatch   *float64 `json:"redispatch"`
	HoldVoltages bool     `json:"hold_voltages"`
	// Listed counts the outages. InProblem of them were optimised together with the normal state, and InBound of them are
	// in the last relaxation.
	Listed    int `json:"listed"`
	InProblem int `json:"in_problem"`
	InBound   int `json:"in_bound"`
	Rounds    int `json:"rounds"`
	// PlainObjective and PlainLowerBound are the two ends with no outages.
	PlainObjective  *float64 `json:"plain_objective"`
	PlainLowerBound *float64 `json:"plain_lower_bound"`
	// Premium is AC.Objective less PlainObjective: what security costs.
	Premium *float64 `json:"premium"`
}

// SecurePoint is a normal state, with the objective and the largest violation of all the states. The prices of its buses
// are the sums over the states, and those of its limits are its own.
type SecurePoint struct {
	ACPoint
	// Verified counts the outages whose state passed the check, and OutagePenalty is their part of the objective.
	Verified      int     `json:"verified"`
	OutagePenalty float64 `json:"outage_penalty"`
	// Outages holds, in the order of the list, those that bind or pay a penalty, or with AllStates all that were verified.
	Outages []OutageState `json:"outages"`
	// OtherOutages names the rest of those that were verified.
	OtherOutages []OutageName `json:"other_outages"`
}

// OutageName is an outage of the list.
type OutageName struct {
	ID string `json:"id"`
	// BranchOut and GeneratorOut are rows, from 1.
	BranchOut    []int `json:"branch_out"`
	GeneratorOut []int `json:"gen_out"`
}

// OutageState is a verified state after an outage. It has prices and binding limits only if it binds or pays a penalty.
type OutageState struct {
	OutageName
	// Binds says that the outage holds the normal state away from a cheaper one.
	Binds bool `json:"binds"`
	// Penalty is the price of its shed load and overloads.
	Penalty float64 `json:"penalty"`
	// Limits are the few of its binding limits whose easing would gain most, with those of generators last.
	Limits []Limit `json:"limits"`
	Point
}

// OutageFault is an outage that stands in the way.
type OutageFault struct {
	OutageName
	Reason string `json:"reason"`
	// Blame holds the limits after this outage that a proof rests on, if there is one.
	Blame []Blame `json:"blame"`
}

// ReadSecureResult reads the JSON form of a SecureResult, as this or any earlier release wrote it.
func ReadSecureResult(r io.Reader) (*SecureResult, error) {
	var result SecureResult
	if err := result.readable(json.NewDecoder(r).Decode(&result)); err != nil {
		return nil, err
	}
	if result.Security.Emergency == 0 {
		return nil, fmt.Errorf("not the result of a secure dispatch: it lacks %q", "security")
	}
	if result.AC != nil {
		result.Result.AC = &result.AC.ACPoint
	}
	return &result, nil
}
