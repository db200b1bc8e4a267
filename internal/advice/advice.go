// Package advice names the troubles for which the command has a flag to suggest. The library knows no flags. Its warnings
// and errors are plain text, so each trouble is the words by which its message is known.
package advice

// Trouble is a part of a message.
type Trouble string

// The troubles.
const (
	Unmodelled      Trouble = "parts that change the optimum and are not modelled"
	ChangeTable     Trouble = "this is a change table, not a case"
	AlreadyBroken   Trouble = "a limit is broken before anything is added"
	ZonesAsAreas    Trouble = "the table may mean the ZONE column"
	Storage         Trouble = "only a schedule over periods can model storage"
	HeldPowerFactor Trouble = "keep a constant power factor, as in MATPOWER"
	NoMemory        Trouble = "not enough memory"
	WideGap         Trouble = "the relaxation avoids most of the shedding"
)
