package opf

// Point is a state of the equipment in service, in the order of the case file.
type Point struct {
	// Binding lists the limits that the point presses against, those with the largest multipliers in per unit first.
	Binding    []Binding   `json:"binding"`
	Buses      []Bus       `json:"buses"`
	Generators []Generator `json:"generators"`
	Branches   []Branch    `json:"branches"`
	DCLines    []DCLine    `json:"dc_lines"`
	// Constraints has an entry for each of the network's.
	Constraints []Constraint `json:"constraints"`
	// Shortage is nil unless load is shed.
	Shortage *Shortage `json:"shortage"`
	// Curtailment is nil unless a generator whose power costs nothing runs below its limit.
	Curtailment *Curtailment `json:"curtailment"`
	// Duals is nil unless Options.Duals is set and the point is an optimum. It has the multiplier of every balance, as the rise
	// in the objective for each MW or MVAr that is drawn; of every other equation, as the fall for a rise in its right side;
	// and of every limit whose multiplier is not 0.
	Duals []Binding `json:"duals"`
}

// Constraint is the value of one of the user's own limits.
type Constraint struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	// Price is the fall in the objective for each unit by which the side that binds is eased. It is 0 if neither binds, and
	// nil if the point has no prices.
	Price *float64 `json:"price"`
}

// Shortage tells how much load is shed, and why.
type Shortage struct {
	Shed float64 `json:"shed"` // MW
	// Limits are those that force it most, and Cause says so in words, islands without a source included.
	Limits []Limit `json:"limits"`
	Cause  string  `json:"cause"`
}

// Curtailment tells how much free power goes unused, and why.
type Curtailment struct {
	Curtailed float64 `json:"curtailed"` // MW
	Limits    []Limit `json:"limits"`
	Cause     string  `json:"cause"`
}

// ACPoint is a verified solution of the AC equations within all limits.
type ACPoint struct {
	Objective float64 `json:"objective"`
	// MaxViolation is the most by which an equation or a limit is missed, in per unit or radians.
	MaxViolation float64 `json:"max_violation"`
	// Iterations are those of the local AC solver, which an exact relaxation does not need.
	Iterations int `json:"iterations"`
	Point
}

// Bus is a voltage, in p.u. and degrees, and the rise in the objective for one more MW or MVAr of load. A bus that is
// switched off has the voltage 0.
type Bus struct {
	ID     int      `json:"id"`
	Vm     float64  `json:"vm"`
	Va     float64  `json:"va"`
	PriceP *float64 `json:"price_p"`
	PriceQ *float64 `json:"price_q"`
	Shed   float64  `json:"shed"` // MW
}

// Generator is an output, in MW and MVAr.
type Generator struct {
	Row int     `json:"row"` // from 1
	Bus int     `json:"bus"`
	Pg  float64 `json:"pg"`
	Qg  float64 `json:"qg"`
}

// Branch is the power that enters a branch at its from and to ends, in MW and MVAr.
type Branch struct {
	Row  int     `json:"row"` // from 1
	From int     `json:"from"`
	To   int     `json:"to"`
	Pf   float64 `json:"pf"`
	Qf   float64 `json:"qf"`
	Pt   float64 `json:"pt"`
	Qt   float64 `json:"qt"`
	// Overload is by how much its rating is exceeded, where that has a price.
	Overload float64 `json:"overload"`
}

// DCLine has MATPOWER's signs: Pf is taken from the from bus, and Pt, Qf and Qt are injected, in MW and MVAr.
type DCLine struct {
	Row  int     `json:"row"` // from 1
	From int     `json:"from"`
	To   int     `json:"to"`
	Pf   float64 `json:"pf"`
	Qf   float64 `json:"qf"`
	Pt   float64 `json:"pt"`
	Qt   float64 `json:"qt"`
}
