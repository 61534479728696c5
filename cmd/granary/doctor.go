package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/schemas/doctor"
)

type doctorCommand struct {
	JSON bool `help:"Print the findings as JSON."`
}

// Run prints the findings. As text, they are SQL with comments.
func (c *doctorCommand) Run(db *database, to console) error {
	findings := doctor.Examine(db.dialect, db.tables)
	var text []byte
	for _, f := range findings {
		comment := strings.ReplaceAll(fmt.Sprintf("%q: %s", f.Table, f.Detail), "\n", " ")
		text = fmt.Appendf(text, "-- %s\n", comment)
		for _, statement := range f.Fix {
			text = fmt.Appendf(text, "%s;\n", statement)
		}
		text = append(text, '\n')
	}
	text = fmt.Appendf(text, "-- Tables: %d. Findings: %d.", len(db.tables), len(findings))
	var err error
	if c.JSON {
		text, err = json.MarshalIndent(map[string][]doctor.Finding{"findings": findings}, "", "  ")
	}
	if err == nil {
		_, err = fmt.Fprintf(to.out, "%s\n", text)
	}
	if err == nil && len(findings) > 0 {
		return errFindings
	}
	return err
}
