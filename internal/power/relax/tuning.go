package relax

// The constants that scale the program. They were chosen by iteration counts, and change no feasible set.
const (
	// typicalPower is the size of a typical flow on the program's own base.
	typicalPower = 0.5
	// The largest |z| of a stiff line and of a jumper, which the bus injection relaxation writes in other variables.
	stiffImpedance  = 1e-1
	jumperImpedance = 1e-4
	// A relaxation can absorb power in a stiff line's current. Its cone is scaled for at least this share of a typical
	// flow being lost in it.
	inventedLoss = 0.3
)
