package store

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// Explain returns the plan of one select, as rows of text by their columns' names.
// The select does not run, and nothing that the planner calls can write.
func (db *DB) Explain(ctx context.Context, text string, args []any) (plan []map[string]string, err error) {
	args = slices.Clone(args)
	for i, arg := range args {
		if list, ok := arg.([]any); ok { // how Granary reports an array
			elements, err := codec.Arguments(list, false)
			if err != nil {
				return nil, err
			}
			args[i] = value.ArrayLiteral(elements).Str()
		}
	}
	st, err := db.parse(text, args)
	if err != nil {
		return nil, err
	}
	session, err := db.Units.Session()
	if err != nil {
		return nil, err
	}
	defer session.Rollback(ctx)
	var names []string
	st.raw.SQL, st.raw.Housekeeping = db.Units.Pool.Dialect().Explain+" "+st.raw.SQL, true
	st.raw.Columns = func(columns []string) error {
		names = columns
		return nil
	}
	st.raw.Row = func(cells []value.Value) error {
		row := map[string]string{}
		for i, cell := range cells {
			row[names[i]] = strings.Clone(cell.AsText())
		}
		plan = append(plan, row)
		return nil
	}
	err = session.Run(ctx, &backend.Batch{Begin: &sql.TxOptions{ReadOnly: true}, Raw: st.raw})
	return plan, err
}
