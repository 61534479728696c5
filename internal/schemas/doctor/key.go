package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// missingKey prefers a unique index whose columns hold no NULL to a new column.
func missingKey(d schema.Dialect, t *survey.Table) Finding {
	f := Finding{Kind: "no-key", Table: t.Name.String(), Columns: []string{}}
	needsNull := func(column string) bool { return t.WithNull[column] || isDeletionTime(t.Column(column)) }
	candidates := slices.DeleteFunc(t.NullableKeys(), func(x *survey.Index) bool { return slices.ContainsFunc(x.Columns, needsNull) })
	if len(candidates) == 0 && t.Partitioned {
		f.Detail = "the table has no key; it has partitions, so one must be made by hand"
		f.Fix = []string{}
		return f
	}
	if len(candidates) == 0 {
		column := "id"
		for t.Column(column) != nil {
			column = "row_" + column
		}
		f.Detail = "the table has no key; unless some of its columns can be one, add one"
		f.Fix = d.AddKey(t.Name, column)
		return f
	}

	narrowest := slices.MinFunc(candidates, func(a, b *survey.Index) int { return len(a.Columns) - len(b.Columns) })
	f.Columns = narrowest.Columns
	f.Detail = fmt.Sprintf("the table has no key; (%s) is unique, and is one if it is NOT NULL", strings.Join(f.Columns, ", "))
	if d.FixedConstraints {
		f.Detail += "; the fix needs a version of SQLite that has ALTER COLUMN"
	}
	for _, column := range f.Columns {
		if !t.Column(column).NotNull {
			f.Fix = append(f.Fix, requireColumn(d, t, column))
		}
	}
	return f
}

func requireColumn(d schema.Dialect, t *survey.Table, column string) string {
	declaration := strings.TrimSpace(t.Declarations[column])
	if declaration == "" {
		return fmt.Sprintf("ALTER TABLE %s ALTER COLUMN %s SET NOT NULL", d.Table(t.Name), d.Ident(column))
	}
	initial := t.Defaults[column]
	if initial != "" && initial != "NULL" {
		declaration += " DEFAULT " + initial
	}
	return fmt.Sprintf("ALTER TABLE %s MODIFY %s %s", d.Table(t.Name), d.Ident(column), declaration)
}
