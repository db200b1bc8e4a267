package network

// Constraint is a limit of the user's own: Min <= the sum of Terms <= Max. A side that is infinite is no limit.
type Constraint struct {
	Name     string
	Terms    []Term
	Min, Max float64
}

// Term is a multiple of a quantity. That of equipment which is out of service is 0.
type Term struct {
	Quantity    Quantity
	ID          int // the row of a generator or a branch, from 1, or the number of a bus
	Coefficient float64
}

// Quantity is what a Term multiplies.
type Quantity string

// The quantities, in MW, MVAr and p.u. squared.
const (
	Pg  Quantity = "pg" // the output of a generator
	Qg  Quantity = "qg"
	Pf  Quantity = "pf" // the power that enters a branch at its from end
	Qf  Quantity = "qf"
	Pt  Quantity = "pt" // and at its to end
	Qt  Quantity = "qt"
	Vm2 Quantity = "vm2" // the squared voltage magnitude of a bus
)
