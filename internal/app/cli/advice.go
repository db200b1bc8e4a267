package cli

import (
	"strings"

	"github.com/coneflow/coneflow/internal/advice"
)

// remedies gives the command line's way out of each trouble that the library reports without naming a flag.
var remedies = [...]struct {
	trouble advice.Trouble
	remedy  string
}{
	{advice.Unmodelled, "--ignore-unmodelled reads it without them"},
	{advice.ChangeTable, "give it to batch with --scenarios"},
	{advice.AlreadyBroken, "--allow-existing asks only that it get no worse"},
	{advice.ZonesAsAreas, "use --areas-from-zones"},
	{advice.Storage, "use coneflow schedule, or --ignore-unmodelled to leave it out"},
	{advice.HeldPowerFactor, "--free-load-q frees them"},
	{advice.NoMemory, "try --relaxation bfm, which needs the least, or a smaller study, or give the process more memory"},
	{advice.WideGap, "--gap narrows it further"},
}

// advised adds the remedy to a message of the library, if there is one.
func advised(message string) string {
	for _, r := range remedies {
		if strings.Contains(message, string(r.trouble)) {
			return message + "; " + r.remedy
		}
	}
	return message
}
