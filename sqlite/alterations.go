package sqlite

import (
	"fmt"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
)

var alterations = schema.Alterations{
	TypeOf:            func(d schema.Declaration) (catalog.Type, bool) { return typeOf(d.SQL), true },
	EscapedText:       func(s string) string { return fmt.Sprintf("CAST(X'%x' AS TEXT)", s) },
	Bytes:             func(s string) string { return fmt.Sprintf("X'%x'", s) },
	AddsOnlyConstants: true,
	Differs:           differs,
	Refuse:            refuse,
}

// differs sets the column's collation aside, which may take other texts for equal.
func differs(column, constant string, _ *catalog.Type) string {
	return fmt.Sprintf("%s COLLATE BINARY <> (%s)", column, constant)
}

// refuse breaks a constraint that is named by the message, since only a trigger can RAISE.
func refuse(table, condition, message string) []string {
	return []string{
		fmt.Sprintf(`CREATE TEMP TABLE granary_guard (found, CONSTRAINT "%s" CHECK (NOT found))`, message),
		fmt.Sprintf("INSERT INTO granary_guard SELECT EXISTS (SELECT 1 FROM %s WHERE %s)", table, condition),
		"DROP TABLE granary_guard",
	}
}
