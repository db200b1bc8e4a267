package cli

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/coneflow/coneflow/internal/app/python"
	"github.com/coneflow/coneflow/internal/app/report"
)

// notef writes one line to standard error. Control characters, which a user's file may hold, are made visible.
func (a *app) notef(format string, args ...any) {
	_, _ = fmt.Fprintln(a.stderr, report.Printable(fmt.Sprintf(format, args...)))
}

// warn writes each warning to standard error.
func (a *app) warn(warnings ...string) {
	for _, warning := range warnings {
		a.notef("warning: %s", advised(warning))
	}
}

// writeJSON writes value as one indented JSON document.
func writeJSON(w io.Writer, value any) error {
	if stream, ok := w.(*python.Stream); ok {
		return stream.WriteResult(value)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
