package cli

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// choicesKey names the annotation of a flag that lists its values, for the shell and for Python's signatures.
const choicesKey = "choices"

// offerChoices tells cobra of those values, if args ask for a completion. It keeps them, and with them all that the
// flags refer to, for as long as the process lives, which for Python may be a million commands.
func offerChoices(root *cobra.Command, args []string) {
	if len(args) == 0 || !strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		return
	}
	for _, command := range root.Commands() {
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			if choices := flag.Annotations[choicesKey]; choices != nil {
				// It fails only for a flag that is absent or has a function already.
				_ = command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
			}
		})
	}
}
