package survey

import (
	"context"
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// What is asked here only sharpens a tool's judgement. A failure, as for a user who may
// read the catalog and nothing else, leaves the answer unknown.

func estimateRows(ctx context.Context, pool backend.Pool, schema string, tables map[string]*Table) {
	_ = pool.Session().Run(ctx, &backend.Batch{Raw: &backend.Raw{
		SQL:          pool.Dialect().RowCounts,
		Args:         []value.Value{value.Text(schema)},
		Housekeeping: true,
		Row: func(row []value.Value) error {
			t := tables[row[0].AsText()]
			count, err := row[1].AsInt()
			if t != nil && err == nil {
				t.Rows = max(count, 0)
			}
			return nil
		},
	}})
}

// NullableKeys returns the unique indexes of a table with no key that would be one if their
// columns were NOT NULL.
func (t *Table) NullableKeys() []*Index {
	if t.Kind != Base || t.Key() != nil {
		return nil
	}
	isUnfit := func(column string) bool {
		c := t.Column(column)
		if c == nil || c.NotNull {
			return c == nil
		}
		mayBeSetNull := slices.ContainsFunc(t.ForeignKeys, func(fk *ForeignKey) bool { return t.Has(fk.Columns, column) })
		return mayBeSetNull || t.Computed[column] || t.Has(t.Undeclarable, column) || t.Has(t.Inexact, column)
	}
	return slices.DeleteFunc(slices.Clone(t.Indexes), func(x *Index) bool {
		return !x.Unique || x.Partial || slices.ContainsFunc(x.Columns, isUnfit)
	})
}

func findNulls(ctx context.Context, pool backend.Pool, tables []*Table) {
	for _, t := range tables {
		t.WithNull = map[string]bool{}
		for _, x := range t.NullableKeys() {
			for _, column := range x.Columns {
				t.WithNull[column] = !t.Column(column).NotNull && holdsNull(ctx, pool, t, column)
			}
		}
	}
}

func holdsNull(ctx context.Context, pool backend.Pool, t *Table, column string) (found bool) {
	d := pool.Dialect()
	_ = pool.Session().Run(ctx, &backend.Batch{Raw: &backend.Raw{
		SQL:          fmt.Sprintf("SELECT 1 FROM %s WHERE %s IS NULL LIMIT 1", d.Table(t.Name), d.Ident(column)),
		Housekeeping: true,
		Row: func([]value.Value) error {
			found = true
			return nil
		},
	}})
	return found
}
